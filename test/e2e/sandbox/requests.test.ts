import zlib from 'node:zlib';
import { makeCertificates } from '../../bundles/certificates.js';
import { descriptionXml, logLines, refusal } from '../../support/bundles.js';
import { inFolder } from '../../support/folders.js';
import { startHost } from '../../support/host.js';
import { findProgram } from '../../support/programs.js';
import { describeSandbox, inProbe, probeBundle } from '../../support/sandbox.js';
import { basic, webServer } from '../../support/servers.js';
import { eventually } from '../../support/wait.js';

const [TOKEN, KEY, PASSWORD] = ['made-up-token-4711', 'made-up-key-0815', 'made-up-pässword'];
const BYTES = [0, 255, 128, 10];

function farSide({ url, headers, bytes }) {
  const { pathname, searchParams } = new URL(url, 'http://far');
  if (searchParams.has('to'))
    return { status: Number(searchParams.get('status') ?? 302), headers: { location: searchParams.get('to') } };
  if (pathname.endsWith('/bytes')) return { status: 418, body: bytes };
  if (pathname.endsWith('/hang')) return undefined;
  const echo = JSON.stringify({ url, login: headers.authorization, word: 'Zoë' });
  return {
    headers: { 'content-encoding': 'gzip', 'set-cookie': ['a=1', 'b=2'], 'x-login': headers.authorization ?? '' },
    body: zlib.gzipSync(echo),
  };
}

let keysSent;

async function connectionsWork(isolation) {
  const far = await webServer(farSide);
  let tokens = 0;
  const issuer = await webServer(() => ({
    body: JSON.stringify({ access_token: `made-up-access-${++tokens}`, token_type: 'Bearer' }),
  }));
  const picky = await webServer(({ headers }) => ({ status: headers.authorization?.endsWith('-2') ? 204 : 401 }));
  const connections = {
    api: { url: `${far.url}/v1/?api_key=${KEY}`, token: TOKEN },
    old: { url: far.url, username: 'ada', password: PASSWORD },
    oauth: { url: picky.url, tokenUrl: issuer.url, clientId: 'id', clientSecret: 'made-up-secret' },
    down: { url: 'http://127.0.0.1:1' },
    pay: { url: picky.url, idempotencyHeader: 'X-Request-Key' },
  };
  const egress = {
    allow: [
      { origin: far.url, methods: ['GET', 'POST'] },
      ...[issuer, picky, connections.down].map(({ url }) => ({ origin: url })),
    ],
  };
  const grant = { connections: Object.keys(connections) };
  const bundle = probeBundle({ activate: "this.first = (await context.connection('api').fetch('/start')).status;" });
  const host = await startHost({
    files: inFolder('probe', bundle),
    config: { connections, egress, bundles: { probe: { isolation, grant } } },
  });
  const fetched = (owner, name, path, init = '{}') =>
    `const answer = await ${owner}.connection('${name}').fetch(${JSON.stringify(path)}, ${init});`;
  const run = (code) => inProbe(host, code);
  expect(await run('return self.first')).toBe(200);

  for (const owner of ['tools', 'context']) {
    const init = "{ headers: { Host: 'other', Authorization: 'mine', 'X-Own': 'kept' } }";
    const [body, headers] = await run(
      `${fetched(owner, 'api', 'a b?q=1&api_key=mine', init)} return [await answer.json(), Object.fromEntries(answer.headers)]`,
    );
    expect(far.seen.at(-1).headers).toMatchObject({
      host: `127.0.0.1:${far.port}`,
      authorization: `Bearer ${TOKEN}`,
      'x-own': 'kept',
    });
    expect(far.seen.at(-1).url).toBe(`/v1/a%20b?q=1&api_key=${KEY}`);
    expect(body).toMatchObject({ url: '/v1/a%20b?q=1&api_key=****', word: 'Zoë' });
    expect(JSON.stringify([body, headers])).not.toMatch(/made-up|set-cookie|gzip/);
  }
  expect(await run(`${fetched('tools', 'old', '')} return (await answer.json()).login`)).toBe('Basic ****');
  expect(far.seen.at(-1).headers.authorization).toBe(basic('ada', PASSWORD));
  expect(await run(`${fetched('tools', 'oauth', '')} return answer.status`)).toBe(204);
  const posting = `{ method: 'POST', body: new Uint8Array([${BYTES}]) }`;
  expect(
    await run(
      `${fetched('tools', 'api', '/bytes', posting)} return [answer.status, ...new Uint8Array(await answer.arrayBuffer())]`,
    ),
  ).toEqual([418, ...BYTES]);
  for (const [path, init, status] of [
    ['/a?to=/v1/b', '{}', 200],
    [`${far.url}/v1/next`, '{}', 200],
    ['/a?to=/admin', '{}', 302],
    ['/a?to=/v1/b', posting, 302],
    ['/a?to=/v1/bytes&status=307', posting, 418],
  ])
    expect([path, await run(`${fetched('tools', 'api', path, init)} return answer.status`)]).toEqual([path, status]);

  // With the caller's key, each write has one of its own, which is the same wherever the call is run.
  const paying = ['POST', 'POST', 'GET'].map(
    (method) => `{ ${fetched('tools', 'pay', '', `{ method: '${method}' }`)} }`,
  );
  await inProbe(host, paying.join(''), { headers: { 'idempotency-key': 'k'.repeat(32) } });
  const keys = picky.seen.slice(-3).map(({ headers }) => headers['x-request-key']);
  expect([new Set(keys).size, keys]).toEqual([3, [...(keysSent ??= keys).slice(0, 2), undefined]]);

  const before = far.seen.length;
  for (const path of [
    '/../admin',
    '%2e%2e/admin',
    '/a/..%2f..%2fadmin',
    '..;/admin',
    '\\..\\admin',
    '.\t./admin',
    `${far.url}/v1x`,
    `${issuer.url}/v1/`,
  ])
    expect([path, await host.invoke('probe', { code: fetched('tools', 'api', path) })]).toMatchObject([
      path,
      refusal(403, 'FORBIDDEN', /cannot leave/),
    ]);
  expect(await host.invoke('probe', { code: fetched('context', 'api', '/a', "{ method: 'PUT' }") })).toMatchObject(
    refusal(403, 'FORBIDDEN', /egress/),
  );
  expect(far.seen).toHaveLength(before);
  expect(await host.invoke('probe', { code: fetched('tools', 'down', '', posting) })).toMatchObject({
    status: 502,
    body: { mayHaveChanged: false },
  });
  for (const owner of ['tools', 'context']) {
    const code = `{ ${fetched(owner, 'api', '/a', posting)} } ${fetched(owner, 'api', '..')}`;
    expect(await host.invoke('probe', { code })).toMatchObject(refusal(502, 'INCOMPLETE'));
  }
  const hanging = host.invoke('probe', {
    code: `self.stop = new AbortController(); ${fetched('context', 'api', '/hang', '{ signal: self.stop.signal }')}`,
  });
  await eventually(() => expect(far.seen.at(-1).url).toMatch(/hang/));
  await run("self.stop.abort(new Error('enough'))");
  expect((await hanging).body.detail).toMatch(/enough/);
  await eventually(() => expect(far.seen.at(-1).socket.destroyed).toBe(true));
}

test("a bundle in the host fetches below a connection's url, and never sees its login", () => connectionsWork('none'));

describeSandbox('a sandboxed bundle', () => {
  test('uses a connection in the same way', () => connectionsWork('sandbox'));

  test('reaches its origins with ordinary clients, under egress, and nothing else', async () => {
    const { ca, server } = makeCertificates(findProgram('openssl'));
    const [plain, secure, other] = [await webServer(farSide), await webServer(farSide, server), await webServer()];
    const config = (origins) => ({
      connections: { hr: { url: other.url }, own: { url: plain.url } },
      services: { narrow: { allowOrigins: [secure.url] } },
      components: { 'plugbay.http': { ca } },
      egress: {
        allow: [{ origin: plain.url }, { origin: other.url }, { origin: secure.url, methods: ['GET', 'POST'] }],
      },
      bundles: { probe: { isolation: 'sandbox', grant: { origins, connections: ['own'] } } },
    });
    const top = `import got from 'got'; import http from 'node:http'; import https from 'node:https';
      const viaNode = (url: string) => new Promise((resolve, reject) => (url.startsWith('https') ? https : http)
        .get(url, async (answer) => resolve(Buffer.concat(await answer.toArray()).toString())).on('error', reject));
      Object.assign(globalThis, { got, clients: { viaNode, got: (url: string) => got(url, { retry: { limit: 0 } }).text(), fetch: async (url: string) => (await fetch(url)).text() } });`;
    const host = await startHost({
      files: {
        ...inFolder('probe', probeBundle({ top, plugbay: { external: ['got'] } })),
        'narrow.xml': descriptionXml('narrow', { transport: 'service:probe', inputs: ['code'], outputs: ['json'] }),
      },
      config: config([plain.url, secure.url]),
    });
    const get = (client, url) => `return clients.${client}('${url}')`;
    for (const client of ['fetch', 'viaNode', 'got']) {
      for (const { url } of [plain, secure, secure])
        expect([client, JSON.parse(await inProbe(host, get(client, `${url}/a?b`)))]).toEqual([
          client,
          { url: '/a?b', word: 'Zoë' },
        ]);
      expect(await host.invoke('probe', { code: get(client, other.url) })).toMatchObject(
        refusal(403, 'FORBIDDEN', /origins: .*bundles\.probe\.grant/),
      );
    }
    expect(await inProbe(host, `return (await fetch('${secure.url}')).headers.getSetCookie()`)).toEqual(['a=1', 'b=2']);
    expect(
      await inProbe(
        host,
        `return [...(await got.post('${secure.url}/bytes', { body: Buffer.from([${BYTES}]), throwHttpErrors: false }).buffer())]`,
      ),
    ).toEqual(BYTES);
    for (const [code, expected] of [
      [get('fetch', `${plain.url}/?to=${other.url}`), refusal(403, 'FORBIDDEN', /origins/)],
      [`await fetch('${secure.url}', { method: 'DELETE' })`, refusal(403, 'FORBIDDEN', /egress/)],
      ["await tools.connection('hr').fetch('/')", refusal(403, 'FORBIDDEN', /connections: .*hr/)],
      [
        `await builtin('events').once(builtin('net').connect(${plain.port}, '127.0.0.1').end('no HTTP\\r\\n'), 'close')`,
        refusal(502, 'TRANSPORT_FAILED', /Only HTTP/),
      ],
    ])
      expect([code, await host.invoke('probe', { code })]).toMatchObject([code, expected]);
    for (const method of ['OPTIONS', 'PROPFIND']) {
      for (const body of [undefined, 'asked']) {
        await inProbe(host, `await fetch('${plain.url}', ${JSON.stringify({ method, body })})`);
        expect(plain.seen.at(-1)).toMatchObject({ method, body: body ?? '' });
      }
    }
    const inThread = (url) => {
      const code = `fetch('${url}').then((answer) => answer.json(), ({ code }) => code)
        .then((said) => require('worker_threads').parentPort.postMessage(said))`;
      const thread = `new (builtin('worker_threads').Worker)(${JSON.stringify(code)}, { eval: true })`;
      return inProbe(host, `return (await builtin('events').once(${thread}, 'message'))[0]`);
    };
    expect([await inThread(secure.url), await inThread(other.url)]).toEqual([{ url: '/', word: 'Zoë' }, 'FORBIDDEN']);

    // Both services use the same kept sockets, at once, and only one has allowOrigins.
    const tries = ['fetch', 'viaNode', 'got'].flatMap((client) => Array(6).fill(get(client, plain.url)));
    tries.push("await context.connection('own').fetch()");
    const wrong = [];
    await Promise.all(
      Object.entries({ probe: 200, narrow: 403 }).map(async ([id, status]) => {
        for (const code of tries) if ((await host.invoke(id, { code })).status !== status) wrong.push(`${id}: ${code}`);
      }),
    );
    expect(wrong).toEqual([]);
    await inProbe(host, get('got', secure.url), {}, 'narrow');
    expect(other.sockets).toEqual([]);
    expect(logLines(host)).toContainEqual(
      expect.objectContaining({ bundle: 'probe', msg: expect.stringMatching(/^A request was refused.*origins/) }),
    );

    host.configure(config([secure.url]));
    await eventually(async () =>
      expect((await host.invoke('probe', { code: get('fetch', plain.url) })).status).toBe(403),
    );
  });
});
