import { answersWith, field, httpDescription, refusal, serviceBundle } from '../support/bundles.js';
import { inFolder } from '../support/folders.js';
import { startHost } from '../support/host.js';
import { basic, webServer } from '../support/servers.js';
import { eventually } from '../support/wait.js';

const LOGIN = '<credentials providerId="basic"><property name="alias" value="crm"/></credentials>';
const reading = (id, url, more) =>
  httpDescription(
    id,
    { 'request-url': 'secret:address', 'request-http-auth-preemptive': 'true' },
    { more, outputs: ['response-entity', 'request-url'] },
  ).replace('secret:address', url);
const token = (user) => `${user}-0123456789abcdef`;
const as = (user) => ({ headers: { authorization: `Bearer ${token(user)}` } });
const auth = { tokens: ['ada', 'bob', 'root'].map((user) => ({ token: token(user), user, admin: user === 'root' })) };

test('a connection gives its address to a mapping, and its login to that address alone', async () => {
  const [home, other] = [await webServer(({ headers }) => ({ body: headers.authorization })), await webServer()];
  const files = {
    'home.xml': reading('home', 'connection:crm', LOGIN),
    'away.xml': reading('away', 'config:away', LOGIN),
  };
  const config = (crm) => ({ values: { away: other.url }, connections: crm && { crm } });
  const host = await startHost({ files, config: config() });
  expect(await host.invoke('home')).toMatchObject(refusal(503, 'SERVICE_UNAVAILABLE', /connections: \{ "crm": \{ url/));

  for (const password of ['first-password', 'second-password']) {
    host.configure(config({ url: home.url, username: 'svc', password }));
    await eventually(async () => {
      expect(await host.outputs('home')).toEqual({ 'response-entity': 'Basic ****', 'request-url': '' });
      expect(home.seen.at(-1).headers.authorization).toBe(basic('svc', password));
    });
  }
  expect(await host.invoke('away')).toMatchObject(refusal(403, 'FORBIDDEN', /goes only to its own url/));
  expect(other.seen).toEqual([]);
});

test("a password in a connection's URL is masked, and a name cannot be an alias too", async () => {
  const far = await webServer(() => ({ status: 500, body: 'p@ss word' }));
  const connections = { crm: { url: far.url.replace('//', '//svc:p%40ss%20word@') } };
  const host = await startHost({ files: { 'home.xml': reading('home', 'connection:crm') }, config: { connections } });
  const { text } = await host.invoke('home', {}, { query: '?trace=true' });
  expect(text).toContain('svc:****@');
  expect(text).not.toMatch(/p(@|%40)ss/);
  host.configure({ connections, credentials: { crm: {} } });
  await eventually(async () =>
    expect((await host.problems())[0].message).toMatch(/connections\.crm: an alias .* same name/),
  );
});

test.each(['none', 'process'])('a bundle with isolation: %s hears of a changed connection', async (isolation) => {
  const members = `activate(context: any) {
    const self = this as any;
    const read = () => (self.url = [self.store.getConnection('crm').url, self.store.getConnection('alias'), self.store.get('crm').url].join());
    read();
    context.onDispose(self.store.onChange(read));
  }`;
  const bundle = serviceBundle('b', 'return (this as any).url;', {
    members,
    references: [field('store', 'ICredentialStore')],
  });
  const config = (url) => ({
    bundles: { b: { isolation } },
    credentials: { alias: { url } },
    connections: { crm: { url } },
  });
  const host = await startHost({ files: inFolder('b', bundle), config: config('one') });
  await answersWith(host, 'b', 'one,,one');
  host.configure(config('two'));
  await answersWith(host, 'b', 'two,,two');
});

test('a group\'s settings lie between those of "*" and a service\'s own, and open its adminOnly services', async () => {
  const far = await webServer(({ url }) => (url === '/slow' ? undefined : {}));
  const service = (id, more) => httpDescription(id, { 'request-url': `${far.url}/${id}` }, { more });
  const hidden = '<adminOnly>true</adminOnly>';
  const catalog = { group: { id: 'crm', name: 'CRM' }, descriptions: ['*.xml'] };
  const files = {
    ...inFolder('crm', {
      'package.json': JSON.stringify({ name: 'crm', version: '1.0.0', plugbay: { catalog } }),
      ...Object.fromEntries(['inner', 'own', 'slow'].map((id) => [`${id}.xml`, service(id, hidden)])),
    }),
    'loose.xml': service('loose', hidden),
  };
  const groups = { crm: { discover: { users: ['ada'] }, timeoutMs: 300 }, general: { discover: { users: ['ada'] } } };
  const services = {
    '*': { timeoutMs: 100_000 },
    inner: { timeoutMs: 60_000 },
    own: { discover: { users: ['bob'] }, timeoutMs: 60_000 },
  };
  const host = await startHost({ files, config: { auth, groups, services } });
  const statuses = (user) =>
    Promise.all(['inner', 'own', 'loose'].map(async (id) => (await host.invoke(id, {}, as(user))).status));
  expect([await statuses('ada'), await statuses('bob')]).toEqual([
    [200, 404, 404],
    [404, 200, 404],
  ]);
  expect(await host.serviceIds('?group=crm', as('ada').headers)).toEqual(['inner', 'slow']);
  expect(await host.invoke('slow', {}, as('ada'))).toMatchObject(refusal(504, 'TIMEOUT', /300 ms/));
});

test('a configuration that opens more than it seems to is named under problems and in the log', async () => {
  const services = {
    '*': { invoke: { special: ['all-authenticated'] } },
    pay: { discover: { users: ['ada'] } },
    open: { discover: { special: ['anonymous'] } },
  };
  const host = await startHost({ config: { auth, services } });
  const problems = async () =>
    (await host.get('/api/bundles', as('root').headers)).body.problems.map(({ message }) => message);
  expect(await problems()).toEqual([
    expect.stringMatching(/services\.pay\.discover limits who sees it.*Add services\.pay\.invoke/),
  ]);
  await eventually(() => expect(host.log()).toMatch(/limits who sees it/));
  host.configure({ auth });
  await eventually(async () => expect(await problems()).toEqual([]));
});
