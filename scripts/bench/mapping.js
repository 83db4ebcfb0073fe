// Measures the mapping engine alone: speed against hand-written code, growth with the answer, memory, and load time.
// Run: node --expose-gc scripts/bench/mapping.js
import assert from 'node:assert/strict';
import { XMLParser } from 'fast-xml-parser';
import { XmlNodeSetStruct } from 'libxml2-wasm/lib/libxml2.mjs';
import { compileInternals } from '../internals.js';

const { compileMapping, readDescription } = await import(
  compileInternals('mapping', ['host/services/descriptions/from-xml.ts', 'host/services/mapping/compile.ts'])
);

if (!globalThis.gc) throw new Error('Run this with node --expose-gc.');

const COLUMNS = ['id', 'name', 'city', 'price'];
const PLAIN = { rows: 'answer/row', columns: COLUMNS };
const STYLES = {
  'plain paths': PLAIN,
  'engine paths': { rows: '//row[id >= 0]', columns: COLUMNS.map((name) => `normalize-space(${name})`) },
  'outward paths': { rows: 'answer/row', columns: ['id', '../status', 'count(//row)', 'price * ../total'] },
};
const context = { user: { id: 'bench', groups: [] }, values: {}, secrets: {} };

function descriptionXml(type, { rows, columns }) {
  const parameter = (id, inner = '') => `<parameter><id>${id}</id><parameters>${inner}</parameters></parameter>`;
  const take = (ref, id, inner = '') =>
    `<mapping source="transport:body" sourceType="${type}" sourceRef="${ref}" target="parameter:${id}">${inner}</mapping>`;
  const children = columns.map((ref, index) => `<mapping sourceRef="${ref}" target="parameter:${COLUMNS[index]}"/>`);
  return `<serviceDescription><id>bench</id><transportId>t</transportId><name>Bench</name><outbound><parameters>
    ${parameter('status')}${parameter('total')}${parameter('rows', COLUMNS.map((id) => parameter(id)).join(''))}
    </parameters><serviceMapping><mapping>${take('answer/status', 'status')}${take('answer/total', 'total')}
    ${take(rows, 'rows', children.join(''))}</mapping></serviceMapping></outbound></serviceDescription>`;
}

const mappingFor = (type, style) =>
  compileMapping(readDescription(descriptionXml(type, style), { location: 'bench.xml' }).description);

function answer(type, count) {
  const note = 'Text that no mapping reads. '.repeat(9);
  const row = Array.from({ length: count }, (_, id) => ({ id, name: `Name ${id}`, city: 'Tromsø', price: 12.5, note }));
  if (type === 'json') return JSON.stringify({ answer: { row, status: 'OK', total: count } });
  const cells = (each) => Object.entries(each).map(([name, value]) => `<${name}>${value}</${name}>`);
  return `<answer>${row.map((each) => `\n<row>${cells(each).join('')}</row>`).join('')}<status>OK</status><total>${count}</total></answer>`;
}

const xmlParser = new XMLParser({ parseTagValue: false });
function byHand(type, body) {
  const { status, total, row } = (type === 'json' ? JSON.parse(body) : xmlParser.parse(body)).answer;
  const rows = row.map(({ id, name, city, price }) => ({ id: String(id), name, city, price: String(price) }));
  return { status, total: String(total), rows };
}

/** The least CPU time of five rounds, in microseconds a call. */
function cost(calls, action) {
  const rounds = Array.from({ length: 5 }, () => {
    const start = process.cpuUsage();
    for (let call = 0; call < calls; call++) action(call);
    const { user, system } = process.cpuUsage(start);
    return (user + system) / calls;
  });
  return Math.min(...rounds);
}

function memory() {
  globalThis.gc();
  const megabytes = (bytes) => (bytes / 2 ** 20).toFixed(1);
  const { heapUsed, rss } = process.memoryUsage();
  // Any view of the WebAssembly memory leads to its whole buffer.
  const wasm = XmlNodeSetStruct.nodeTable(0, 0).buffer.byteLength;
  return `heap ${megabytes(heapUsed)}, WebAssembly ${megabytes(wasm)}, resident ${megabytes(rss)} MB`;
}

console.log('Memory: a quarter of the calls fail, and every tenth has a new mapping with a new expression');
for (const type of ['xml', 'json']) {
  const body = answer(type, 6);
  let mapping;
  for (let call = 0; call <= 110_000; call++) {
    if (call % 10 === 0) mapping = mappingFor(type, { ...PLAIN, rows: `//row[id != -${call + 1}]` });
    if (call % 4 === 0)
      assert.throws(() => mapping.mapOut({}, { body: body.slice(0, -3) }, context), { code: 'MAPPING_FAILED' });
    else mapping.mapOut({}, { body }, context);
    if (call % 100_000 === 10_000) console.log(`  ${type} after ${call} calls: ${memory()}`);
  }
}

console.log('A 2 KB answer, two values and six rows by four columns (CPU a call)');
for (const type of ['xml', 'json']) {
  const body = answer(type, 6);
  console.log(`  ${type} by hand: ${cost(2000, () => byHand(type, body)).toFixed(1)} µs`);
  for (const style of ['plain paths', 'engine paths']) {
    const mapping = mappingFor(type, STYLES[style]);
    assert.deepEqual(mapping.mapOut({}, { body }, context), byHand(type, body));
    console.log(`  ${type}, ${style}: ${cost(2000, () => mapping.mapOut({}, { body }, context)).toFixed(1)} µs`);
  }
}

const load = cost(2000, (call) => mappingFor('xml', { ...PLAIN, rows: `//row${call}` }));
console.log(`Reading and compiling a description with seven mappings: ${load.toFixed(0)} µs`);

console.log('4,000 and 40,000 rows');
for (const type of ['xml', 'json']) {
  for (const [name, style] of Object.entries(STYLES)) {
    const mapping = mappingFor(type, style);
    const [few, many, most] = [4000, 40_000, 80_000].map((count) => {
      const body = answer(type, count);
      return (
        cost(Math.ceil(40_000 / count), () => assert.equal(mapping.mapOut({}, { body }, context).rows.length, count)) /
        1000
      );
    });
    console.log(
      `  ${type}, ${name}: ${few.toFixed(0)} and ${many.toFixed(0)} ms, ${(many / few).toFixed(1)} times; 80,000: ${most.toFixed(0)} ms`,
    );
  }
}
