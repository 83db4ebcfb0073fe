import fc from 'fast-check';
import { generateDescription } from '../../../host/authoring/from-sample/generate.js';
import { sketchFor } from '../../../host/authoring/from-sample/reopen.js';
import { typedJson } from '../../../host/server/schemas/typed-outputs.js';
import { readDescription } from '../../../host/services/descriptions/from-xml.js';
import { compileMapping } from '../../../host/services/mapping/compile.js';
import { context, seeded } from '../../services/mapping/mappings.js';

// A shape is what a sample and a later answer share. An `open` one is a place of which the sample shows nothing.
const key = fc.constantFrom(
  'a',
  'b',
  'post code',
  'post_code',
  'item',
  'items',
  'value',
  'é',
  '1',
  '<&"',
  '@id',
  'x:y',
);
const { shape } = fc.letrec((tie) => ({
  shape: fc.oneof(
    { maxDepth: 3 },
    fc.constantFrom({ is: 'text' }, { is: 'number' }, { is: 'flag' }),
    fc.constantFrom(null, [], {}).map((shown) => ({ is: 'open', shown })),
    fc.dictionary(key, tie('shape'), { minKeys: 1, maxKeys: 4 }).map((members) => ({ is: 'object', members })),
    tie('shape').map((entry) => ({ is: 'list', entry })),
  ),
}));
const mapValues = (object, change) =>
  Object.fromEntries(Object.entries(object).map(([name, value]) => [name, change(value, name)]));
const SCALARS = {
  text: fc.string({ unit: 'binary', maxLength: 6 }),
  number: fc.integer({ min: -1e6, max: 1e6 }).map((cents) => cents / 100),
  flag: fc.boolean(),
};
const anyJson = fc
  .jsonValue({ maxDepth: 2 })
  .filter((value) => value !== null)
  .map((value) => JSON.parse(JSON.stringify(value)));

/** A list of open entries is open as a whole. */
const isOpen = ({ is, entry }) => is === 'open' || (is === 'list' && isOpen(entry));

function sampleOf({ is, shown, members, entry }) {
  if (is === 'object') return mapValues(members, sampleOf);
  return is === 'list' ? [sampleOf(entry)] : is === 'open' ? shown : { text: 't', number: 1.5, flag: true }[is];
}

/** Values of a shape. With `partial`, objects may lack members, though never all of them. */
function valuesOf(each, partial) {
  if (isOpen(each)) return anyJson;
  if (each.is === 'list') return fc.array(valuesOf(each.entry, partial), { maxLength: 3 });
  if (each.is !== 'object') return SCALARS[each.is];
  const record = fc.record(
    mapValues(each.members, (member) => valuesOf(member, partial)),
    partial ? { requiredKeys: [] } : {},
  );
  return record.filter((object) => Object.keys(object).length > 0).map((object) => ({ ...object }));
}

/** A value as the parameters of a generated service hold it, worked out from the manual's rules alone. */
function flattened(each, value, path = []) {
  if (each.is === 'object') {
    return Object.assign(
      {},
      ...Object.entries(value).map(([name, member]) => flattened(each.members[name], member, [...path, name])),
    );
  }
  const isArray = each.is === 'list' || Array.isArray(each.shown);
  const id = path.join('.') || (isArray ? 'items' : 'value');
  return { [id]: each.is === 'list' && !isOpen(each) ? value.map((entry) => flattened(each.entry, entry)) : value };
}

function generated(sketch) {
  const { xml, notes, sampleInputs } = generateDescription({
    id: 's',
    endpoint: 'https://example.com/',
    sample: '1',
    ...sketch,
  });
  const { description } = readDescription(xml, { location: 's.xml' });
  return { xml, sampleInputs, notes, description, mapping: compileMapping(description) };
}
const cases = (partial) => shape.chain((each) => fc.tuple(fc.constant(each), valuesOf(each, partial)));

test('a generated service gives back every value of any answer that is shaped like its sample', () => {
  const property = fc.property(cases(false), ([each, answer]) => {
    const { notes, description, mapping } = generated({ sample: JSON.stringify(sampleOf(each)) });
    const outputs = mapping.mapOut({}, { 'response-entity': JSON.stringify(answer) }, context);
    expect(notes.filter((note) => !note.includes('has only null'))).toEqual([]);
    expect(JSON.parse(typedJson(description.outbound.parameters, outputs))).toEqual(flattened(each, answer));
  });
  fc.assert(property, seeded);
});

test('for any subset of its inputs, the request holds exactly that subset', () => {
  const property = fc.property(cases(true), ([each, request]) => {
    const { mapping } = generated({ requestSample: JSON.stringify(sampleOf(each)), method: 'PATCH' });
    const sent = mapping.mapIn(mapping.checkInputs(flattened(each, request), true), context);
    expect(JSON.parse(sent['request-entity'])).toEqual(request);
  });
  fc.assert(property, seeded);
});

test('values of mixed shapes are JSON, and a key that no ref can spell is named beforehand', () => {
  const sample = '{"features":[{"at":[1,2]},{"at":[[1,2],[3,4.50]]}],"mixed":[1,{"a":2}],"\'\\"":1}';
  const { notes, mapping } = generated({ sample });
  expect(mapping.mapOut({}, { 'response-entity': sample }, context)).toEqual({
    features: [{ at: '[1,2]' }, { at: '[[1,2],[3,4.50]]' }],
    mixed: '[1,{"a":2}]',
  });
  expect(notes).toEqual([expect.stringContaining('cannot spell')]);
});

test('the effect follows the method, and a query holds only the inputs that were given', () => {
  const effects = ['GET', 'PUT', 'DELETE', 'POST', 'PATCH'].map((method) => generated({ method }).description.effect);
  expect(effects).toEqual(['read', 'idempotent', 'idempotent', 'write', 'write']);
  const { mapping } = generated({ endpoint: 'https://example.com/?a={a}&b={b}' });
  const sent = mapping.mapIn(mapping.checkInputs({ b: '' }), context);
  expect(Object.entries(sent).filter(([name]) => name.includes('query'))).toEqual([['request-query-b', '']]);
});

const anySample = fc
  .letrec((tie) => ({
    value: fc.oneof(
      { maxDepth: 3 },
      fc.constantFrom(null, '', 'text', ' ', 0, 1.5, true),
      fc.array(tie('value'), { maxLength: 3 }),
      fc.dictionary(key, tie('value'), { maxKeys: 3 }),
    ),
  }))
  .value.filter((value) => typeof value === 'object' && value !== null)
  .map((value) => JSON.stringify(value));

const asSent = (form) => JSON.parse(JSON.stringify(form), (_, value) => (value?.json ? JSON.parse(value.json) : value));

test('the inputs that are offered for a sample request send that request', () => {
  const property = fc.property(anySample, (requestSample) => {
    const { mapping, sampleInputs } = generated({ requestSample });
    const sent = mapping.mapIn(mapping.checkInputs(asSent(sampleInputs)), context);
    expect(JSON.parse(sent['request-entity'] ?? '{}')).toEqual(JSON.parse(requestSample));
  });
  fc.assert(property, { ...seeded, numRuns: 500 });
});

test('a saved description is opened as a sketch that generates the same text', () => {
  const rest = fc.constantFrom('', '/a/{b}.json', '/é?x={x}&y=a%20b', '?x={x}&x=2', '/{a}/{a}?fixed=1');
  const connection = fc.constantFrom(undefined, { name: 'own', url: 'https://example.com/v2' });
  const headers = fc.constantFrom({}, { accept: 'text/json', 'X-Shop': '{shop}', 'X-Version': '2' });
  const sketches = fc.record({ rest, connection, headers, requestSample: anySample, sample: anySample });
  const property = fc.property(sketches, ({ rest, ...sketch }) => {
    const { xml, description } = generated({ ...sketch, endpoint: `https://example.com/v2${rest}` });
    expect(generateDescription(sketchFor(description, xml, sketch.connection).sketch).xml).toBe(xml);
  });
  fc.assert(property, { ...seeded, numRuns: 300 });
});

test("an answer with none of its sample's keys fails, and a string where the sample has null is that string", () => {
  const { mapping } = generated({ sample: '{"id":1,"mail":null,"tags":[{"name":"a"}]}' });
  const read = (answer) => mapping.untyped(mapping.mapOut({}, { 'response-entity': JSON.stringify(answer) }, context));
  expect(read({ mail: 'a@example.org' })).toEqual({ id: '', mail: 'a@example.org', tags: [] });
  for (const answer of [
    {},
    [],
    { data: { id: 1 } },
    { id: 1, tags: [{ label: 'a' }] },
    { id: [1, 2] },
    { error: 'No.' },
  ])
    expect(() => read(answer)).toThrow(expect.objectContaining({ code: 'MAPPING_FAILED' }));
});
