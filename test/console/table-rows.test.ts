import { durationInWords } from '../../host/console/catalog/durations.js';
import { csvOf, sortedPlaces } from '../../host/console/catalog/table-rows.js';

const column = (type) => ({ id: 'x', name: 'x', type, parameters: [] });

test.each([
  ['STRING', ['-10', '-2', '.5', '1.25', '1.3', '1e3']],
  ['INTEGER', ['-12345678901234567891', '-12345678901234567890', '12345678901234567890', '12345678901234567891']],
  ['STRING', ['a2', 'a10', 'Ärger', 'b']],
  ['DURATION', ['-PT1H', 'PT9.5S', 'PT10M', 'PT2H', 'P1D', 'P1M']],
  ['DATETIME', ['2031-01-01T12:00:00+05:00', '2031-01-01T08:00:00Z']],
])('a column of the type %s sorts as %j, with empty cells last both ways', (type, texts) => {
  const rows = ['', ...texts.toReversed()].map((x) => ({ x }));
  const sorted = (descending) => sortedPlaces(rows, { column: column(type), descending }).map((at) => rows[at].x);
  expect(sorted(false)).toEqual([...texts, '']);
  expect(sorted(true)).toEqual([...texts.toReversed(), '']);
});

test.each([
  ['STRING', '=1+1', `"'=1+1"`],
  ['STRING', ' @SUM(A1)', `"' @SUM(A1)"`],
  ['STRING', '+4712345678', `"'+4712345678"`],
  ['STRING', '007', `"'007"`],
  ['STRING', '12E3', `"'12E3"`],
  ['STRING', '-5', '"-5"'],
  ['STRING', 'a "b",\nc', '"a ""b"",\nc"'],
  ['DECIMAL', '-0.5', '"-0.5"'],
  ['DECIMAL', '-1+1', `"'-1+1"`],
  ['INTEGER', '12345678901234567890', `"'12345678901234567890"`],
])('in CSV, the %s %j is %j', (type, x, field) => {
  expect(csvOf([{ x }], [column(type)]).csv).toBe(`\uFEFF"x"\r\n${field}\r\n`);
});

test.each([
  ['P1DT2H0.5S', '1 day 2 hours 0.5 seconds'],
  ['-P2MT1M', 'minus 2 months 1 minute'],
  ['PT0S', '0 seconds'],
  ['P', 'P'],
  ['soon', 'soon'],
])('the duration %s reads "%s"', (text, words) => expect(durationInWords(text)).toBe(words));
