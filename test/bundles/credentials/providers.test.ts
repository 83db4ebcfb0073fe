import { ForbiddenError } from 'plugbay/sdk';
import { CookieProvider, HeaderProvider } from '../../../bundles/credentials/forwarding-providers.js';
import { ApiKeyProvider, BearerProvider } from '../../../bundles/credentials/key-providers.js';
import { OAuth2Provider } from '../../../bundles/credentials/oauth2-provider.js';
import { BasicProvider, J2cAliasProvider } from '../../../bundles/credentials/password-providers.js';
import { eventually } from '../../support/wait.js';
import { httpTransport } from '../http/transports.js';
import { basic, webServer } from '../../support/servers.js';

const requestWith = (properties, overrides) => ({
  serviceId: 'orders',
  properties,
  ...{ headers: {}, cookies: {}, addresses: [], refresh: false },
  signal: new AbortController().signal,
  checkAddress: async () => {},
  ...overrides,
});
const storeOf = (entries) => ({ store: { get: (alias) => entries[alias] } });
const problem = (code, message) => expect.objectContaining({ code, message: expect.stringMatching(message) });

test("basic gives the caller's own login under its realm, and asks for it otherwise", () => {
  const [provider, supplied] = [new BasicProvider(), { username: 'u', password: 'p' }];
  expect(provider.resolve(requestWith({ realm: 'corp' }, { supplied }))).toEqual({ ...supplied, realm: 'corp' });
  for (const overrides of [{}, { supplied: { username: '', password: '' } }]) {
    expect(() => provider.resolve(requestWith({}, overrides))).toThrow(
      expect.objectContaining({ code: 'CREDENTIALS_REQUIRED', realm: 'orders' }),
    );
  }
});

test.each([BasicProvider, J2cAliasProvider])('%p gives the stored login, or says what is missing', (Provider) => {
  const crm = { username: 'svc', password: 'secret' };
  const provider = Object.assign(new Provider(), storeOf({ crm, half: { username: 'svc' } }));
  const resolve = (alias) => provider.resolve(requestWith({ alias }, { supplied: { username: 'u', password: 'p' } }));
  expect(resolve('crm')).toEqual(crm);
  expect(() => resolve('erp')).toThrow(problem('SERVICE_UNAVAILABLE', /"erp", which is not configured/));
  expect(() => resolve('half')).toThrow(problem('SERVICE_UNAVAILABLE', /Give it password/));
  expect(() => resolve('')).toThrow(problem('SERVICE_UNAVAILABLE', /name no alias/));
});

test('cookie gives just the named cookies, as the caller spelt them', () => {
  const request = requestWith({ cookies: 'ltpatoken, Absent' }, { cookies: { LtpaToken: 'a', LtpaToken2: 'b' } });
  expect(new CookieProvider().resolve(request)).toEqual({ cookies: { LtpaToken: 'a' } });
});

test.each([
  [['HTTPS://127.0.0.1'], ['x-a', 'authorization']],
  [['http://127.0.0.1'], ['x-a']],
  [[], ['x-a']],
])('header gives the addresses %j just %j', (addresses, expected) => {
  const headers = { 'x-a': '1', 'x-b': '2', cookie: '3', authorization: '4' };
  const request = requestWith({ headers: 'X-A,Cookie, Authorization' }, { headers, addresses });
  expect(Object.keys(new HeaderProvider().resolve(request).headers)).toEqual(expected);
});

test('cookie with no list passes nothing', () => {
  expect(new CookieProvider().resolve(requestWith({}, { cookies: { a: '1' } }))).toEqual({ cookies: {} });
});

test('apiKey and bearer give the stored key in its place, or say what is missing', () => {
  const store = storeOf({ a: { apiKey: 'key\n', token: 'Bearer t' }, blank: { apiKey: ' ' } });
  const resolve = (Provider, properties) =>
    Object.assign(new Provider(), store).resolve(requestWith({ alias: 'a', ...properties }));
  expect(['header', 'query', 'cookie'].map((place) => resolve(ApiKeyProvider, { [place]: 'K' }))).toEqual([
    { headers: { K: 'key' } },
    { query: { K: 'key' } },
    { cookies: { K: 'key' } },
  ]);
  expect(resolve(BearerProvider)).toEqual({ headers: { authorization: 'Bearer t' } });
  expect(() => resolve(ApiKeyProvider)).toThrow(problem('SERVICE_UNAVAILABLE', /where the key goes/));
  expect(() => resolve(ApiKeyProvider, { alias: 'blank', query: 'k' })).toThrow(
    problem('SERVICE_UNAVAILABLE', /is empty/),
  );
  expect(() => resolve(BearerProvider, { alias: 'blank' })).toThrow(problem('SERVICE_UNAVAILABLE', /Give it token/));
});

describe('oauth2', () => {
  async function oauth(reply = (_, n) => ({ body: JSON.stringify({ access_token: `t${n}`, expires_in: 3600 }) })) {
    const server = await webServer((request) => reply(request, server.seen.length));
    const api = { tokenUrl: server.url, clientId: 'app', clientSecret: 's&cret', scope: 'a b', audience: 'crm' };
    const provider = Object.assign(new OAuth2Provider(), storeOf({ api }), { http: httpTransport() });
    const token = async (overrides) =>
      (await provider.resolve(requestWith({ alias: 'api' }, overrides))).headers.authorization;
    const logged = [];
    provider.activate({ log: { warn: (line) => logged.push(line) } });
    return { server, api, token, provider, logged };
  }
  const refusing = (authorization) => ({ refresh: true, refused: { headers: { authorization } } });

  test('concurrent calls share one token, even if the first hangs up, and its refusal renews it once', async () => {
    const { server, token } = await oauth();
    const hungUp = token({ signal: AbortSignal.abort() });
    expect(await Promise.all([token(), token(), hungUp])).toEqual(Array(3).fill('Bearer t1'));
    expect(server.seen[0]).toMatchObject({
      body: 'grant_type=client_credentials&scope=a+b&audience=crm',
      headers: { authorization: basic('app', 's%26cret') },
    });
    const renewed = await Promise.all([token(refusing('Bearer t1')), token(refusing('Bearer t1'))]);
    expect([...renewed, await token(refusing('Bearer t1')), await token()]).toEqual(Array(4).fill('Bearer t2'));
  });

  test('a token is renewed when it expires or the alias changes, and one with no lifetime is kept', async () => {
    const { api, token } = await oauth((_, n) => ({
      body: JSON.stringify({ access_token: `t${n}`, expires_in: n === 1 ? '0.05' : null }),
    }));
    expect(await token()).toBe('Bearer t1');
    await eventually(async () => expect(await token()).toBe('Bearer t2'));
    expect(await token()).toBe('Bearer t2');
    api.clientSecret = 'rotated';
    expect(await token()).toBe('Bearer t3');
  });

  test('a renewal that hangs or fails holds up no call while the token is good', async () => {
    const replies = [{ body: '{"access_token":"t1","expires_in":600}' }, { status: 503 }];
    const { server, token } = await oauth((_, n) => replies[n - 1]);
    await token();
    const now = performance.now.bind(performance);
    performance.now = () => now() + 575_000;
    try {
      await eventually(async () => expect([await token(), server.seen.length]).toEqual(['Bearer t1', 3]));
      expect(await token()).toBe('Bearer t1');
    } finally {
      delete performance.now;
    }
  });

  test('a token with no lifetime lasts 15 minutes, or as long as the alias says', async () => {
    const { api, token } = await oauth((_, n) => ({ body: JSON.stringify({ access_token: `t${n}` }) }));
    const now = performance.now.bind(performance);
    const after = (seconds) => {
      performance.now = () => now() + seconds * 1000;
      return token().finally(() => delete performance.now);
    };
    expect([await after(0), await after(800), await after(900)]).toEqual(['Bearer t1', 'Bearer t1', 'Bearer t2']);
    api.lifetimeSeconds = '3600';
    expect([await after(0), await after(3500), await after(3600)]).toEqual(['Bearer t3', 'Bearer t3', 'Bearer t4']);
  });

  test('a 403 drops only the token that got it, and only if it came with no lifetime', async () => {
    const { provider, token } = await oauth((_, n) => ({
      body: JSON.stringify({ access_token: `t${n}`, expires_in: n === 1 ? undefined : 3600 }),
    }));
    const after403 = (authorization) => token(provider.reportForbidden({ headers: { authorization } }));
    await token();
    expect([await after403('Bearer t0'), await after403('Bearer t1'), await after403('Bearer t2')]).toEqual([
      'Bearer t1',
      'Bearer t2',
      'Bearer t2',
    ]);
  });

  test('the first error is reported, and its description is logged without the secret', async () => {
    const { token, logged } = await oauth((_, n) =>
      n === 1
        ? { status: 400, body: '{"error":"invalid_scope","error_description":"No scope b for s&cret"}' }
        : { status: 401, body: '{"error":"invalid_client"}' },
    );
    await expect(token()).rejects.toEqual(problem('TRANSPORT_FAILED', /answered 400 with invalid_scope\. Check/));
    expect(logged).toEqual([expect.stringContaining('invalid_scope: No scope b for **** ')]);
  });

  test.each([
    ['header', [true, null]],
    ['client_secret_post', [false, 's&cret']],
  ])(
    'with clientAuthentication %s there is one request, which names each resource',
    async (clientAuthentication, expected) => {
      const { api, server, token } = await oauth(() => ({ status: 401 }));
      Object.assign(api, { clientAuthentication, resource: 'urn:a https://b/?c=1&d' });
      await expect(token()).rejects.toThrow('401');
      const form = new URLSearchParams(server.seen[0].body);
      expect(server.seen.map(({ headers }) => ['authorization' in headers, form.get('client_secret')])).toEqual([
        expected,
      ]);
      expect(form.getAll('resource')).toEqual(['urn:a', 'https://b/?c=1&d']);
    },
  );

  test.each(['clientAuthentication', 'lifetimeSeconds'])('a slip in %s is named, and nothing is sent', async (key) => {
    const { api, server, token } = await oauth();
    api[key] = '15m';
    await expect(token()).rejects.toEqual(problem('SERVICE_UNAVAILABLE', key));
    expect(server.seen).toHaveLength(0);
  });

  test('a busy or broken token endpoint says so, for a policy to try again', async () => {
    const busy = await oauth(() => ({ status: 429, headers: { 'retry-after': '2' } }));
    await expect(busy.token()).rejects.toMatchObject({ transportStatus: 429, retryAfterMs: 2000 });
    const broken = await oauth(({ socket }) => void socket.destroy());
    await expect(broken.token()).rejects.toMatchObject({ connectionFailed: true });
  });

  test('a server that reads the secret only from the body is given it there', async () => {
    const { token } = await oauth(({ body }) =>
      new URLSearchParams(body).get('client_secret') === 's&cret' ? { body: '{"access_token":"t"}' } : { status: 401 },
    );
    expect(await token()).toBe('Bearer t');
  });

  test.each([
    [{ status: 401, body: '{"error":"invalid_client","error_description":"s&cret"}' }, /401 with invalid_client/],
    [{ status: 500, body: '{"error":"s&cret"}' }, /500 with no access_token/],
    [{ body: '<html>s&cret' }, /200 with no access_token/],
    [{ body: 'null' }, /200 with no access_token/],
  ])('the answer %j fails without the secret, and is not kept', async (answer, message) => {
    let broken = true;
    const { token } = await oauth(() => (broken ? answer : { body: '{"access_token":"t"}' }));
    const error = await token().catch((thrown) => thrown);
    expect(error).toEqual(problem('TRANSPORT_FAILED', message));
    expect(error.message).not.toContain('s&cret');
    broken = false;
    expect(await token()).toBe('Bearer t');
  });

  test('the secret goes neither past the egress rules nor after a redirect to another origin', async () => {
    const other = await webServer();
    const { server, token } = await oauth(() => ({ status: 307, headers: { location: other.url } }));
    const checkAddress = () => Promise.reject(new ForbiddenError('Not there.'));
    await expect(token({ checkAddress })).rejects.toMatchObject({ code: 'FORBIDDEN' });
    expect(server.seen).toHaveLength(0);
    await expect(token()).rejects.toThrow('redirected to another origin');
    expect(other.seen).toHaveLength(0);
  });
});
