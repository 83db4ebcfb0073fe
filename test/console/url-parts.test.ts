import fc from 'fast-check';
import { partsOf, unusedName } from '../../host/console/new-service/url-parts.js';

test('segments and query values are offered as inputs, under names taken from the URL', () => {
  const parts = partsOf('https://example.com/countries/47/towns/{town}/?page%5Bsize%5D=5&flag#top');
  const offered = parts
    .filter(({ proposal }) => proposal)
    .map(({ text, proposal, input }) => [text, input ?? proposal]);
  expect(offered).toEqual([
    ['countries', 'value'],
    ['47', 'country'],
    ['towns', 'country'],
    ['{town}', 'town'],
    ['5', 'page_size'],
  ]);
  expect(unusedName('town', parts)).toBe('town2');
});

test('the parts always add up to the URL as it was typed', () => {
  const rest = fc.string({ unit: fc.constantFrom(...'/?&=#{}%a é') });
  const property = fc.property(rest, (text) => {
    const url = `http://example.com${text}`;
    expect(partsOf(url).reduce((joined, part) => joined + part.text, '')).toBe(url);
  });
  fc.assert(property, { seed: 6, numRuns: 500 });
});
