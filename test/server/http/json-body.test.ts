import fc from 'fast-check';
import { parseJsonBody, parseLargeJsonBody } from '../../../host/server/http/json-body.js';
import { checkInputs } from '../../../host/services/mapping/inputs.js';
import { JsonLiteral } from '../../../host/services/mapping/values/json.js';
import { ServiceError } from '../../../sdk/index.js';

const parse = (text) => parseJsonBody(Buffer.from(text), { maxNesting: 64 });

test('any JSON value arrives as JSON.parse would give it', () => {
  const property = fc.property(fc.jsonValue({ maxDepth: 5, stringUnit: 'binary' }), (value) => {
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
  const property = fc.property(fc.jsonValue({ maxDepth: 5, stringUnit: 'binary' }), (value) => {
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

test('a body that is read in segments gives the same value or refusal, also with a character lost or added', async () => {
  const entry = fc.constantFrom('1.10', '7', '"a,]"', '[1,2.50,[]]', '{"inputs":{"n":[1.0,2,3]}}', 'null');
  const list = fc.array(entry, { maxLength: 6 }).map((entries) => `[${entries.join()}]`);
  const key = fc.constantFrom('inputs', 'rows', '__proto__');
  const body = fc
    .tuple(key, key, list, key, list)
    .map(([a, b, first, c, second]) => `{"${a}":{"${b}":${first}},"${c}":${second}}`);
  const slip = fc.tuple(fc.nat(120), fc.nat(1), fc.constantFrom('', '', ',', ']', '[', '}', '"'));
  const outcome = async (read) => {
    try {
      return JSON.stringify(await read());
    } catch (error) {
      return error.message;
    }
  };
  const property = fc.asyncProperty(fc.oneof(body, list), slip, fc.nat(8), async (text, [at, lost, added], length) => {
    const changed = text.slice(0, at) + added + text.slice(at + lost);
    expect(await outcome(() => parseLargeJsonBody(Buffer.from(changed), { maxNesting: 64 }, length))).toBe(
      await outcome(() => parse(changed)),
    );
  });
  await fc.assert(property, { seed: 1, numRuns: 1500 });
});
