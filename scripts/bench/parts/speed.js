// The benchmark's measures of speed: calls, starts, updates and searches, each beside what it is compared with.
import fs from 'node:fs';
import http from 'node:http';
import path from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import {
  nodeRedHome,
  plugbayHome,
  startHandWritten,
  startNodeRed,
  startPlugbay,
  startRelease,
  RELEASE,
  zipOf,
} from './contenders.js';
import { INPUTS, oneComponentBundle, OUTPUTS, TYPES } from './job.js';
import { languages, metrics } from './large-catalog.js';
import { interleave, load, median } from './load.js';
import { request, untilIdle } from './processes.js';
import { report } from './report.js';
import { SHOP, withSqlContenders } from './sql.js';

/** A shared machine's speed changes from one second to the next, so contenders take many short turns. */
const TURN_SECONDS = 1;
const TURNS_PER_ROUND = 3;
const TURNS_TO_WARM_UP = 6;
const SQL_STARTS = 4;
/** Long enough for esbuild's process to have stopped, and for V8 to have given back what the start needed. */
const REST_SECONDS = 40;
export const NOTHING = { outputs: { word: 'nothing' } };

export async function compare(rounds, runs, key = 'perSecond') {
  await interleave(TURNS_TO_WARM_UP, runs);
  const measured = await interleave(rounds * TURNS_PER_ROUND, runs);
  return Object.fromEntries(
    Object.entries(measured).map(([name, all]) => [name, median(all.map((each) => each[key]))]),
  );
}

export async function calls({ upstream, rounds }) {
  const [plugbay, nodeRed, byHand] = [
    await startPlugbay(plugbayHome(upstream.url, { cached: true })),
    await startNodeRed(nodeRedHome(upstream.url)),
    await startHandWritten(upstream.url),
  ];
  await request(`${plugbay.url}/metrics`);
  for (const type of TYPES) {
    const run = (contender) => () => load(contender, type, OUTPUTS, TURN_SECONDS);
    const rates = await compare(rounds, {
      plugbay: run(plugbay),
      nodeRed: run(nodeRed),
      byHand: run(byHand),
    });
    const measure = `Calls, ${type.toUpperCase()}`;
    report(measure, rates.plugbay, '/s', { against: { name: 'Node-RED', value: rates.nodeRed }, atLeast: 2.2 });
    report(measure, rates.plugbay, '/s', { against: { name: 'hand-written', value: rates.byHand }, atLeast: 1 });
  }
  const cached = await compare(rounds, {
    plugbay: () => load(plugbay, 'cached', OUTPUTS, TURN_SECONDS),
    nodeRed: () => load(nodeRed, 'json', OUTPUTS, TURN_SECONDS),
  });
  report('Calls, JSON, from the cache', cached.plugbay, '/s', {
    against: { name: 'Node-RED', value: cached.nodeRed },
    atLeast: 6,
  });
  const cpu = await compare(
    rounds,
    {
      plugbay: () => load(plugbay, 'b0', NOTHING, TURN_SECONDS),
      bare: () => load(byHand, 'nothing', NOTHING, TURN_SECONDS),
    },
    'cpuMicros',
  );
  report('CPU for a call that does nothing', cpu.plugbay, 'µs', { against: { name: 'bare Fastify', value: cpu.bare } });
  await Promise.all([plugbay, nodeRed, byHand].map((each) => each.stop()));
}

/** A view that renames what its source gives, against that source in the same host. */
export async function views({ upstream, rounds }) {
  const home = plugbayHome(upstream.url);
  const columns = { id: 'id', shop: 'name', city: 'city', price: 'price' };
  const outputs = { status: 'status', total: 'total', shops: { from: 'rows', columns } };
  const file = { services: { shops: { from: 'json', inputs: ['query'], outputs } } };
  fs.writeFileSync(path.join(home, 'extensions/my.services.yaml'), JSON.stringify(file));
  const { rows, ...rest } = OUTPUTS.outputs;
  const renamed = {
    outputs: { ...rest, shops: rows.map(({ id, name, city, price }) => ({ id, shop: name, city, price })) },
  };
  const plugbay = await startPlugbay(home);
  const runs = {
    view: () => load(plugbay, 'my_shops', renamed, TURN_SECONDS),
    source: () => load(plugbay, 'json', OUTPUTS, TURN_SECONDS),
  };
  const cpu = await compare(rounds, runs, 'cpuMicros');
  report('CPU for a call of a view', cpu.view, 'µs', {
    against: { name: 'its source', value: cpu.source },
    atMost: 1.3,
  });
  await plugbay.stop();
}

/** One process of the same code can be a tenth quicker than the next, so each contender is started several times. */
export async function sql({ rounds }) {
  const measured = { plugbay: [], byHand: [] };
  for (let start = 0; start < SQL_STARTS; start++) {
    await withSqlContenders(async (plugbay, byHand, database) => {
      const run = (contender) => async () => {
        const before = database.cpuMs();
        const turn = await load(contender, 'shops_find', SHOP, TURN_SECONDS);
        return { ...turn, databaseMicros: ((database.cpuMs() - before) * 1000) / turn.calls };
      };
      const runs = { plugbay: run(plugbay), byHand: run(byHand) };
      await interleave(TURNS_TO_WARM_UP, runs);
      for (const [name, all] of Object.entries(await interleave(rounds * TURNS_PER_ROUND, runs)))
        measured[name].push(...all);
    });
  }
  for (const [measure, read] of [
    ['Time for a SQL look-up', ({ perSecond }) => 1e6 / perSecond],
    ['CPU for a SQL look-up, with the database', ({ cpuMicros, databaseMicros }) => cpuMicros + databaseMicros],
    ['CPU for a SQL look-up, less the database', ({ cpuMicros }) => cpuMicros],
  ]) {
    const against = { name: 'hand-written', value: median(measured.byHand.map(read)) };
    report(measure, median(measured.plugbay.map(read)), 'µs', { against });
  }
}

let lastWord = 0;

/** From the moment that a changed bundle is in place until a call gets its new answer. */
export async function dropToCallable(host, form) {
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

export async function start({ upstream, rounds }) {
  const newHome = () => plugbayHome(upstream.url, { bundles: 100 });
  const [home, redHome] = [newHome(), nodeRedHome(upstream.url)];
  const timed = (begin) => async () => {
    const contender = await begin();
    await contender.stop();
    return contender.startMs;
  };
  const cold = () => startPlugbay(newHome());
  const starts = {
    warm: timed(() => startPlugbay(home)),
    cold: timed(cold),
    nodeRed: timed(() => startNodeRed(redHome)),
  };
  await interleave(1, starts);
  const times = await interleave(rounds, starts);
  const against = { name: 'Node-RED', value: median(times.nodeRed) };
  report('Start, 100 bundles, warm cache', median(times.warm), 'ms', { against, atMost: 0.76 });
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
    atMost: 1.14,
  });
  const drops = await interleave(rounds * 3, {
    zip: () => dropToCallable(plugbay, 'zip'),
    folder: () => dropToCallable(plugbay, 'folder'),
  });
  report('Zip dropped to callable, 100 bundles', median(drops.zip), 'ms', { atMost: 100 });
  report('Source edited to callable, 100 bundles', median(drops.folder), 'ms', { atMost: 100 });
  await Promise.all([plugbay.stop(), nodeRed.stop()]);
}

async function costOfStart(begin, home) {
  const host = await begin(home);
  const cost = { untilReady: host.cpuMs(), untilIdle: await untilIdle(host), startMs: host.startMs };
  await host.stop();
  return cost;
}

async function largeStarts(home, releaseHome) {
  const note = (cost) => `ready after ${cost.startMs.toFixed(0)} ms; ${cost.untilIdle} ms of CPU until idle`;
  const first = await costOfStart(startPlugbay, home);
  report('CPU until ready, large host, no cache', first.untilReady, 'ms', { note: note(first) });
  await costOfStart(startRelease, releaseHome);
  const [warm, earlier] = [await costOfStart(startPlugbay, home), await costOfStart(startRelease, releaseHome)];
  report('CPU until ready, large host, warm cache', warm.untilReady, 'ms', {
    against: { name: RELEASE, value: earlier.untilReady },
    atMost: 0.3,
    note: note(warm),
  });
}

/** With 1,000 bundles and 10,000 description files. */
export async function scale({ upstream, rounds, only = ['starts', 'running'] }) {
  const newHome = () => plugbayHome(upstream.url, { bundles: 1000, descriptions: 10_000 });
  const home = newHome();
  if (only.includes('starts')) await largeStarts(home, newHome());
  if (!only.includes('running')) return;
  const large = await startPlugbay(home);
  await untilIdle(large);
  const small = await startPlugbay(plugbayHome(upstream.url, { bundles: 2 }));
  const nearEmpty = (value) => ({ name: 'near-empty', value });
  const rates = await compare(rounds, {
    large: () => load(large, 'xml', OUTPUTS, TURN_SECONDS),
    small: () => load(small, 'xml', OUTPUTS, TURN_SECONDS),
  });
  report('Calls, XML, large host', rates.large, '/s', { against: nearEmpty(rates.small), atLeast: 0.9 });
  const drops = await interleave(rounds * 3, {
    large: () => dropToCallable(large, 'zip'),
    small: () => dropToCallable(small, 'zip'),
  });
  report('Zip dropped to callable, large host', median(drops.large), 'ms', {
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
  await languages(large);
  await metrics(large, 10_000);
  await Promise.all([large.stop(), small.stop()]);
}
