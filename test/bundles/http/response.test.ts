import { getEventListeners } from 'node:events';
import zlib from 'node:zlib';
import { freePort } from '../../support/programs.js';
import { eventually } from '../../support/wait.js';
import { rawServer, webServer } from '../../support/servers.js';
import { plain } from './transports.js';

const entityOf = async (headers, body, overrides) =>
  (await plain()((await webServer(() => ({ headers, body }))).url, {}, overrides)).parameters['response-entity'];
const failed = (message) => ({ code: 'TRANSPORT_FAILED', message: expect.stringMatching(message) });

test('an answer gives its code, message, text and headers, with repeats joined', async () => {
  const server = await rawServer((socket) =>
    socket.end('HTTP/1.1 201 Made\r\nETag: a\r\netag: b\r\nContent-Length: 8\r\n\r\n007 0E68'),
  );
  expect(await plain()(server.url)).toEqual({
    status: 201,
    parameters: {
      'response-code': '201',
      'response-message': 'Made',
      'response-entity': '007 0E68',
      'response-header-etag': 'a,b',
      'response-header-content-length': '8',
    },
  });
});

test('a failing status is asked for once, keeps its body for the mapping, and its message holds no query or body', async () => {
  const server = await webServer(() => ({ status: 503, body: 'private' }));
  const result = await plain()(`${server.url}/?key=private`);
  expect(result).toMatchObject({ status: 503, parameters: { 'response-entity': 'private' } });
  expect(result.message).toContain(`${server.url} answered 503 Service Unavailable.`);
  expect(result.message).not.toContain('private');
  expect(server.seen).toHaveLength(1);
});

test.each(['utf8', 'latin1'])('a header sent as %s arrives intact', async (encoding) => {
  const answer = Buffer.from('HTTP/1.1 200 OK\r\nX-Name: Zoë\r\nContent-Length: 0\r\n\r\n', encoding);
  const server = await rawServer((socket) => socket.end(answer));
  expect((await plain()(server.url)).parameters['response-header-x-name']).toBe('Zoë');
});

const DECLARED = '<?xml version="1.0" encoding="ISO-8859-2"?><a>';
test.each([
  ['an ISO-8859-1 charset', 'text/plain; charset=ISO-8859-1', Buffer.from('Müller', 'latin1'), 'Müller'],
  ['a Windows-1252 charset', 'text/plain;charset="windows-1252"', Buffer.from([0x80, 0x93]), '€“'],
  ['a Shift JIS charset', 'text/plain; charset=Shift_JIS', Buffer.from([0x93, 0xfa]), '日'],
  ['a mark, before the charset', 'text/plain; charset=latin1', Buffer.from('\ufeffé', 'utf16le'), 'é'],
  ['a UTF-16 charset, big end first', 'text/xml; charset=UTF-16BE', Buffer.from('<é', 'utf16le').swap16(), '<é'],
  ['a UTF-16 charset, little end first', 'text/xml; charset=UTF-16', Buffer.from('<é', 'utf16le'), '<é'],
  ['a UTF-8 mark', 'application/json; charset=utf-8', Buffer.from('\ufeff{}'), '{}'],
  ['an XML declaration', 'text/xml', Buffer.from(`${DECLARED}\xb3`, 'latin1'), `${DECLARED}ł`],
  ['the charset, before a declaration', 'text/xml; charset=utf-8', Buffer.from(`${DECLARED}ł`), `${DECLARED}ł`],
  ['UTF-8, if nothing is said', 'application/json', Buffer.from('["é"]'), '["é"]'],
])('a body is decoded by %s', async (_, type, body, expected) => {
  expect(await entityOf({ 'content-type': type }, body)).toBe(expected);
});

test.each([
  ['text/plain', Buffer.from('a\né', 'latin1'), /not UTF-8, in line 2.*"response-charset"/],
  ['text/plain; charset=utf-8', Buffer.from([0x61, 0xc3]), /not UTF-8/],
  ['text/plain; charset=none', 'a', /"none" is unknown/],
  ['application/json', Buffer.from('["a"]', 'utf16le'), /byte-order mark/],
  ['text/xml; charset=UTF-16', Buffer.from('<a', 'utf16le').swap16(), /byte-order mark/],
])('bytes that do not fit %s are refused', (type, body, words) =>
  expect(entityOf({ 'content-type': type }, body)).rejects.toThrow(words),
);

test('"response-charset" beats a wrong header, and a failure with bad bytes keeps its status', async () => {
  const answer = { headers: { 'content-type': 'text/plain; charset=utf-8' }, body: Buffer.from([0x80]) };
  const server = await webServer(({ url }) => ({ ...answer, status: Number(url.slice(1)) }));
  const { parameters } = await plain()(`${server.url}/200`, { 'response-charset': 'windows-1252' });
  expect(parameters['response-entity']).toBe('€');
  expect((await plain()(`${server.url}/404`)).status).toBe(404);
  await expect(plain()(server.url, { 'response-charset': 'klingon' })).rejects.toThrow('is unknown');
  expect(server.seen).toHaveLength(2);
});

describe.each([
  ['gzip', zlib.gzipSync],
  ['br', (bytes) => zlib.brotliCompressSync(bytes, { params: { [zlib.constants.BROTLI_PARAM_QUALITY]: 1 } })],
  ['deflate', zlib.deflateSync],
  ['Deflate', zlib.deflateRawSync],
  ['deflate, gzip', (bytes) => zlib.gzipSync(zlib.deflateSync(bytes))],
])('a body coded as %s', (coding, compress) => {
  const headers = { 'content-encoding': coding };

  test('is decompressed up to the limit, and refused past it', async () => {
    const limit = { maxResponseBytes: 5000 };
    expect(await entityOf(headers, compress('é'.repeat(2500)), limit)).toBe('é'.repeat(2500));
    await expect(entityOf(headers, compress('x'.repeat(5001)), limit)).rejects.toThrow('limits.maxResponseBytes');
  });

  test('fails if it is cut short, but not if it is empty', async () => {
    const half = compress('some text to compress').subarray(0, 12);
    await expect(entityOf(headers, half)).rejects.toMatchObject(failed(/cannot be decompressed/));
    expect(await entityOf(headers, '')).toBe('');
  });
});

test.each([
  ['is not HTTP', 'SSH-2.0-x\r\n\r\n', /not valid HTTP/],
  ['has a corrupt chunk', 'HTTP/1.1 200 OK\r\nTransfer-Encoding: chunked\r\n\r\n2\r\nab\r\nzz\r\n', /HTTP|closed/],
  ['is shorter than it says', 'HTTP/1.1 200 OK\r\nContent-Length: 9\r\n\r\nabc', /closed the connection/],
  ['switches protocol unasked', 'HTTP/1.1 101 Go\r\nConnection: upgrade\r\nUpgrade: x\r\n\r\n', /not valid HTTP/],
  ['is nothing', '', /closed the connection/],
])('an answer that %s fails in words', async (_, bytes, message) => {
  const server = await rawServer((socket) => socket.end(bytes));
  await expect(plain()(server.url)).rejects.toMatchObject(failed(message));
  expect(server.sockets).toHaveLength(1);
});

test('a refused connection names the origin and not the query', async () => {
  const origin = `http://127.0.0.1:${await freePort()}`;
  const error = await plain()(`${origin}/?key=private`).catch((thrown) => thrown);
  expect(error.message).toContain(`${origin} refused the connection`);
  expect(error.message).not.toContain('private');
});

test.each([
  ['before its headers', ''],
  ['in its body', 'HTTP/1.1 200 OK\r\nContent-Length: 9\r\n\r\nabc'],
])('an answer that stalls %s ends with the deadline, and its connection closes', async (_, bytes) => {
  const deadline = new AbortController();
  const reason = new Error('deadline');
  const server = await rawServer((socket) => socket.write(bytes, () => setTimeout(() => deadline.abort(reason), 20)));
  await expect(plain()(server.url, {}, { signal: deadline.signal })).rejects.toBe(reason);
  await eventually(() => expect(server.sockets[0].destroyed).toBe(true));
});

test('an endless answer is cut at the limit, and one that announces too much is not read', async () => {
  const endless = await webServer((_, response) => {
    const write = () => response.write('x'.repeat(65_536), (error) => error || write());
    write();
  });
  const huge = await rawServer((socket) => socket.write('HTTP/1.1 200 OK\r\nContent-Length: 99999999\r\n\r\n'));
  for (const server of [endless, huge]) {
    await expect(plain()(server.url)).rejects.toThrow('limits.maxResponseBytes');
    await eventually(() => expect(server.sockets[0].destroyed).toBe(true));
  }
  expect((await plain()(huge.url, { 'request-method': 'HEAD' })).status).toBe(200);
});

test('calls share one connection and leave no listener on the signal', async () => {
  const [server, run, { signal }] = [await webServer(), plain(), new AbortController()];
  for (let n = 0; n < 5; n++) await run(server.url, {}, { signal });
  expect([server.sockets.length, getEventListeners(signal, 'abort').length]).toEqual([1, 0]);
});

describe('when the server drops a kept connection as a request arrives', () => {
  async function afterOneCall() {
    const used = new Set();
    const server = await webServer(({ socket }) => (used.has(socket) ? void socket.destroy() : used.add(socket) && {}));
    const run = plain();
    await Promise.all([run(server.url), run(server.url)]);
    return { server, run };
  }

  test('a GET is sent once more, on a new connection', async () => {
    const { server, run } = await afterOneCall();
    expect((await run(server.url)).status).toBe(200);
    expect(server.seen).toHaveLength(4);
  });

  test.each(['POST', 'PUT', 'PATCH', 'DELETE'])('a %s is not repeated', async (method) => {
    const { server, run } = await afterOneCall();
    await expect(run(server.url, { 'request-method': method })).rejects.toMatchObject(failed(/closed the connection/));
    expect(server.seen).toHaveLength(3);
  });
});
