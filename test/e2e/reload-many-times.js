// Reloads one bundle again and again in an embedded host, and prints what is left over. Run with --expose-gc.
import fs from 'node:fs';
import path from 'node:path';
import { setImmediate as nextTurn, setTimeout as sleep } from 'node:timers/promises';
import { zipSync } from 'fflate';
import { createHost } from 'plugbay';

const [home, reloads] = [process.argv[2], Number(process.argv[3])];
const extensions = path.join(home, 'extensions');
const ballast = Array.from({ length: 400 }, (_, n) => `(x: number) => '${String(n).padEnd(490, '.')}'.length + x`).join(
  ',\n',
);
const references = [{ name: 'manager', interface: 'IServiceManager' }];
const components = [{ name: 'heavy', module: 'main.ts', provides: ['IServiceTransport'], references }];

const source = (generation) => `
  import 'reflect-metadata';
  import { inject, injectable, singleton } from 'tsyringe';
  import { defineService } from 'plugbay/sdk';
  const ballast = [${ballast}];
  @singleton() class Counter { total = ballast.reduce((sum, each) => each(sum), 0); }
  const Base = defineService({ id: 'heavy', inputs: { fail: 'boolean' }, outputs: { generation: 'integer' },
    run({ fail }) { if (fail) throw new Error('asked to fail'); return { generation: ${generation} }; } });
  @injectable() export default class Heavy extends Base {
    constructor(@inject('manager') readonly manager: unknown, @inject(Counter) readonly counter: Counter) { super(); }
    activate() {
      setInterval(() => ballast.length, 60_000);
      setTimeout(() => ballast.length, 600_000);
      process.on('warning', () => ballast.length);
    }
  }`;

fs.mkdirSync(extensions);
const host = await createHost({ extensions, data: path.join(home, 'data'), config: {}, log: () => {} });

async function reload(generation) {
  const files = {
    'package.json': JSON.stringify({ name: 'heavy', version: '1.0.0', plugbay: { components } }),
    'main.ts': source(generation),
  };
  const entries = Object.entries(files).map(([name, text]) => [name, Buffer.from(text)]);
  fs.writeFileSync(path.join(home, 'draft'), zipSync(Object.fromEntries(entries), { level: 0 }));
  fs.renameSync(path.join(home, 'draft'), path.join(extensions, 'heavy.zip'));
  await host.refresh();
  const outputs = await host.invoke('heavy', { fail: false }).catch(() => ({}));
  if (outputs.generation !== String(generation))
    throw new Error(`Generation ${generation} is not live: ${JSON.stringify(host.status().bundles[0])}`);
  await host.invoke('heavy', { fail: true }).catch(() => {});
}

/** The history is written after an update has ended, and its file requests count as resources meanwhile. */
const isAtWork = () => process.getActiveResourcesInfo().some((kind) => /Req|Immediate/.test(kind));

/** The least of several readings, since a short timer may be running during any one. */
async function measure() {
  const readings = [];
  for (let round = 0; round < 10; round++) {
    await host.refresh();
    for (let turn = 0; turn < 20; turn++) await nextTurn();
    while (isAtWork()) await sleep(1);
    globalThis.gc();
    const { heapUsed, arrayBuffers } = process.memoryUsage();
    const listeners = process.eventNames().reduce((sum, name) => sum + process.listenerCount(name), 0);
    const descriptors = fs.existsSync('/dev/fd') ? fs.readdirSync('/dev/fd').length : 0;
    readings.push({
      megabytes: (heapUsed + arrayBuffers) / 2 ** 20,
      listeners,
      descriptors,
      resources: process.getActiveResourcesInfo().length,
    });
  }
  return Object.fromEntries(
    Object.keys(readings[0]).map((key) => [key, Math.min(...readings.map((each) => each[key]))]),
  );
}

await reload(0);
// The store opens a moment after the first call, and stays open.
while (!fs.existsSync(path.join(home, 'data/store/store.sqlite-wal'))) await sleep(20);
const before = await measure();
for (let generation = 1; generation <= reloads; generation++) await reload(generation);
const after = await measure();
await host.close();
// With no call to process.exit: a timer or handle that is left would keep this process from ending.
console.log(JSON.stringify({ bundleBytes: source(0).length, before, after }));
