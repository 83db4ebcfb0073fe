// What the store costs: for a write with a key, in memory, and for a page of a long audit.
import { randomUUID } from 'node:crypto';
import { once } from 'node:events';
import http from 'node:http';
import { setTimeout as sleep } from 'node:timers/promises';
import sqlite from 'node-sqlite3-wasm';
import { compileInternals } from '../../internals.js';
import { startPlugbay } from './contenders.js';
import { interleave, median } from './load.js';
import { folderOf, request } from './processes.js';
import { report } from './report.js';

const EVENTS = 1_000_000;
const SERVICE = `import { defineService } from 'plugbay/sdk';
  export default defineService({ id: 'order', effect: 'write', inputs: { item: 'string' }, outputs: { text: 'string' },
    run: ({ item }) => ({ text: item }) });`;
const PAGES = ['', 'user=u7', 'subject=s7', 'action=stop', 'user=u7&subject=s7', 'user=u7&action=stop', 'user=nobody'];

/** Events of 1,000 users and 101 services. Their ids are those of about a day ago, since an id starts with its time. */
const FILL = `WITH RECURSIVE numbers (n) AS (SELECT 1 UNION ALL SELECT n + 1 FROM numbers WHERE n < ${EVENTS})
  INSERT INTO plugbay_audit SELECT '${(Date.now() - 86_400_000).toString(36).padStart(9, '0')}' || (n + 100000000000),
    'u' || (n % 1000), CASE WHEN n % 997 = 0 THEN 'stop' ELSE 'call' END, 's' || (n % 101), NULL,
    '{"outcome":"OK","requestId":"${randomUUID()}","via":"rest","address":"127.0.0.1"}' FROM numbers`;

async function timeOf(work) {
  const began = performance.now();
  await work();
  return performance.now() - began;
}

async function order(host, agent, headers) {
  const outgoing = http.request(`${host.url}/api/services/order/invoke`, { method: 'POST', agent, headers });
  const [response] = await once(outgoing.end('{"inputs":{"item":"tea"}}'), 'response');
  await response.toArray();
  if (response.statusCode !== 200) throw new Error(`A call was answered ${response.statusCode}.`);
}

async function measure(name, store, rounds, fill) {
  const home = folderOf({ 'extensions/order.service.ts': SERVICE, 'plugbay.yaml': JSON.stringify({ store }) });
  // The first start compiles the service, in a process whose end would hide what the store adds.
  await (await startPlugbay(home)).stop();
  let host = await startPlugbay(home);
  const agent = new http.Agent({ keepAlive: true });
  if (!store.url) {
    await sleep(3000);
    const before = host.megabytes();
    for (let count = 0; count < 200; count++) await order(host, agent, { 'idempotency-key': randomUUID() });
    await sleep(3000);
    report('Memory that the embedded store adds', host.megabytes() - before, 'MB', { atMost: 25 });
  }
  const times = await interleave(200 * rounds, {
    plain: () => timeOf(() => order(host, agent, {})),
    keyed: () => timeOf(() => order(host, agent, { 'idempotency-key': randomUUID() })),
  });
  const note = `a write takes ${median(times.plain).toFixed(1)} ms without`;
  report(`What a key adds, ${name}`, median(times.keyed) - median(times.plain), 'ms', { atMost: 5, note });
  agent.destroy();
  await host.stop();

  await fill(home);
  host = await startPlugbay(home);
  const read = async (query) => {
    const { status } = await request(`${host.url}/api/audit?${query}`);
    if (status !== 200) throw new Error(`The audit was answered ${status}.`);
  };
  const pages = await interleave(
    rounds,
    Object.fromEntries(PAGES.map((query) => [query, () => timeOf(() => read(query))])),
  );
  const [slowest] = PAGES.toSorted((a, b) => median(pages[b]) - median(pages[a]));
  report(`The slowest page of a million audit events, ${name}`, median(pages[slowest]), 'ms', {
    atMost: 50,
    note: slowest,
  });
  await host.stop();
}

export async function store({ rounds }) {
  await measure('embedded', {}, rounds, (home) => {
    const file = new sqlite.Database(`${home}/data/store/store.sqlite`);
    file.exec(`PRAGMA locking_mode = EXCLUSIVE; PRAGMA cache_size = -300000; ${FILL}`);
    file.close();
  });
  const { initdb, sql, startPostgres } = await import(compileInternals('postgres', ['test/support/postgres.ts']));
  if (!initdb) throw new Error('The part "store" needs PostgreSQL. Install it, or name the other parts.');
  const server = await startPostgres();
  try {
    const url = await server.newDatabase();
    await measure('PostgreSQL', { url, keys: [randomUUID()] }, rounds, () => sql(url, `${FILL}; ANALYZE`));
  } finally {
    await server.stop();
  }
}
