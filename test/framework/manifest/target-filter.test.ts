import { parseFilter } from '../../../host/framework/manifest/target-filter.js';

const properties = {
  Name: 'Ada Lovelace',
  size: 100,
  text: '100',
  on: true,
  tags: ['eu', 'us'],
  odd: 'a*(b)\\',
  big: 2n ** 62n,
  empty: '',
};

test.each([
  ['(name=Ada Lovelace)', true],
  ['(NAME=ada lovelace)', false],
  ['(name~=adalovelace)', true],
  ['(size>=20)', true],
  ['(text>=20)', false],
  ['(size<=100.0)', true],
  ['(size=ten)', false],
  ['(size=1*)', false],
  ['(on=TRUE)', true],
  ['(on=false)', false],
  ['(tags=us)', true],
  ['(!(tags=us))', false],
  ['(size=*)', true],
  ['(absent=*)', false],
  ['(constructor=*)', false],
  ['(empty=)', true],
  ['(name=A*Love*e)', true],
  ['(name=Ada L*Lovelace)', false],
  ['(odd=a\\*\\(b\\)\\\\)', true],
  ['(name=\\*)', false],
  ['(big=4611686018427387904)', true],
  ['(big=4611686018427387905)', false],
  [' ( & (size>=10) (|(on=false)(tags=eu)) ) ', true],
  ['(&(size>=10)(!(size=100)))', false],
])('%s is %s', (text, expected) => {
  expect(parseFilter(text).matches(properties)).toBe(expected);
});

test.each([
  ['size=1', /character 1: "\(" is expected/],
  ['(size=1', /character 8: "\)" is expected/],
  ['(size>1)', /character 6: one of =, ~=, >= and <=/],
  ['(size!=1)', /Write \(!\(name=value\)\)/],
  ['(a=1)(b=2)', /character 6: text follows its end/],
  ['(&)', /character 3/],
  ['(!(a=1)(b=2))', /takes one filter/],
  ['(=1)', /name is expected/],
  ['(a=(b))', /needs a backslash/],
])('%s is refused with place and cause', (text, message) => {
  expect(() => parseFilter(text)).toThrow(message);
});

test('deep nesting is refused, and many wildcards do not backtrack', () => {
  expect(() => parseFilter('(!'.repeat(100_000))).toThrow(/nested more than 100 deep/);
  expect(parseFilter(`(a=${'*a'.repeat(500)}*b)`).matches({ a: 'a'.repeat(50_000) })).toBe(false);
});
