import fc from 'fast-check';
import { answerJson } from '../../../host/server/schemas/outputs-json.js';
import { typedJson } from '../../../host/server/schemas/typed-outputs.js';
import { compileMapping } from '../../../host/services/mapping/compile.js';
import { Mapper } from '../../../host/services/offload/mapper.js';
import { runStep } from '../../../host/services/offload/mapping-job.js';
import { fromPieces, toPieces } from '../../../host/services/offload/pieces.js';
import { column, context, copy, describedBy, planOf, put, take } from '../mapping/mappings.js';

const mapper = new Mapper(() => ({ maxWorkers: 2, maxWorkerMemoryMb: 256 }));
afterAll(() => mapper.workers.close());

const text = fc.oneof(fc.string({ unit: 'binary', maxLength: 8 }), fc.constantFrom('', '11.50', '7', '\ud800', '<&>'));
const rows = fc.array(fc.record({ a: text, b: text }), { maxLength: 5 });
const types = fc.constantFrom('xml', 'json');

async function outcomeOf(parts, run) {
  const description = describedBy(parts);
  const [steps, nulls] = [[], new Set()];
  const traced = { ...context, trace: (step) => steps.push(step) };
  const task = {
    description,
    mapping: compileMapping(description),
    context: traced,
    signal: new AbortController().signal,
    nulls,
  };
  try {
    return JSON.stringify([await run(task), [...nulls], steps]);
  } catch ({ code, message }) {
    return JSON.stringify([code, message, steps]);
  }
}

async function expectSame(parts, step, given) {
  const inline = await outcomeOf(parts, (task) => runStep(task.mapping, step, given, task.context, task.nulls));
  expect(await outcomeOf(parts, (task) => mapper.inWorker(task, step, given))).toBe(inline);
}

test('reading an answer gives the same outputs, faults, errors and trace inline and in a worker', async () => {
  const refs = fc.constantFrom('r/row', 'r/row[a > 10]', '//row[a = ../row/b]', 'r/rwo');
  const steps = fc.constantFrom('mapOut', 'mapOut', 'faultOf');
  const cuts = fc.constantFrom(Infinity, Infinity, Infinity, 20);
  const faults = fc.constantFrom('', '', 'No such shop');
  const property = fc.asyncProperty(types, refs, rows, steps, cuts, faults, (type, ref, row, step, cut, error) => {
    const xml = row.map(({ a, b }) => `<row><a>${a}</a><b>${b}</b></row>`).join('');
    const body = type === 'xml' ? `<r>${xml}<error>${error}</error></r>` : JSON.stringify({ r: { row, error } });
    const mapOut = [
      take(type, ref, 'rows', column('a', 'a') + column('b', 'b')),
      take(type, 'r/error', 'x').replace('parameter:x', 'error:message'),
      copy('transport:asked', 'parameter:asked'),
    ].join('');
    const parts = { outputs: [['rows', 'a', 'b'], 'asked'], mapOut };
    return expectSame(parts, step, [{ asked: 'this' }, { body: body.slice(0, cut) }]);
  });
  await fc.assert(property, { seed: 18, numRuns: 200 });
});

test('writing a request gives the same parameters, nulls, errors and trace inline and in a worker', async () => {
  const property = fc.asyncProperty(types, rows, fc.option(text), (type, list, note) => {
    const mapIn = [
      `<mapping target="transport:body" targetType="${type}">${put('rows', 'r/row', put('a', 'a') + put('b', 'b'))}</mapping>`,
      ...['parameter:note', 'secret:key', 'config:url', 'user:groups', 'user:email'].map((source, index) =>
        copy(source, `transport:p${index}`),
      ),
    ].join('');
    const parts = { inputs: [['rows', 'a', 'b'], 'note<nullable>true</nullable>'], mapIn };
    return expectSame(parts, 'mapIn', [{ rows: list, note }]);
  });
  await fc.assert(property, { seed: 18, numRuns: 200 });
});

test('only a large text that a mapping reads sends it to a worker', async () => {
  const description = describedBy({ outputs: ['v'], mapOut: take('json', 'v', 'v') });
  const task = { description, mapping: compileMapping(description), context, signal: new AbortController().signal };
  const long = 'x'.repeat(200_000);
  expect(mapper.run(task, 'mapOut', [{ unread: long }, { body: '{"v":"1"}' }])).toEqual({ v: '1' });
  await expect(mapper.run(task, 'mapOut', [{}, { body: JSON.stringify({ v: long }) }])).resolves.toEqual({ v: long });
});

test('rows of any shape survive being cut into pieces, for a worker and for an answer', async () => {
  const long = fc.tuple(text, fc.integer({ min: 1, max: 30_000 })).map(([each, count]) => each.repeat(count));
  const { row } = fc.letrec((tie) => ({
    row: fc.dictionary(fc.constantFrom('a', 'b', '7', '__proto__'), fc.oneof({ maxDepth: 3 }, text, long, tie('list'))),
    list: fc.array(tie('row'), { maxLength: 3 }),
  }));
  const declared = describedBy({ outputs: ['a:DECIMAL', ['b', 'a:INTEGER']] }).outbound.parameters;
  const property = fc.asyncProperty(row, async (outputs) => {
    expect(JSON.stringify(await fromPieces(await toPieces([outputs]))) === JSON.stringify([outputs])).toBe(true);
    expect([...answerJson(outputs)].join('') === JSON.stringify({ outputs })).toBe(true);
    expect([...answerJson(outputs, declared)].join('') === `{"outputs":${typedJson(declared, outputs)}}`).toBe(true);
  });
  await fc.assert(property, { seed: 18, numRuns: 60 });
});

test('a long list is checked in slices, with the same result and the same refusal', async () => {
  const plan = planOf({ inputs: [['rows', 'n:INTEGER']] });
  const given = { rows: Array.from({ length: 5000 }, (_, n) => ({ n })) };
  await expect(plan.checkInputsInSlices(given)).resolves.toEqual(plan.checkInputs(given));
  given.rows[4321].n = 'many';
  await expect(plan.checkInputsInSlices(given)).rejects.toThrow('"rows[4321].n" is not of its type');
  await expect(plan.checkInputsInSlices({ stray: 1, ...given })).rejects.toThrow('"stray" is not declared');
});

test('a long text reaches a worker whole, wherever its parts end, and with half a character too', async () => {
  const description = describedBy({ outputs: ['v'], mapOut: copy('transport:body', 'parameter:v') });
  const task = { description, mapping: compileMapping(description), context, signal: new AbortController().signal };
  for (const [start, unit, isMoved] of [
    ['\ufeff', 'é€', true],
    ['', '😀', true],
    ['a', '😀', true],
    ['\ud800', 'ab', false],
  ]) {
    const body = start + unit.repeat(2_200_000);
    const moved = [];
    await toPieces([{ body }], moved);
    const { v } = await mapper.inWorker(task, 'mapOut', [{}, { body }]);
    expect([v === body, moved.length]).toEqual([true, isMoved ? 1 : 0]);
  }
});
