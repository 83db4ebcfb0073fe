import fc from 'fast-check';
import { requestUrl } from '../../../bundles/http/request-url.js';
import { generateDescription } from '../../../host/authoring/from-sample/generate.js';
import { lintDescription } from '../../../host/services/descriptions/lint.js';
import { readDescription } from '../../../host/services/descriptions/from-xml.js';
import { compileMapping } from '../../../host/services/mapping/compile.js';
import { context, seeded, thrownBy } from '../../services/mapping/mappings.js';

const PLAIN = { id: 's', endpoint: 'https://example.com/', sample: '{"a":1}' };

function generated(sketch) {
  const { xml, notes } = generateDescription({ ...PLAIN, ...sketch });
  const { description, warnings } = readDescription(xml, { location: 's.xml' });
  expect([...warnings, ...lintDescription(description)]).toEqual([]);
  const plan = compileMapping(description);
  const sent = (inputs) => plan.mapIn(plan.checkInputs(inputs), context);
  return { description, notes, sent, outputs: () => plan.mapOut({}, { 'response-entity': sketch.sample }, context) };
}

test.each([
  ['/towns/{a}/x%20y/{b}.json', '/towns/1%2F%26/x%20y/2.json'],
  ['/towns/{a}?v=a%20b&q={b}', '/towns/1%2F%26?v=a%20b&q=2'],
  ['/{a}{b}?flag', '/1%2F%262?flag'],
  ['/find?q=name:{a}&q={b}#top', '/find?q=name:1%2F%26&q=2'],
])('the endpoint %s is called as %s', (endpoint, called) => {
  const { sent } = generated({ endpoint: `https://example.com${endpoint}` });
  expect(requestUrl(sent({ a: '1/&', b: '2' })).href).toBe(`https://example.com${called}`);
});

test('outputs are named after the keys, with arrays as lists of every column seen', () => {
  const sample =
    '{"geo":{"lat":41.10},"post code":"01","post_code":"02","rows":[{"a":true},{"b":[1,2]}],"grid":[[7]],"none":[]}';
  const { outputs, notes, description } = generated({ sample });
  expect(outputs()).toEqual({
    'geo.lat': '41.10',
    'post code': '01',
    post_code: '02',
    rows: [
      { a: 'true', b: [] },
      { a: '', b: [{ value: '1' }, { value: '2' }] },
    ],
    grid: [{ items: [{ value: '7' }] }],
    none: '[]',
  });
  expect(description.outbound.parameters[0].type).toBe('DECIMAL');
  expect(notes).toEqual([]);
  expect(generated({ sample: '[{"a":"x"}]' }).outputs()).toEqual({ items: [{ a: 'x' }] });
});

test("a sample request's keys are inputs that rebuild it", () => {
  const requestSample = '{"id":7,"user":{"full name":"A"},"tags":["x"],"grid":[[true]]}';
  const { sent } = generated({ endpoint: 'https://example.com/{id}', requestSample });
  const inputs = { id: 7, 'user.full name': 'A', tags: [{ value: 'x' }], grid: [{ items: [{ value: true }] }] };
  expect(sent(inputs)).toMatchObject({
    'request-method': 'POST',
    'request-url-postfix-0': '7',
    'request-entity': requestSample,
  });
});

test('any JSON sample gives a description that loads without warnings and maps it', () => {
  const key = fc.constantFrom(
    'a',
    'a.b',
    'b',
    '',
    ' a',
    '"',
    '\'"',
    '\n',
    '<&',
    '__proto__',
    'item',
    'items',
    'div',
    '1',
    '\0',
  );
  const { value } = fc.letrec((tie) => ({
    value: fc.oneof(
      { maxDepth: 3 },
      fc.constantFrom(1, 'x', null),
      fc.dictionary(key, tie('value'), { maxKeys: 4 }),
      fc.array(tie('value'), { maxLength: 3 }),
    ),
  }));
  const property = fc.property(value, (each) => {
    const sample = JSON.stringify(each);
    const { description, outputs } = generated({ sample, requestSample: sample });
    expect(Object.keys(outputs()).sort()).toEqual(description.outbound.parameters.map(({ id }) => id).sort());
  });
  fc.assert(property, seeded);
});

test.each([
  [{ id: '../x' }, /The id must be/],
  [{ endpoint: 'example.com/a' }, /http or https/],
  [{ endpoint: 'https://{host}/a' }, /input in its host/],
  [{ endpoint: 'https://me:pw@example.com/' }, /name or password/],
  [{ endpoint: 'https://example.com/{a' }, /brace/],
  [{ method: 'FETCH' }, /"FETCH" is unknown/],
  [{ method: 'get', requestSample: '{}' }, /GET request has no body/],
  [{ sample: '<a/>' }, /sample answer cannot be read.*XML/],
  [{ sample: '['.repeat(30) + ']'.repeat(30) }, /nested more than 20/],
])('bad input %j is refused', (sketch, cause) => {
  expect(thrownBy(() => generateDescription({ ...PLAIN, ...sketch }))).toMatchObject({
    code: 'INVALID_INPUT',
    message: expect.stringMatching(cause),
  });
});
