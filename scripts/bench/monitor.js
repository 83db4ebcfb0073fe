// Measures the monitor through a real host: what an event and a sorted page cost at 1,000 and at 100,000 instances.
// Run after a build: node scripts/bench/monitor.js [URL of an empty PostgreSQL database]
import assert from 'node:assert/strict';
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import { createInterface } from 'node:readline';
import { setTimeout as sleep } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';

const SIZES = { Few: 1000, Many: 100_000 };
const [ROUNDS, BATCH, MOST_GROWTH] = [400, 16, 2];
const [url] = process.argv.slice(2);

const inbound = (context, id, more) => ({
  id,
  extensionName: `${context}.${id}`,
  correlation: `key = ${id}/extendedData/key`,
  ...more,
});
const contextOf = (id) => ({
  id,
  inboundEvents: [inbound(id, 'Placed', { whenNone: 'createNewContext' }), inbound(id, 'Shipped')],
  metrics: [
    { id: 'key', type: 'string', isPartOfKey: true, values: [{ expression: 'Placed/extendedData/key' }] },
    { id: 'total', type: 'decimal', isSortable: true, values: [{ expression: 'Placed/extendedData/total' }] },
  ],
  counters: [{ id: 'shipments', incrementedWhen: ['Shipped'] }],
  stopwatches: [{ id: 'lead', isSortable: true, startedWhen: ['Placed'], stoppedWhen: ['Shipped'] }],
});

const home = fs.mkdtempSync(path.join(os.tmpdir(), 'plugbay-bench-'));
const write = (name, value) => fs.writeFileSync(path.join(home, name), JSON.stringify(value));
fs.mkdirSync(path.join(home, 'extensions'));
write('extensions/bench.monitor.json', { id: 'bench', contexts: Object.keys(SIZES).map(contextOf) });
write('plugbay.yaml', { components: { 'plugbay.monitor': { '.url': url } } });
const main = fileURLToPath(new URL('../../dist/host/cli/main.js', import.meta.url));
const host = spawn(process.execPath, [main, 'serve', '--port', '0'], {
  cwd: home,
  stdio: ['ignore', 'pipe', 'ignore'],
});
const exited = once(host, 'exit');

async function addressOf({ stdout }) {
  for await (const line of createInterface(stdout)) if (line.includes('listening on')) return /http:\S+/.exec(line)[0];
  throw new Error('The host did not start. Run "npm run build" first.');
}

async function measure(address) {
  async function call(service, inputs) {
    const request = {
      method: 'POST',
      headers: { 'content-type': 'application/json' },
      body: JSON.stringify({ inputs }),
    };
    const answer = await (await fetch(`${address}/api/services/monitor.${service}/invoke`, request)).json();
    return answer.outputs ?? assert.fail(answer.detail);
  }
  async function send(extensionName, extendedData) {
    const event = JSON.stringify({ predefinedData: { extensionName }, extendedData });
    assert.equal((await call('send-event', { event })).delivered, '1');
  }
  const place = (context, key) => send(`${context}.Placed`, { key, total: ((key * 7919) % 100_003) / 100 });
  const page = (sortBy, order) => async (context) =>
    assert.equal((await call(`bench.${context}`, { sortBy, order, limit: 50 })).instances.length, 50);

  while (!(await fetch(`${address}/readyz`)).ok) await sleep(100);
  await call('failed-events');
  const began = performance.now();
  for (const [context, size] of Object.entries(SIZES)) {
    let next = 0;
    const sender = async () => {
      while (next < size) await place(context, next++);
    };
    await Promise.all(Array.from({ length: BATCH }, sender));
  }
  const rate = (SIZES.Few + SIZES.Many) / ((performance.now() - began) / 1000);
  console.log(
    `${url ? 'PostgreSQL' : 'Embedded'}: filled at ${Math.round(rate)} events a second, from ${BATCH} senders.`,
  );

  const jobs = {
    'event, by key': (context, round) => send(`${context}.Shipped`, { key: (round * 7919) % SIZES[context] }),
    'page of 50, by a decimal': page('total', 'desc'),
    'page of 50, by a stopwatch': page('lead', 'asc'),
    'event that creates': (context, round) => place(context, SIZES[context] + round),
  };
  const rows = {};
  for (const [name, job] of Object.entries(jobs)) {
    const times = { Few: [], Many: [] };
    // In turns, so that other work on the machine weighs on both alike.
    for (let round = 0; round < ROUNDS; round++) {
      for (const context of Object.keys(SIZES)) {
        const start = performance.now();
        await job(context, round);
        times[context].push(performance.now() - start);
      }
    }
    const [few, many] = Object.values(times).map((each) => each.sort((a, b) => a - b)[ROUNDS / 2]);
    const short = (number) => Number(number.toFixed(2));
    rows[name] = { 'median ms at 1,000': short(few), 'at 100,000': short(many), growth: short(many / few) };
  }
  console.table(rows);
  assert.ok(
    Object.values(rows).every(({ growth }) => growth <= MOST_GROWTH),
    `A cost grew more than ${MOST_GROWTH} times.`,
  );
}

try {
  await measure(await addressOf(host));
} finally {
  host.kill();
  await exited;
  fs.rmSync(home, { recursive: true, force: true });
}
