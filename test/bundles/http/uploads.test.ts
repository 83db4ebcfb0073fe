import fc from 'fast-check';
import { webServer } from '../../support/servers.js';
import { plain, withErrorSupport } from './transports.js';

const SEEDED = { seed: 13, numRuns: 100 };
const POST = { 'request-method': 'POST' };
const invalid = (message) => ({ code: 'INVALID_INPUT', message: expect.stringMatching(message) });
const base64 = (bytes) => Buffer.from(bytes).toString('base64');
const listOf = (...values) => values.map((value) => ({ value }));

/** The parts of a request, as Node's own parser reads them. A file is `[name, filename, type, base64]`. */
async function partsIn({ bytes, headers }) {
  const form = await new Response(bytes, { headers: { 'content-type': headers['content-type'] } }).formData();
  const read = async ([name, value]) =>
    typeof value === 'string' ? [name, value] : [name, value.name, value.type, base64(await value.arrayBuffer())];
  return Promise.all([...form].map(read));
}

test('any bytes go up as the entity or as a part, and come down, unchanged', async () => {
  const [server, run] = [await webServer(({ bytes }) => ({ body: bytes })), plain()];
  const download = { description: { inbound: { parameters: [] }, outbound: { parameters: [] } } };
  const property = fc.asyncProperty(fc.uint8Array({ maxLength: 600, size: 'max' }), async (bytes) => {
    const { parameters } = await run(server.url, { ...POST, 'request-entity-base64': base64(bytes) }, download);
    expect([base64(server.seen.at(-1).bytes), parameters['response-entity-base64']]).toEqual(
      Array(2).fill(base64(bytes)),
    );
    await run(server.url, { ...POST, 'request-part-f-base64': base64(bytes) }, download);
    expect(await partsIn(server.seen.at(-1))).toEqual([['f', 'f', 'application/octet-stream', base64(bytes)]]);
  });
  await fc.assert(property, SEEDED);
});

test('parts go in mapping order, with their filenames and types, and a list repeats one', async () => {
  const server = await webServer();
  const parameters = {
    'request-header-Content-Type': 'multipart/form-data; boundary=stale',
    'request-part-scan-filename': 'Größe "1".png',
    'request-part-title': 'Größe\r\n--',
    'request-part-scan-base64': 'AAEC\r\n/w',
    'request-part-scan-type': 'image/png',
    'request-part-scan%2Dtype': 'invoice',
    'request-part-content-type': 'a part of its own',
    'request-part-tag': [...listOf('a', ''), {}],
    'request-part-none': [],
    'request-part-more-type': 'text/csv',
    'request-part-more-base64': [
      { content: 'AA==', filename: 'a.gif', type: 'image/gif' },
      { content: 'AQ==', filename: 'b.csv' },
    ],
  };
  await plain()(server.url, { ...POST, ...parameters });
  expect(await partsIn(server.seen[0])).toEqual([
    ['title', 'Größe\r\n--'],
    ['scan', 'Größe "1".png', 'image/png', 'AAEC/w=='],
    ['scan-type', 'invoice'],
    ['content-type', 'a part of its own'],
    ['tag', 'a'],
    ['tag', ''],
    ['more', 'a.gif', 'image/gif', 'AA=='],
    ['more', 'b.csv', 'text/csv', 'AQ=='],
  ]);
});

test("a file takes its input's media type, a document its own, and a file that is left out leaves no trace", async () => {
  const [server, run] = [await webServer(), plain()];
  const mappings = ['request-part-scan-base64', 'request-entity-base64'].map((name) => ({
    source: 'parameter:file',
    target: `transport:${name}`,
    mappings: [],
  }));
  const description = {
    inbound: { parameters: [{ id: 'file', mediaType: 'image/png' }], mapping: { mappings } },
    outbound: { parameters: [] },
  };
  const call = { description, documentTypes: { 'request-part-meta': 'json' } };
  const fixed = { ...POST, 'request-part-scan-filename': 'a.png' };
  await run(server.url, { ...fixed, 'request-part-scan-base64': 'AA==' }, call);
  await run(server.url, { ...fixed, 'request-part-meta': '{}' }, call);
  await run(server.url, { ...POST, 'request-entity-base64': 'AA==' }, call);
  expect(await partsIn(server.seen[0])).toEqual([['scan', 'a.png', 'image/png', 'AA==']]);
  expect(server.seen[1].body).toMatch(
    /^\S+\r\n.*name="meta"\r\nContent-Type: application\/json\r\n\r\n\{\}\r\n\S+--\r\n$/,
  );
  expect(server.seen[2].headers['content-type']).toBe('image/png');
});

test("a user's filename and text stay inside their part", async () => {
  const [server, run] = [await webServer(), plain()];
  const text = fc.string({ unit: fc.constantFrom(...'"\\;=-é a\r\n', '\r\n\r\n', 'name="x"'), minLength: 1 });
  const property = fc.asyncProperty(text, text, async (filename, content) => {
    await run(server.url, { ...POST, 'request-part-f': content, 'request-part-f-filename': filename });
    const parts = await partsIn(server.seen.at(-1));
    expect(parts.map(([name, , , bytes]) => [name, bytes])).toEqual([['f', base64(content)]]);
    if (!filename.includes('\\')) expect(parts[0][1]).toBe(filename);
  });
  await fc.assert(property, SEEDED);
});

test.each([
  [{ 'request-entity-base64': 'no base64!' }, /"request-entity-base64" is not base64/],
  [{ 'request-part-f-base64': 'AAAAA' }, /"request-part-f-base64" is not base64/],
  [{ 'request-part-f-base64': 'AA==AA==' }, /not base64/],
  [{ 'request-entity': 'a', 'request-entity-base64': 'AA==' }, /only one can be sent/],
  [{ 'request-entity': 'a', 'request-part-f': 'b' }, /only one can be sent/],
  [{ 'request-part-f': 'a', 'request-part-f-base64': 'AA==' }, /only one can be sent/],
  [{ 'request-part-f': 'a', 'request-entity-formData-g': 'b' }, /Map each field/],
  [{ 'request-part-f': 'a', 'request-part-f-type': 'a/b\r\nX: y' }, /not a media type/],
  [{ 'request-part-f': [{ content: 'a', size: '1' }] }, /column "size"/],
  [{ 'request-query-q': [{ a: '1' }, { b: '2' }] }, /"request-query-q" is a list with the columns a, b/],
  ...['url-postfix', 'query-a', 'header-a', 'cookie-a', 'entity', 'part-a', 'entity-formData-a'].map((place) => [
    { [`request-${place}`]: 'cut \ud83d' },
    /half a character/,
  ]),
  [{ 'request-part-f': 'a', 'request-method': '' }, /A GET cannot carry "request-part-f"/],
])('%j is refused unsent', async (parameters, message) => {
  const server = await webServer();
  await expect(withErrorSupport()(server.url, { ...POST, ...parameters })).rejects.toMatchObject(invalid(message));
  expect(server.seen).toHaveLength(0);
});

test('a list of one column repeats a query parameter or a form field', async () => {
  const server = await webServer();
  const tags = listOf('red', '', 'a&b');
  await withErrorSupport()(server.url, {
    ...{ ...POST, 'request-ignore-empty-query': 'true' },
    ...{ 'request-query-tag': tags, 'request-query-none': [], 'request-entity-formData-tag': tags },
  });
  expect(server.seen[0]).toMatchObject({ url: '/?tag=red&tag=a%26b', body: 'tag=red&tag=&tag=a%26b' });
});

test('a DELETE carries a body that is not empty, unless the caller picks the method', async () => {
  const [server, run] = [await webServer(), withErrorSupport()];
  const remove = (parameters, callerParameters) =>
    run(server.url, { 'request-method': 'DELETE', ...parameters }, { callerParameters });
  await remove({ 'request-entity': '[7]' }, ['request-entity']);
  await remove({ 'request-entity': '' }, []);
  await remove({ 'request-entity': '[7]' }, ['request-method']);
  await remove({ 'request-entity-formData-id': '7' }, ['request-method']);
  expect(server.seen.map(({ body, headers }) => [body, headers['content-length']])).toEqual([
    ['[7]', '3'],
    ...Array(3).fill(['', undefined]),
  ]);
});

test('header names go as they are spelt, after a redirect too', async () => {
  const server = await webServer(({ url }) => (url === '/' ? { status: 307, headers: { location: '/next' } } : {}));
  const headers = {
    'request-header-SOAPAction': '"a"',
    'request-header-user-AGENT': 'me',
    'request-header-x-low': '1',
  };
  await plain()(
    server.url,
    { ...POST, ...headers, 'request-entity': 'x' },
    { credentials: { headers: { 'X-API-Key': 'k' } } },
  );
  const spelt = ['SOAPAction', 'user-AGENT', 'x-low', 'X-API-Key', 'Content-Type', 'Content-Length'];
  expect(server.seen.map(({ rawHeaders }) => rawHeaders)).toEqual(Array(2).fill(expect.arrayContaining(spelt)));
});

test("a provider's query parameter beats the description's, and stays with its origin", async () => {
  const other = await webServer();
  const server = await webServer(({ url }) => ({
    status: 302,
    headers: { location: url.startsWith('/b') ? other.url : '/b' },
  }));
  await plain()(`${server.url}/?key=1&a=%7E`, { 'request-query-key': '2' }, { credentials: { query: { key: 'k&y' } } });
  expect([...server.seen, ...other.seen].map(({ url }) => url)).toEqual(['/?a=%7E&key=k%26y', '/b?key=k%26y', '/']);
});
