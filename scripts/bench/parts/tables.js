// What a large table costs: the time and memory to read it, the wait of other calls meanwhile, and a look-up.
import assert from 'node:assert/strict';
import { once } from 'node:events';
import fs from 'node:fs';
import http from 'node:http';
import { setTimeout as sleep } from 'node:timers/promises';
import { Worker } from 'node:worker_threads';
import { strToU8, zipSync } from 'fflate';
import { plugbayHome, startPlugbay } from './contenders.js';
import { median } from './load.js';
import { request } from './processes.js';
import { report } from './report.js';

const SIZES = [50_000, 500_000];
const HEADER = ['code', 'name', 'town', 'price', 'opened'];
const TOWNS = ['Tromsø', 'Bergen', 'Alta', 'Oslo'];
const codeOf = (index) => String(index).padStart(7, '0');
const each = (count, write) => Array.from({ length: count }, (_, index) => write(index)).join('');

const csvOf = (rows) =>
  `${HEADER.join(';')}\r\n${each(rows, (at) => `${codeOf(at)};Centre ${at};${TOWNS[at % 4]};${at % 900},5;2024-01-31\r\n`)}`;

/** As Excel writes it: texts are shared strings, and a date is a number with a format. */
function workbookOf(rows) {
  const strings = [...HEADER, ...TOWNS];
  const shared = (number) => `t="s"><v>${number}</v>`;
  const added = (text) => shared(strings.push(text) - 1);
  const row = (line, cells) =>
    `<row r="${line}">${cells.map((cell, place) => `<c r="${'ABCDE'[place]}${line}" ${cell}</c>`).join('')}</row>`;
  const body = each(rows, (at) =>
    row(at + 2, [
      added(codeOf(at)),
      added(`Centre ${at}`),
      shared(5 + (at % 4)),
      `s="0"><v>${at % 900}.5</v>`,
      's="1"><v>45322</v>',
    ]),
  );
  const links = (...kinds) =>
    `<Relationships>${kinds.map((kind) => `<Relationship Id="${kind}" Type="t/${kind}" Target="${kind}.xml"/>`).join('')}</Relationships>`;
  const parts = {
    '_rels/.rels': links('officeDocument'),
    '_rels/officeDocument.xml.rels': links('worksheet', 'styles', 'sharedStrings'),
    'officeDocument.xml': '<workbook><sheets><sheet name="S" r:id="worksheet"/></sheets></workbook>',
    'styles.xml': '<styleSheet><cellXfs><xf numFmtId="0"/><xf numFmtId="14"/></cellXfs></styleSheet>',
    'worksheet.xml': `<worksheet><sheetData>${row(1, [0, 1, 2, 3, 4].map(shared))}${body}</sheetData></worksheet>`,
    'sharedStrings.xml': `<sst>${strings.map((text) => `<si><t>${text}</t></si>`).join('')}</sst>`,
  };
  return zipSync(Object.fromEntries(Object.entries(parts).map(([name, xml]) => [name, strToU8(xml)])), { level: 1 });
}

async function measure(upstream, kind, rows) {
  const host = await startPlugbay(plugbayHome(upstream.url));
  const agent = new http.Agent({ keepAlive: true });
  const find = (inputs) => request(`${host.url}/api/services/big_find/invoke`, { inputs }, agent);
  fs.writeFileSync(`${host.home}/draft`, kind === 'csv' ? csvOf(rows) : workbookOf(rows));
  const workerData = { url: `${host.url}/api/services/b0/invoke`, pid: host.pid };
  const prober = new Worker(new URL('./prober.js', import.meta.url), { workerData });
  await once(prober, 'message');
  const [began, cpuBefore, megabytesBefore] = [performance.now(), host.cpuMs(), host.megabytes()];
  fs.renameSync(`${host.home}/draft`, `${host.home}/extensions/big.table.${kind}`);
  while ((await find({ limit: 1 })).status !== 200) {
    assert.ok(performance.now() - began < 300_000, fs.readFileSync(host.logFile, 'utf8'));
    await sleep(100);
  }
  const [seconds, cpuSeconds] = [(performance.now() - began) / 1000, (host.cpuMs() - cpuBefore) / 1000];
  prober.postMessage('stop');
  const [waits] = await once(prober, 'message');
  assert.equal(waits.failed, 0);
  const megabytes = host.peakMegabytes() - megabytesBefore;

  const timed = async (count, inputsFor) => {
    const times = [];
    for (let at = 1; at <= count; at++) {
      const [index, start] = [rows - at * 101, performance.now()];
      const { text } = await find(inputsFor(index));
      times.push(performance.now() - start);
      assert.ok(JSON.parse(text).outputs.rows.some(({ name }) => name === `Centre ${index}`));
    }
    return median(times);
  };
  const exactMs = await timed(200, (index) => ({ code: codeOf(index) }));
  const pairMs = await timed(50, (index) => ({
    town: TOWNS[index % 4],
    price: `${index % 900}${kind === 'csv' ? ',' : '.'}5`,
    name: `centre ${index}`,
  }));
  const searchMs = await timed(20, (index) => ({ q: `centre ${codeOf(index)}` }));
  agent.destroy();
  await host.stop('SIGKILL');
  return { seconds, cpuSeconds, megabytes, exactMs, pairMs, searchMs, ...waits };
}

export async function tables({ upstream, only = ['csv', 'xlsx'] }) {
  for (const kind of only) {
    const [small, large] = [await measure(upstream, kind, SIZES[0]), await measure(upstream, kind, SIZES[1])];
    const title = `${SIZES[1].toLocaleString('en')} rows of .${kind}`;
    const inStep = (figure) => ({ against: { name: 'a tenth', value: small[figure] }, atMost: 10 });
    report(`${title}: CPU to read`, large.cpuSeconds, 's', {
      ...inStep('cpuSeconds'),
      note: `callable after ${large.seconds.toFixed(1)} s, and a tenth after ${small.seconds.toFixed(1)} s`,
    });
    report(`${title}: memory at its peak`, large.megabytes, 'MB', inStep('megabytes'));
    report(`${title}: longest wait of another call`, large.longestMs, 'ms', {
      note: `${large.longestCpuMs.toFixed(0)} ms of the host's CPU`,
    });
    report(`${title}: exact look-up`, large.exactMs, 'ms', {
      atMost: 5,
      note: `${large.pairMs.toFixed(1)} ms by three columns`,
    });
    report(`${title}: search by words`, large.searchMs, 'ms');
  }
}
