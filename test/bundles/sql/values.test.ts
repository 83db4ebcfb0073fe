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
