import fc from 'fast-check';
import { content, hostWith, json, openApi, operation } from './documents.js';
import { element, hostWithWsdl, sequence, wsdl } from './wsdl-documents.js';

const SEED = 20240131;
const mapValues = (object, change) =>
  Object.fromEntries(Object.entries(object).map(([key, value]) => [key, change(value, key)]));
const isObject = (value) => typeof value === 'object' && value !== null && !Array.isArray(value);
const plain = (value) => JSON.parse(JSON.stringify(value));

// Each kind is a schema, and the values that it allows.
const words = fc.oneof(
  fc.constantFrom('', '404', '1.10', 'null', '{"a":1}', '"', ' '),
  fc.string({ unit: 'binary', maxLength: 5 }),
);
const whole = fc.oneof(fc.integer(), fc.constantFrom(0, 1e16, 1e21));
const anything = fc.oneof(words, fc.jsonValue({ maxDepth: 2 }).map(plain));
const kind = (schema, values) => ({ schema, values });
const LEAVES = [
  kind({ type: 'string' }, words),
  kind({ type: 'string', enum: ['', 'a', null] }, fc.constantFrom('', 'a', null)),
  kind({ type: 'string', format: 'byte' }, fc.constantFrom('', 'aGk=')),
  kind({ type: 'string', format: 'date-time' }, fc.constantFrom('2024-02-29T13:45:00Z', '2016-12-31T23:59:60.5-23:00')),
  kind({ type: 'string', format: 'int-or-string' }, fc.oneof(words, whole)),
  kind({ type: 'integer' }, whole),
  kind({ type: 'number' }, fc.double({ noNaN: true, noDefaultInfinity: true }).map(plain)),
  kind({ type: 'boolean' }, fc.boolean()),
  kind({ type: ['string', 'integer'] }, fc.oneof(words, whole)),
  kind({ type: 'object', additionalProperties: { type: 'string' } }, fc.dictionary(fc.constantFrom('a', ''), words)),
  kind({}, anything),
];
const KEYS = fc.constantFrom('a', 'b', 'post code', 'post_code', 'item', 'value', 'é', '1', '@id', 'constructor');

function objectOf(members, isOpen) {
  const required = Object.keys(members).filter((key) => members[key].isRequired);
  const values = mapValues(members, (member) => member.values);
  return kind(
    {
      type: 'object',
      properties: mapValues(members, (member) => member.schema),
      required,
      additionalProperties: isOpen || undefined,
    },
    fc.record({ ...values, ...(isOpen && { further: anything }) }, { requiredKeys: required }).map(plain),
  );
}

const kinds = fc.letrec((tie) => ({
  any: fc.oneof(
    { maxDepth: 4 },
    fc.constantFrom(...LEAVES),
    tie('object'),
    tie('any').map(({ schema, values }) => kind({ type: 'array', items: schema }, fc.array(values, { maxLength: 2 }))),
    tie('any').map(({ schema, values }) => kind({ anyOf: [schema, { type: 'null' }] }, fc.option(values, { freq: 3 }))),
    tie('any').map(({ schema, values }) => kind({ anyOf: [schema, { type: 'string' }] }, fc.oneof(values, words))),
  ),
  member: fc.tuple(tie('any'), fc.boolean()).map(([each, isRequired]) => ({ ...each, isRequired })),
  object: fc
    .tuple(fc.dictionary(KEYS, tie('member'), { minKeys: 1, maxKeys: 3 }), fc.boolean())
    .map(([members, isOpen]) => objectOf(members, isOpen)),
}));

/** An object as parameters hold it, worked out from the catalog and the manual's rules alone. */
function flattened(parameters, object, side, prefix = '') {
  const row = {};
  for (const [key, value] of Object.entries(object)) {
    const id = prefix + key;
    const own = parameters.find((each) => each.id === id);
    const isFlattened = parameters.some((each) => each.id.startsWith(`${id}.`));
    if (!own && !isFlattened) row[`${prefix}additionalProperties`] = { [key]: value };
    else if (isFlattened && value !== null && Object.keys(value).length > 0)
      Object.assign(row, flattened(parameters, value, side, `${id}.`));
    else if (own?.type === 'LIST' && value !== null) row[id] = value.map((entry) => rowOf(own.parameters, entry, side));
    else if (own && !(side === 'output' && value === null)) row[id] = value;
  }
  return row;
}

function rowOf(columns, entry, side) {
  if (isObject(entry)) return flattened(columns, entry, side);
  if (side === 'output') return entry === null ? {} : { value: entry };
  // A row that is null is given in its first column, which stands for the whole row.
  return { [columns[0].id]: entry };
}

/** The paths of all the values in a JSON value. */
const placesIn = (value, path = []) => [
  path,
  ...(typeof value === 'object' && value !== null
    ? Object.entries(value).flatMap(([key, inner]) => placesIn(inner, [...path, key]))
    : []),
];
const replaced = (value, [key, ...rest], other) =>
  key === undefined ? other : Object.assign(plain(value), { [key]: replaced(value[key], rest, other) });

test('any value that a schema allows arrives as that value, and any answer comes back whole or fails', async () => {
  const bodies = fc.sample(kinds.object, { seed: SEED, numRuns: 40 });
  const paths = bodies.map(({ schema }, at) => [
    `/${at}`,
    operation('post', `op${at}`, {
      requestBody: content(schema, undefined, { required: true }),
      responses: { 200: content(schema) },
    }),
  ]);
  let answer;
  const { host, far, describe } = await hostWith(openApi(Object.fromEntries(paths), { openapi: '3.1.0' }), {
    reply: () => json(answer),
  });
  const call = async (at, inputs, query = '') =>
    (await host.post(`/api/services/shop_op${at}/invoke${query}`, { inputs })).body;

  for (const [at, { schema, values }] of bodies.entries()) {
    const { inputs, outputs } = await describe(`op${at}`);
    for (const [index, value] of fc.sample(values, { seed: SEED + at, numRuns: 3 }).entries()) {
      const given = flattened(inputs, value, 'input');
      const about = JSON.stringify([schema, value]);
      answer = value;
      for (const query of ['', '?typed=true']) {
        const result = await call(at, given, query);
        expect([about, result.detail, JSON.parse(far.seen.pop()?.body ?? 'null')]).toEqual([about, undefined, value]);
        if (query) expect([about, result.outputs]).toMatchObject([about, flattened(outputs, value, 'output')]);
      }

      const [place] = fc.sample(fc.constantFrom(...placesIn(value)), { seed: SEED + index, numRuns: 1 });
      const others = ['needle', ['x', 'needle'], [['needle']], { other: 'needle' }, [{ other: 'needle' }]];
      for (const other of others) {
        answer = replaced(value, place, other);
        const result = await call(at, given);
        if (result.code !== 'MAPPING_FAILED')
          expect([about, answer, JSON.stringify(result.outputs)]).toEqual([
            about,
            answer,
            expect.stringContaining('needle'),
          ]);
      }
    }
  }
}, 120_000);

test('any text arrives as that text in a path, a query, a form and a SOAP element', async () => {
  const [text, texts] = [{ type: 'string' }, { type: 'array', items: { type: 'string' } }];
  const parameters = [
    { name: 'id', in: 'path', schema: text },
    { name: 'q', in: 'query', required: true, schema: { oneOf: [text, { type: 'integer' }] } },
    { name: 'tag', in: 'query', schema: texts },
  ];
  const form = { type: 'object', properties: { note: text }, required: ['note'] };
  const requestBody = content(form, 'application/x-www-form-urlencoded', { required: true });
  const rest = await hostWith(openApi({ '/a/{id}': operation('post', 'a', { parameters, requestBody }) }));
  const note = sequence(element('note'));
  const soap = await hostWithWsdl(wsdl({ Echo: { input: note, output: note } }), {
    reply: ({ body }) => ({ body: body.replaceAll(':Echo', ':EchoResponse') }),
  });
  const anyText = fc.oneof(words, fc.string({ unit: fc.constantFrom(...'a &=+%#?/<>"\r\n\té😀'), maxLength: 8 }));
  const property = fc.asyncProperty(anyText, async (value) => {
    const { url, body } = await rest.sent('a', { id: `x${value}x`, q: value, tag: [value, 'b'], note: value });
    const [path, query] = [url.split('?')[0], new URLSearchParams(url.split('?')[1])];
    expect([
      decodeURIComponent(path),
      query.get('q'),
      query.getAll('tag'),
      new URLSearchParams(body).get('note'),
    ]).toEqual([`/v2/a/x${value}x`, value, [value, 'b'], value]);
    // XML has no way to write the other control characters.
    if (/[^\t\n\r -\uFFFD]/.test(value)) return;
    expect(await soap.host.outputs('billing_Echo', { note: value })).toEqual({ note: value });
  });
  await fc.assert(property, { seed: SEED, numRuns: 60 });
});
