import { bind } from '../../../bundles/sql/databases/values.js';

// A description's text inputs, and those of HCL's transport, get here unchecked.
test.each([
  ['DATETIME', '2024-01-31 10:00:00 +02:00', '2024-01-31T08:00:00'],
  ['DATETIME', ' 2024-01-31t10:00:00.5  -0130\n', '2024-01-31T11:30:00.5'],
  ['TIME', '10:00:00 +02', '08:00:00'],
  ['DATETIME', 'Jan 31 2024 10:00 PM', 'Jan 31 2024 10:00 PM'],
  ['DATETIME', 'Wed, 31 Jan 2024 10:00:00 GMT', 'Wed, 31 Jan 2024 10:00:00 GMT'],
])('the %s %j is bound as %j', (type, text, bound) => {
  expect(bind('at', text, { type }, 'postgres')).toBe(bound);
});

test.each([
  'Wed, 31 Jan 2024 10:00:00 +0200',
  'Wed Jan 31 2024 10:00:00 GMT+0200',
  '2024-01-31 10:00 Europe/Berlin',
  '2024-01-31 10:00:00 PM EST',
  '2024-01-31T23:59:60+02:00',
])('%j is refused for a column that would drop its zone', (text) => {
  expect(() => bind('at', text, { type: 'DATETIME' }, 'postgres')).toThrow(/"at".*drop the zone/);
  expect(bind('at', text, { type: 'DATETIME', keepsOffset: true }, 'postgres')).toBe(text);
});

test.each([
  ['-007.50', '-7.50', '3, 2'],
  ['1.5e3', '1500', '4, 0'],
  ['25E-4', '0.0025', '5, 4'],
  ['.0', '0.0', '2, 1'],
])('%j is calculated with as %j', (text, bound, size) => {
  const number = bind('x', text, { type: 'DECIMAL', isCalculated: true }, 'mysql');
  expect([number.text, number.cast]).toEqual([bound, `CAST(? AS DECIMAL(${size}))`]);
});
