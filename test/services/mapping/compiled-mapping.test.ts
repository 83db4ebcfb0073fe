import { column, context, copy, planOf, put, take, thrownBy } from './mappings.js';

describe('inputs', () => {
  const plan = planOf({ inputs: ['name!', 'n:DOUBLE', 'flag', ['rows', 'id:INTEGER!'], 'free:LIST'] });

  test('numbers and booleans are their text, and null is absent', () => {
    const inputs = plan.checkInputs({ name: 1.5, n: 1e21, flag: false, free: null, rows: [{ id: 7 }] });
    expect(plan.mapIn(inputs, context)).toEqual({
      name: '1.5',
      n: '1000000000000000000000',
      flag: 'false',
      rows: [{ id: '7' }],
    });
  });

  test('null for an object whose fields are the inputs is refused, until it is declared as nullable', () => {
    const sent = (inputs, given) => {
      const omitting = (id) => put(id, id.replaceAll('.', '/')).replace('>', ' ifAbsent="omit">');
      const mappings = inputs.map((input) => omitting(input.split('<')[0])).join('');
      const flat = planOf({
        inputs,
        mapIn: `<mapping target="transport:body" targetType="json">${mappings}</mapping>`,
      });
      return flat.mapIn(flat.checkInputs(given), context).body;
    };
    for (const name of ['home', 'home.geo']) {
      expect(thrownBy(() => sent(['home.geo.lat'], { [name]: null }))).toMatchObject({
        code: 'INVALID_INPUT',
        message: expect.stringContaining(`"${name}" cannot be null, since only its fields are inputs`),
      });
    }
    expect(sent(['home.geo.lat'], { 'home.geo.lat': '1', hom: null })).toBe('{"home":{"geo":{"lat":"1"}}}');
    expect(sent(['home.geo.lat', 'home<nullable>true</nullable>'], { home: null })).toBe('{"home":null}');
  });

  const deep = Array.from({ length: 5000 }).reduce((inner) => [{ inner }], []);
  test.each([
    [undefined, /"name" is mandatory/],
    [{ name: '' }, /"name" is mandatory/],
    [{ nmae: 'a' }, /"nmae" is not declared\. Did you mean "name"/],
    [JSON.parse('{"name":"a","__proto__":"b"}'), /"__proto__" is not declared/],
    [{ name: ['a'] }, /"name" takes one value/],
    [{ name: 2 ** 60 }, /in quotes/],
    [{ name: 'a', rows: 'b' }, /"rows" is a list/],
    [{ name: 'a', free: ['b'] }, /"free\[0\]" is not a row/],
    [{ name: 'a', rows: [{ id: 1 }, { id: 'x' }] }, /"rows\[1\]\.id" is not of its type/],
    [{ name: 'a', free: deep }, /nested more than 32/],
    [[], /must be an object/],
  ])('bad inputs %# name the parameter', (inputs, cause) => {
    expect(thrownBy(() => plan.checkInputs(inputs))).toMatchObject({
      code: 'INVALID_INPUT',
      message: expect.stringMatching(cause),
    });
  });

  test.each([
    ['BOOLEAN', ['true', 'FALSE', '0'], ['yes', '2']],
    ['INTEGER', ['-007', '12345678901234567890'], ['1.0', '1e3', ' 1', '1\n']],
    ['DECIMAL', ['1.50', '.5'], ['1,5', '1e3', '.']],
    ['DOUBLE', ['1e-3'], ['NaN', '0x10']],
    ['DATE', ['2024-02-29', '2024-01-31Z'], ['2023-02-29', '31/01/2024', '2024-13-01']],
    ['TIME', ['13:45', '13:45:00.5+02:00'], ['25:00', '1pm']],
    ['DATETIME', ['2024-01-31T13:45:00Z'], ['2024-01-31', '2024-04-31T00:00:00']],
    ['DURATION', ['P1DT2H', 'PT0.5S'], ['P', 'P1DT', '1h']],
  ])('%s takes its own forms, and empty text', (type, good, bad) => {
    const typed = planOf({ inputs: [`v:${type}`] });
    for (const v of [...good, '']) expect(typed.checkInputs({ v })).toEqual({ v });
    for (const v of bad) expect(() => typed.checkInputs({ v })).toThrow(type);
  });
});

test('only what is mapped reaches the transport, from every kind of source', () => {
  const sources = [
    'out:a',
    'parameter:absent',
    'Constant:c',
    'config:url',
    'secret:key',
    'user:id',
    'user:email',
    'user:groups',
  ];
  const plan = planOf({
    inputs: ['a', 'b'],
    constants: { c: ' c ' },
    mapIn: sources.map((source, n) => copy(source, `transport:p${n}`)).join(''),
  });
  expect(Object.values(plan.mapIn({ a: 'a', b: 'b' }, context))).toEqual([
    'a',
    '',
    ' c ',
    'http://127.0.0.1',
    's3cret',
    'ada',
    'ada@example.org',
    'hr,ops',
  ]);
  expect([plan.needs.valueNames, plan.needs.secretNames]).toEqual([['url'], ['key']]);
  expect(['p0', 'p2', 'p3', 'p4', 'p5', 'a'].map((name) => plan.needs.callerTargets.includes(name))).toEqual([
    true,
    false,
    false,
    false,
    true,
    false,
  ]);
  expect(['a', 'b'].map((name) => planOf({ inputs: ['a'] }).needs.callerTargets.includes(name))).toEqual([true, false]);
});

test('a caller sets a parameter that a child reads out of an input', () => {
  const plan = planOf({
    inputs: ['a'],
    mapIn: '<mapping source="parameter:a" sourceType="json"><mapping sourceRef="u" target="transport:url"/></mapping>',
  });
  expect([plan.needs.callerTargets.includes('url'), plan.mapIn({ a: '{"u":"x"}' }, context)]).toEqual([
    true,
    { url: 'x' },
  ]);
});

test('outputs see what was sent under what was returned, but nothing that holds a secret', () => {
  const body =
    '<mapping target="transport:body" targetType="json"><mapping source="secret:key" targetRef="k"/></mapping>';
  const mapIn =
    copy('secret:key', 'transport:key') + body + copy('user:id', 'transport:a') + copy('user:id', 'transport:b');
  const outputs = ['key', 'body', 'a', 'b'];
  for (const mapOut of ['', outputs.map((name) => copy(`transport:${name}`, `parameter:${name}`)).join('')]) {
    const plan = planOf({ outputs, mapIn, mapOut });
    expect(plan.mapOut(plan.mapIn({}, context), { b: '', extra: 'x' }, context)).toEqual({
      key: '',
      body: '',
      a: 'ada',
      b: '',
    });
  }
});

test('with no mapping, declared outputs are taken by name, inside lists too', () => {
  const plan = planOf({ outputs: ['constructor', '__proto__', ['rows', 'a', ['inner', 'b']], ['none', 'a']] });
  const outputs = plan.mapOut({}, JSON.parse('{"__proto__":"p","a":"outer","rows":[{"x":"1"}],"none":""}'), context);
  expect(JSON.stringify(outputs)).toBe('{"constructor":"","__proto__":"p","rows":[{"a":"","inner":[]}],"none":[]}');
});

test('a name is looked up outwards, but an empty cell ends the look-up', () => {
  const rows = copy(
    'parameter:rows',
    'transport:rows',
    copy('transport:a', 'parameter:a') + copy('transport:b', 'parameter:b'),
  );
  const plan = planOf({ inputs: ['a', 'b', ['rows', 'a']], outputs: [['rows', 'a', 'b']], mapIn: rows, mapOut: rows });
  const expected = { rows: [{ a: '', b: 'B' }] };
  expect(plan.mapIn(plan.checkInputs({ a: 'A', b: 'B', rows: [{ a: null }] }), context)).toEqual(expected);
  expect(plan.mapOut({}, { a: 'A', b: 'B', rows: [{ a: '' }] }, context)).toEqual(expected);
  expect([plan.mapIn({}, context), plan.mapOut({}, { rows: '' }, context)]).toEqual([{ rows: [] }, { rows: [] }]);
});

test.each([
  [copy('transport:rows', 'parameter:v'), 's.xml:3:'],
  [copy('transport:rows', 'parameter:v', copy('transport:a', 'parameter:a')), 's.xml:3:'],
  ['', 's.xml: the output "v"'],
])('a list into a scalar fails (%#)', (mapOut, start) => {
  const error = thrownBy(() =>
    planOf({ outputs: ['v'], mapOut }).mapOut({}, { rows: [{ a: '1' }], v: [{ a: '1' }] }, context),
  );
  expect(error).toMatchObject({ code: 'MAPPING_FAILED', message: expect.stringContaining(start) });
});

test('a fault is reported in words, even if other mappings fail on its shape', () => {
  const fault = (type) =>
    `<mapping source="transport:body" sourceType="${type}" sourceRef="Fault/why" target="error:message"/>`;
  const plan = planOf({ outputs: ['v'], mapOut: take('json', 'v', 'v') + fault('xml') });
  const body = '<Fault><why> No such account </why></Fault>';
  expect(thrownBy(() => plan.mapOut({}, { body }, context))).toMatchObject({
    code: 'SERVICE_FAULT',
    message: 'No such account',
  });
  expect([body, '<html', '<ok/>'].map((each) => plan.faultOf({}, { body: each }, context))).toEqual([
    'No such account',
    '',
    '',
  ]);
});

test('the children of a ref that matches nothing do not run', () => {
  const mapOut = `<mapping source="transport:body" sourceType="json" sourceRef="ok[.='false']">${copy('constant:c', 'error:message')}</mapping>`;
  const plan = planOf({ constants: { c: 'Refused' }, mapOut });
  expect(plan.mapOut({}, { body: '{"ok":true}' }, context)).toEqual({});
  expect(() => plan.mapOut({}, { body: '{"ok":false}' }, context)).toThrow('Refused');
});

test.each([
  [{ mapOut: copy('secret:key', 'parameter:v') }, /:3: "secret:key" would give a secret/],
  [{ mapIn: copy('parameter:a', 'error:message') }, /:2: .*Only <outbound>/],
  [{ mapIn: copy('paramter:a', 'transport:a') }, /Did you mean "parameter"/],
  [{ mapIn: copy('a', 'transport:a') }, /not scheme:name/],
  [{ mapIn: copy('user:age', 'transport:a') }, /user:groups/],
  [{ mapOut: take('jsno', 'a', 'v') }, /Did you mean "json"/],
])('faulty mapping %# is refused when it loads', (parts, cause) => expect(() => planOf(parts)).toThrow(cause));

test('a trace gives each result, and the nearest names where nothing matched', () => {
  const mapOut = [
    take('xml', 'r/name', 'a'),
    take('xml', 'r/nmae', 'a'),
    take('xml', 'r/row', 'rows', column('@di', 'a')),
    copy('transport:bdoy', 'parameter:a'),
    take('xml', 'r/row/n', 'a'),
  ];
  const steps = [];
  const body = '<r><name>N</name><row id="1"><n xmlns="urn:n"/></row></r>';
  planOf({ outputs: ['a', ['rows', 'a']], mapOut: mapOut.join('\n') }).mapOut(
    {},
    { body },
    { ...context, trace: (step) => steps.push(step) },
  );
  expect(steps).toMatchObject([
    { stage: 'outbound', line: 3, label: 'transport:body r/name → parameter:a', text: 'N' },
    { line: 4, text: 'matched nothing', nearest: ['name'] },
    { line: 5, text: '1 row' },
    { line: 5, nearest: ['@id'] },
    { line: 6, nearest: ['body'] },
    { line: 7, nearest: [expect.stringContaining('urn:n'), '@id'] },
  ]);
});
