import fc from 'fast-check';
import { applyMask } from '../../../bundles/formatting/masks/apply.js';

test.each([
  ['9876543', '$ ###,###,###.##', '$9,876,543.00'],
  ['9876543', '###,###.## € net', '9,876,543.00€net'],
  ['2125550199', '(###) 000-0000', '(212) 555-0199'],
  ['212.555.0199', '(###) 000-0000', '(212) 555-0199'],
  ['no digits', '0.00', 'no digits'],
  ['00 7x', '', '00 7x'],
  ['$-.5', '0.00', '-0.50'],
  ['−12', '0', '-12'],
  ['No. 5', '0.0', '5.0'],
  ['7.01', '##', '8'],
  ['-7.01', '##', '-8'],
  ['2.675', '0.00', '2.68'],
  ['0', '???', '  0'],
  ['3.1', '?0.0??', ' 3.1  '],
  ['3.001', '0.???', '3.001'],
  ['12.5', '.00', '12.50'],
  ['42', '000,000', '000,042'],
  ['1234', '00, 00', '12, 34'],
  ['1.25', '0.0,0', '1.2,5'],
  ['7500000', '0,,.0 M', '7.5 M'],
  ['7500000000', '#,##0,, M', '7,500 M'],
  ['0.5', '%0%', '%50%'],
  ['0.071', '0%', '8%'],
  ['99999', '00.0E+00', '10.0E+04'],
  ['0.00041', '0e-0', '5e-4'],
  ['0', '0.0E+0', '0.0E+0'],
  ['5', '0 EUR', '5 EUR'],
  ['-3', '0;minus 0;none', 'minus 3'],
  ['-3', '0;;none', '-3'],
  ['0.004', '0.00;(0.00);none', 'none'],
  ['-0.004', '0.00;(0.00)', '0.00'],
  ['311299', '00.00.00', '31.12.99'],
  ['98765432109876543210987654.325', '#,###.##', '98,765,432,109,876,543,210,987,654.33'],
])('%j through the mask %j is %j', (value, mask, text) => {
  expect(applyMask(value, mask, 'en-US')).toBe(text);
});

test('the locale gives the separators, and the input locale says which one is decimal', () => {
  expect(applyMask('1234.5', '#,###.##', 'sv-SE')).toBe('1\u00a0234,50');
  expect(applyMask('1.234,5', '#,###.##', 'en-US', 'de-DE')).toBe('1,234.50');
});

test('a mask of four sections, or an overlong one, is refused', () => {
  expect(() => applyMask('1', '0;0;0;0', 'en-US')).toThrow(/4 sections/);
  expect(() => applyMask('1', '0'.repeat(1001), 'en-US')).toThrow(/1000 at most/);
});

test('a whole number of any length is grouped as Intl groups it', () => {
  const agrees = fc.property(fc.bigInt(-(10n ** 60n), 10n ** 60n), (number) => {
    expect(applyMask(String(number), '#,##0', 'de-DE')).toBe(number.toLocaleString('de-DE'));
  });
  fc.assert(agrees, { seed: 7 });
});

test('no arrangement of placeholders and literals cuts or reorders a digit', () => {
  const masks = fc.string({ unit: fc.constantFrom(...'#0?-( x'), maxLength: 12 });
  const keepsDigits = fc.property(fc.bigInt(1n, 10n ** 20n), masks, (number, mask) => {
    expect(BigInt(applyMask(String(number), `${mask}#`, 'en-US').replace(/\D/g, ''))).toBe(number);
  });
  fc.assert(keepsDigits, { seed: 7 });
});
