import fc from 'fast-check';
import { parseEvent } from '../../../bundles/monitor/engine/event.js';
import { evaluate } from '../../../bundles/monitor/expressions/evaluate.js';
import { parseExpression } from '../../../bundles/monitor/expressions/syntax.js';
import { atomOf, textOf } from '../../../bundles/monitor/expressions/values.js';

const NOW = Date.parse('2026-03-02T12:00:00.250Z');
const JSON_EVENT = `{"predefinedData": {"creationTime": "2026-01-05T23:30:00-02:00"}, "extendedData": {"ten": 10, "big":
  9007199254740993, "price": 0.10, "no": false, "blank": "", "none": null, "quoted": "a \\"1\\" \\\\", "tag": ["a", "b"],
  "line": [{"@n": 1, "sku": "x"}, {"@n": 2, "sku": "y"}]}}`;
const XML_EVENT = `\uFEFF<?xml version="1.0"?><e:event xmlns:e="urn:e"><e:predefinedData>
  <creationTime> 2026-01-05T23:30:00-02:00 </creationTime></e:predefinedData><extendedData><ten> 10 </ten>
  <big>9007199254740993</big><price>0.10</price><no>false</no><blank/><quoted><![CDATA[a "1" \\]]></quoted><tag>a</tag>
  <tag>&#98;</tag><line n="1"><sku>x</sku></line><line n="2"><sku>y</sku></line></extendedData></e:event>`;

/** Paths start in `extendedData`, or at `predefinedData`. */
function result(text, event = JSON_EVENT) {
  const start = (steps) => (steps[0].name === 'predefinedData' ? [] : [{ name: 'extendedData', predicates: [] }]);
  const expression = parseExpression(text, (steps) => ({
    kind: 'path',
    from: 'event',
    steps: [...start(steps), ...steps],
  }));
  const items = evaluate(expression, { now: NOW, event: parseEvent(event, NOW).root, read: () => undefined });
  return items.map((item) => textOf(atomOf(item))).join('|');
}

test.each([
  ['0.1 + 0.2', '0.3'],
  ['9007199254740993 * 10 + 1', '90071992547409931'],
  ['1 div 8', '0.125'],
  ['2 div 3', `0.${'6'.repeat(33)}7`],
  ["concat(-7 idiv 2, ' ', -7 mod 2, ' ', 7.5 mod 2, ' ', -(0), ' ', +1e3, ' ', 5.)", '-3 -1 1.5 0 1000 5'],
  ["concat(round(2.5), round(-2.5), ' ', floor(-1.5), ceiling(-1.5), ' ', abs(-3.50))", '3-2 -2-1 3.5'],
  ['integer(-2.9)', '-2'],
  ["xs:boolean('0') or not(true()) or 1 > 2 or ''", 'false'],
  ['false() and 1 div 0', 'false'],
  ["'10' lt '9' and 10 gt 9 and 1 eq 1.0 and 1 != 2 and 2 >= 2 and 2 le 2", 'true'],
  ["'\uFFFD' < '😀'", 'true'],
  ["concat('it''s ', \"&amp;\", ())", "it's &amp;"],
  [
    "concat(substring('a😀cde', 2, 2), substring('12345', 1.5, 2.6), substring('abc', 0, 2), substring('abc', 3))",
    '😀c234ac',
  ],
  ["string-length('😀é')", '2'],
  ["contains('abc', 'b') and starts-with('abc', '') and fn:ends-with('abc', 'bc')", 'true'],
  ["concat(upper-case('ß'), lower-case('É'), normalize-space(' a \n b '))", 'SSéa b'],
  ["duration('P0Y0M1DT0H0M0.000S')", 'P1D'],
  ["duration('PT36H') + duration('PT0.5S')", 'P1DT12H0.5S'],
  ["duration('PT1H') - duration('PT90M')", '-PT30M'],
  ["duration('PT25H') > duration('P1D') and duration('P1Y') = duration('P12M')", 'true'],
  ["concat(2 * duration('PT1H') div 3, ' ', duration('P1D') div duration('PT6H'))", 'PT40M 4'],
  ["dateTime('2026-01-01T00:00:00Z') - dateTime('2026-01-01T00:00:00+01:00')", 'PT1H'],
  ["date('2024-01-31') + duration('P1M')", '2024-02-29'],
  ["date('2026-03-01') - duration('P1D')", '2026-02-28'],
  ["time('23:30:00') + duration('PT1H')", '00:30:00'],
  ["dateTime('0001-12-31T24:00:00+00:00')", '0002-01-01T00:00:00Z'],
  ["dateTime('1969-12-31T23:59:59.1234567')", '1969-12-31T23:59:59.1234567'],
  ['current-dateTime()', '2026-03-02T12:00:00.25Z'],
  ['concat(year-from-dateTime(current-dateTime()), seconds-from-time(time(current-dateTime())))', '20260.25'],
  [
    "concat(month-from-date('2026-03-02'), day-from-date('2026-03-02'), timezone-from-date('2026-03-02-05:30'))",
    '32-PT5H30M',
  ],
  ["concat(days-from-duration('-PT50H'), hours-from-duration('-PT50H'), years-from-duration('P14M'))", '-2-21'],
  ['() + 1', ''],
  ['() eq 1', ''],
  ['() != 1', 'false'],
])('%s gives %j', (text, expected) => {
  expect(result(text)).toBe(expected);
});

test.each([
  ['ten > 9', 'true'],
  ['big + price', '9007199254740993.1'],
  ['no = false()', 'true'],
  ['if (boolean(no)) then 1 else 2', '2'],
  ["if (fn:exists(blank) and blank != '') then blank else 'no coupon'", 'no coupon'],
  ['empty(none) and empty(missing/deeper)', 'true'],
  ['quoted', 'a "1" \\'],
  ["tag = 'b'", 'true'],
  ['line/sku', 'x|y'],
  ["concat(line[2]/sku, line[sku = 'x']/@n, tag[. != 'a']/text())", 'y1b'],
  ['concat(*:ten + 1, line[1]/@*:n, empty(line/text()))', '111true'],
  ["predefinedData/creationTime + duration('PT1H')", '2026-01-06T00:30:00-02:00'],
  ["predefinedData/creationTime - duration('P1D')", '2026-01-04T23:30:00-02:00'],
  ["dateTime('2026-01-06T02:00:00Z') - predefinedData/creationTime", 'PT30M'],
  ["ten * duration('PT1S')", 'PT10S'],
  ['date(predefinedData/creationTime)', '2026-01-05-02:00'],
  ['hours-from-dateTime(predefinedData/creationTime)', '23'],
])('%s gives %j for a JSON event and for its XML twin', (text, expected) => {
  expect([result(text), result(text, XML_EVENT)]).toEqual([expected, expected]);
});

test.each([
  ['a/text()', '<a>x<![CDATA[y]]><b>not</b>z<!-- nor --></a>', 'xy|z'],
  ['a/@*', '<a xmlns="urn:a" xmlns:k="urn:k" k:v="1"/>', '1'],
  ['a', '<a><![CDATA[<!DOCTYPE e [<!ENTITY a "b">]>]]></a>', '<!DOCTYPE e [<!ENTITY a "b">]>'],
  ["concat(duration('PT1S') + a, ' ', a div duration('PT1S'))", '<a> PT2S </a>', 'PT3S 2'],
  ["concat(date('2026-03-02') + a, ' ', date('2026-03-02') - a)", '<a>P1D</a>', '2026-03-03 2026-03-01'],
  ["concat(a + duration('PT1H'), ' ', b + duration('P1D'))", '<a>09:00:00</a><b>2026-03-02</b>', '10:00:00 2026-03-03'],
])('%s of %s gives %j', (text, fields, expected) => {
  expect(result(text, `<event><extendedData>${fields}</extendedData></event>`)).toBe(expected);
});

test.each([
  ["quoted + duration('P1D')", 'is no duration'],
  ['parent::line', '"parent"'],
  ['1 div 0', 'divides by zero'],
  ['1 mod 0', 'divides by zero'],
  ["'1' + 1", 'does not apply to the string "1"'],
  ["'1' = 1", 'cannot be compared'],
  ['decimal(blank)', 'is no decimal'],
  ["integer('1.5')", 'is no integer'],
  ["date('2026-02-30')", 'is no date'],
  ["time('24:00:01')", 'is no time'],
  ["duration('P1DT')", 'is no duration'],
  ["duration('P1M') > duration('P1D')", 'has years or months'],
  ["date('9999-12-31') + duration('P1D')", 'outside the years'],
  ['1e99 * 10', 'more than 100 digits'],
  ['string(tag)', 'needs one value, and is given 2'],
  ['for $a in tag return $a', '"for"'],
  ['some $a in tag satisfies $a', '"some"'],
  ['1 to 3', '"to"'],
  ['tag | line', 'a union'],
  ['(1, 2)', 'a comma sequence'],
  ['line//sku', '"//"'],
  ['ten cast as xs:integer', '"cast as"'],
  ['ten instance of xs:integer', '"instance of"'],
  ['ten treat as xs:integer', '"treat as"'],
  ['wbm:evaluate(1)', "wbm:evaluate() is one of IBM's"],
  ['my:tax(1)', 'my:tax() is a user-defined function'],
  ['sum(tag)', 'sum() is not one of the functions'],
  ["substring('a')", 'takes 2 or 3 arguments'],
  ['1 +', 'not valid XPath at its end'],
])('%s is refused: %s', (text, message) => {
  expect(() => result(text)).toThrow(message);
});

test('the time between two instants, added to the first, gives the second', () => {
  const instant = fc.date({ min: new Date('0001-01-01T00:00:00Z'), max: new Date('9999-12-31'), noInvalidDate: true });
  fc.assert(
    fc.property(instant, instant, (from, to) => {
      const [first, second] = [from, to].map((date) => `dateTime('${date.toISOString()}')`);
      expect(new Date(result(`${first} + duration(string(${second} - ${first}))`))).toEqual(to);
    }),
    { seed: 8, numRuns: 60 },
  );
});

test.each([
  ['order 17', 'neither a JSON object nor an XML document'],
  ['{"extendedData": {"a": 1,}}', 'not valid JSON'],
  ['<event><extendedData></event>', 'not valid XML'],
  ['{"id": 1}', 'neither "predefinedData" nor "extendedData"'],
  ['<!DOCTYPE e [<!ENTITY a "b">]><e><extendedData>&a;</extendedData></e>', 'declares XML entities'],
  ['<?xml version="1.0"?> <!-- <e> --><?p <e>?><!DOCTYPE e [<!ENTITY a "b">]><e/>', 'declares XML entities'],
  [`{"extendedData": ${'['.repeat(70)}1${']'.repeat(70)}}`, 'nested more than 64 deep'],
])('the event %s is refused', (text, message) => {
  expect(() => parseEvent(text, NOW)).toThrow(message);
});
