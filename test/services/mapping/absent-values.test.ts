import { lintDescription, lintTransportParameters } from '../../../host/services/descriptions/lint.js';
import { context, copy, describedBy, planOf, put, thrownBy, writer } from './mappings.js';

const NULLABLE = '<nullable>true</nullable>';
const omitting = (mappings) => `<mapping ifAbsent="omit">${mappings}</mapping>`;
const within = (ref, mappings) => `<mapping targetRef="${ref}">${mappings}</mapping>`;
const INPUTS = [
  'name',
  'age:INTEGER',
  `note${NULLABLE}`,
  'city',
  ['tags', 'value'],
  [`lines${NULLABLE}`, 'sku', `n:INTEGER${NULLABLE}`],
];
const MAPPINGS = omitting(
  put('name', 'name') +
    put('age', 'age') +
    put('note', 'note') +
    within('home', within('place', put('city', 'city'))) +
    put('tags', 'tags', put('value', '.')) +
    put('lines', 'lines', put('sku', 'sku') + put('n', 'n')),
);

describe('with ifAbsent="omit"', () => {
  const json = writer('json', INPUTS, MAPPINGS, '{}');
  const xml = writer('xml', INPUTS, omitting(within('p', MAPPINGS)), '<p/>');
  const nil = 'xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance" xsi:nil="true"';

  test.each([
    [{}, '{}', '<p/>'],
    [{ name: null, age: null, city: null, tags: null }, '{}', '<p/>'],
    [{ name: '', age: '' }, '{"name":""}', '<p><name/></p>'],
    [{ age: 0 }, '{"age":0}', '<p><age>0</age></p>'],
    [{ city: 'Oslo' }, '{"home":{"place":{"city":"Oslo"}}}', '<p><home><place><city>Oslo</city></place></home></p>'],
    [{ tags: [] }, '{"tags":[]}', '<p/>'],
    [{ tags: ['a', null, { value: '' }] }, '{"tags":["a",""]}', '<p><tags>a</tags><tags/></p>'],
    [{ note: null }, '{"note":null}', `<p><note ${nil}/></p>`],
    [{ lines: null }, '{"lines":null}', `<p><lines ${nil}/></p>`],
    [{ lines: [{}, { n: null }] }, '{"lines":[{},{"n":null}]}', `<p><lines/><lines><n ${nil}/></lines></p>`],
  ])('%j is written as %s', (given, asJson, asXml) => {
    expect([json(given), xml(given)]).toEqual([asJson, asXml]);
  });

  test('no parameter, attribute or document is written for nothing', () => {
    const body = `<mapping target="transport:body" targetType="xml">${within('a', put('name', '@id') + put('note', '@n'))}</mapping>`;
    const mapIn = omitting(
      copy('parameter:name', 'transport:q') +
        copy('parameter:tags', 'transport:t') +
        copy('parameter:note', 'transport:note') +
        body,
    );
    const mapping = planOf({ inputs: INPUTS, mapIn });
    const nulls = new Set();
    expect(mapping.mapIn(mapping.checkInputs({}), context)).toEqual({});
    expect(mapping.mapIn(mapping.checkInputs({ name: 'x', note: null }), context, nulls)).toEqual({
      q: 'x',
      body: '<a id="x"/>',
    });
    expect([...nulls]).toEqual(['note']);
  });

  test("a template's sample row is not sent in place of a list that is left out", () => {
    const mappings = omitting(put('lines', 'o/line', put('sku', 'sku')));
    expect(writer('xml', INPUTS, mappings, '<o><line><sku>?</sku></line></o>')({})).toBe('<o/>');
    expect(writer('json', INPUTS, mappings, '{"o":{"line":[{"sku":"?"}]}}')({})).toBe('{"o":{"line":[]}}');
  });

  test('a mapping below can ask for empty again, and a slip is refused with its line', () => {
    const again = '<mapping source="parameter:name" targetRef="name" ifAbsent="empty"/>';
    expect(writer('json', INPUTS, omitting(within('a', again)))({})).toBe('{"a":{"name":""}}');
    expect(thrownBy(() => planOf({ mapIn: '<mapping ifAbsent="skip"/>' })).message).toMatch(/s\.xml:2: .*omit, empty/);
  });
});

test('with no mapping, a null reaches the transport only by name, and satisfies a mandatory nullable input', () => {
  const mapping = planOf({ inputs: [`a!${NULLABLE}`, ['rows', `b${NULLABLE}`]] });
  const nulls = new Set();
  expect(mapping.mapIn(mapping.checkInputs({ a: null, rows: [null] }), context, nulls)).toEqual({ rows: [{}] });
  expect([...nulls]).toEqual(['a']);
  expect(thrownBy(() => mapping.checkInputs({})).message).toMatch(/"a" is mandatory/);
});

test('a default stands in for an absent input, and not for empty text or an explicit null', () => {
  const inputs = [
    'a!<default>x</default>',
    'n:INTEGER<default>20</default>',
    `z<default>d</default>${NULLABLE}`,
    ['l<default>["p"]</default>', 'v'],
  ];
  const mapping = planOf({ inputs });
  expect(mapping.checkInputs({ a: null, n: '' })).toEqual({ a: 'x', n: '20', z: 'd', l: [{ v: 'p' }] });
  expect(mapping.checkInputs({ z: null, l: [] })).toMatchObject({ z: null, l: [] });
  expect(mapping.checkInputs({ z: '' }).z).toBe('');
  expect(thrownBy(() => planOf({ inputs: ['n:INTEGER<default>many</default>'] })).message).toMatch(
    /s\.xml: the default of "n".*whole number/,
  );
});

test('an input with choices takes only those, in any spelling of a number', () => {
  const choices = (...values) => `<choices>${values.map((value) => `<choice value="${value}"/>`).join('')}</choices>`;
  const mapping = planOf({ inputs: [`r${choices('eu', 'North America')}`, `n:DECIMAL${choices('1.5', '10')}`] });
  expect(mapping.checkInputs({ r: 'eu', n: '1.50' })).toEqual({ r: 'eu', n: '1.5' });
  for (const given of [{ r: 'EU' }, { r: '' }]) {
    expect(thrownBy(() => mapping.checkInputs(given))).toMatchObject({
      code: 'INVALID_INPUT',
      message: expect.stringMatching(/"r".*eu, "North America"/),
    });
  }
  expect(thrownBy(() => mapping.checkInputs({ n: 1 })).message).toMatch(/1\.5, 10/);
});

test('an optional input that would be sent as "" in JSON gets a warning, unless ifAbsent is given', () => {
  const warnings = (attribute) =>
    lintDescription(
      describedBy({
        inputs: ['a', 'b!'],
        mapIn: `<mapping target="transport:body" targetType="json" ${attribute}>${put('a', 'a') + put('b', 'b')}</mapping>`,
      }),
    ).map(({ message }) => message);
  expect(warnings('')).toEqual([expect.stringMatching(/s\.xml:2: the optional input "a".*ifAbsent="omit"/)]);
  expect([warnings('ifAbsent="omit"'), warnings('ifAbsent="empty"')]).toEqual([[], []]);
});

test('a parameter that the transport does not know gets a warning with the nearest, unless it is read back', () => {
  const targets = ['request-url', 'request-header-A', 'X-Api-Key', 'request-ulr', 'request-headr-Accept', 'echo'];
  const mapIn = targets.map((target) => copy('parameter:a', `transport:${target}`)).join('');
  const description = describedBy({ inputs: ['a'], outputs: ['echo'], mapIn });
  expect(
    lintTransportParameters(description, ['request-url', 'request-header-*']).map(({ reason }) =>
      /"(.*?)".*mean "(.*)"/.exec(reason).slice(1),
    ),
  ).toEqual([
    ['X-Api-Key', 'request-header-X-Api-Key'],
    ['request-ulr', 'request-url'],
    ['request-headr-Accept', 'request-header-Accept'],
  ]);
});

test('with allowEmpty, mandatory means present', () => {
  const present = '!<allowEmpty>true</allowEmpty>';
  const inputs = [`note${present}`, `n:INTEGER${present}`, [`tags${present}`, 'value']];
  const json = writer('json', inputs, omitting(put('note', 'note') + put('tags', 'tags', put('value', '.'))));
  expect(json({ note: '', n: 0, tags: [] })).toBe('{"note":"","tags":[]}');
  expect(() => json({ n: 0, tags: [] })).toThrow('"note" is mandatory, but is missing.');
  expect(() => json({ note: '', n: '', tags: [] })).toThrow('"n" is mandatory, but is missing or empty.');
  expect(() => json({ note: '', n: 0 })).toThrow('"tags" is mandatory');
});

test('a PATCH leaves out what the caller did, unless a mapping asks for empty', () => {
  const body = `<mapping target="transport:body" targetType="json">${put('name', 'name')}${put('city', 'city')}
    <mapping ifAbsent="empty">${put('note', 'note')}</mapping></mapping>`;
  const sent = (method) => {
    const mapping = planOf({
      inputs: ['name', 'city', 'note'],
      constants: { method },
      mapIn: copy('constant:method', 'transport:request-method') + body,
    });
    return mapping.mapIn(mapping.checkInputs({ name: 'Kim' }), context).body;
  };
  expect([sent(' patch '), sent('PUT')]).toEqual(['{"name":"Kim","note":""}', '{"name":"Kim","city":"","note":""}']);
});
