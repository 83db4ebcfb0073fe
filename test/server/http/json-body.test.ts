import fc from 'fast-check';
import { parseJsonBody } from '../../../host/server/http/json-body.js';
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
