// Measures Plugbay against Node-RED and hand-written code: npm run bench [-- --json] [--rounds N] [calls|start|scale|sql]...
import fs from 'node:fs';
import http from 'node:http';
import os from 'node:os';
import path from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { parseArgs } from 'node:util';
import {
  installPeers,
  nodeRedHome,
  plugbayHome,
  startHandWritten,
  startNodeRed,
  startPlugbay,
  zipOf,
} from './parts/contenders.js';
import { INPUTS, oneComponentBundle, OUTPUTS, startUpstream, TYPES } from './parts/job.js';
import { interleave, load, median } from './parts/load.js';
import { request } from './parts/processes.js';
import { SHOP, withSqlContenders } from './parts/sql.js';

const { values: flags, positionals } = parseArgs({
  options: { json: { type: 'boolean' }, rounds: { type: 'string', default: '5' } },
  allowPositionals: true,
});
const rounds = Number(flags.rounds);
const ROUND_SECONDS = 3;
/** Long enough for esbuild's process to have stopped, and for V8 to have given back what the start needed. */
const REST_SECONDS = 40;
const NOTHING = { outputs: { word: 'nothing' } };

const nodeRedVersion = installPeers();
const upstream = await startUpstream();
const results = [];

/** `against` is what the figure is compared with; `bound` is the target for their ratio, or else for the figure. */
function report(measure, value, unit, { against, atLeast, atMost } = {}) {
  const ratio = against && value / against.value;
  const judged = ratio ?? value;
  const target = atLeast ? `>= ${atLeast}` : atMost && `<= ${atMost}`;
  const met = target && (atLeast ? judged >= atLeast : judged <= atMost);
  results.push({
    measure,
    value,
    unit,
    against,
    ratio,
    target: target && `${target}${against ? 'x' : ` ${unit}`}`,
    met,
  });
}

async function compare(runs, key = 'perSecond') {
  await interleave(2, runs);
  const measured = await interleave(rounds, runs);
  return Object.fromEntries(
    Object.entries(measured).map(([name, all]) => [name, median(all.map((each) => each[key]))]),
  );
}

async function calls() {
  const [plugbay, nodeRed, byHand] = [
    await startPlugbay(plugbayHome(upstream.url, { cached: true })),
    await startNodeRed(nodeRedHome(upstream.url)),
    await startHandWritten(upstream.url),
  ];
  await request(`${plugbay.url}/metrics`);
  for (const type of TYPES) {
    const run = (contender) => () => load(contender, type, OUTPUTS, ROUND_SECONDS);
    const rates = await compare({ plugbay: run(plugbay), nodeRed: run(nodeRed), byHand: run(byHand) });
    const measure = `Calls, ${type.toUpperCase()}`;
    report(measure, rates.plugbay, '/s', { against: { name: 'Node-RED', value: rates.nodeRed }, atLeast: 2.2 });
    report(measure, rates.plugbay, '/s', { against: { name: 'hand-written', value: rates.byHand }, atLeast: 1 });
  }
  const cached = await compare({
    plugbay: () => load(plugbay, 'cached', OUTPUTS, ROUND_SECONDS),
    nodeRed: () => load(nodeRed, 'json', OUTPUTS, ROUND_SECONDS),
  });
  report('Calls, JSON, from the cache', cached.plugbay, '/s', {
    against: { name: 'Node-RED', value: cached.nodeRed },
    atLeast: 6,
  });
  const cpu = await compare(
    { plugbay: () => load(plugbay, 'b0', NOTHING, 2), bare: () => load(byHand, 'nothing', NOTHING, 2) },
    'cpuMicros',
  );
  report('CPU for a call that does nothing', cpu.plugbay, 'µs', { against: { name: 'bare Fastify', value: cpu.bare } });
  await Promise.all([plugbay, nodeRed, byHand].map((each) => each.stop()));
}

const sql = () =>
  withSqlContenders(async (plugbay, byHand) => {
    const run = (contender) => () => load(contender, 'shops_find', SHOP, ROUND_SECONDS);
    const runs = { plugbay: run(plugbay), byHand: run(byHand) };
    await interleave(2, runs);
    const measured = await interleave(rounds, runs);
    for (const [measure, read] of [
      ['Time for a SQL look-up', ({ perSecond }) => 1e6 / perSecond],
      ['CPU for a SQL look-up, less the database', ({ cpuMicros }) => cpuMicros],
    ]) {
      const against = { name: 'hand-written', value: median(measured.byHand.map(read)) };
      report(measure, median(measured.plugbay.map(read)), 'µs', { against, atMost: 1.5 });
    }
  });

let lastWord = 0;

/** From the moment that a changed bundle is in place until a call gets its new answer. */
async function dropToCallable(host, form) {
  const word = `v${++lastWord}`;
  const [name, file] = form === 'zip' ? ['b0', 'b0.zip'] : ['b1', 'bundles/b1/main.ts'];
  const files = oneComponentBundle(name, word);
  const agent = new http.Agent({ keepAlive: true });
  await sleep(500);
  fs.writeFileSync(path.join(host.home, 'draft'), form === 'zip' ? zipOf(files) : files['main.ts']);
  const began = performance.now();
  fs.renameSync(path.join(host.home, 'draft'), path.join(host.home, 'extensions', file));
  while (!(await request(`${host.url}/api/services/${name}/invoke`, INPUTS, agent)).text.includes(`"${word}"`))
    await sleep(2);
  agent.destroy();
  return performance.now() - began;
}

async function start() {
  const [home, redHome] = [plugbayHome(upstream.url, { bundles: 100 }), nodeRedHome(upstream.url)];
  const timed = (begin) => async () => {
    const contender = await begin();
    await contender.stop();
    return contender.startMs;
  };
  const cold = () => startPlugbay(plugbayHome(upstream.url, { bundles: 100 }));
  const starts = {
    warm: timed(() => startPlugbay(home)),
    cold: timed(cold),
    nodeRed: timed(() => startNodeRed(redHome)),
  };
  await interleave(1, starts);
  const times = await interleave(rounds, starts);
  const against = { name: 'Node-RED', value: median(times.nodeRed) };
  report('Start, 100 bundles, warm cache', median(times.warm), 'ms', { against, atMost: 1.5 });
  report('Start, 100 bundles, no cache', median(times.cold), 'ms', { against, atMost: 2.5 });

  const [plugbay, nodeRed] = [await cold(), await startNodeRed(redHome)];
  for (const type of TYPES)
    for (const each of [plugbay, nodeRed]) await request(`${each.url}/api/services/${type}/invoke`, INPUTS);
  await sleep(REST_SECONDS * 1000);
  const before = plugbay.cpuMs();
  await sleep(REST_SECONDS * 1000);
  report('Idle CPU, 100 bundles', (plugbay.cpuMs() - before) / (REST_SECONDS * 10), '%', { atMost: 1 });
  report('Memory at rest, 100 bundles', plugbay.megabytes(), 'MB', {
    against: { name: 'Node-RED', value: nodeRed.megabytes() },
    atMost: 1.2,
  });
  const drops = await interleave(rounds * 3, {
    zip: () => dropToCallable(plugbay, 'zip'),
    folder: () => dropToCallable(plugbay, 'folder'),
  });
  report('Zip dropped to callable, 100 bundles', median(drops.zip), 'ms', { atMost: 100 });
  report('Source edited to callable, 100 bundles', median(drops.folder), 'ms', { atMost: 100 });
  await Promise.all([plugbay.stop(), nodeRed.stop()]);
}

async function scale() {
  const large = await startPlugbay(plugbayHome(upstream.url, { bundles: 1000, descriptions: 10_000 }));
  const small = await startPlugbay(plugbayHome(upstream.url, { bundles: 2 }));
  const nearEmpty = (value) => ({ name: 'near-empty', value });
  report('Start, 1,000 bundles and 10,000 descriptions, no cache', large.startMs, 'ms');
  const rates = await compare({
    large: () => load(large, 'xml', OUTPUTS, ROUND_SECONDS),
    small: () => load(small, 'xml', OUTPUTS, ROUND_SECONDS),
  });
  report('Calls, XML, at that size', rates.large, '/s', { against: nearEmpty(rates.small), atLeast: 0.9 });
  const drops = await interleave(rounds * 3, {
    large: () => dropToCallable(large, 'zip'),
    small: () => dropToCallable(small, 'zip'),
  });
  report('Zip dropped to callable, at that size', median(drops.large), 'ms', {
    against: nearEmpty(median(drops.small)),
    atMost: 3,
  });

  const agent = new http.Agent({ keepAlive: true });
  const search = (query, total) => async () => {
    const began = performance.now();
    const { text } = await request(`${large.url}/api/services?${query}`, undefined, agent);
    const elapsed = performance.now() - began;
    if (JSON.parse(text).total !== total) throw new Error(`A wrong listing for ${query}: ${text.slice(-200)}`);
    return elapsed;
  };
  const searches = await interleave(rounds * 10, {
    words: search('q=shops+citta', 1429),
    group: search('group=general', 11_002),
    text: search('group=general&text=citta&includeDescription=true', 1429),
  });
  report('Listing a group of 11,002', median(searches.group), 'ms', { atMost: 10 });
  report('Text search in that group', median(searches.text), 'ms', { atMost: 10 });
  report('Word search in all of them', median(searches.words), 'ms', { atMost: 20 });
  agent.destroy();
  await Promise.all([large.stop(), small.stop()]);
}

function printTable() {
  const show = (number) => (number >= 100 ? number.toFixed(0) : number.toPrecision(2).replace('1.0e+2', '100'));
  const rows = results.map(({ measure, value, unit, against, ratio, target = '', met }) => [
    measure,
    `${show(value)} ${unit}`,
    against ? `${against.name} ${show(against.value)}` : '',
    ratio ? `${ratio.toFixed(2)}x` : '',
    target,
    target && (met ? 'met' : 'MISSED'),
  ]);
  rows.unshift(['Measure', 'Plugbay', 'Against', 'Ratio', 'Target', '']);
  const widths = rows[0].map((_, column) => Math.max(...rows.map((row) => row[column].length)));
  for (const row of rows)
    console.log(
      row
        .map((cell, column) => cell.padEnd(widths[column]))
        .join('  ')
        .trimEnd(),
    );
}

const parts = { calls, start, scale, sql };
for (const name of positionals.length > 0 ? positionals : Object.keys(parts)) {
  if (!Object.hasOwn(parts, name)) throw new Error(`There is no part "${name}". Use ${Object.keys(parts).join(', ')}.`);
  console.error(`Measuring ${name}...`);
  await parts[name]();
}
upstream.close();
const machine = {
  cpu: os.cpus()[0].model,
  cores: os.availableParallelism(),
  node: process.version,
  nodeRed: nodeRedVersion,
};
if (flags.json) {
  console.log(JSON.stringify({ machine, results }, null, 2));
} else {
  console.log(`${machine.cores} cores of ${machine.cpu}, Node ${machine.node}, Node-RED ${nodeRedVersion}; medians\n`);
  printTable();
}
