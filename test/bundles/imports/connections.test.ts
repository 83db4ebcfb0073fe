import { refusal } from '../../support/bundles.js';
import { startHost } from '../../support/host.js';
import { underLoad } from '../../support/load.js';
import { basic, webServer } from '../../support/servers.js';
import { eventually } from '../../support/wait.js';
import { hostWith, json, openApi, operation } from './documents.js';

const key = (place, name) => ({ type: 'apiKey', in: place, name });
const securitySchemes = {
  header: key('header', 'X-Key'),
  query: key('query', 'key'),
  cookie: key('cookie', 'sid'),
  basic: { type: 'http', scheme: 'basic' },
  oauth: { type: 'oauth2', flows: { clientCredentials: { tokenUrl: 'http://token.invalid/', scopes: {} } } },
};
const secured = (name, ...security) => ({ [`/${name}`]: operation('get', name, { security }) });

test('each operation is sent the login that it asks for, and says what to add if the connection lacks it', async () => {
  const paths = Object.assign(
    secured('open'),
    secured('two', { header: [], query: [] }),
    ...Object.keys(securitySchemes).map((name) => secured(name, { [name]: [] })),
  );
  const reply = ({ url }) => (url === '/token' ? json({ access_token: 'fetched', expires_in: 600 }) : {});
  const { host, far, sent, describe } = await hostWith(openApi(paths, { components: { securitySchemes } }), {
    reply,
    login: { apiKey: 'k1' },
  });
  expect((await sent('header')).headers['x-key']).toBe('k1');
  expect((await sent('query')).url).toBe('/v2/query?key=k1');
  expect((await sent('cookie')).headers.cookie).toBe('sid=k1');
  expect(JSON.stringify((await sent('open')).headers)).not.toContain('k1');
  expect(await describe('oauth')).toMatchObject({
    status: 'unavailable',
    reason: expect.stringMatching(/"shop".*token: .*tokenUrl: /),
  });
  expect(await host.invoke('shop_basic')).toMatchObject(refusal(503, 'SERVICE_UNAVAILABLE', /username: .*password: /));
  expect(await host.invoke('shop_two')).toMatchObject(refusal(503, 'SERVICE_UNAVAILABLE', /apiKey\.key: /));

  const client = { tokenUrl: `${far.url}/token`, clientId: 'a', clientSecret: 'made-up' };
  host.configure({
    connections: { shop: { url: far.url, apiKey: 'k1', 'apiKey.key': 'k2', username: 'u', password: 'p', ...client } },
  });
  await eventually(async () => expect((await sent('basic')).headers.authorization).toBe(basic('u', 'p')));
  expect((await sent('oauth')).headers.authorization).toBe('Bearer fetched');
  expect(await sent('two')).toMatchObject({ url: '/two?key=k2', headers: { 'x-key': 'k1' } });
});

test("with no connection, only admins call the document's own address, and no login goes there", async () => {
  const far = await webServer();
  const servers = [
    { url: '/relative' },
    { url: 'http://127.0.0.1:{port}/base', variables: { port: { default: String(far.port) } } },
  ];
  const tokens = [
    { token: 'made-up-admin-token', user: 'root', admin: true },
    { token: 'made-up-user-token', user: 'ada' },
  ];
  const [asAdmin, asUser] = tokens.map(({ token }) => ({ headers: { authorization: `Bearer ${token}` } }));
  const config = { auth: { tokens }, credentials: { shop: { token: 'not-a-connection' } } };
  const paths = { '/a': operation('get', 'a') };
  const host = await startHost({
    files: { 'shop.json': openApi(paths, { servers }), 'bare.json': openApi(paths) },
    config,
  });
  await host.outputs('shop_a', {}, asAdmin);
  expect([far.seen[0].url, far.seen[0].headers.authorization]).toEqual(['/base/a', undefined]);
  expect((await host.invoke('shop_a', {}, asUser)).status).toBe(404);
  expect(await host.invoke('bare_a', {}, asAdmin)).toMatchObject(
    refusal(503, 'SERVICE_UNAVAILABLE', /connections: \{ "bare": \{ url/),
  );

  host.configure({ ...config, groups: { shop: { invoke: { users: ['ada'] } } } });
  await eventually(() => host.outputs('shop_a', {}, asUser));
  host.configure({ auth: { tokens }, connections: { shop: { token: 'has-no-url' }, bare: { url: far.url } } });
  await eventually(() => host.outputs('bare_a', {}, asUser));
  expect(await host.invoke('shop_a', {}, asAdmin)).toMatchObject(refusal(503, 'SERVICE_UNAVAILABLE', /has no url/));
});

test('under load, no call fails while the document is edited, broken or renamed, or its connection changes', async () => {
  const reply = ({ url, headers }) => ({
    body: `${url} ${headers.authorization ?? headers['x-api-key'] ?? 'nothing'}`,
  });
  const far = await webServer(reply);
  const version = (path) => openApi({ [path]: operation('get', 'a') }, { servers: [{ url: `${far.url}/own` }] });
  const host = await startHost({ files: { 'shop.json': version('/1') } });
  const call = async (agent) => {
    const { status, body, text } = await host.invoke('shop_a', {}, { agent });
    return status === 200 ? body.outputs.body : `failed: ${text}`;
  };
  const tally = await underLoad(8, call, async (seen) => {
    const sees = (answer) => eventually(() => expect(seen[answer]).toBeGreaterThan(0));
    const connect = (base, login) => host.configure({ connections: { shop: { url: far.url + base, ...login } } });
    await sees('/own/1 nothing');
    connect('/a', { apiKey: 'key-1' });
    await sees('/a/1 key-1');
    host.drop('shop.json', version('/2'));
    connect('/b', { token: 'token-1' });
    await sees('/b/2 Bearer token-1');
    host.drop('shop.json', version('/3').slice(0, 100));
    await eventually(async () => expect(await host.problems()).toHaveLength(1));
    connect('/c', { username: 'u', password: 'p' });
    await sees(`/c/2 ${basic('u', 'p')}`);
    host.drop('shop.openapi.yaml', version('/4'));
    host.remove('shop.json');
    await sees(`/c/4 ${basic('u', 'p')}`);
    host.configure({});
    await sees('/own/4 nothing');
  });
  expect(Object.keys(tally).filter((answer) => !/^\/(?:own\/\d nothing|[abc]\/\d )/.test(answer))).toEqual([]);
});
