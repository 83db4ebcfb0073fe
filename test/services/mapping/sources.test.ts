import { column, context, planOf, read, take, thrownBy } from './mappings.js';

const XML = `\uFEFF\n<?xml version="1.0" encoding="ISO-8859-1"?><!DOCTYPE r [<!ENTITY e "é">]>
<r xmlns:p="urn:p" id="007" xml:lang="fr"><a k="x">1</a><!-- c --><a k="y">2<![CDATA[<]]>&e;</a><p:b p:k="z">3</p:b><n>1000000</n></r>`;
const JSON_BODY = String.raw`{"id":12345678901234567890,"price":41.10,"ok":false,"gone":null,"none":[],"tags":["a","b"],
  "post code":"01067","2nd":"x","grid":[[1,2],[3]],"parts":[{"t":["x","route"],"n":"R"},{"t":"y","n":"S"}],
  "odd":"a\u0000\u0001\ud800b","__proto__":{"constructor":"c"}}`;

test.each([
  ['r/@id', '007'],
  ['/r/a', '1'],
  ['r/a[2]', '2<é'],
  ["r/a[@k='y']/text()", '2<é'],
  ['r/a[last()]/@k', 'y'],
  ['r/p:b/@p:k', 'z'],
  ['//p:b', '3'],
  ['r/@xml:lang', 'fr'],
  ['r/b', ''],
  ['r/q:b | //q:b', ''],
  ['r/namespace::p', 'urn:p'],
  ['name(*)', 'r'],
  ['(r/a | r/n)[3]', '1000000'],
  ['count(//a) = 2', 'true'],
  ['r/n * r/n', '1000000000000'],
  ["concat('n=', r/n * r/n * r/n * r/n)", 'n=1000000000000000000000000'],
  ['1 div (r/n * 10)', '0.0000001'],
  ['0.1 + 0.2', '0.3'],
  ['-(1 + 2) * 2', '-6'],
  ['number(r/a[2])', 'NaN'],
])('XML %s gives "%s"', (ref, text) => expect(read('XML', XML, ref)).toBe(text));

test.each([
  ['id', '12345678901234567890'],
  ['/price', '41.10'],
  ['ok', 'false'],
  ['concat(count(gone), gone, count(none))', '10'],
  ['tags[2]', 'b'],
  ['tags[last()]', 'b'],
  ['post_code', '01067'],
  ["*[@key='post code']", '01067'],
  ["*[starts-with(@key, 'post')]/@key", 'post code'],
  ['_2nd', 'x'],
  ['grid[1]/item[2]', '2'],
  ['sum(//item)', '6'],
  ["parts[t='route']/n", 'R'],
  ['odd', 'a\0\x01\ud800b'],
  ['substring(odd, 2, 3)', '\0\x01\ud800'],
  ['__proto__/constructor', 'c'],
  ['toString', ''],
])('JSON %s gives %j', (ref, text) => expect(read('json', JSON_BODY, ref)).toBe(text));

test("the description's prefix beats the document's", () => {
  const body = '<r xmlns="urn:a" xmlns:p="urn:b"><v>a</v><p:v>b</p:v></r>';
  expect(['p:r/p:v', '//p:v'].map((ref) => read('xml', body, ref, 'xmlns:p="urn:a"'))).toEqual(['a', 'a']);
});

test('a top-level array has items, and a top-level scalar is the document', () => {
  expect([
    read('json', '[[1],[2,3]]', 'item[2]/item[2]'),
    read('json', '1.50', '.'),
    read('json', '"ab"', 'string-length()'),
  ]).toEqual(['3', '1.50', '2']);
});

test.each(['xml', 'json'])('an empty %s body has no nodes, and with no ref any body is unchanged', (type) => {
  expect([read(type, ' \n', 'a'), read(type, '', 'count(a)'), read(type, ' <{ ', '')]).toEqual(['', '0', ' <{ ']);
});

test('lists nest, and rows can read around themselves', () => {
  const columns =
    column('@n', 'n') +
    column("concat(position(), '/', last())", 'at') +
    column('@n * ../rate', 'cost') +
    column('t', 'tags', column('.', 't') + column('../@n', 'of'));
  const plan = planOf({
    outputs: [['rows', 'n', 'at', 'cost', ['tags', 't', 'of']]],
    mapOut: take('xml', 'r/row', 'rows', columns),
  });
  const body = '<r><row n="1"><t>a</t></row><row n="2"><t>b</t></row><row n="3"/><rate>1.5</rate></r>';
  expect(plan.mapOut({}, { body }, context).rows).toEqual([
    { n: '1', at: '1/3', cost: '1.5', tags: [{ t: 'a', of: '1' }] },
    { n: '2', at: '2/3', cost: '3', tags: [{ t: 'b', of: '2' }] },
    { n: '3', at: '3/3', cost: '4.5', tags: [] },
  ]);
  expect([{ body: '<r/>' }, { body: '' }, {}].map((returned) => plan.mapOut({}, returned, context).rows)).toEqual([
    [],
    [],
    [],
  ]);
});

test('children read the body that their parent names, and a list with no children takes columns by name', () => {
  const mapOut = `<mapping source="transport:body" sourceType="json">${column('n', 'n')}${column('rows', 'rows')}</mapping>`;
  const plan = planOf({ outputs: ['n', ['rows', 'a', 'b c']], mapOut });
  expect(plan.mapOut({}, { body: '{"n":1,"rows":{"a":2,"b c":3,"d":4}}' }, context)).toEqual({
    n: '1',
    rows: [{ a: '2', 'b c': '3' }],
  });
});

const laughs = Array.from({ length: 12 }, (_, n) => `<!ENTITY e${n + 1} "${`&e${n};`.repeat(10)}">`).join('');

test.each([
  ['xml', '<private>', /not well-formed XML \(line 1/],
  ['xml', '<x:private/>', /not well-formed/],
  ['xml', '{"private":1}', /looks like JSON/],
  ['xml', '<a>'.repeat(100_000), /nested more than 256/],
  ['xml', `<!DOCTYPE a [<!ENTITY e0 "private">${laughs}]><a>&e12;</a>`, /not well-formed/],
  ['json', '{"private":', /cut short/],
  ['json', '{"private":01}', /character 13/],
  ['json', '<html>private', /looks like XML or HTML/],
  ['json', '['.repeat(100_000), /nested more than 256/],
])('malformed %s answer %# fails with the line, and is not quoted', (type, body, cause) => {
  const { code, message } = thrownBy(() => read(type, body, 'a'));
  expect([code, message]).toEqual(['MAPPING_FAILED', expect.stringMatching(/^s\.xml:3: /)]);
  expect(message).toMatch(cause);
  expect(message).not.toContain('private');
});

test('an external entity is never read', () => {
  expect(read('xml', `<!DOCTYPE a [<!ENTITY e SYSTEM "${import.meta.url}">]><a>[&e;]</a>`, 'a')).toBe('[]');
});

test.each([
  ['a[[', /"\[" stands at character 3/],
  ['a/', /it ends where a name/],
  ["a[b='c]", /quote at character 5/],
  ['a[concta(b, c)]', /no function "concta"\. Did you mean "concat"/],
  ['substring(a)', /takes 2 or 3 arguments/],
  ["count('a')", /needs a path/],
  ['$a', /no variables/],
  ['chlid::a', /Did you mean "child"/],
  [`${'('.repeat(99)}a${')'.repeat(99)}`, /nested more than/],
])('the ref %s is refused when it loads', (ref, cause) => {
  const { message } = thrownBy(() => planOf({ mapOut: take('xml', ref, 'v') }));
  expect(message).toMatch(/^folder\/s\.xml:3: the sourceRef/);
  expect(message).toMatch(cause);
});

test('a plan still runs after other plans have pushed its expressions out of the cache', () => {
  const plan = planOf({ outputs: ['v'], mapOut: take('xml', '//b', 'v') });
  planOf({ mapOut: Array.from({ length: 600 }, (_, n) => take('xml', `//x${n}`, 'v')).join('') });
  expect(plan.mapOut({}, { body: '<a><b>1</b></a>' }, context)).toEqual({ v: '1' });
});

test('an answer that makes the WebAssembly memory grow is read whole', () => {
  expect(read('xml', `<r><a>${'x'.repeat(12_000_000)}</a><b>end</b></r>`, 'concat(string-length(r/a), r/b)')).toBe(
    '12000000end',
  );
});

test.each([
  ['a/b', 'b=1'],
  ['a/b/@key', 'key=b'],
  ['a/*/@key', 'key=b'],
])('the engine goes on from the JSON node that the plain path %s found', (ref, v) => {
  const plan = planOf({
    outputs: [['rows', 'v']],
    mapOut: take('json', ref, 'rows', column("concat(name(), '=', normalize-space())", 'v')),
  });
  expect(plan.mapOut({}, { body: '{"a":{"b":1}}' }, context).rows).toEqual([{ v }]);
});

test.each([
  ['{"r":null}', 'r', []],
  ['null', '.', []],
  ['{"g":[{"r":null},{"r":[{"x":1}]}]}', '//r', [{ x: '1' }]],
  ['{"r":[null,{"x":1}]}', 'r', [{ x: '' }, { x: '1' }]],
  ['[null]', 'item', [{ x: '' }]],
])('in %s, a null list has no rows and a null entry is a row', (body, ref, rows) => {
  const plan = planOf({ outputs: [['rows', 'x']], mapOut: take('json', ref, 'rows', column('x', 'x')) });
  expect(plan.mapOut({}, { body }, context)).toEqual({ rows });
});

test.each([
  ["substring-before(ms div 1000, '.')", '1700000000'],
  ["translate(ms * 10, '.', ',')", '17000000005000'],
  ["normalize-space(concat(' ', 1 div 1000000))", '0.000001'],
  ['substring(-ms, 1, string-length(ms * 1) - 9)', '-170'],
  ["starts-with(number(ms), '17')", 'true'],
])('%s reads its number in plain decimal', (ref, expected) => {
  expect(read('json', '{"ms":1700000000500}', ref)).toBe(expected);
});

test.each([
  ['e/body/ns1:r/@ns1:k', 'K'],
  ['e/head/ns1:r', 'H'],
  ['e/body/ns1:*', 'B'],
  ['(//ns1:r)[2]', 'B'],
  ["count(//ns1:*[@ns1:k and . != 'ns1:r'])", '1'],
])('%s follows a prefix that the answer binds in two ways', (ref, expected) => {
  const body = `<e><head><ns1:r xmlns:ns1="urn:a">H</ns1:r></head>
    <body><r>no</r><ns1:r xmlns:ns1="urn:b" ns1:k="K">B</ns1:r></body></e>`;
  expect(read('xml', body, ref)).toBe(expected);
});

test('ids that repeat, or are no names, do not make an answer malformed', () => {
  expect(read('xml', '<a><b xml:id="1"/><b xml:id="x"/><b xml:id="x">last</b></a>', 'a/b[3]')).toBe('last');
});

describe('an XML answer in another namespace than the refs', () => {
  const read = (body, ...refs) => {
    const mapOut = refs.map((ref) => take('xml', ref, 'v')).join('');
    return planOf({ outputs: ['v'], mapOut, xmlns: 'xmlns:a="urn:a" xmlns:b="urn:b"' }).mapOut({}, { body }, context);
  };

  test.each([
    ['<r xmlns="urn:a"><x>1</x></r>', 'r/x', /<r> is in the namespace "urn:a"/],
    ['<r xmlns="urn:a"><x>1</x></r>', 'b:r/b:x', /<r> is in the namespace "urn:a"/],
    ['<r xmlns="urn:a"><x>1</x></r>', '//x', /<x> is in the namespace "urn:a"/],
    ['<r><x>1</x></r>', 'a:r/a:x', /<r> is in no namespace/],
    ['<r><q xmlns="urn:b"><x>1</x></q></r>', 'r/q/x', /<q> is in the namespace "urn:b"/],
  ])('%s fails for %s, and says so', (body, ref, words) => expect(() => read(body, ref)).toThrow(words));

  test('is only empty if other refs are written for its namespace', () =>
    expect(read('<r xmlns="urn:a"/>', 'b:r/b:x', 'a:r/a:x')).toEqual({ v: '' }));
});
