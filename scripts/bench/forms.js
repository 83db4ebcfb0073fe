// Measures what the formatting and signatures bundles add to start-up, and how signing and verifying grow with a form.
// Run after a build: node scripts/bench/forms.js [STARTS]
import assert from 'node:assert/strict';
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import { fileURLToPath } from 'node:url';

const STARTS = Number(process.argv[2] ?? 15);
const BUNDLES = ['plugbay-formatting', 'plugbay-signatures'];
const main = fileURLToPath(new URL('../../dist/host/cli/main.js', import.meta.url));
const home = fs.mkdtempSync(path.join(os.tmpdir(), 'plugbay-bench-'));
const median = (times) => times.toSorted((a, b) => a - b)[times.length >> 1];

/** The processor time of a process and its children so far. Unlike the clock, it holds up on a busy machine. */
function processorMs(pid) {
  if (process.platform !== 'linux') return NaN;
  const read = (task, file) => fs.readFileSync(`/proc/${pid}/task/${task}/${file}`, 'utf8').match(/\d+/g) ?? [];
  return fs
    .readdirSync(`/proc/${pid}/task`)
    .flatMap((task) => [read(task, 'schedstat')[0] / 1e6, ...read(task, 'children').map(processorMs)])
    .reduce((sum, ms) => sum + ms);
}

async function start(disabled) {
  const bundles = disabled ? { [disabled]: { enabled: false } } : {};
  fs.writeFileSync(path.join(home, 'plugbay.yaml'), JSON.stringify({ bundles }));
  const began = performance.now();
  const host = spawn(process.execPath, [main, 'serve', '--port', '0'], {
    cwd: home,
    stdio: ['ignore', 'pipe', 'ignore'],
  });
  const exited = once(host, 'exit');
  const [line] = await Promise.race([once(host.stdout, 'data'), exited]);
  const ms = performance.now() - began;
  const [url] = /http:\S+/.exec(line) ?? assert.fail('The host did not start.');
  return { ms, cpu: processorMs(host.pid), url, stop: () => host.kill() && exited };
}

async function measureStartUp(title, before) {
  const times = new Map([undefined, ...BUNDLES].map((disabled) => [disabled, []]));
  // Taking turns spreads the machine's other work over all three.
  for (let round = 0; round < STARTS; round++) {
    for (const [disabled, list] of times) {
      before();
      const { stop, ...spent } = await start(disabled);
      list.push(spent);
      await stop();
    }
  }
  const all = times.get(undefined);
  console.log(`${title}: ${median(all.map(({ ms }) => ms)).toFixed(0)} ms, the median of ${STARTS}`);
  for (const name of BUNDLES) {
    const added = (kind) => median(all.map((spent, at) => spent[kind] - times.get(name)[at][kind])).toFixed(0);
    console.log(`  ${name} adds ${added('ms')} ms by the clock, and ${added('cpu')} ms of processor time`);
  }
}

/** Half of the fields are omitted by reference, and all are laid out, so every step grows with the form. */
function formWith(count) {
  const place = (row) => `<itemlocation><x>0</x><y>${row * 30}</y><width>90</width><height>20</height></itemlocation>`;
  const rows = Array.from({ length: count }, (_, row) => row);
  const fields = rows.map((row) => `<field sid="f${row}"><value>Text ${row}</value>${place(row)}</field>\n`);
  const omitted = rows.filter((row) => row % 2).map((row) => `<itemref>f${row}</itemref>`);
  return `<XFDL><page sid="P">${fields.join('')}<button sid="b"><type>signature</type><signature>s</signature>
    <signformat>application/vnd.xfdl; engine=ClickWrap; hashalg=sha256; layoutoverlaptest=required</signformat>
    ${place(count)}<signitemrefs><filter>omit</filter>${omitted.join('')}</signitemrefs></button></page></XFDL>`;
}

async function timed(url, service, inputs) {
  const request = { method: 'POST', headers: { 'content-type': 'application/json' }, body: JSON.stringify({ inputs }) };
  const times = [];
  let answer;
  for (let run = 0; run < 3; run++) {
    const began = performance.now();
    answer = await (await fetch(`${url}/api/services/signatures.${service}/invoke`, request)).json();
    times.push(performance.now() - began);
  }
  assert.ok(answer.outputs, answer.detail);
  return { ms: median(times), ...answer.outputs };
}

async function measureGrowth() {
  const { url, stop } = await start();
  try {
    for (const count of [500, 2000, 8000, 32_000]) {
      const form = formWith(count);
      const signed = await timed(url, 'sign', { form, button: 'P.b', accepted: true });
      const verified = await timed(url, 'verify', { form: signed.form });
      assert.equal(verified.signatures[0].result, 'valid');
      const cost = ({ ms }) => `${ms.toFixed(0)} ms (${((ms * 1000) / count).toFixed(0)} µs a field)`;
      console.log(
        `${count} fields, ${(form.length / 1e6).toFixed(2)} MB: sign ${cost(signed)}, verify ${cost(verified)}`,
      );
    }
  } finally {
    await stop();
  }
}

try {
  await measureStartUp('A first start', () => fs.rmSync(path.join(home, 'data'), { recursive: true, force: true }));
  await (await start()).stop();
  await measureStartUp('A later start', () => {});
  await measureGrowth();
} finally {
  fs.rmSync(home, { recursive: true, force: true });
}
