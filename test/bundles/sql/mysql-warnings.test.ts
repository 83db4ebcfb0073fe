import { isQuoteOf } from '../../../bundles/sql/databases/mysql-warnings.js';

test.each([
  ['7 \\xC3\\xB6?', '7 ö😀', true],
  [`${'x'.repeat(40)}\\xC...`, `${'x'.repeat(40)}ö and more`, true],
  // These quote a column's value, and must not be blamed on the input.
  ['\\xC3\\xA9', 'ö', false],
  ['7 dwarfs', '7', false],
  ['7', '7 dwarfs', false],
  ['', 'ö', false],
  [`${'x'.repeat(40)}a...`, `${'x'.repeat(40)}b`, false],
])('the quote %j stands for %j: %j', (quote, text, expected) => {
  expect(isQuoteOf(quote, text)).toBe(expected);
});
