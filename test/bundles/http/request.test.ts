import fc from 'fast-check';
import { webServer } from '../../support/servers.js';
import { plain, withErrorSupport } from './transports.js';

const SEEDED = { seed: 3, numRuns: 150 };
const tricky = fc.constantFrom(...'/\\?#&=+%;:@. \t\r\n\0"é€', '..', '%2e', '%2F', '😀');
const text = fc.string({ unit: fc.oneof(tricky, fc.string({ unit: 'binary', minLength: 1, maxLength: 1 })) });
const invalid = (message) => ({ code: 'INVALID_INPUT', message: expect.stringMatching(message) });

test('the method is read in any case, an unknown one is refused, and GET and HEAD carry no entity', async () => {
  const [server, run] = [await webServer(), plain()];
  for (const method of ['put', ' Post ', 'PATCH', 'delete', 'head', '']) {
    await run(server.url, { 'request-method': method, 'request-entity': 'Grüße' });
  }
  await run(server.url, { 'request-method': 'POST' });
  await expect(run(server.url, { 'request-method': 'POTS' })).rejects.toThrow('"POTS" is unknown');
  expect(server.seen.map(({ method, body }) => `${method} ${body}`.trim())).toEqual([
    ...['PUT Grüße', 'POST Grüße', 'PATCH Grüße'],
    ...['DELETE Grüße', 'HEAD', 'GET', 'POST'],
  ]);
  expect(server.sockets.length).toBeLessThanOrEqual(2);
});

test('the content type follows the mapping unless it is set', async () => {
  const [server, run] = [await webServer(), plain()];
  const post = { 'request-method': 'POST', 'request-entity': 'x' };
  await run(server.url, post, { documentTypes: { 'request-entity': 'json' } });
  await run(server.url, post, { documentTypes: { 'request-entity': 'xml' } });
  await run(
    server.url,
    { ...post, 'request-header-CONTENT-type': 'text/xml' },
    { documentTypes: { 'request-entity': 'xml' } },
  );
  await run(server.url, post);
  expect(server.seen.map(({ headers }) => headers['content-type'])).toEqual([
    ...['application/json', 'application/xml; charset=utf-8'],
    ...['text/xml', 'text/plain; charset=utf-8'],
  ]);
});

test.each([
  ['/a/', { postfix: 'x/y z', 'postfix-0': 'ignored' }, '/a/x%2Fy%20z'],
  ['/a/', { postfix: 'x/y%20z?k=1', 'postfix-encoded': 'TRUE' }, '/a/x/y%20z?k=1'],
  ['/a/', { postfix: '.\t.\\b #c', 'postfix-encoded': 'true' }, '/a/.%09.%5Cb%20%23c'],
  ['/a/', { 'postfix-0': 'é', 'postfix-1': '', 'postfix-2': '?', 'postfix-4': 'after a gap' }, '/a/%C3%A9%3F'],
  ['/a?q=', { postfix: '..' }, '/a?q=..'],
  ['/a/#top', { postfix: '😀' }, '/a/%F0%9F%98%80'],
  ['/a/v1', { postfix: '..' }, '/a/v1..'],
])('%s with %j asks for %s', async (path, postfixes, expected) => {
  const server = await webServer();
  const parameters = Object.entries(postfixes).map(([name, value]) => [`request-url-${name}`, value]);
  await plain()(server.url + path, Object.fromEntries(parameters));
  expect(server.seen[0].url).toBe(expected);
});

test.each([
  ['/a/', '..', false],
  ['/a/', '.', false],
  ['/a/.', '.', false],
  ['/a/', 'b/%2E%2e/c', true],
  ['/a/', '..?x', true],
  ['/a', '/.', true],
  ['', '0', false],
  ['', '@127.0.0.1/', true],
])('%j with the postfix %j is refused unsent', async (path, postfix, encoded) => {
  const parameters = { 'request-url-postfix': postfix, 'request-url-postfix-encoded': String(encoded) };
  const server = await webServer();
  const checkAddress = () => Promise.reject(new Error('The request got as far as the egress check.'));
  await expect(plain()(server.url + path, parameters, { checkAddress })).rejects.toMatchObject(invalid(/postfix/));
});

test('a missing or unusable address, or a list for text, names the parameter', async () => {
  const run = plain();
  for (const url of ['', 'no scheme', 'mailto:someone', [{ a: 'b' }]]) {
    await expect(run(url)).rejects.toMatchObject(invalid(/request-url/));
  }
});

test("query parameters join the address's own, and empty ones are dropped on request", async () => {
  const [server, run] = [await webServer(), plain()];
  const query = { 'request-query-a b': '1&2', 'request-query-empty': '' };
  await run(`${server.url}/?k=%7E+x`, query);
  await run(server.url, { ...query, 'request-ignore-empty-query': 'true' });
  expect(server.seen.map(({ url }) => url)).toEqual(['/?k=%7E+x&a%20b=1%262&empty=', '/?a%20b=1%262']);
});

test("the trace context and a provider's headers and cookies are sent, but no framing header of the description", async () => {
  const server = await webServer();
  const traceparent = `00-${'a'.repeat(32)}-${'b'.repeat(16)}-01`;
  const credentials = { headers: { 'X-Key': 'provided' }, cookies: { sso: 'a;admin=1' } };
  const headers = {
    'request-header-x-key': 'own',
    'request-header-Cookie': 'own=1',
    'request-header-Content-Length': '1',
  };
  await plain()(
    server.url,
    { ...headers, 'request-method': 'PUT', 'request-entity': 'whole' },
    { traceparent, credentials },
  );
  expect(server.seen[0]).toMatchObject({
    body: 'whole',
    headers: { traceparent, 'x-key': 'provided', cookie: 'own=1; sso=a%3Badmin=1' },
  });
  await expect(plain()(server.url, { 'request-header-a b': 'c' })).rejects.toMatchObject(invalid(/not a header name/));
});

test("a user's value stays one path segment and one query value", async () => {
  const [server, run] = [await webServer(), plain()];
  const property = fc.asyncProperty(text, text, async (segment, value) => {
    const call = run(`${server.url}/base/`, { 'request-url-postfix': segment, 'request-query-q': value });
    if (segment === '.' || segment === '..') return expect(call).rejects.toMatchObject(invalid(/segment/));
    await call;
    const [path, query] = server.seen.at(-1).url.split('?');
    expect(path.split('/').map(decodeURIComponent)).toEqual(['', 'base', segment]);
    expect([...new URLSearchParams(query)]).toEqual([['q', value]]);
  });
  await fc.assert(property, SEEDED);
});

test('an already encoded postfix never leaves the path that it is appended to', async () => {
  const [server, run] = [await webServer(), plain()];
  const property = fc.asyncProperty(fc.string({ unit: tricky }), async (postfix) => {
    const parameters = { 'request-url-postfix': postfix, 'request-url-postfix-encoded': 'true' };
    await run(`${server.url}/base/`, parameters).then(
      () => expect(server.seen.at(-1).url).toMatch(/^\/base\//),
      (error) => expect(error).toMatchObject(invalid(/segment/)),
    );
  });
  await fc.assert(property, SEEDED);
});

test("a user's value stays one header, or is refused", async () => {
  const [server, run] = [await webServer(), plain()];
  const property = fc.asyncProperty(text, async (value) => {
    const call = run(server.url, { 'request-header-X-Value': `[${value}]` });
    if ([...value].some((each) => (each < ' ' && each !== '\t') || each === '\x7f')) {
      return expect(call).rejects.toMatchObject(invalid(/X-Value/));
    }
    await call;
    const { 'x-value': received, ...others } = server.seen.at(-1).headers;
    expect([received, Buffer.from(received, 'latin1').toString()]).toContain(`[${value}]`);
    expect(Object.keys(others).sort()).toEqual(['accept-encoding', 'connection', 'host', 'user-agent']);
  });
  await fc.assert(property, SEEDED);
});

test("a user's value stays one form field", async () => {
  const [server, run] = [await webServer(), withErrorSupport()];
  const property = fc.asyncProperty(text, text, async (z, a) => {
    await run(server.url, { 'request-method': 'POST', 'request-entity-formData-z': z, 'request-entity-formData-a': a });
    expect([...new URLSearchParams(server.seen.at(-1).body)]).toEqual(Object.entries({ z, a }));
  });
  await fc.assert(property, SEEDED);
});

test('what the caller gave is sent or refused, and never dropped', async () => {
  const [server, run] = [await webServer(), plain()];
  const entity = { 'request-entity': '{"ids":[1]}' };
  await expect(run(server.url, entity, { callerParameters: ['request-entity'] })).rejects.toThrow('A GET cannot carry');
  const none = { 'request-method': 'DELETE', 'request-query-id': '[]', 'request-style-query-id': 'form explode' };
  await expect(run(server.url, none)).rejects.toThrow('"id" is empty');
  await run(
    server.url,
    { ...entity, 'request-method': 'DELETE' },
    { callerParameters: ['request-method', 'request-entity'] },
  );
  expect(server.seen.map(({ body }) => body)).toEqual(['{"ids":[1]}']);
});

test('a body is sent in the charset that its type names, or refused', async () => {
  const [server, run] = [await webServer(), plain()];
  const post = { 'request-method': 'POST', 'request-header-Content-Type': 'text/plain; charset=ISO-8859-1' };
  await run(server.url, { ...post, 'request-entity': 'é' });
  await expect(run(server.url, { ...post, 'request-entity': '日' })).rejects.toThrow('cannot be sent as ISO-8859-1');
  expect(server.seen.map(({ bytes }) => bytes.toString('hex'))).toEqual(['e9']);
});
