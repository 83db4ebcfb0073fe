// Puts a fresh host under each heavy load, and measures its peak memory and the longest wait of a small call.
// Run after a build, with 2 GB free: node scripts/bench/heavy.js [LOAD]...
import { once } from 'node:events';
import fs from 'node:fs';
import http from 'node:http';
import net from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import { Worker } from 'node:worker_threads';
import { startPlugbay } from './parts/contenders.js';
import { formOf, heavyServices, MB, rowsOf, startFarSide } from './parts/heavy-job.js';
import { description, oneComponentBundle } from './parts/job.js';
import { folderOf, request } from './parts/processes.js';

const TOKEN = 'a-token-for-the-benchmark';
const farSide = await startFarSide();
const times = (count, make) => Array.from({ length: count }, (_, index) => make(index));
const routeOf = (id) => `/api/services/${id}/invoke`;

/** Gives the status, and keeps nothing of the answer. */
async function ask(url, options, body) {
  const [response] = await once(http.request(url, { agent: false, ...options }).end(body), 'response');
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

const manyServices = () =>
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

const LOADS = {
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

async function measure({ title, files, prepare, run }) {
  const nothing = Object.entries(oneComponentBundle('nothing', 'nothing'));
  const host = await startPlugbay(
    folderOf({
      ...heavyServices(farSide.url),
      ...Object.fromEntries(nothing.map(([name, text]) => [`extensions/nothing/${name}`, text])),
      ...files?.(),
    }),
  );
  // The first HTTP call loads the client.
  await call(host, 'small');
  await prepare?.(host);
  const prober = new Worker(new URL('./parts/prober.js', import.meta.url), {
    workerData: { url: host.url + routeOf('nothing'), pid: host.pid },
  });
  await once(prober, 'message');
  const [began, cpuBefore] = [performance.now(), host.cpuMs()];
  const outcome = await run(host);
  const seconds = (performance.now() - began) / 1000;
  prober.postMessage('stop');
  const [{ longestMs, longestCpuMs, failed }] = await once(prober, 'message');
  const peak = /VmHWM:\s+(\d+)/.exec(fs.readFileSync(`/proc/${host.pid}/status`, 'utf8'))[1] / 1024;
  const cpuSeconds = (host.cpuMs() - cpuBefore) / 1000;
  await host.stop();
  const figures = `${peak.toFixed(0)} MB, longest small call ${longestMs.toFixed(0)} ms (${longestCpuMs.toFixed(0)} ms of CPU), ${failed} failed`;
  console.log(`${title}: ${figures}; ${seconds.toFixed(1)} s (${cpuSeconds.toFixed(1)} s of CPU). ${outcome}`);
}

const names = process.argv.length > 2 ? process.argv.slice(2) : Object.keys(LOADS);
for (const name of names) {
  if (!Object.hasOwn(LOADS, name)) throw new Error(`There is no load "${name}". Use ${Object.keys(LOADS).join(', ')}.`);
}
for (const path of ['30/xml', '30/json', '10/json']) await ask(`${farSide.url}/${path}`);
for (const name of names) await measure(LOADS[name]);
farSide.close();
