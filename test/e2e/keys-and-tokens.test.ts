import { componentBundle, field, httpDescription, serviceBundle } from '../support/bundles.js';
import { inFolder } from '../support/folders.js';
import { startHost } from '../support/host.js';
import { webServer } from '../support/servers.js';

const signedIn = (id, provider, properties, send, options) => {
  const elements = Object.entries(properties).map(([name, value]) => `<property name="${name}" value="${value}"/>`);
  const more = `<credentials providerId="${provider}">${elements.join('')}</credentials>`;
  return { [`${id}.xml`]: httpDescription(id, send, { more, ...options }) };
};

test('a key goes in its place, is masked, and goes to no address that a caller sets', async () => {
  const server = await webServer(({ url, headers }) => ({ body: `${url} ${headers['x-key']} ${headers.cookie}` }));
  const fixed = { 'request-url': server.url };
  const places = ['header', 'query', 'cookie'];
  const files = Object.assign(
    signedIn('open', 'apiKey', { alias: 'a', header: 'X-Key' }, { 'request-url': 'parameter:text' }),
    signedIn('forward', 'header', { headers: 'X-KEY' }, fixed),
    ...places.map((place) => signedIn(place, 'apiKey', { alias: 'a', [place]: 'X-Key' }, fixed)),
  );
  const host = await startHost({ files, config: { credentials: { a: { apiKey: 'k&y' } } } });
  const answers = await Promise.all(places.map((place) => host.invoke(place, {}, { query: '?trace=true' })));
  expect(answers.map(({ body }) => body.outputs['response-entity'])).toEqual([
    '/ k&y undefined',
    '/?X-Key=**** undefined undefined',
    '/ undefined X-Key=****',
  ]);
  expect(server.seen.map(({ url }) => url)).toContain('/?X-Key=k%26y');
  expect(JSON.stringify(answers.map(({ body }) => body.trace))).not.toMatch(/k(&|%26)y/);
  expect((await host.invoke('open', { text: server.url })).body.detail).toMatch(/allowOrigins/);
  await host.outputs('forward', {}, { headers: { 'x-key': 'mine' } });
  expect(server.seen.at(-1).rawHeaders).toContain('X-KEY');
});

test("a user's own provider named bearer is used instead of the shipped one, with no complaint", async () => {
  const server = await webServer();
  const own = componentBundle(
    'own',
    "getId() { return 'bearer'; } resolve() { return { headers: { 'x-own': '1' } }; }",
    {
      component: { provides: ['IServiceCredentialsProvider'] },
    },
  );
  const host = await startHost({
    files: { ...inFolder('own', own), ...signedIn('x', 'bearer', {}, { 'request-url': server.url }) },
  });
  await host.outputs('x');
  expect([server.seen[0].headers['x-own'], await host.problems()]).toEqual(['1', []]);
});

test('after a 403, even an allowed one, the next call has a new token', async () => {
  let issued = 0;
  const server = await webServer(({ url, headers }) =>
    url === '/token'
      ? { body: `{"access_token":"t${++issued}"}` }
      : { status: headers.authorization === 'Bearer t1' ? 403 : 200 },
  );
  const files = signedIn(
    'x',
    'oauth2',
    { alias: 'a' },
    { 'request-url': server.url, 'response-allowed-error-codes': '*' },
    {
      transport: 'HTTPServiceTransport.WithErrorSupport',
      outputs: ['response-code'],
    },
  );
  const a = { tokenUrl: `${server.url}/token`, clientId: 'id', clientSecret: 'made-up', lifetimeSeconds: 3600 };
  const host = await startHost({ files, config: { credentials: { a } } });
  const code = async () => (await host.outputs('x'))['response-code'];
  expect([await code(), await code(), await code(), issued]).toEqual(['403', '200', '200', 2]);
});

test('a failed connection is still known as one to a caller in another process', async () => {
  const server = await webServer(({ url, socket }) => (url === '/broken' ? void socket.destroy() : { status: 500 }));
  const outer = serviceBundle(
    'outer',
    "return (this as any).manager.invoke('inner', { text }, call).catch((error: any) => String(error.connectionFailed));",
    {
      references: [field('manager', 'IServiceManager')],
    },
  );
  const inner = httpDescription('inner', { 'request-url': `${server.url}/`, 'request-url-postfix': 'parameter:text' });
  const host = await startHost({
    files: { ...inFolder('outer', outer), 'inner.xml': inner },
    config: { bundles: { outer: { isolation: 'process' } } },
  });
  expect([await host.outputs('outer', { text: 'broken' }), await host.outputs('outer', { text: 'other' })]).toEqual([
    { answer: 'true' },
    { answer: 'undefined' },
  ]);
});
