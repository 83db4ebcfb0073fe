import { ForbiddenError } from 'plugbay/sdk';
import { webServer } from '../../support/servers.js';
import { copy, describedBy } from '../../services/mapping/mappings.js';
import { plain } from './transports.js';

const redirecting = (status, location) =>
  webServer(({ url }) => (url === '/' ? { status, headers: { location } } : {}));

test.each([
  [301, 'GET', 'GET', ''],
  [303, 'PUT', 'GET', ''],
  [307, 'POST', 'POST', 'data'],
  [308, 'POST', 'POST', 'data'],
])("a %d turns %s into %s, and the origin still gets the description's headers", async (status, sent, method, body) => {
  const server = await redirecting(status, '/moved');
  await plain()(server.url, { 'request-method': sent, 'request-entity': 'data', 'request-header-X-Key': 'k' });
  expect(server.seen[1]).toMatchObject({ url: '/moved', method, body, headers: { 'x-key': 'k' } });
  expect('content-type' in server.seen[1].headers).toBe(body !== '');
});

test.each([
  [301, 'POST', false],
  [302, 'POST', true],
  [302, 'DELETE', true],
])('after a %d, a %s fails with the new address, and nothing more is sent', async (status, method, mayHaveChanged) => {
  const server = await redirecting(status, '/moved?token=t');
  const error = await plain()(server.url, { 'request-method': method }).catch((thrown) => thrown);
  expect(error).toMatchObject({ transportStatus: status, mayHaveChanged });
  expect(error.message).toContain(`the new address ${server.url}/moved,`);
  expect(server.seen).toHaveLength(1);
});

test('a description can say that a 302 answers finished work', async () => {
  const server = await redirecting(302, '/receipt');
  const result = await plain()(server.url, { 'request-method': 'POST', 'request-302-as-303': 'true' });
  expect([result.status, server.seen.map(({ method }) => method)]).toEqual([200, ['POST', 'GET']]);
});

test.each([401, 429])('a %d for the answer to a finished write does not pass for its refusal', async (status) => {
  const server = await webServer(({ url }) =>
    url === '/' ? { status: 303, headers: { location: '/a' } } : { status },
  );
  await expect(plain()(server.url, { 'request-method': 'POST' })).rejects.toMatchObject({
    code: 'INCOMPLETE',
    mayHaveChanged: true,
  });
});

test("another origin gets neither credentials nor the description's headers, even if it asks", async () => {
  const other = await webServer(() => ({ status: 401, headers: { 'www-authenticate': 'Basic realm="x"' } }));
  const server = await redirecting(302, other.url);
  const credentials = { username: 'u', password: 'p', headers: { 'x-token': 't' }, cookies: { sso: 's' } };
  const parameters = { 'request-header-X-Key': 'k', 'request-http-auth-preemptive': 'true' };
  expect((await plain()(server.url, parameters, { credentials })).status).toBe(401);
  expect(other.seen.map(({ headers }) => Object.keys(headers).sort())).toEqual([
    ['accept-encoding', 'connection', 'host', 'user-agent'],
  ]);
});

test('the egress rules are asked before each hop, with its method', async () => {
  const other = await webServer();
  const server = await redirecting(303, other.url);
  const asked = [];
  const checkAddress = async (url, method) => {
    if (asked.push(`${method} ${url}`) > 1) throw new ForbiddenError('Not there.');
  };
  await expect(plain()(server.url, { 'request-method': 'POST' }, { checkAddress })).rejects.toMatchObject({
    code: 'INCOMPLETE',
    message: expect.stringContaining('Not there.'),
  });
  expect(asked).toEqual([`POST ${server.url}/`, `GET ${other.url}/`]);
  expect(other.sockets).toHaveLength(0);
});

test('a loop and a redirect to another scheme fail, and the operator can turn following off', async () => {
  const loop = await redirecting(302, '/');
  await expect(plain()(loop.url)).rejects.toThrow('after 10 redirects');
  expect(loop.seen).toHaveLength(11);
  await expect(plain()((await redirecting(302, 'mailto:someone')).url)).rejects.toThrow('not an http or https');
  expect((await plain({ maxRedirects: 0 })(loop.url)).status).toBe(302);
});

test.each([
  ['a form field', copy('secret:key', 'transport:request-entity-formData-key'), false],
  [
    'a document',
    '<mapping target="transport:request-entity" targetType="xml"><mapping source="secret:key" targetRef="a"/></mapping>',
    false,
  ],
  ['a header', copy('secret:key', 'transport:request-header-Key') + copy('user:id', 'transport:request-entity'), true],
])('with a secret in %s, the body goes to another origin only if it holds none', async (_, mapIn, crosses) => {
  const other = await webServer();
  const post = async (location) =>
    plain()(
      (await redirecting(307, location)).url,
      { 'request-method': 'POST', 'request-entity': 'data' },
      { description: describedBy({ mapIn }) },
    ).then(
      ({ status }) => status,
      ({ message }) => message,
    );
  expect(await post('/moved')).toBe(200);
  expect(await post(other.url)).toEqual(crosses ? 200 : expect.stringContaining('the body holds a secret'));
  expect(other.seen.map(({ body }) => body)).toEqual(crosses ? ['data'] : []);
});

test("the GET after a 303 has none of the write's conditions", async () => {
  const server = await redirecting(303, '/answer');
  const headers = { 'request-header-If-Match': '"1"', 'request-header-Content-Language': 'de' };
  await plain()(server.url, { 'request-method': 'PUT', ...headers });
  const about = ({ headers }) => [headers['if-match'], headers['content-language']];
  expect(server.seen.map(about)).toEqual([
    ['"1"', 'de'],
    [undefined, undefined],
  ]);
});
