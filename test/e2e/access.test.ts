import fs from 'node:fs';
import path from 'node:path';
import { answerOf, descriptionXml, field, httpDescription, refusal, serviceBundle } from '../support/bundles.js';
import { followEvents } from '../support/events.js';
import { inFolder, tempFolder, zipOf } from '../support/folders.js';
import { send, startHost } from '../support/host.js';
import { webServer } from '../support/servers.js';
import { eventually } from '../support/wait.js';

const tokenOf = (user) => `${user}-0123456789abcdef`;
const as = (user) => (user === 'nobody' ? {} : { authorization: `Bearer ${tokenOf(user)}` });
const auth = {
  metricsToken: tokenOf('scraper'),
  tokens: [
    { user: 'root', admin: true },
    { user: 'ada', groups: ['hr'], email: 'ada@example.org' },
    { user: 'bob', groups: ['hr'] },
    { user: 'eve' },
  ].map((entry) => ({ ...entry, token: tokenOf(entry.user) })),
};
const whoami = inFolder('whoami', serviceBundle('whoami', 'return JSON.stringify(call.user);'));
const onWhoami = (id, more) => ({ [`${id}.xml`]: descriptionXml(id, { transport: 'whoami', more }) });

test('discover and invoke rules decide what each caller lists, reads and calls, nested calls included', async () => {
  const proxy = serviceBundle(
    'proxy',
    "const { manager } = this as any; return text === 'list' ? (await manager.list({ user: call.user, text: 'payroll' })).length : (await manager.invoke(text, {}, call)).answer;",
    {
      references: [field('manager', 'IServiceManager')],
    },
  );
  const adminOnly = '<adminOnly>true</adminOnly>';
  const host = await startHost({
    files: {
      ...whoami,
      ...inFolder('proxy', proxy),
      ...onWhoami('payroll'),
      ...onWhoami('menu'),
      ...onWhoami('staff'),
      ...onWhoami('audit', adminOnly),
      ...onWhoami('opened', adminOnly),
    },
    config: {
      auth,
      services: {
        '*': { discover: { special: ['all-authenticated'] } },
        payroll: { discover: { groups: ['hr'] }, invoke: { users: ['ada'] } },
        staff: { discover: { groups: ['hr'] } },
        menu: { invoke: { special: ['anonymous'] } },
        opened: { discover: { users: ['bob'] } },
      },
    },
  });
  const statuses = {};
  for (const user of ['root', 'ada', 'bob', 'eve', 'nobody']) {
    const answers = await Promise.all(
      ['whoami', 'payroll', 'staff', 'menu', 'audit', 'opened', 'absent'].map((id) =>
        host.invoke(id, {}, { headers: as(user) }),
      ),
    );
    statuses[user] = answers.map(({ status }) => status).join(' ');
  }
  expect(statuses).toEqual({
    root: '200 200 200 200 200 200 404',
    ada: '200 200 200 200 404 404 404',
    bob: '200 403 200 200 404 200 404',
    eve: '200 404 404 200 404 404 404',
    nobody: '401 401 401 200 401 401 401',
  });
  expect(await host.serviceIds('?status=all', as('eve'))).not.toEqual(expect.arrayContaining(['payroll']));
  expect(await host.serviceIds('?group=general', as('bob'))).toEqual([
    'menu',
    'opened',
    'payroll',
    'proxy',
    'staff',
    'whoami',
  ]);
  expect((await host.get('/api/groups', as('eve'))).body.groups).toContainEqual({
    id: 'general',
    name: 'General',
    serviceCount: 3,
  });
  expect((await host.get('/api/services/payrol', as('eve'))).body.detail).not.toContain('payroll');
  expect((await host.get('/api/services/payroll', as('eve'))).status).toBe(404);
  expect(await host.get('/api/services')).toMatchObject({
    ...refusal(401, 'UNAUTHENTICATED'),
    headers: { 'www-authenticate': expect.stringMatching(/^Bearer/) },
  });
  expect(await host.invoke('menu', {}, { headers: as('mallory') })).toMatchObject(refusal(401, 'UNAUTHENTICATED'));

  expect(JSON.parse(await answerOf(host, 'proxy', 'payroll', { headers: as('ada') }))).toEqual({
    id: 'ada',
    email: 'ada@example.org',
    groups: ['hr'],
    admin: false,
    anonymous: false,
  });
  expect(await host.invoke('proxy', { text: 'payroll' }, { headers: as('bob') })).toMatchObject(
    refusal(403, 'FORBIDDEN'),
  );
  expect(
    await Promise.all(['bob', 'eve'].map((user) => answerOf(host, 'proxy', 'list', { headers: as(user) }))),
  ).toEqual(['1', '0']);
});

test("the admin routes, traces and bundles' events are for admins, and the metrics token opens only the metrics", async () => {
  const host = await startHost({ files: whoami, config: { auth } });
  const ask = (user) =>
    Promise.all([
      host.get('/api/bundles', as(user)),
      host.get('/api/why/whoami', as(user)),
      host.post('/api/bundles/whoami/start', {}, as(user)),
      host.invoke('whoami', {}, { headers: as(user), query: '?trace=true' }),
      host.get('/metrics', as(user)),
      host.get('/readyz', as(user)),
    ]).then((answers) => answers.map(({ status }) => status).join(' '));
  expect(await Promise.all(['root', 'ada', 'scraper', 'nobody'].map(ask))).toEqual([
    '200 200 200 200 200 200',
    '403 403 403 403 403 200',
    '401 401 401 401 200 200',
    '401 401 401 401 401 200',
  ]);
  const [root, eve, nobody] = await Promise.all(['root', 'eve', 'nobody'].map((user) => followEvents(host, as(user))));
  host.drop('hidden.zip', zipOf(serviceBundle('hidden', '')));
  await eventually(() =>
    expect([root.names().includes('bundles'), eve.names().includes('catalog')]).toEqual([true, true]),
  );
  expect([eve.text().match(/bundles|hidden/), nobody.status]).toEqual([null, 401]);
});

test('only loopback names, and pages of the host itself or of listed origins, get through', async () => {
  const host = await startHost({
    files: whoami,
    config: { server: { corsOrigins: ['https://*.apps.example'], allowedHosts: ['plugbay.test'] } },
  });
  const status = async (headers) => (await host.invoke('whoami', {}, { headers })).status;
  const allowed = [{ origin: host.url }, { host: 'localhost:1' }, { host: '[::1]:1' }, { host: 'PLUGBAY.test' }];
  const refused = [
    { origin: 'null' },
    { origin: 'http://127.0.0.1:1' },
    { origin: 'https://apps.example.evil.test' },
    { host: '127.0.0.1.evil.test' },
  ];
  expect([await Promise.all(allowed.map(status)), await Promise.all(refused.map(status))]).toEqual([
    [200, 200, 200, 200],
    [403, 403, 403, 403],
  ]);

  const origin = 'https://forms.apps.example';
  const headers = {
    origin,
    'access-control-request-method': 'POST',
    'access-control-request-headers': 'authorization,content-type',
  };
  expect(await send(`${host.url}/api/services/whoami/invoke`, { method: 'OPTIONS', headers })).toMatchObject({
    status: 204,
    headers: { 'access-control-allow-origin': origin, 'access-control-allow-headers': 'authorization,content-type' },
  });
  expect(await host.invoke('absent', {}, { headers: { origin } })).toMatchObject({
    status: 404,
    headers: { 'access-control-allow-origin': origin },
  });
});

test('a stored secret goes only where the operator allows, and rotates with no restart', async () => {
  const elsewhere = await webServer();
  const crm = await webServer(({ url }) =>
    url === '/away' ? { status: 302, headers: { location: elsewhere.url } } : {},
  );
  const home = tempFolder({ 'key.txt': 'first\n' });
  const secrets = { key: '${file:key.txt}' };
  const host = await startHost({
    home,
    files: {
      'any.xml': httpDescription('any', { 'request-url': 'parameter:text', 'request-header-X-Key': 'secret:key' }),
    },
    config: { secrets },
  });
  expect(await host.invoke('any', { text: crm.url })).toMatchObject(
    refusal(503, 'SERVICE_UNAVAILABLE', /services\.any\.allowOrigins/),
  );

  host.configure({ secrets, services: { any: { allowOrigins: [crm.url] } } });
  await eventually(() => host.outputs('any', { text: crm.url }));
  expect(crm.seen.at(-1).headers['x-key']).toBe('first');
  for (const text of [elsewhere.url, `${crm.url}/away`])
    expect(await host.invoke('any', { text })).toMatchObject(refusal(403, 'FORBIDDEN', /allowOrigins/));
  expect((await host.invoke('any', { text: `${crm.url}@127.0.0.1:${elsewhere.port}` })).status).toBeGreaterThanOrEqual(
    400,
  );
  expect(elsewhere.seen).toEqual([]);

  fs.writeFileSync(path.join(home, 'key.txt'), 'second\n');
  await eventually(async () => {
    await host.outputs('any', { text: crm.url });
    expect(crm.seen.at(-1).headers['x-key']).toBe('second');
  });
  host.configure({
    secrets,
    services: { any: { allowOrigins: [crm.url] } },
    egress: { allow: [{ origin: crm.url, methods: ['post'] }] },
  });
  await eventually(async () =>
    expect(await host.invoke('any', { text: crm.url })).toMatchObject(
      refusal(403, 'FORBIDDEN', /GET requests.*egress\.allow/),
    ),
  );
});

test('a bad edit of the configuration is reported and changes nothing, and a good one revokes a token', async () => {
  const host = await startHost({ files: whoami, config: { auth } });
  const problems = async () => (await host.get('/api/bundles', as('root'))).body.problems;
  for (const [text, words] of [
    ['auht: {}\n', /plugbay\.yaml:1: auht.*Did you mean "auth"/],
    ['\n# soon\n', /empty/],
    ['values: {}\n', /no "auth".*restart/],
  ]) {
    host.configure(text);
    await eventually(async () => expect(await problems()).toMatchObject([{ message: expect.stringMatching(words) }]));
    expect((await host.invoke('whoami')).status).toBe(401);
  }
  host.configure({ auth: { tokens: auth.tokens.slice(0, 1) } });
  await eventually(async () => expect((await host.invoke('whoami', {}, { headers: as('ada') })).status).toBe(401));
  expect(await problems()).toEqual([]);
});
