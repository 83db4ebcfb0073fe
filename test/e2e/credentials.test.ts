import { makeCertificates } from '../bundles/certificates.js';
import { basic, webServer } from '../support/servers.js';
import { startHost } from '../support/host.js';
import { describeWith, findProgram } from '../support/programs.js';
import { eventually } from '../support/wait.js';

/** A file that describes a GET of `url`, with one property for the provider. */
function described(id, url, providerId, name, value) {
  const xml = `<serviceDescription><id>${id}</id><name>${id}</name><transportId>HTTPServiceTransport</transportId>
    <credentials providerId="${providerId}"><property name="${name}" value="${value}"/></credentials>
    <inbound><serviceMapping><constants><constant><id>url</id><value>${url}</value></constant></constants>
      <mapping><mapping source="constant:url" target="transport:request-url"/></mapping></serviceMapping></inbound>
    <outbound/></serviceDescription>`;
  return { [`${id}.xml`]: xml };
}

const guardedBy = (accepted) =>
  webServer(({ headers }) =>
    headers.authorization === accepted() ? {} : { status: 401, headers: { 'www-authenticate': 'Basic realm="x"' } },
  );
const outcome = ({ status, body }) => `${status} ${body.code ?? ''}`.trim();

test("a caller's login serves its realm through a cookie, for that user alone, and only named things are forwarded", async () => {
  const [closed, open] = [await guardedBy(() => basic('alice', 'alices-word')), await webServer()];
  const token = (user) => user.padEnd(40, '0');
  const as = (user, cookie = '') => ({
    headers: { authorization: `Bearer ${token(user)}`, cookie, 'x-team': 'blue', 'x-other': '1' },
  });
  const host = await startHost({
    config: { auth: { tokens: ['alice', 'bob'].map((user) => ({ user, token: token(user) })) } },
    files: {
      ...described('own', closed.url, 'basic', 'realm', 'corp'),
      ...described('sibling', closed.url, 'basic', 'realm', 'corp'),
      ...described('stranger', closed.url, 'basic', 'realm', 'other'),
      ...described('headers', open.url, 'header', 'headers', 'X-Team,Cookie,Authorization'),
    },
  });
  const logIn = (password) => host.invoke('own', {}, { ...as('alice'), credentials: { username: 'alice', password } });
  expect((await host.invoke('own', {}, as('alice'))).body).toMatchObject({
    code: 'CREDENTIALS_REQUIRED',
    realm: 'corp',
  });
  const refused = await logIn('wrong');
  expect([outcome(refused), refused.headers['set-cookie']]).toEqual(['401 CREDENTIALS_REQUIRED', undefined]);

  const [setCookie] = (await logIn('alices-word')).headers['set-cookie'];
  const [cookie] = setCookie.split(';');
  expect(setCookie).toMatch(/HttpOnly/i);
  expect(outcome(await host.invoke('sibling', {}, as('alice', cookie)))).toBe('200');
  expect(outcome(await host.invoke('sibling', {}, as('bob', cookie)))).toBe('401 CREDENTIALS_REQUIRED');
  expect(outcome(await host.invoke('stranger', {}, as('alice', cookie)))).toBe('401 CREDENTIALS_REQUIRED');

  host.drop('sso.xml', described('sso', open.url, 'cookie', 'cookies', `ltpatoken,${cookie.split('=')[0]}`)['sso.xml']);
  await eventually(() => host.outputs('sso', {}, as('alice', `other=1; LtpaToken=abc; ${cookie}`)));
  await host.outputs('headers', {}, as('alice', cookie));
  const forwarded = open.seen.map(({ headers }) => [
    headers.cookie,
    headers['x-team'],
    headers['x-other'],
    headers.authorization,
  ]);
  expect(forwarded).toEqual([
    ['LtpaToken=abc', undefined, undefined, undefined],
    [undefined, 'blue', undefined, undefined],
  ]);
  expect(host.log() + setCookie).not.toContain('alices-word');
});

test('an alias works under each provider id, rotates without a restart, and shows in no trace or log', async () => {
  let password = 'first-word';
  const server = await guardedBy(() => basic('svc', password));
  const config = () => ({ credentials: { 'node/crm': { username: 'svc', password } } });
  const providers = ['basic', 'j2cAlias', 'Leap Configuration'];
  const files = providers.map((provider, n) => described(`s${n}`, server.url, provider, 'alias', 'node/crm'));
  const host = await startHost({
    config: config(),
    files: Object.assign(described('lost', server.url, 'basic', 'alias', 'erp'), ...files),
  });
  for (const n of providers.keys()) {
    const traced = await host.invoke(`s${n}`, {}, { query: '?trace=true' });
    expect(traced.body).toHaveProperty('trace');
    expect(outcome(traced)).toBe('200');
    for (const secret of [password, basic('svc', password).slice(6)])
      expect(traced.text + host.log()).not.toContain(secret);
  }
  expect((await host.invoke('lost')).body).toMatchObject({
    code: 'SERVICE_UNAVAILABLE',
    detail: expect.stringContaining('erp'),
  });

  password = 'second-word';
  expect(outcome(await host.invoke('s0'))).toBe('502 TRANSPORT_FAILED');
  host.configure(config());
  await eventually(() => host.outputs('s0'));
});

const openssl = findProgram('openssl');
describeWith('openssl', openssl, 'with a token endpoint under a private CA', () => {
  test('calls share a token once the CA is configured, and a revoked one is renewed without a failed call', async () => {
    const { ca, server: certificate } = makeCertificates(openssl);
    let valid;
    const issuer = await webServer(() => {
      valid = `token-number-${issuer.seen.length}`;
      return { body: JSON.stringify({ access_token: valid, expires_in: 3600 }) };
    }, certificate);
    const api = await guardedBy(() => `Bearer ${valid}`);
    const credentials = { api: { tokenUrl: issuer.url, clientId: 'app', clientSecret: 'client-word' } };
    const host = await startHost({
      config: { credentials },
      files: described('api', api.url, 'oauth2', 'alias', 'api'),
    });
    expect((await host.invoke('api')).body.detail).toMatch(/got no token.*not trusted/);
    host.configure({ credentials, components: { 'plugbay.http': { ca } } });
    await eventually(() => host.outputs('api'));

    valid = 'revoked';
    const answers = await Promise.all(
      Array.from({ length: 8 }, () => host.invoke('api', {}, { query: '?trace=true' })),
    );
    expect(answers.map(outcome)).toEqual(Array(8).fill('200'));
    expect(issuer.seen).toHaveLength(2);
    expect(answers.map(({ text }) => text).join() + host.log()).not.toMatch(/token-number|client-word/);
  });
});
