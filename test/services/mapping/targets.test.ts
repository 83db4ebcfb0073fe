import { context, planOf, put, thrownBy, writer } from './mappings.js';

const lines = [{ sku: 'a' }, { sku: 'b' }];

describe('an XML target', () => {
  test('creates missing nodes, which satisfy their predicates', () => {
    const write = writer(
      'xml',
      ['a', 'b'],
      put('a', "o/p[@role='x' and k=1]/name") + put('b', "o/p[@role='x']/@id") + put('b', 'o/q[2]/text()'),
    );
    expect(write({ a: '<&>', b: '"\n' })).toBe(
      '<o><p role="x" id="&quot;&#10;"><k>1</k><name>&lt;&amp;&gt;</name></p><q/><q>"\n</q></o>',
    );
  });

  test("repeats the template's element in its place, and leaves none for an empty list", () => {
    const template =
      '<?xml version="1.0" encoding="latin1"?><t:o xmlns:t="urn:o"><t:line unit="kg"><t:n/></t:line><t:end/></t:o>';
    const write = writer(
      'xml',
      [['lines', 'sku']],
      put('lines', 'o:o/o:line', put('sku', 'o:n')),
      template,
      'xmlns:o="urn:o"',
    );
    const around = (rows) => `<?xml version="1.0" encoding="UTF-8"?><t:o xmlns:t="urn:o">${rows}<t:end/></t:o>`;
    expect(write({ lines })).toBe(
      around('<t:line unit="kg"><t:n>a</t:n></t:line><t:line unit="kg"><t:n>b</t:n></t:line>'),
    );
    expect([write({ lines: [] }), write({})]).toEqual([around(''), around('')]);
  });

  test('nests lists inside patterns, and adds a second list after the first', () => {
    const mappings = put('x', 'o/l', put('y', 'm', put('v', '.'))) + put('lines', 'o/l', put('sku', '@s'));
    const write = writer(
      'xml',
      [
        ['x', ['y', 'v']],
        ['lines', 'sku'],
      ],
      mappings,
      '<o><l><m u="1"/></l></o>',
    );
    expect(write({ x: [{ y: [{ v: 1 }, { v: 2 }] }, {}], lines: [{ sku: 'a' }] })).toBe(
      '<o><l><m u="1">1</m><m u="1">2</m></l><l/><l s="a"><m u="1"/></l></o>',
    );
  });

  test("declares the prefixes that it brings, and otherwise uses the template's", () => {
    const write = writer(
      'xml',
      ['a'],
      put('a', 'r/n:a/@m:b') + put('a', 'r/t:c') + put('a', 'r/d'),
      '<r xmlns="urn:d" xmlns:t="urn:t"/>',
      'xmlns:n="urn:n" xmlns:m="urn:m"',
    );
    expect(write({ a: '1' })).toBe(
      '<r xmlns="urn:d" xmlns:t="urn:t"><n:a xmlns:n="urn:n" xmlns:m="urn:m" m:b="1"/><t:c>1</t:c><d>1</d></r>',
    );
  });

  test('takes its template from the mapping that has the children', () => {
    const mapIn = `<mapping source="constant:t" sourceType="NOOP" target="out:body" targetType="XML">${put('a', 'r/a')}</mapping>`;
    const plan = planOf({ inputs: ['a'], constants: { t: '<r><z/></r>' }, mapIn });
    expect([plan.mapIn({ a: '1' }, context), plan.documentTypes]).toEqual([
      { body: '<r><z/><a>1</a></r>' },
      { body: 'xml' },
    ]);
  });

  test('blames the input that XML cannot hold', () => {
    expect(thrownBy(() => writer('xml', ['a'], put('a', 'r'))({ a: '\0' }))).toMatchObject({
      code: 'INVALID_INPUT',
      message: expect.stringContaining('"a"'),
    });
  });

  test.each([
    [put('a', 'r/a') + put('a', 's/a'), '', /one root element, here <r>/],
    [put('a', 'q:r'), '', /prefix "q" is not declared/],
    [put('a', 'r'), '<r>', /"body" cannot serve as a template/],
    [put('lines', 'r/a'), '', /a list cannot go into one value/],
    [put('lines', 'r/@a', put('sku', '.')), '', /needs an element to repeat/],
  ])('fails with the line for mistake %#', (mappings, template, cause) => {
    const { code, message } = thrownBy(() =>
      writer('xml', ['a', ['lines', 'sku']], mappings, template)({ a: '1', lines }),
    );
    expect([code, message.slice(0, 8)]).toEqual(['MAPPING_FAILED', 's.xml:2:']);
    expect(message).toMatch(cause);
  });

  test.each(['//a', '../a', 'a/*', 'a/@b/c', 'a[b>1]', 'a[0]', 'a[99999]', 'count(a)', 'a/@xmlns'])(
    'refuses the path %s when it loads',
    (ref) => {
      expect(() => writer('xml', ['a'], put('a', ref))).toThrow(/s\.xml:2: the targetRef/);
    },
  );
});

describe('a JSON target', () => {
  test('writes numbers and booleans unquoted, with every digit', () => {
    const write = writer(
      'json',
      ['i:INTEGER', 'd:DECIMAL', 'b:BOOLEAN', 'e:INTEGER', 's'],
      ['i', 'd', 'b', 'e', 's'].map((name) => put(name, name)).join(''),
    );
    expect(write({ i: '+0012345678901234567890', d: '-.50', b: 'TRUE', e: '', s: 7 })).toBe(
      '{"i":12345678901234567890,"d":-0.50,"b":true,"e":"","s":"7"}',
    );
  });

  test('makes arrays of objects, of scalars, and at the top', () => {
    const inputs = [['lines', 'sku']];
    const write = writer(
      'json',
      inputs,
      put('lines', 'o/a', put('sku', 'id')) + put('lines', 'b', put('sku', '.')) + put('lines', 'c'),
    );
    expect(JSON.parse(write({ lines }))).toEqual({ o: { a: [{ id: 'a' }, { id: 'b' }] }, b: ['a', 'b'], c: lines });
    expect(write({})).toBe('{"o":{"a":[]},"b":[],"c":[]}');
    expect(writer('json', inputs, put('lines', '.', put('sku', '.')))({ lines })).toBe('["a","b"]');
  });

  test('fills a template, whose first entry is the pattern of a list', () => {
    const write = writer(
      'json',
      ['a', ['lines', 'sku']],
      put('a', 'post_code') + put('lines', 'l', put('sku', 's')),
      '{"n":1.10,"post code":"","l":[{"u":"kg"}]}',
    );
    expect(write({ a: 'x', lines })).toBe('{"n":1.10,"post code":"x","l":[{"u":"kg","s":"a"},{"u":"kg","s":"b"}]}');
  });

  test('follows positions, predicates and keys that are no names', () => {
    const refs = [
      't[1]',
      't[2]',
      "p[role='x']/a",
      "p[role='y']/a",
      "p[role='x']/b",
      "*[@key='a b']",
      '__proto__/constructor',
    ];
    expect(writer('json', ['a'], refs.map((ref) => put('a', ref)).join(''))({ a: 'v' })).toBe(
      '{"t":["v","v"],"p":[{"role":"x","a":"v","b":"v"},{"role":"y","a":"v"}],"a b":"v","__proto__":{"constructor":"v"}}',
    );
  });
});

const into = (attributes) => `<mapping source="parameter:x" target="transport:body" ${attributes}/>`;
test.each([
  ['an earlier mapping', into('targetType="json" targetRef="a"') + into('targetRef="b"')],
  [
    'an earlier mapping, over STRING',
    into('targetType="json" targetRef="a"') + into('targetType="STRING" targetRef="b"'),
  ],
  ['the parent', `<mapping targetType="json">${into('targetRef="a"')}${into('targetRef="b"')}</mapping>`],
  [
    'a child',
    `<mapping target="transport:body"><mapping source="parameter:x" targetType="json" targetRef="a"/>${put('x', 'b')}</mapping>`,
  ],
])('a targetRef takes its type from %s, so the value does not become the whole body', (_, mapIn) => {
  const plan = planOf({ inputs: ['x'], mapIn });
  expect(plan.mapIn({ x: '{}' }, context)).toEqual({ body: '{"a":"{}","b":"{}"}' });
  expect(plan.documentTypes).toEqual({ body: 'json' });
});
