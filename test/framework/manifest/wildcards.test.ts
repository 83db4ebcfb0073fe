import fc from 'fast-check';
import { matchesWildcards } from '../../../host/framework/manifest/wildcards.js';

test('a pattern matches what the same regular expression matches', () => {
  const textOf = (...characters) => fc.string({ unit: fc.constantFrom(...characters), maxLength: 6 });
  const agrees = (pattern, text) =>
    matchesWildcards(pattern.split('*'), text) === new RegExp(`^${pattern.replaceAll('*', '.*')}$`).test(text);
  expect(() =>
    fc.assert(fc.property(textOf('a', 'b', '*'), textOf('a', 'b'), agrees), { seed: 1, numRuns: 3000 }),
  ).not.toThrow();
});
