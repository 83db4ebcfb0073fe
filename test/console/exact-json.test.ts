import fc from 'fast-check';
import { indented } from '../../host/console/client/exact-json.js';

test('indenting JSON changes only its layout', () => {
  const property = fc.property(fc.jsonValue({ maxDepth: 5 }), (value) => {
    expect(indented(JSON.stringify(value))).toBe(JSON.stringify(value, undefined, 2));
  });
  fc.assert(property, { seed: 6, numRuns: 200 });
  expect(indented(' [12345678901234567890, 1.10]')).toBe('[\n  12345678901234567890,\n  1.10\n]');
  expect(indented('<p>a, b</p>')).toBe('<p>a, b</p>');
});
