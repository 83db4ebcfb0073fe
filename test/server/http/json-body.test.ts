import fc from 'fast-check';
import { parseJsonBody, scanJsonBody } from '../../../host/server/http/json-body.js';
import { checkInputs } from '../../../host/services/mapping/inputs.js';
import { JsonLiteral } from '../../../host/services/mapping/values/json.js';
import { ServiceError } from '../../../sdk/index.js';

const LIMITS = { maxNesting: 64, maxRequestRows: 1000, maxRequestValues: 60_000 };
const scan = (text) => scanJsonBody(Buffer.from(text), LIMITS);
const parse = (text) => parseJsonBody(scan(text));
// A whole number that may have been rounded is kept as text.
const jsonValues = fc
  .jsonValue({ maxDepth: 5, stringUnit: 'binary' })
  .filter((value) => !/(?<![\d.])\d{16}/.test(JSON.stringify(value)));

test('any JSON value arrives as JSON.parse would give it', () => {
  const property = fc.property(jsonValues, (value) => {
    const text = JSON.stringify({ value });
    expect(JSON.stringify(parse(text))).toBe(text);
  });
  fc.assert(property, { seed: 1, numRuns: 500 });
});

test('any bytes give a value or a coded error, and what is not JSON is never taken for it', () => {
  const pieces = fc.constantFrom(
    '{',
    '}',
    '[',
    ']',
    '"',
    '\\',
    ':',
    ',',
    '1.10',
    '007',
    '-',
    'e',
    'null',
    ' ',
    'é',
    '"a"',
  );
  const property = fc.property(fc.array(pieces, { minLength: 1, maxLength: 8 }), (parts) => {
    const text = parts.join('');
    const outcome = (read) => {
      try {
        read(text);
        return 'read';
      } catch (error) {
        return error instanceof ServiceError || read === JSON.parse ? 'refused' : error;
      }
    };
    expect(outcome(parse)).toBe(text.trim() === '' ? 'read' : outcome(JSON.parse));
  });
  fc.assert(property, { seed: 2, numRuns: 5000, examples: [[['{', '1.10', ':', 'null', '}']]] });
});

test('a number that a double would change leaves the rest of the body as JSON.parse gives it', () => {
  const property = fc.property(jsonValues, (value) => {
    const text = JSON.stringify(value);
    expect(JSON.stringify(parse(`{"__proto__":${text},"id":1.10}`))).toBe(`{"__proto__":${text},"id":"1.10"}`);
  });
  fc.assert(property, { seed: 3, numRuns: 300 });
});

test.each(['inputs', 'arguments'])('under "%s", a number keeps its digits and differs from a string', (key) => {
  expect(parse(`{"${key}":{"a":[{"b":1.10},"1.10",1.5,1e3]}}`)[key].a).toStrictEqual([
    { b: new JsonLiteral('1.10') },
    '1.10',
    1.5,
    new JsonLiteral('1e3'),
  ]);
});

test('the input check takes such a number as its text, and never as a row', () => {
  const columns = new Map([['rows', { id: 'rows', type: 'LIST', mandatory: false }]]);
  const check = (rows) => checkInputs(columns, parse(`{"inputs":{"rows":${rows}}}`).inputs);
  expect(check('[{"a":1.10,"b":12345678901234567890,"c":1e3}]')).toEqual({
    rows: [{ a: '1.10', b: '12345678901234567890', c: '1000' }],
  });
  expect(() => check('[1.10]')).toThrow('is not a row');
});

test('an exponent loses no digit', () => {
  const columns = new Map([['n', { id: 'n', type: 'DOUBLE' }]]);
  expect(checkInputs(columns, parse('{"inputs":{"n":9.007199254740993e15}}').inputs).n).toBe('9007199254740993');
});

test('rows, values and the keys of one object are counted, and empty rows weigh more than their text', () => {
  const rows = (count, row) => `{"inputs":{"rows":[${Array(count).fill(row)}]}}`;
  const object = (count) => JSON.stringify(Object.fromEntries(Array.from({ length: count }, (_, at) => [at, ',:'])));
  expect(scan(rows(1000, '{}')).weight).toBeGreaterThan(20 * rows(1000, '{}').length);
  expect(() => scan(rows(1001, '{}'))).toThrow(/1000 rows.*limits\.maxRequestRows/);
  expect(() => scan(rows(501, '[1]'))).toThrow(/maxRequestRows/);
  expect(() => scan(rows(1000, object(60)))).toThrow(/limits\.maxRequestValues/);
  expect(() => scan(object(50_000))).not.toThrow();
  expect(() => scan(object(50_001))).toThrow(/50000 keys/);
});
