// Puts a fresh host under each heavy load, and measures its peak memory and the longest wait of a small call.
import { once } from 'node:events';
import http from 'node:http';
import net from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import { Worker } from 'node:worker_threads';
import { startPlugbay } from './contenders.js';
import { formOf, heavyServices, MB, rowsOf, startFarSide } from './heavy-job.js';
import { sqlLoads } from './heavy-sql.js';
import { description, oneComponentBundle } from './job.js';
import { folderOf, request } from './processes.js';
import { report } from './report.js';

const TOKEN = 'a-token-for-the-benchmark';
const times = (count, make) => Array.from({ length: count }, (_, index) => make(index));
const routeOf = (id) => `/api/services/${id}/invoke`;

/** Gives the status, and keeps nothing of the answer. */
async function ask(url, options, body) {
  // After an early refusal, the connection may be reset while the body is still being written.
  const sending = http.request(url, { agent: false, ...options }).on('error', () => {});
  const [response] = await once(sending.end(body), 'response');
  await once(response.resume(), 'end');
  return response.statusCode;
}
const call = (host, id, inputs = {}, agent = false) =>
  ask(host.url + routeOf(id), { method: 'POST', agent }, JSON.stringify({ inputs }));

function tally(statuses) {
  const counts = new Map();
  for (const status of statuses) counts.set(status, (counts.get(status) ?? 0) + 1);
  return [...counts].map(([status, count]) => `${count} × ${status}`).join(', ');
}
const calls = (count, id, inputs) => async (host) =>
  tally(await Promise.all(times(count, () => call(host, id, inputs?.()))));

/** Clients that write `body` under a head that promises `length` bytes, and then do nothing for ten seconds. */
const stall = (count, id, length, body) => async (host) => {
  const head = `POST ${routeOf(id)} HTTP/1.1\r\nHost: 127.0.0.1\r\nContent-Length: ${length}\r\n\r\n`;
  const sockets = times(count, () => net.connect(host.port, '127.0.0.1').on('error', () => {}));
  for (const socket of sockets) for (const part of [head, body]) socket.pause().write(part);
  await sleep(10_000);
  for (const socket of sockets) socket.destroy();
  return '';
};

async function hung(host) {
  const agent = new http.Agent();
  for (let n = 0; n < 1024; n++) {
    call(host, `hung${n % 4}`, {}, agent).catch(() => {});
    if (n % 4 === 0) await sleep(5);
  }
  await sleep(2000);
  const status = await call(host, 'small');
  agent.destroy();
  return `a healthy service: ${status}`;
}

const MODEL = `{ id: load, contexts: [{ id: Service,
  inboundEvents: [{ id: Call, extensionName: plugbay.call, correlation: key = Call/extendedData/service, whenNone: createNewContext }],
  metrics: [{ id: key, type: string, isPartOfKey: true, values: [{ expression: Call/extendedData/service }] }],
  counters: [{ id: calls, incrementedWhen: [Call] }] }] }`;
const instancesOf = async (host) =>
  JSON.parse((await request(host.url + routeOf('monitor.load.Service'), {})).text).outputs.instances;

async function monitored(host) {
  const agent = new http.Agent({ keepAlive: true });
  const until = performance.now() + 10_000;
  // One call was made to load the client.
  let made = 1;
  await Promise.all(
    times(32, async () => {
      for (; performance.now() < until; made++) await call(host, 'small', {}, agent);
    }),
  );
  agent.destroy();
  await sleep(1000);
  return `${(await instancesOf(host)).find(({ key }) => key === 'small').calls} of ${made} recorded`;
}

const manyServices = (farSide) =>
  Object.fromEntries(
    times(11_000, (n) => [
      `extensions/${n % 100}/s${n}.xml`,
      description({ id: `s${n}`, type: 'json', upstream: farSide.url }),
    ]),
  );
const withTokens = () => ({
  'plugbay.yaml': JSON.stringify({
    auth: { tokens: [{ token: TOKEN, user: 'ada' }] },
    services: { nothing: { invoke: { special: ['anonymous'] } } },
  }),
});
const unfinished = stall(100, 'write', 10 * MB, Buffer.alloc(10 * MB - 1, ' '));

/** Sends the same body, which is made once, from many callers at the same time. */
const posts = (count, id, inputsJson) => async (host) => {
  const body = Buffer.from(`{"inputs":${inputsJson()}}`);
  return tally(await Promise.all(times(count, () => ask(host.url + routeOf(id), { method: 'POST' }, body))));
};
const rowsJson = (count, row) => () => `{"rows":[${Array(count).fill(row)}]}`;
const undeclared = (count) => () => `{${times(count, (n) => `"k${n}":1`)}}`;

/** The operation `crm_put`, which takes rows of 20 optional columns. */
function wideRows({ url }) {
  const properties = Object.fromEntries(times(20, (n) => [`c${n}`, { type: 'string' }]));
  const schema = { type: 'object', properties: { rows: { type: 'array', items: { type: 'object', properties } } } };
  const post = {
    operationId: 'put',
    requestBody: { content: { 'application/json': { schema } } },
    responses: { 200: { description: 'Taken.' } },
  };
  const paths = { '/0.001/json': { post } };
  return {
    'extensions/crm.json': JSON.stringify({ openapi: '3.0.0', info: { title: 'crm', version: '1' }, paths }),
    'plugbay.yaml': JSON.stringify({ connections: { crm: { url } } }),
  };
}

const isolatedAnswers = (wait) => () => ({
  'extensions/large.service.ts': `import { defineService } from 'plugbay/sdk';
    export default defineService({ id: 'large', effect: 'read', outputs: { text: 'string' }, async run() {
      ${wait ? 'await new Promise((done) => setTimeout(done, 500));' : ''}
      return { text: Buffer.alloc(${30 * MB}, 'x').toString() };
    } });`,
  'plugbay.yaml': JSON.stringify({ bundles: { 'large.service': { isolation: 'process' } } }),
});

const LOADS = {
  ...sqlLoads(calls),
  xml: { title: 'Mapping 30 MB of XML', run: calls(1, 'xml30') },
  json: { title: 'Mapping 30 MB of JSON', run: calls(1, 'json30') },
  filtered: { title: 'The same with row[price > 10]', run: calls(1, 'filtered') },
  write: { title: 'Writing a 10 MB request as XML', run: calls(1, 'write', () => ({ rows: rowsOf(9.9 * MB) })) },
  sign: {
    title: 'Signing a 9 MB form',
    run: calls(1, 'signatures.sign', () => ({ form: formOf(9 * MB), button: 'P.b', accepted: true })),
  },
  eight: { title: '8 answers of 30 MB at once', run: calls(8, 'xml30') },
  many: { title: '200 answers of 30 MB at once', run: calls(200, 'xml30') },
  readers: { title: '60 clients stop reading the rows of 10 MB', run: stall(60, 'json10', 2, '{}') },
  anonymous: { title: '100 unfinished 10 MB uploads, no token', files: withTokens, run: unfinished },
  uploads: { title: 'The same from callers who may call', run: unfinished },
  emptyRows: {
    title: '200 requests of 85,000 empty rows',
    files: wideRows,
    run: posts(200, 'crm_put', rowsJson(85_000, '{}')),
  },
  emptyXml: { title: 'The same, written as XML with every column', run: posts(200, 'write', rowsJson(85_000, '{}')) },
  mostRows: {
    title: '200 requests of 250,000 rows and 1,000,000 values',
    files: wideRows,
    run: posts(200, 'crm_put', rowsJson(249_999, '{"c0":"1","c1":"1","c2":1.10}')),
  },
  tooManyRows: {
    title: '8 requests of 850,000 rows',
    files: wideRows,
    run: posts(8, 'crm_put', rowsJson(850_000, '{"c0":"1"}')),
  },
  undeclared: { title: '700,000 undeclared inputs', run: posts(1, 'small', undeclared(700_000)) },
  mostKeys: { title: '50,000 undeclared inputs', run: posts(1, 'small', undeclared(50_000)) },
  isolated: {
    title: '100 answers of 30 MB from an isolated bundle',
    files: isolatedAnswers(false),
    run: calls(100, 'large'),
  },
  isolatedAtOnce: { title: 'The same, all made at one moment', files: isolatedAnswers(true), run: calls(100, 'large') },
  hung: { title: 'Four hung services on one origin', run: hung },
  monitor: {
    title: '32 callers for 10 s, with a monitor model',
    files: () => ({ 'extensions/load.monitor.yaml': MODEL }),
    prepare: instancesOf,
    run: monitored,
  },
  openapi: {
    title: '/openapi.json of 11,000 services',
    files: manyServices,
    run: async (host) => tally([await ask(`${host.url}/openapi.json`), await ask(`${host.url}/openapi.json`)]),
  },
};

async function measure({ files, prepare, run }, farSide) {
  const nothing = Object.entries(oneComponentBundle('nothing', 'nothing'));
  const host = await startPlugbay(
    folderOf({
      ...heavyServices(farSide.url),
      ...Object.fromEntries(nothing.map(([name, text]) => [`extensions/nothing/${name}`, text])),
      ...(await files?.(farSide)),
    }),
  );
  // The first HTTP call loads the client.
  await call(host, 'small');
  await prepare?.(host);
  const prober = new Worker(new URL('./prober.js', import.meta.url), {
    workerData: { url: host.url + routeOf('nothing'), pid: host.pid },
  });
  await once(prober, 'message');
  const began = performance.now();
  const outcome = await run(host).catch(({ message }) => `failed: ${message}`);
  const seconds = (performance.now() - began) / 1000;
  prober.postMessage('stop');
  const [{ longestMs, longestCpuMs, failed }] = await once(prober, 'message');
  const peak = host.peakMegabytes();
  await host.stop('SIGKILL');
  const note = [`${seconds.toFixed(1)} s`, outcome, failed && `${failed} small calls failed`]
    .filter(Boolean)
    .join('; ');
  return { peak, longestMs, longestCpuMs, note };
}

export async function heavy({ only = Object.keys(LOADS) }) {
  const unknown = only.find((name) => !Object.hasOwn(LOADS, name));
  if (unknown) throw new Error(`There is no load "${unknown}". Use ${Object.keys(LOADS).join(', ')}.`);
  const farSide = await startFarSide();
  for (const path of ['30/xml', '30/json', '10/json']) await ask(`${farSide.url}/${path}`);
  for (const load of only.map((name) => LOADS[name])) {
    const own = await measure(load, farSide);
    report(`${load.title}: peak memory`, own.peak, 'MB', { atMost: 1024, note: own.note });
    const note = `${own.longestCpuMs.toFixed(0)} ms of the main thread's CPU`;
    report(`${load.title}: longest small call`, own.longestMs, 'ms', { atMost: 150, note });
  }
  farSide.close();
}
