import { createHash } from 'node:crypto';
import { basic, webServer } from '../../support/servers.js';
import { plain } from './transports.js';

const credentials = { username: 'zoë', password: 'pä:ss' };
const RIGHT = basic('zoë', 'pä:ss');
const refusal = (challenge) => ({ status: 401, headers: challenge ? { 'www-authenticate': challenge } : {} });
const basicServer = (challenge) =>
  webServer(({ headers }) => (headers.authorization === RIGHT ? {} : refusal(challenge)));
const sent = (server) => server.seen.map(({ headers }) => headers.authorization);

function digestIsRight({ method, url, headers, body }, algorithm, nonce) {
  const pairs = [...(headers.authorization ?? '').matchAll(/([\w*]+)=(?:"([^"]*)"|([^,]*))/g)];
  const got = Object.fromEntries(pairs.map(([, name, quoted, bare]) => [name, quoted ?? bare]));
  const hash = (text) =>
    createHash(algorithm.startsWith('MD5') ? 'md5' : 'sha256')
      .update(text)
      .digest('hex');
  let a1 = hash('zoë:a, b:pä:ss');
  if (algorithm.endsWith('-sess')) a1 = hash(`${a1}:${nonce}:${got.cnonce}`);
  const a2 = hash(`${method}:${url}${got.qop === 'auth-int' ? `:${hash(body)}` : ''}`);
  const expected = hash(`${a1}:${nonce}:${got.qop ? `${got.nc}:${got.cnonce}:${got.qop}:` : ''}${a2}`);
  return got.response === expected && got.uri === url && got.opaque === 'o' && got['username*'] === "UTF-8''zo%C3%AB";
}

test('a Basic challenge is answered, and later calls of the service need no challenge', async () => {
  const [server, run] = [await basicServer('Negotiate, Basic realm="x"'), plain()];
  expect((await run(server.url, {}, { credentials })).status).toBe(200);
  await run(server.url, {}, { credentials });
  await run(server.url);
  expect(sent(server)).toEqual([undefined, RIGHT, RIGHT, undefined]);
});

test('a wrong password is tried once', async () => {
  const server = await basicServer('Basic realm="x"');
  expect((await plain()(server.url, {}, { credentials: { username: 'zoë', password: 'no' } })).status).toBe(401);
  expect(server.seen).toHaveLength(2);
});

test("the auth parameters beat the provider unless they are empty, and the provider beats the address's own", async () => {
  const server = await basicServer();
  const given = { 'request-http-auth-username': 'zoë', 'request-http-auth-password': 'pä:ss' };
  const empty = { 'request-http-auth-username': '', 'request-http-auth-password': '' };
  const results = [
    await plain()(server.url, given, { credentials: { username: 'other', password: 'other' } }),
    await plain()(server.url.replace('//', '//other:other@'), empty, { credentials }),
    await plain()(server.url.replace('//', '//zo%C3%AB:p%C3%A4%3Ass@')),
  ];
  expect(results.map(({ status }) => status)).toEqual([200, 200, 200]);
});

test('Basic goes unasked only on request, and never to a server that wants another scheme', async () => {
  const open = await webServer();
  await plain()(open.url, {}, { credentials });
  await plain()(open.url, { 'request-http-auth-preemptive': 'true' }, { credentials });
  expect(sent(open)).toEqual([undefined, RIGHT]);
  const bearer = await basicServer('Bearer realm="Basic"');
  expect((await plain()(bearer.url, {}, { credentials })).status).toBe(401);
  expect(sent(bearer)).toEqual([undefined]);
});

test.each([
  ['MD5', ''],
  ['MD5', ', qop="auth"'],
  ['MD5-sess', ', qop=auth'],
  ['SHA-256', ', qop="auth-int, auth"'],
  ['SHA-256', ', qop="auth-int"'],
])('a Digest challenge with %s%s is answered, in preference to Basic', async (algorithm, qop) => {
  const challenge = ['Basic realm="x"', `Digest realm="a, b", nonce="n", opaque="o", algorithm=${algorithm}${qop}`];
  const server = await webServer((request) => (digestIsRight(request, algorithm, 'n') ? {} : refusal(challenge)));
  const parameters = { 'request-method': 'POST', 'request-entity': 'é', 'request-query-q': 'a b' };
  expect((await plain()(server.url, parameters, { credentials })).status).toBe(200);
  expect(sent(server)).toEqual([undefined, expect.stringMatching(/^Digest /)]);
});

test('a stale nonce is replaced', async () => {
  const server = await webServer((request) => {
    const nonce = request.headers.authorization ? 'nonce="new", stale=TRUE' : 'nonce="old"';
    return digestIsRight(request, 'MD5', 'new') ? {} : refusal(`Digest realm="a, b", opaque="o", qop="auth", ${nonce}`);
  });
  expect((await plain()(server.url, {}, { credentials })).status).toBe(200);
  expect(server.seen).toHaveLength(3);
});
