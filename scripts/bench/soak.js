// Mixed load with large answers, stalled readers, updates and upstream faults: npm run soak [-- --seconds N].
// It fails on a wrong answer, or on memory that grows or passes 1 GiB.
import { once } from 'node:events';
import fs from 'node:fs';
import http from 'node:http';
import net from 'node:net';
import path from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { parseArgs } from 'node:util';
import { startPlugbay, zipOf } from './parts/contenders.js';
import { MB, rowsOf } from './parts/heavy-job.js';
import { description, oneComponentBundle } from './parts/job.js';
import { median } from './parts/load.js';
import { folderOf, request } from './parts/processes.js';

const seconds = Number(parseArgs({ options: { seconds: { type: 'string', default: '300' } } }).values.seconds);
const CLIENTS = 24;
const MOST_HEAP_GROWTH_MB = 5;
const MOST_RESIDENT_GROWTH = 1.15;

/** What the far side does when the query starts with each word, and the code that the caller must then get. */
const FAULTS = {
  status: [(response) => response.writeHead(500).end(), 'TRANSPORT_FAILED'],
  cut: [
    (response) => response.writeHead(200, { 'content-length': 99 }).write('<a', () => response.destroy()),
    'TRANSPORT_FAILED',
  ],
  malformed: [(response) => response.end('<answer>{'), 'MAPPING_FAILED'],
  oversized: [(response) => response.writeHead(200, { 'content-length': 9 * MB }).write(' '), 'TRANSPORT_FAILED'],
  stall: [() => {}, 'TIMEOUT'],
};

const MANY_ROWS = rowsOf(6 * MB);
const MANY_ROWS_JSON = JSON.stringify(MANY_ROWS);

// Each answer holds its own query, so one that reached the wrong caller would show.
const upstream = http.createServer(({ url }, response) => {
  const { pathname, searchParams } = new URL(url, 'http://upstream');
  const query = searchParams.get('q');
  const fault = FAULTS[query.split(' ')[0]];
  if (fault) return fault[0](response);
  if (query.startsWith('large')) return response.end(`{"answer":{"status":"${query}","row":${MANY_ROWS_JSON}}}`);
  response.end(
    pathname === '/xml' ? `<answer><status>${query}</status></answer>` : JSON.stringify({ answer: { status: query } }),
  );
});
await once(upstream.listen(0, '127.0.0.1'), 'listening');
const upstreamUrl = `http://127.0.0.1:${upstream.address().port}`;

const configuration = (round) =>
  JSON.stringify({
    limits: { maxResponseBytes: 8 * MB, stalledClientMs: 3000 },
    bundles: { apart: { isolation: 'process' } },
    services: { xml: { timeoutMs: 3000 }, json: { timeoutMs: 3000 } },
    components: { 'plugbay.http': { round } },
  });
const heap = `import v8 from 'node:v8'; import { defineService } from 'plugbay/sdk';
  export default defineService({ id: 'heap', outputs: { megabytes: 'number' },
    run() { globalThis.gc(); return { megabytes: v8.getHeapStatistics().used_heap_size / 2 ** 20 }; } });`;
const home = folderOf({
  'plugbay.yaml': configuration(0),
  'extensions/heap.service.js': heap,
  'extensions/large.xml': description({ id: 'large', type: 'json', upstream: upstreamUrl }),
  ...Object.fromEntries(
    ['near', 'apart'].map((name) => [`extensions/${name}.zip`, zipOf(oneComponentBundle(name, 'v0'))]),
  ),
  ...Object.fromEntries(
    ['xml', 'json'].map((type) => [`extensions/${type}.xml`, description({ id: type, type, upstream: upstreamUrl })]),
  ),
});
const host = await startPlugbay(home, ['--expose-gc']);
const agent = new http.Agent({ keepAlive: true });
const call = async (id, inputs = {}) =>
  JSON.parse((await request(`${host.url}/api/services/${id}/invoke`, { inputs }, agent)).text);

const counts = { calls: 0, faults: 0, large: 0, updates: 0, wrong: 0 };
const newest = { near: 0, apart: 0 };
const end = Date.now() + seconds * 1000;

/** Whether the nth call got what it should. A generation, once seen, never gives way to an older one. */
async function isRight(n) {
  if (n % 5 < 2) {
    const name = n % 5 === 0 ? 'near' : 'apart';
    const atLeast = newest[name];
    const version = Number((await call(name)).outputs?.word.slice(1));
    newest[name] = Math.max(newest[name], version || 0);
    return version >= atLeast;
  }
  if (n % 100 === 2)
    return JSON.parse((await request(`${host.url}/api/services?group=general`, undefined, agent)).text).total === 6;
  const fault =
    n % 4001 === 0 ? 'stall' : n % 11 === 0 ? ['status', 'cut', 'malformed', 'oversized'][n % 4] : undefined;
  const query = `${fault ?? 'fine'} ${n}`;
  const answer = await call((n >> 2) % 2 ? 'xml' : 'json', { query });
  counts.faults += fault ? 1 : 0;
  return fault ? answer.code === FAULTS[fault][1] : answer.outputs?.status === query;
}

async function client() {
  while (Date.now() < end) {
    const n = ++counts.calls;
    if (!(await isRight(n).catch(() => false)) && ++counts.wrong <= 10) console.error(`Call ${n} got a wrong answer.`);
  }
}

/** Asks for an answer that is mapped in a thread, and every fifth time for another that it never reads. */
async function heavyClient() {
  const stalled = [];
  while (Date.now() < end) {
    const query = `large ${++counts.large}`;
    const { outputs } = await call('large', { query });
    if (outputs?.status !== query || outputs.rows.length !== MANY_ROWS.length) counts.wrong++;
    const body = JSON.stringify({ inputs: { query } });
    const head = `POST /api/services/large/invoke HTTP/1.1\r\nHost: 127.0.0.1\r\nContent-Length: ${body.length}`;
    if (counts.large % 5 === 0) {
      const socket = net.connect(host.port, '127.0.0.1').on('error', () => {});
      socket.pause().write(`${head}\r\n\r\n${body}`);
      stalled.push(socket);
    }
    await sleep(1000);
  }
  for (const socket of stalled) socket.destroy();
}

async function updater() {
  const put = (file, content) => {
    fs.writeFileSync(path.join(home, 'draft'), content);
    fs.renameSync(path.join(home, 'draft'), path.join(home, file));
    counts.updates++;
  };
  for (let round = 1; Date.now() < end; round++) {
    const files = oneComponentBundle('near', `v${round}`);
    const breakage = { 3: 'not TypeScript {', 7: "throw new Error('broken');" }[round % 10] ?? '';
    put('extensions/near.zip', zipOf({ ...files, 'main.ts': breakage + files['main.ts'] }));
    if (round % 4 === 0)
      put('extensions/xml.xml', description({ id: 'xml', name: `Round ${round}`, type: 'xml', upstream: upstreamUrl }));
    if (round % 20 === 0) put('extensions/apart.zip', zipOf(oneComponentBundle('apart', `v${round}`)));
    if (round % 20 === 10) put('plugbay.yaml', configuration(round));
    await sleep(250);
  }
}

const readings = [];
async function reader() {
  while (Date.now() < end) {
    await sleep((seconds * 1000) / 30);
    const metrics = (await request(`${host.url}/metrics`)).text;
    const resident = Number(/^process_resident_memory_bytes (\d+)/m.exec(metrics)[1]) / 2 ** 20;
    readings.push({ heap: Number((await call('heap')).outputs.megabytes), resident });
  }
}

await Promise.all([updater(), reader(), heavyClient(), ...Array.from({ length: CLIENTS }, client)]);
agent.destroy();
const peak = host.peakMegabytes();
await host.stop();
upstream.close().closeAllConnections();

// The first fifth is warm-up. A large answer on its way adds its 6 MB to a reading, so the least heap is what is kept.
const fifth = Math.floor(readings.length / 5);
const [early, late] = [readings.slice(fifth, 2 * fifth), readings.slice(-fifth)].map((part) => ({
  heap: Math.min(...part.map((each) => each.heap)),
  resident: median(part.map((each) => each.resident)),
}));
console.log(
  `${counts.calls} calls, ${counts.faults} of them with an upstream fault; ${counts.large} large answers; ${counts.updates} updates; ${counts.wrong} wrong answers`,
);
console.log(
  `Heap ${early.heap.toFixed(1)} to ${late.heap.toFixed(1)} MB; resident ${early.resident.toFixed(0)} to ${late.resident.toFixed(0)} MB, and ${peak.toFixed(0)} MB at most`,
);
const isFlat = late.heap - early.heap < MOST_HEAP_GROWTH_MB && late.resident / early.resident < MOST_RESIDENT_GROWTH;
const wasUpdated = newest.near > 0 && newest.apart > 0;
process.exitCode = counts.wrong === 0 && isFlat && peak < 1024 && wasUpdated ? 0 : 1;
