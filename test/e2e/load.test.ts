import { spawn } from 'node:child_process';
import { once } from 'node:events';
import net from 'node:net';
import { gzipSync } from 'node:zlib';
import { column, descriptionXml, take } from '../services/mapping/mappings.js';
import { answerOf, httpDescription, refusal, serviceBundle } from '../support/bundles.js';
import { afterTest } from '../support/cleanup.js';
import { tempFolder, writeFiles } from '../support/folders.js';
import { plugbayBin, send, startHost } from '../support/host.js';
import { webServer } from '../support/servers.js';
import { eventually } from '../support/wait.js';

const MB = 1024 * 1024;
const repeat = Object.fromEntries(
  Object.entries(serviceBundle('repeat', "return 'x'.repeat(Number(text));")).map(([name, text]) => [
    `repeat/${name}`,
    text,
  ]),
);
const metric = async (host, name) =>
  Number(new RegExp(`^plugbay_${name} (.*)`, 'm').exec((await host.get('/metrics')).text)[1]);
const reaches = (host, name, value) => eventually(async () => expect(await metric(host, name)).toBe(value));

/** A client that writes all it has, and reads only when asked. */
async function client(host, body, { length = body.length, route = '/api/services/repeat/invoke' } = {}) {
  const socket = net.connect(new URL(host.url).port, '127.0.0.1').pause();
  socket.on('error', () => {});
  afterTest(() => socket.destroy());
  const head = `POST ${route} HTTP/1.1\r\nHost: 127.0.0.1\r\nConnection: close\r\nContent-Length: ${length}\r\n\r\n`;
  await new Promise((resolve, reject) => socket.write(head + body, (error) => (error ? reject(error) : resolve())));
  return { socket, read: async () => String((await once(socket.resume(), 'data'))[0]) };
}

test('a log that nobody reads holds up neither calls nor the stop, and its gap is reported', async () => {
  const home = tempFolder();
  writeFiles(home, { 'plugbay.yaml': 'limits: { maxQueuedLogBytes: 20000 }' });
  writeFiles(`${home}/extensions`, repeat);
  const child = spawn(process.execPath, [plugbayBin, 'serve', '--port', '0'], { cwd: home });
  afterTest(() => child.kill('SIGKILL'));
  const [url] = /http:\S+/.exec((await once(child.stdout, 'data'))[0]);
  const host = { get: (route) => send(url + route) };
  const callUntilDrops = async () => {
    for (const before = await metric(host, 'log_drops_total'); (await metric(host, 'log_drops_total')) === before;)
      for (let n = 0; n < 100; n++)
        await send(`${url}/api/services/repeat/invoke`, { body: { inputs: { text: '1' } } });
  };
  await callUntilDrops();
  const dropped = await metric(host, 'log_drops_total');
  let log = '';
  child.stderr.setEncoding('utf8').on('data', (text) => (log += text));
  await eventually(() => expect(log).toMatch(new RegExp(`${dropped} lines .*limits.maxQueuedLogBytes.*\n`)));
  expect(() =>
    log
      .trimEnd()
      .split('\n')
      .map((line) => JSON.parse(line)),
  ).not.toThrow();

  child.stderr.pause();
  await callUntilDrops();
  child.kill('SIGTERM');
  expect((await once(child, 'exit'))[0]).toBe(0);
});

test('large answers take turns within the budget, whether their length is known or not', async () => {
  const body = 'x'.repeat(2 * MB);
  const far = await webServer(({ url }) => {
    if (url === '/zipped') return { body: gzipSync(body), headers: { 'content-encoding': 'gzip' } };
    return { body, headers: url === '/known' ? { 'content-length': body.length } : {} };
  });
  const ids = ['known', 'chunked', 'zipped'];
  const files = Object.fromEntries(
    ids.map((id) => [`${id}.xml`, httpDescription(id, { 'request-url': `${far.url}/${id}` })]),
  );
  const host = await startHost({ files, config: { limits: { maxBufferedBytes: 3 * MB } } });
  const answers = await Promise.all([...ids, ...ids, ...ids, ...ids].map((id) => host.outputs(id)));
  expect(answers.map((outputs) => outputs['response-entity'] === body)).toEqual(Array(12).fill(true));
  await reaches(host, 'buffered_bytes', 0);
});

test('unsent answers fill the budget: large bodies are refused, small calls pass, and all is given back', async () => {
  const far = await webServer(() => ({ body: 'x'.repeat(MB), headers: { 'content-length': MB } }));
  const host = await startHost({
    files: { ...repeat, 'far.xml': httpDescription('far', { 'request-url': far.url }) },
    config: { limits: { maxBufferedBytes: 16 * MB }, services: { far: { timeoutMs: 2500 } } },
  });
  const large = { text: String(24 * MB) };
  const { socket } = await client(host, JSON.stringify({ inputs: large }));
  await eventually(async () => expect(await metric(host, 'buffered_bytes')).toBeGreaterThan(24 * MB));
  const overloaded = refusal(503, 'OVERLOADED', /limits\.maxBufferedBytes/);
  expect(await host.invoke('far')).toMatchObject(overloaded);
  expect(await host.invoke('repeat', large)).toMatchObject(refusal(502, 'INCOMPLETE', /limits\.maxBufferedBytes/));
  expect(await answerOf(host, 'repeat', '2')).toBe('xx');
  expect(await metric(host, 'buffer_refusals_total')).toBe(2);

  const upload = host.invoke('repeat', { text: `${' '.repeat(MB)}3` });
  await reaches(host, 'buffer_waiters', 1);
  socket.destroy();
  expect((await upload).body).toEqual({ outputs: { answer: 'xxx' } });
  await reaches(host, 'buffered_bytes', 0);
});

test('large answers through MCP arrive whole, and each one of a batch counts toward the budget', async () => {
  const body = 'a"\\\n😀'.repeat(MB / 8);
  const far = await webServer(() => ({ body, headers: { 'content-length': MB } }));
  const host = await startHost({
    files: { 'far.xml': httpDescription('far', { 'request-url': far.url }) },
    config: { limits: { maxBufferedBytes: 3 * MB } },
  });
  const message = (id) => ({ jsonrpc: '2.0', id, method: 'tools/call', params: { name: 'far' } });
  const isWhole = ({ result: { structuredContent, content } }) =>
    structuredContent?.['response-entity'] === body && JSON.parse(content[0].text)['response-entity'] === body;
  expect(isWhole((await send(`${host.url}/mcp`, { body: message(1) })).body)).toBe(true);

  const batch = await send(`${host.url}/mcp`, { body: [1, 2, 3, 4, 5, 6, 7, 8].map(message) });
  const refused = batch.body.filter((answer) => !isWhole(answer)).map(({ result }) => result.content[0].text);
  expect(refused.length).toBeGreaterThan(3);
  expect(refused.length).toBeLessThan(7);
  for (const text of refused) expect(text).toMatch(/limits\.maxBufferedBytes.*OVERLOADED/);
  await reaches(host, 'buffered_bytes', 0);
});

test('callers who share a large cached answer wait for room, and are not refused', async () => {
  const host = await startHost({
    files: repeat,
    config: { limits: { maxBufferedBytes: MB }, services: { repeat: { policies: { cache: { ttlMs: 60_000 } } } } },
  });
  const lengths = Array.from({ length: 12 }, async () => (await answerOf(host, 'repeat', String(2 * MB))).length);
  expect(await Promise.all(lengths)).toEqual(Array(12).fill(2 * MB));
  await reaches(host, 'buffered_bytes', 0);
});

test('a call that gets room only when the one before it times out is overloaded, not slow', async () => {
  const far = await webServer((_, response) => void response.writeHead(200, { 'content-length': MB }).write('x'));
  const host = await startHost({
    files: { 'far.xml': httpDescription('far', { 'request-url': far.url }) },
    config: { limits: { maxBufferedBytes: MB }, services: { far: { timeoutMs: 5000 } } },
  });
  const first = host.invoke('far');
  await reaches(host, 'buffered_bytes', MB);
  expect(await host.invoke('far')).toMatchObject(refusal(503, 'OVERLOADED', /limits\.maxBufferedBytes/));
  expect(await first).toMatchObject(refusal(504, 'TIMEOUT'));
});

test('a client that stops reading or sending is cut off', async () => {
  const host = await startHost({ files: repeat, config: { limits: { stalledClientMs: 1000 } } });
  await client(host, JSON.stringify({ inputs: { text: String(24 * MB) } }));
  const sender = await client(host, ' '.repeat(MB), { length: 2 * MB });
  const silent = await client(host, '', { length: 10 });
  for (const each of [sender, silent]) expect(await each.read()).toMatch(/^HTTP\/1.1 400[^]*limits\.stalledClientMs/);
  await reaches(host, 'stalled_readers_total', 1);
  await reaches(host, 'stalled_senders_total', 2);
  await reaches(host, 'buffered_bytes', 0);
  await eventually(() => expect(host.log()).toContain('raise limits.stalledClientMs'));
});

test('a caller with no token is refused before its body is read, and any early refusal can be read', async () => {
  const auth = { tokens: [{ token: 'a-token-of-some-length', user: 'ada' }] };
  const host = await startHost({ files: repeat, config: { auth } });
  for (const route of ['/api/services/repeat/invoke', '/api/services/absent/invoke', '/mcp', '/api/descriptions'])
    expect(await (await client(host, '{', { length: 9 * MB, route })).read()).toMatch(/^HTTP\/1.1 401/);
  expect(await (await client(host, ' '.repeat(9 * MB))).read()).toMatch(/^HTTP\/1.1 401/);

  host.configure({ auth, services: { repeat: { invoke: { special: ['anonymous'] } } } });
  await eventually(async () => expect(await answerOf(host, 'repeat', `${' '.repeat(MB)}1`)).toBe('x'));
  expect(await (await client(host, ' '.repeat(11 * MB))).read()).toMatch(/^HTTP\/1.1 413[^]*limits\.maxRequestBytes/);
});

test('the deadline ends a quadratic mapping, and a worker that dies fails only its own call', async () => {
  const reader = (id, ref) =>
    descriptionXml({
      inputs: ['body'],
      outputs: [['rows', 'a']],
      mapOut: take('json', ref, 'rows', column('a', 'a')),
    }).replace('<id>s</id><transportId>t', `<id>${id}</id><transportId>repeat`);
  const host = await startHost({
    files: {
      ...repeat,
      'stuck.xml': reader('stuck', 'row[count(../row[a = ../row/b]) = 0]'),
      'plain.xml': reader('plain', 'row'),
      'slow.xml': reader('slow', 'row[count(../row[a = ../row/b]) = 0]'),
    },
    config: {
      limits: { maxWorkerMemoryMb: 32 },
      services: { slow: { timeoutMs: 1500 }, stuck: { timeoutMs: 60_000 } },
    },
  });
  const bodyOf = (count) => ({
    body: JSON.stringify({ row: Array.from({ length: count }, (_, a) => ({ a, b: 'b' })) }),
  });
  expect(await host.invoke('slow', bodyOf(4000))).toMatchObject(refusal(504, 'TIMEOUT', /outbound/));
  await reaches(host, 'workers', 0);

  const [huge, beside] = await Promise.all([
    host.invoke('plain', bodyOf(300_000)),
    host.outputs('plain', bodyOf(10_000)),
  ]);
  expect(huge).toMatchObject(refusal(502, 'MAPPING_FAILED', /limits\.maxWorkerMemoryMb/));
  expect(beside.rows).toHaveLength(10_000);
  expect((await host.outputs('plain', bodyOf(10_000))).rows.at(-1)).toEqual({ a: '9999' });
  expect(await metric(host, 'worker_deaths_total')).toBe(1);

  const body = JSON.stringify({ inputs: bodyOf(4000) });
  for (let n = 0; n < 3; n++) await client(host, body, { route: '/api/services/stuck/invoke' });
  await reaches(host, 'worker_waiters', 1);
  expect(await host.invoke('slow', bodyOf(4000))).toMatchObject(refusal(502, 'INCOMPLETE', /limits\.maxWorkers/));
});
