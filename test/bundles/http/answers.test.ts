import { gzipSync } from 'node:zlib';
import { freePort } from '../../support/programs.js';
import { rawServer, webServer } from '../../support/servers.js';
import { plain, withErrorSupport } from './transports.js';

const EVERY_BYTE = Buffer.from(Array.from({ length: 256 }, (_, n) => n));
const utf16 = (text) => Buffer.from(text, 'utf16le');

async function answerTo(type, body, overrides) {
  const server = await webServer(() => ({ headers: { 'content-type': type }, body }));
  return (await plain()(server.url, {}, overrides)).parameters;
}

test.each([
  ...['image/png', 'IMAGE/JPEG; charset=utf-8', 'audio/mpeg', 'video/mp4', 'application/pdf', 'application/zip'].map(
    (type) => [type, 'abc'],
  ),
  ...['gzip', 'x-tar', 'x-7z-compressed', 'x-zip-compressed', 'epub+zip'].map((type) => [`application/${type}`, 'abc']),
  ['application/octet-stream', EVERY_BYTE],
  ['application/octet-stream', '%PDF-1.7'],
  ['application/octet-stream', Buffer.from('41000102fe7f', 'hex')],
])('a body of %s that cannot be text is base64', async (type, body) => {
  expect((await answerTo(type, body))['response-entity']).toBe(Buffer.from(body).toString('base64'));
});

test.each([
  ['image/svg+xml', '<svg/>', '<svg/>'],
  ['application/octet-stream', 'Grüße', 'Grüße'],
  ['application/zipkin+json', '{}', '{}'],
  ['text/plain', utf16('\uFEFF日本 😀'), '日本 😀'],
  ['text/plain; charset=UTF-16LE', utf16('日本 a'), '日本 a'],
  ['text/plain; charset=utf-8', 'ab\0c', 'ab\0c'],
])('a body of %s that is text stays text', async (type, body, text) => {
  expect((await answerTo(type, body))['response-entity']).toBe(text);
});

test('the bytes are decompressed, and are among the outputs only for a description that reads them', async () => {
  const server = await webServer(() => ({ headers: { 'content-encoding': 'gzip' }, body: gzipSync('\xff') }));
  const copied = async (outbound) =>
    ({ ...(await plain()(server.url, {}, { description: { inbound: { parameters: [] }, outbound } })).parameters })[
      'response-entity-base64'
    ];
  const mapping = { mappings: [{ source: 'transport:response-entity-base64', mappings: [] }] };
  expect(await copied({ parameters: [{ id: 'response-entity-base64' }] })).toBe('w78=');
  expect(await copied({ parameters: [], mapping })).toBe('w78=');
  expect(await copied({ parameters: [{ id: 'response-entity' }] })).toBeUndefined();
});

describe('a multipart/related answer', () => {
  const TYPE = 'Multipart/Related; start-info="text/xml; start=x"; boundary="a+b"; start="<root@x>"';
  const include = (id) => `<x:Include xmlns:x="http://www.w3.org/2004/08/xop/include" href="cid:${id}"`;
  const root = (xml) =>
    `Content-Type: application/xop+xml;\r\n charset=ISO-8859-1\r\nContent-ID: <root@x>\r\n\r\n${xml}`;
  const body = (...parts) =>
    Buffer.from(`preamble${parts.map((part) => `\r\n--a+b\r\n${part}`).join('')}\r\n--a+b--`, 'latin1');
  const bytes = `${EVERY_BYTE.toString('latin1')}\r\n--a+\r\n\r`;
  const file = `content-id:<f@x>\r\n\r\n${bytes}`;

  test('gives its root part, with each include as base64', async () => {
    const xml = `<r>ø<a>${include('f%40x')}/></a><b>${include('g')}></x:Include></b><!--${include('none')}/>--></r>`;
    const encoded = 'Content-ID: <g>\r\nContent-Transfer-Encoding: base64\r\n\r\nAA\r\nEC';
    expect((await answerTo(TYPE, body(file, root(xml), encoded)))['response-entity']).toBe(
      `<r>ø<a>${Buffer.from(bytes, 'latin1').toString('base64')}</a><b>AAEC</b><!--${include('none')}/>--></r>`,
    );
  });

  test('with no start gives its first part', async () => {
    const answer = '--b\nContent-Transfer-Encoding: quoted-printable\n\n<r>=C3=\n=B8</r>\n--b\n\nother\n--b--\n';
    const sent = answer.replaceAll('\n', '\r\n');
    expect((await answerTo('multipart/related; boundary=b', sent))['response-entity']).toBe('<r>ø</r>');
  });

  test.each([
    [/lacks a part/, body(root(`${include('none')}/>`))],
    [/names as its start/, body(file)],
    [/boundary inside a part/, body(root('<r/>'), `${file}\r\n--a+bc`)],
    [/CR LF/, '--a+b\n\n<r/>\n--a+b--'],
    [/stops before its last boundary/, body(root('<r/>'), file).subarray(0, -20)],
    [/maxResponseBytes/, body(root(`${include('f@x')}/>`.repeat(9)), file)],
  ])('that is not whole, or too large, fails with %s', async (message, answer) => {
    await expect(answerTo(TYPE, answer, { maxResponseBytes: 2000 })).rejects.toThrow(message);
  });
});

const withHeaders = async (headers) => {
  const server = await rawServer((socket) => socket.end(`HTTP/1.1 200 OK\r\n${headers}\r\nContent-Length: 0\r\n\r\n`));
  return (await plain()(server.url)).parameters;
};

test('64 KB of headers is read, however many they are, and more names the limit', async () => {
  expect((await withHeaders(`Long: ${'a'.repeat(65_000)}`))['response-header-long']).toHaveLength(65_000);
  const many = await withHeaders(Array.from({ length: 3000 }, (_, n) => `H${n}: ${n}`).join('\r\n'));
  expect(many['response-header-h2999']).toBe('2999');
  await expect(withHeaders(`Long: ${'a'.repeat(66_000)}`)).rejects.toThrow('limit of 64 KB');
});

test.each([' ', '\t'])('a header folded with %j is named', async (space) => {
  await expect(withHeaders(`A: 1\r\nX-Old: a\r\n${space}b`)).rejects.toThrow('the header "X-Old" folded');
});

test.each([
  ['302', '302'],
  ['* 302', '302'],
  ['*', '200'],
  ['301', '200'],
])('with %j allowed, a 302 ends as %s', async (allowed, code) => {
  const server = await webServer(({ url }) => (url === '/' ? { status: 302, headers: { location: '/next' } } : {}));
  const result = await withErrorSupport()(server.url, { 'response-allowed-error-codes': allowed });
  expect([result.status ?? 200, result.parameters['response-code']]).toEqual([200, code]);
});

test.each([
  ['120', 120_000],
  ['Sun, 06 Nov 1994 08:49:40 GMT', 3000],
  ['Sun Nov  6 08:49:40 1994', 3000],
  ['Sun, 06 Nov 1994 08:00:00 GMT', 0],
  ['-1', undefined],
  ['soon', undefined],
])('Retry-After: %s is %s ms, beside the real status', async (value, retryAfterMs) => {
  const headers = { 'retry-after': value, date: 'Sun, 06 Nov 1994 08:49:37 GMT' };
  const server = await webServer(() => ({ status: 429, headers }));
  expect(await plain()(server.url)).toMatchObject({ status: 429, retryAfterMs });
  expect(await withErrorSupport()(server.url, { 'response-allowed-error-codes': '*' })).toMatchObject({
    farStatus: 429,
    retryAfterMs,
  });
});

test('a connection that is refused or breaks is told apart from a garbled answer', async () => {
  const [reset, garbled] = [
    await rawServer((socket) => socket.destroy()),
    await rawServer((socket) => socket.end('?\r\n\r\n')),
  ];
  const failed = (url) => plain()(url).catch((error) => error.connectionFailed);
  expect(await Promise.all([`http://127.0.0.1:${await freePort()}`, reset.url, garbled.url].map(failed))).toEqual([
    true,
    true,
    false,
  ]);
});

test('a failure says whether the request may have been taken', async () => {
  const closing = await rawServer((socket) => socket.destroy());
  const mayHaveChanged = (url, method) =>
    plain()(url, { 'request-method': method }).catch((error) => error.mayHaveChanged);
  expect(await mayHaveChanged(closing.url, 'POST')).toBe(true);
  expect(await mayHaveChanged(closing.url, 'GET')).toBe(false);
  expect(await mayHaveChanged(`http://127.0.0.1:${await freePort()}`, 'POST')).toBe(false);
  expect(await mayHaveChanged(closing.url.replace('http', 'https'), 'POST')).toBe(false);

  const failing = await webServer(() => ({ status: 503, headers: { 'retry-after': '1' }, body: 'The disk is full.' }));
  const { message, retryAfterMs, logDetail } = await plain()(failing.url, { 'request-method': 'POST' });
  expect([retryAfterMs, logDetail]).toEqual([undefined, 'The disk is full.']);
  expect(message).not.toMatch(/again|disk/i);
});

test.each(
  [
    [{ detail: [{ loc: ['body', 'weight'], msg: 'Field required', input: 'private' }] }, 'body.weight: Field required'],
    [{ errorMessages: ['No.'], errors: { weight: 'Give one.' } }, 'weight: Give one.; No.'],
    [{ title: 'Wrong.', errors: { Weight: ['Give one.'] }, traceId: 'x' }, 'Wrong.; Weight: Give one.'],
    [{ message: 'Failed', errors: [{ resource: 'Issue', field: 'title', code: 'missing' }] }, 'Failed; title: missing'],
    [{ error: { message: 'No funds.', param: 'card' } }, 'card: No funds.'],
    [{ weight: ['Give one.'] }, 'weight: Give one.'],
    [{ stack: 'at private' }, 'The far side answered 400 Bad Request.'],
    ['Give a weight.', 'Give a weight.', 'text/plain'],
    ['<Error><Code>X</Code><Message>A &amp; B</Message></Error>', 'A & B', 'application/xml'],
    ['<html><title>private</title></html>', 'The far side answered 400 Bad Request.', 'text/html'],
  ].map(([body, words, type = 'application/json']) => [body, words, type]),
)('the refusal %j is told as %j', async (body, words, type) => {
  const sent = typeof body === 'string' ? body : JSON.stringify(body);
  const server = await webServer(() => ({ status: 400, headers: { 'content-type': type }, body: sent }));
  expect((await plain()(server.url, { 'response-fault-codes': '400' })).parameters['response-fault']).toBe(words);
});

test('a key that went in the query does not come back in the address of the next page', async () => {
  const server = await webServer(({ url }) => ({ headers: { link: `<${url}&page=2>; rel="next"` } }));
  const { parameters } = await plain()(server.url, {}, { credentials: { query: { key: 'made up' } } });
  expect(parameters['response-header-link']).toBe('</?key=****&page=2>; rel="next"');
});

test.each([
  ['max-age=60', {}],
  ['No-Store', { noStore: true }],
  ['max-age=0, private', { readsUser: true }],
])('"Cache-Control: %s" tells a cache %j', async (value, told) => {
  const server = await webServer(() => ({ headers: { 'cache-control': value } }));
  const { noStore, readsUser } = await plain()(server.url);
  expect({ noStore, readsUser }).toEqual(told);
});
