import fc from 'fast-check';
import { JsonLiteral } from '../../../host/services/mapping/values/json.js';
import { column, context, planOf, put, read, seeded, take, thrownBy, writer } from './mappings.js';

describe('a JSON input', () => {
  const write = writer('json', ['v:JSON'], put('v', 'a/v'), '{"a":{"v":[1]}}');

  test.each([
    [{ x: [new JsonLiteral('1.10'), '1.10', null, 10n ** 20n] }, '{"x":[1.10,"1.10",null,100000000000000000000]}'],
    [' {"n": 12345678901234567890} ', '{"n":12345678901234567890}'],
    ['"text"', '"text"'],
    [[], '[]'],
    [false, 'false'],
    ['null', 'null'],
  ])('is spliced in whole (%#)', (v, text) => {
    expect(write({ v })).toBe(`{"a":{"v":${text}}}`);
  });

  test('that is a string must be JSON text, unless the call is typed', () => {
    const mapping = planOf({ inputs: ['v:JSON'] });
    expect(thrownBy(() => mapping.checkInputs({ v: 'hello' }))).toMatchObject({
      code: 'INVALID_INPUT',
      message: expect.stringMatching(/"v".*typed=true/),
    });
    expect(mapping.checkInputs({ v: '12' }, true)).toEqual({ v: '"12"' });
    const loop = {};
    loop.self = loop;
    expect(thrownBy(() => mapping.checkInputs({ v: loop })).code).toBe('INVALID_INPUT');
  });

  test('can be the start of a document, or have a part of it picked', () => {
    const part = '<mapping source="parameter:v" sourceRef="list" targetRef="copy"/>';
    expect(
      writer('json', ['v:JSON', 'id'], put('v', '.') + put('id', 'id') + part)({ v: { list: [1] }, id: 'x' }),
    ).toBe('{"list":[1],"id":"x","copy":[1]}');
  });
});

describe('reading JSON', () => {
  const body =
    '{"o":{"amount":12,"cents":50},"one":[1.10],"none":[],"s":"a\\"b","z":null,"post code":[1],"rows":[{"k":[1]},{"k":2}]}';
  const whole = (ref, text = body) =>
    planOf({ outputs: ['v:JSON'], mapOut: take('json', ref, 'v') }).mapOut({}, { body: text }, context).v;

  test.each([
    ['o', '{"amount":12,"cents":50}'],
    ['one', '[1.10]'],
    ['one[1]', '1.10'],
    ['none', '[]'],
    ['s', '"a\\"b"'],
    ['z', 'null'],
    ['gone', ''],
    ['post_code', '[1]'],
    ["*[@key='post code']", '[1]'],
    ['rows/k', '[[1],2]'],
    ['rows[k=2]', '{"k":2}'],
    ['count(rows)', '2'],
    ['string(o)', '"1250"'],
    ['.', body],
  ])('a JSON output takes all of %s', (ref, text) => expect(whole(ref)).toBe(text));

  test('an object in a text output is its JSON text, and string() still runs its values together', () => {
    expect([read('json', body, 'o'), read('json', body, 'string(o)'), read('json', '[[1,2]]', 'item')]).toEqual([
      '{"amount":12,"cents":50}',
      '1250',
      '[1,2]',
    ]);
  });

  test('an empty object is no fault', () => {
    const mapOut = '<mapping source="transport:body" sourceType="json" sourceRef="error" target="error:message"/>';
    const fault = (error) => planOf({ mapOut }).faultOf({}, { body: JSON.stringify({ error }) }, context);
    expect([fault({}), fault({ code: 7, text: 'No' })]).toEqual(['', '{"code":7,"text":"No"}']);
  });
});

test('any bytes pass as base64, in lines or not, and other text is refused', () => {
  const mapping = planOf({ inputs: ['file:BINARY'] });
  const property = fc.property(fc.uint8Array({ maxLength: 200 }), (bytes) => {
    const file = Buffer.from(bytes).toString('base64');
    for (const given of [file, file.replace(/.{8}/g, '$&\r\n'), bytes])
      expect(mapping.checkInputs({ file: given })).toEqual({ file });
  });
  fc.assert(property, seeded);
  for (const file of ['no base64!', 'abc', 'data:image/png;base64,aGk=', 'a-_b', 'aG=k']) {
    expect(thrownBy(() => mapping.checkInputs({ file }))).toMatchObject({
      code: 'INVALID_INPUT',
      message: expect.stringMatching(/"file".*base64/),
    });
  }
});

describe('a document inside a text', () => {
  const nested = (outer, body, type, ref) => {
    const child = `<mapping sourceType="${type}" sourceRef="${ref}" target="parameter:v"/>`;
    const mapOut = `<mapping source="transport:body" sourceType="${outer}" sourceRef="r">${child}</mapping>`;
    return planOf({ outputs: ['v'], mapOut }).mapOut({}, { body }, context).v;
  };

  test.each([
    ['xml', '<r>{"a":{"b":7}}</r>', 'json', 'a/b', '7'],
    ['xml', '<r><![CDATA[[1,2]]]></r>', 'json', 'count(item)', '2'],
    ['xml', '<r>&lt;a>&lt;b>7&lt;/b>&lt;/a></r>', 'xml', 'a/b', '7'],
    ['json', '{"r":"<a b=\\"7\\"/>"}', 'xml', 'a/@b', '7'],
    ['json', '{"r":"{\\"a\\":7}"}', 'json', 'a', '7'],
    ['xml', '<r/>', 'json', 'a', ''],
    ['xml', '<r id="7">&lt;a/></r>', 'xml', '@id', '7'],
    ['xml', '<r>&lt;a/></r>', 'xml', '.', '<a/>'],
    ['xml', '<r>plain</r>', 'xml', 'a', ''],
    ['json', '{"r":{"a":7}}', 'xml', 'a', '7'],
  ])('in %s %s, read as %s at %s, gives %j', (outer, body, type, ref, value) =>
    expect(nested(outer, body, type, ref)).toBe(value),
  );

  test('fails the call if it is malformed', () => {
    expect(thrownBy(() => nested('xml', '<r>Error 12</r>', 'json', 'a')).code).toBe('MAPPING_FAILED');
  });
});

test('characters that XML forbids are read as they were sent', () => {
  const body =
    '<r><a>x&#x1E;&#65;&#0;y\x0B&#xD83D;&#xDE00;<![CDATA[&#x1E;]]>\u{10001E}&#x10001E;</a><b n="&#27;">\uFFFF</b></r>';
  const mapping = planOf({
    outputs: ['a', 'b', 'c'],
    mapOut:
      take('xml', 'r/a', 'a') +
      take('xml', 'concat(r/b/@n, r/b)', 'b') +
      take('xml', 'r/b', 'c').replace('>', ' targetType="markup">'),
  });
  expect(mapping.mapOut({}, { body }, context)).toEqual({
    a: 'x\x1EA\0y\x0B😀&#x1E;\u{10001E}\u{10001E}',
    b: '\x1B\uFFFF',
    c: '<b n="&#27;">&#65535;</b>',
  });
  expect(() => mapping.mapOut({}, { body: '<r>&#27;</a>' }, context)).toThrow('not well-formed');
});

describe('functions beyond XPath 1.0', () => {
  const BODIES = {
    xml: `<r><row><href>#b</href><t>x</t><t>y</t></row><row><href>#it's "a"</href></row><row><href>#none</href></row>
      <ref><id>it's "a"</id><name>Åse</name><t>z</t></ref><ref><id>b</id><name>Bo</name><t>y</t></ref></r>`,
    json: JSON.stringify({
      r: {
        row: [{ href: '#b', t: ['x', 'y'] }, { href: `#it's "a"` }, { href: '#none' }],
        ref: [
          { id: `it's "a"`, name: 'Åse', t: 'z' },
          { id: 'b', name: 'Bo', t: 'y' },
        ],
      },
    }),
  };
  const eachRow = (type, body, ref) =>
    planOf({ outputs: [['rows', 'v']], mapOut: take(type, 'r/row', 'rows', column(ref, 'v')) })
      .mapOut({}, { body }, context)
      .rows.map(({ v }) => v);

  describe.each(['xml', 'json'])('in %s', (type) => {
    test.each([
      ["//ref[id = substring-after(current()/href, '#')]/name", ['Bo', 'Åse', '']],
      ["../ref[concat('#', id) = current()/href]/name", ['Bo', 'Åse', '']],
      ['//ref[t = current()/t]/name', ['Bo', '', '']],
      ['//ref[name and current()/t = t]/name', ['Bo', '', '']],
      ['count(//ref[current()/t])', ['2', '0', '0']],
      ['count(//ref[not(current()/t) and id != "b"])', ['0', '1', '1']],
      ['//ref[count(current()/t)]/name', ['Bo', '', '']],
      ['//ref//name[../t = current()/t]', ['Bo', '', '']],
      ['current()/href', ['#b', `#it's "a"`, '#none']],
      ['substring(upper-case(href), 2)', ['B', `IT'S "A"`, 'NONE']],
      ["ends-with(href, 'ne')", ['false', 'false', 'true']],
      ["//ref[upper-case(name) = 'ÅSE']/t", ['z', 'z', 'z']],
      ["//ref[lower-case(name) = 'åse']/t", ['z', 'z', 'z']],
      ['//ref[ends-with(current()/href, id)]/name', ['Bo', 'Åse', '']],
    ])('%s', (ref, values) => expect(eachRow(type, BODIES[type], ref)).toEqual(values));
  });

  test('each of 20,000 rows follows its reference', () => {
    const ids = Array.from({ length: 20_000 }, (_, index) => String(index));
    const body = `<r>${ids.map((id) => `<row href="#i${id}"/>`).join('')}${ids.map((id) => `<m id="i${id}"><n>${id}</n></m>`).join('')}</r>`;
    expect(eachRow('xml', body, "//m[@id = substring-after(current()/@href, '#')]/n")).toEqual(ids);
  });
});
