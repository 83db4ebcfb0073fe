import { compileProgram } from '../../../bundles/compose/steps/program.js';
import { readServicesFile } from '../../../bundles/compose/read.js';

const parameter = (id, type = 'STRING', more) => ({
  id,
  type,
  name: {},
  description: {},
  mandatory: false,
  parameters: [],
  ...more,
});
const rows = parameter('rows', 'LIST', { parameters: [parameter('code'), parameter('name')] });
const SOURCES = {
  find: {
    effect: 'read',
    inbound: [parameter('city', 'STRING', { mandatory: true }), parameter('page', 'INTEGER')],
    outbound: [rows],
  },
  add: {
    effect: 'write',
    inbound: [parameter('name'), parameter('n', 'INTEGER')],
    outbound: [parameter('id', 'INTEGER'), parameter('to.city')],
  },
};
const sources = {
  get: (id) => ({
    id,
    effect: SOURCES[id].effect,
    inbound: { parameters: SOURCES[id].inbound },
    outbound: { parameters: SOURCES[id].outbound },
  }),
  whyRefused: () => undefined,
};
async function derived(content) {
  const { descriptions, derive } = await readServicesFile({
    location: 'a.services.yaml',
    name: 'a.services.yaml',
    bytes: Buffer.from(content),
  });
  return descriptions.map(({ id }) => derive(id, sources));
}
const service = (...lines) => `services:\n  x:\n${lines.map((line) => `    ${line}\n`).join('')}`;
const adding = (inputs) => service('steps:', '  a:', '    call: add', `    with: ${inputs}`);

test.each([
  [service('from: find', 'fixd: { city: a }'), /:4: in x.fixd, this key is unknown. Did you mean "fixed"/],
  [service('from: find', 'inputs: { town: { form: city } }'), /:4: .*Did you mean "from"/],
  [service('from: find', 'inputs: [page]'), /:4: .*"find" needs "city"/],
  [service('from: find', 'outputs:'), /:4: .*the value is empty/],
  [service('from: find', 'from: add'), /:4: "from" is there twice/],
  [service('from: find', 'fixed: { city: Oslo, Norway }'), /:4: .*no input "Norway"/],
  [service('from: find', 'pages: { by: nmber }'), /:4: .*one of: number/],
  [service('from: find', 'pages: { by: cursor, input: page }'), /:4: .*"next" is missing/],
  [service('from: add', 'pages: { by: number, input: n }'), /:4: .*"add" writes/],
  [
    service(
      'inputs: { c: { choicesFrom: { service: find, with: { city: c }, list: rows, value: cod } } }',
      'outputs: {}',
    ),
    /:3: .*Did you mean "code"/,
  ],
  [service('steps:', '  a:', '    call: add', '    if: !has(user.email) && true'), /:6: .*double quotes/],
  [adding("{ name: 'Dear ' + user.id }"), /:6: this is not valid YAML.*double quotes/],
  [adding('{ name: Welcome }'), /:6: "Welcome" is unknown.*"'Welcome'"/],
  [adding('{ name: 01234 }'), /:6: .*leading zero/],
  [adding('{ name: steps.a.id }'), /:6: steps has no "a"/],
  [adding('{ name: user.emial }'), /:6: user has no "emial". Did you mean "email"/],
  [adding('{ n: "[1]" }'), /:6: "n" is INTEGER, but the expression gives list/],
  [adding(`{ name: "user.id.matches('(?=a)') ? 'a' : 'b'" }`), /:6: the expression cannot be read/],
  [`${adding('{}')}    outputs: { c: steps.a.to.city }`, /:7: .*\['to.city'\]/],
  [`\`\`\`yaml\n${service('from: find')}\`\`\`\n`, /Remove the lines of ```/],
  [service('from: find').replace('    from', '\u00a0\u00a0\u00a0\u00a0from'), /:3: .*no-break space/],
  [service('from: find').replace('    from', '\tfrom'), /:3: .*tabs/],
  [Buffer.from(service('from: find', 'name: Søk'), 'latin1'), /:4: .*UTF-8/],
  [
    `a: &a [1,1,1,1]\n${[...'bcdefghijkl'].map((each, at) => `${each}: &${each} [${Array(4).fill(`*${'abcdefghijk'[at]}`)}]`).join('\n')}`,
    /more than 200000 values/,
  ],
  [`a: &a ${'x'.repeat(100_000)}\nb: [${Array(30).fill('*a')}]`, /:2: .*aliases written out/],
  [
    service('outputs:', `  a: &a "'${'x'.repeat(9000)}'"`, ...[...'bcdefghijklm'].map((id) => `  ${id}: *a`)),
    /:2: .*Split it/,
  ],
  ['', /:1: it must be a mapping/],
])('a mistake is told with its line: %#', async (content, message) => {
  await expect(derived(content)).rejects.toThrow(message);
});

test('a file means the same however it was saved', async () => {
  const clean = service('from: find', 'name: Søk', 'fixed: { city: NO }');
  const expected = await derived(clean);
  expect(expected[0].inbound.constants.plan).toContain('"city":"NO"');
  const marked = `\ufeff${clean}`;
  for (const saved of [
    marked,
    Buffer.from(marked, 'utf16le'),
    clean.replaceAll('\n', '\r\n'),
    clean.replaceAll('\n', '\r'),
    clean.trim(),
  ])
    expect(await derived(saved)).toEqual(expected);
});

describe('an expression', () => {
  const lines = parameter('lines', 'LIST', {
    parameters: [parameter('count', 'INTEGER'), parameter('price', 'DECIMAL')],
  });
  const inputs = [
    parameter('text'),
    parameter('price', 'DECIMAL'),
    parameter('big', 'INTEGER'),
    parameter('note'),
    parameter('data', 'JSON'),
    lines,
    { ...lines, id: 'none' },
  ];
  const given = {
    text: `${'a'.repeat(5000)}!`,
    price: '0.10',
    big: '9007199254740993',
    data: '{"n":12345678901234567890.5,"s":"1","__proto__":[1]}',
    lines: Array(2000).fill({ count: '3', price: '0.1' }),
  };
  const compiled = (text) =>
    compileProgram({ file: 'f', inputs, steps: [], outputs: [{ id: 'o', expression: { text, line: 1 } }] }).outputs[0]
      .expression;
  const evaluate = (text, type = 'STRING') =>
    compiled(text).exact({ given: { inputs: given, steps: {}, user: { groups: '["hr"]' } } }, parameter('o', type));

  test.each([
    ['inputs.price', '0.10'],
    ['inputs.note', undefined],
    ['inputs.price + 0.2', '0.3'],
    ['inputs.big + 1', '9007199254740994'],
    ['(10 / 3.0).round(2)', '3.33'],
    ['-inputs.price < 0 && 2 == 2.0', 'true'],
    ['inputs.lines.map(l, l.count * l.price).sum()', '600'],
    ['inputs.lines.filter(l, l.count < size(inputs.lines)).size()', '2000'],
    ["inputs.?note.orValue('none') + (has(inputs.text) ? '!' : '?')", 'none!'],
    ['inputs.data.n * 2', '24691357802469135781'],
    ["'hr' in user.groups", 'true'],
    ['inputs.none.map(l, l.price).sum()', '0'],
    ['inputs.price in [0.1, 0.2]', 'true'],
    ['[inputs.price] == [0.1]', 'true'],
    ['inputs.price != 0.1', 'false'],
    ['dyn(inputs.price) == 0.1', 'true'],
    ['dyn(2) == dyn(2.0)', 'true'],
    ['0.3 in [0.1, 0.2]', 'false'],
    ["size('a😀')", '2'],
    ["'a😀b'.substring(1, 2)", '😀'],
    ["'a😀b'.indexOf('b')", '2'],
    ["string(timestamp('2024-01-31T23:30:00Z'))", '2024-01-31T23:30:00.000Z'],
    ["'a😀b😀'.split('', 3).join('-') + string('😀b😀b'.lastIndexOf('b', 2))", 'a-😀-b😀1'],
    ['(2.5).round(0)', '3'],
    [`bytes('{"n":9007199254740993}').json().n`, '9007199254740993'],
    [String.raw`['a"', "b\n", r'\d'].join('-')`, 'a"-b\n-\\d'],
    ["inputs.text.matches('^(a+)+$')", 'false'],
    ["timestamp('2024-01-31T00:00:00Z') + duration('24h')", '2024-02-01T00:00:00.000Z'],
  ])('%s gives %j', (text, value) => expect(evaluate(text)).toBe(value));

  test('keeps the types and digits of JSON', () => {
    expect(evaluate("{'d': inputs.data, 'p': inputs.price}", 'JSON')).toBe(`{"d":${given.data},"p":0.1}`);
    expect(() => evaluate('1.0 / 0')).toThrow(/divided by zero/);
  });

  const doubling = (twice) =>
    [...Array(40).keys()].reduceRight((inner, at) => `cel.bind(v${at + 1}, ${twice(`v${at}`)}, ${inner})`, 'v40');
  const hundred = JSON.stringify([...Array(100).keys()]);
  test.each([
    `${hundred}.map(a, ${hundred}.map(b, ${hundred}.map(c, inputs.big)))`,
    `cel.bind(l, ${hundred}, l.all(a, l.all(b, (l + l).all(c, c < inputs.big))))`,
    `[${hundred}].map(l, l.map(a, l.map(b, l.filter(c, true))))`,
    `cel.bind(v0, 'ab', ${doubling((name) => `${name} + ${name}`)})`,
    `cel.bind(v0, dyn(1), ${doubling((name) => `dyn([${name}, ${name}])`)})`,
  ])('is refused with its line when it is read, if its work can be seen to be too much: %#', (text) =>
    expect(() => compiled(text)).toThrow(/^f:1: the expression takes too much work/),
  );

  test('is not refused for loops that stay within the limit', () =>
    expect(evaluate(`${hundred}.map(a, ${hundred}.map(b, a * b).sum()).sum()`)).toBe('24502500'));

  test.each([
    'inputs.lines.map(a, inputs.lines.map(b, inputs.lines.map(c, 1)))',
    'inputs.lines.exists(a, inputs.lines.exists(b, inputs.lines.exists(c, false))) || true',
    'inputs.lines.map(a, inputs.lines.map(b, inputs.text).join(inputs.text))',
    `cel.bind(v0, inputs.text, ${doubling((name) => `${name} + ${name}`)})`,
    'string(duration(inputs.text).getHours())',
  ])('is stopped when it takes too much work: %#', (text) =>
    expect(() => evaluate(text, 'JSON')).toThrow(/too much work/),
  );
});
