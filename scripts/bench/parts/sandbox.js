// What the sandbox costs, beside a plain child process: for a call, at a start, and while idle.
import fs from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { plugbayHome, startPlugbay } from './contenders.js';
import { interleave, load, median } from './load.js';
import { report } from './report.js';
import { compare, dropToCallable, NOTHING } from './speed.js';

const IDLE_BUNDLES = 50;
/** The first lets V8 finish what a start leaves it to do. The second is as long as the pause between two pings. */
const [SETTLE_SECONDS, IDLE_SECONDS] = [40, 30];

function start(upstream, isolation, bundles = 1) {
  const home = plugbayHome(upstream.url, { bundles });
  const settings = Object.fromEntries(Array.from({ length: bundles }, (_, index) => [`b${index}`, { isolation }]));
  fs.writeFileSync(`${home}/plugbay.yaml`, JSON.stringify({ bundles: settings, limits: { activateMs: 120_000 } }));
  return startPlugbay(home);
}

async function callsAndStarts(upstream, rounds) {
  const hosts = { sandbox: await start(upstream, 'sandbox'), plain: await start(upstream, 'process') };
  const each = (measure) => ({ sandbox: () => measure(hosts.sandbox), plain: () => measure(hosts.plain) });
  const cpu = await compare(
    rounds,
    each((host) => load(host, 'b0', NOTHING, 1)),
    'cpuMicros',
  );
  report('CPU for a sandboxed call that does nothing', cpu.sandbox, 'µs', {
    against: { name: 'process', value: cpu.plain },
    atMost: 1.2,
  });
  const starts = await interleave(
    3 * rounds,
    each((host) => dropToCallable(host, 'zip')),
  );
  const [sandboxed, plain] = [median(starts.sandbox), median(starts.plain)];
  report('What the sandbox adds to a start', sandboxed - plain, 'ms', {
    atMost: 100,
    note: `${sandboxed.toFixed(0)} ms against ${plain.toFixed(0)} ms`,
  });
  await Promise.all([hosts.sandbox.stop(), hosts.plain.stop()]);
}

async function idle(upstream) {
  const host = await start(upstream, 'sandbox', IDLE_BUNDLES);
  await sleep(SETTLE_SECONDS * 1000);
  const before = host.cpuMs();
  await sleep(IDLE_SECONDS * 1000);
  const percent = (host.cpuMs() - before) / (IDLE_SECONDS * 10);
  // Only now, so that the calls are not in the figure. It fails unless each of them was running.
  for (let index = 0; index < IDLE_BUNDLES; index++) await load(host, `b${index}`, NOTHING, 0);
  report(`${IDLE_BUNDLES} idle sandboxes, with their host`, percent, '% of a core', {
    atMost: 2,
    note: `ready in ${(host.startMs / 1000).toFixed(1)} s`,
  });
  await host.stop();
}

export async function sandbox({ upstream, rounds, only = ['calls', 'idle'] }) {
  if (only.includes('calls')) await callsAndStarts(upstream, rounds);
  if (only.includes('idle')) await idle(upstream);
}
