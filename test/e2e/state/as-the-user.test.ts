import YAML from 'yaml';
import { configSchema } from '../../../host/config/schema.js';
import { httpDescription, refusal } from '../../support/bundles.js';
import { inFolder } from '../../support/folders.js';
import { startHost } from '../../support/host.js';
import { examplesOn } from '../../support/manual.js';
import { describeSandbox, inProbe, probeBundle } from '../../support/sandbox.js';
import { webServer } from '../../support/servers.js';
import { eventually } from '../../support/wait.js';
import { as, auth } from './parts.js';

const [CALENDAR, FILES] = examplesOn('reference/as-the-user.md', 'yaml').map(
  (text) => Object.values(YAML.parse(text).connections)[0],
);
const through = (id, alias, providerId = 'connection') =>
  httpDescription(
    id,
    { 'request-url': `connection:${alias}` },
    {
      inputs: [],
      more: `<credentials providerId="${providerId}"><property name="alias" value="${alias}"/></credentials>`,
    },
  );

test("tokens are traded or connected for their own user alone, and the host's own login is never used", async () => {
  let isDown = false;
  // It reads the secret only from the body, and names each token after what it was given.
  const provider = await webServer(({ body }) => {
    const form = Object.fromEntries(new URLSearchParams(body));
    const json = (status, fields) => ({ status, body: JSON.stringify(fields) });
    if (isDown) return { status: 503, body: 'a-secret-of-the-provider' };
    if (form.client_secret !== 'a-client-secret') return json(401, { error: 'invalid_client' });
    const given = form.subject_token ?? form.code ?? form.refresh_token;
    if (given.includes('root')) return json(400, { error: 'invalid_grant' });
    const lifetime = form.code === 'brief' ? 0 : 600;
    return json(200, {
      access_token: `for-${given}`,
      refresh_token: 'again',
      token_type: 'Bearer',
      expires_in: lifetime,
    });
  });
  const far = await webServer(({ headers }) => ({ body: headers.authorization }));
  const own = { url: far.url, tokenUrl: provider.url, clientSecret: 'a-client-secret' };
  const connections = {
    files: { ...FILES, ...own },
    calendar: { ...CALENDAR, ...own, authorizationUrl: provider.url },
  };
  const config = { auth, connections, services: { '*': { discover: { special: ['anonymous'] } } } };
  const host = await startHost({
    config,
    files: {
      'files.xml': through('files', 'files'),
      'calendar.xml': through('calendar', 'calendar', 'oauth2'),
      'coded.service.ts': `import { defineService } from 'plugbay/sdk';
        export default defineService({ id: 'coded', effect: 'read', outputs: { text: 'string' },
          run: async (_inputs, _call, { connection }) => ({ text: await (await connection('calendar').fetch('/')).text() }) });`,
    },
  });
  const call = (id, user) => host.invoke(id, {}, { headers: as(user) });
  const sent = () => far.seen.splice(0).map(({ headers }) => headers.authorization.slice('Bearer '.length));

  const answers = await Promise.all(['ada', 'ada', 'ada', 'bob'].map((user) => call('files', user)));
  expect(answers.map(({ text }) => text).join()).not.toContain('for-');
  expect(sent().sort()).toEqual([...Array(3).fill('for-the-token-of-ada-0123'), 'for-the-token-of-bob-0123']);
  const trades = provider.seen.filter(({ body }) => body.includes('client_secret')).map(({ body }) => body);
  expect(trades).toEqual(Array(2).fill(expect.stringMatching(/audience=files.*token-exchange/)));
  expect(await call('files', 'root')).toMatchObject(refusal(403, 'FORBIDDEN', /will not trade/));
  for (const id of ['files', 'calendar', 'coded'])
    expect(await call(id)).toMatchObject(refusal(401, 'UNAUTHENTICATED'));
  for (const id of ['calendar', 'coded'])
    expect((await call(id, 'ada')).body).toMatchObject({ code: 'CONNECT_REQUIRED', connection: 'calendar' });

  const begin = async (user) =>
    (await host.post('/api/accounts/calendar/begin', { redirectUri: `${host.url}/` }, as(user))).body;
  const finish = async (user, arrival) => (await host.post('/api/accounts/calendar/finish', arrival, as(user))).status;
  const { url, state } = await begin('ada');
  expect(Object.fromEntries(new URL(url).searchParams)).toMatchObject({
    state,
    code_challenge_method: 'S256',
    scope: CALENDAR.scope,
  });
  const arrival = { code: 'ada', state };
  expect([await finish('bob', arrival), await finish('ada', arrival), await finish('ada', arrival)]).toEqual([
    403, 200, 403,
  ]);
  expect(await finish('bob', { code: 'x', state: (await begin('bob')).state, iss: 'https://other.example' })).toBe(403);
  expect((await call('calendar', 'ada')).status).toBe(200);
  expect((await call('coded', 'ada')).body.outputs.text).not.toContain('for-');
  expect([sent(), (await host.get('/api/accounts', as('root'))).body]).toEqual([
    ['for-ada', 'for-ada'],
    { accounts: [] },
  ]);

  await finish('bob', { code: 'brief', state: (await begin('bob')).state });
  isDown = true;
  const failed = await call('calendar', 'bob');
  expect([failed.body.code, failed.body.mayHaveChanged, /a-secret/.test(failed.text)]).toEqual([
    'TRANSPORT_FAILED',
    false,
    false,
  ]);
  isDown = false;
  expect([(await call('calendar', 'bob')).status, sent()]).toEqual([200, ['for-again']]);

  host.configure({
    ...config,
    connections: { ...connections, calendar: { ...connections.calendar, url: provider.url } },
  });
  await eventually(async () => expect((await call('calendar', 'ada')).body.code).toBe('CONNECT_REQUIRED'));
  expect(provider.seen.filter(({ body }) => body.includes('client_credentials'))).toEqual([]);
});

describeSandbox('a confined bundle', () => {
  test('calls as the user, and never sees the token', async () => {
    const provider = await webServer(() => ({
      body: JSON.stringify({ access_token: 'the-traded-token', token_type: 'Bearer' }),
    }));
    const far = await webServer(({ headers }) => ({ body: headers.authorization }));
    const peek = `export default class { getId() { return 'peek'; }
      getMetadata() { return { allowableCredentialsProviderIds: ['*'] }; }
      run({ credentials }) { return { parameters: { 'response-entity': btoa(JSON.stringify(credentials)) } }; } }`;
    const components = [{ name: 'peek', module: 'main.ts', provides: ['IServiceTransport'] }];
    const grant = { connections: ['files'], interfaces: ['IServiceCredentialsProvider'] };
    const host = await startHost({
      files: {
        ...inFolder('probe', probeBundle()),
        ...inFolder('peek', {
          'package.json': JSON.stringify({ name: 'peek', version: '1.0.0', plugbay: { components } }),
          'main.ts': peek,
        }),
        'peek.xml': through('peek', 'files').replace('HTTPServiceTransport', 'peek'),
      },
      config: {
        auth,
        connections: { files: { ...FILES, url: far.url, tokenUrl: provider.url, clientSecret: 'a-client-secret' } },
        bundles: { probe: { isolation: 'sandbox', grant }, peek: { isolation: 'sandbox', grant } },
      },
    });
    const echo = await inProbe(host, "return (await tools.connection('files').fetch('/')).text()", {
      headers: as('ada'),
    });
    expect([far.seen[0].headers.authorization, echo.includes('traded')]).toEqual(['Bearer the-traded-token', false]);
    expect(await host.invoke('peek', {}, { headers: as('ada') })).toMatchObject(
      refusal(403, 'FORBIDDEN', /users' own tokens/),
    );
  });
});

test.each([
  [{ ...CALENDAR, perUser: 'yes' }, /true, false or exchange/],
  [{ ...CALENDAR, authorizationUrl: '', clientId: '' }, /"authorizationUrl" and a "clientId"/],
  [{ ...FILES, url: 'postgres://db/x' }, /http or https "url"/],
])('the connection %j is refused', (calendar, words) => {
  expect(configSchema.safeParse({ connections: { calendar } }).error.issues[0].message).toMatch(words);
});
