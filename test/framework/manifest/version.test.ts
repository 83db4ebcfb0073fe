import {
  compareVersions,
  parseOsgiRange,
  parseOsgiVersion,
  parseSemanticRange,
  parseSemanticVersion,
} from '../../../host/framework/manifest/version.js';

test('versions of both notations fall into one order', () => {
  const ascending = [
    '0.9',
    '1.0.0-alpha',
    '1.0.0-beta.2',
    '1.0.0-beta.10',
    '1',
    '1.0.0.B',
    '1.0.0.b10',
    '1.0.0.b2',
    '1.2.0',
    '1.010',
  ];
  const sorted = [...ascending].reverse().sort((a, b) => compareVersions({ text: a }, { text: b }));
  expect(sorted).toEqual(ascending);
  expect(compareVersions({ text: '1.2' }, { text: '1.2.0+build' })).toBe(0);
});

test.each([
  ['[1.0,2.0)', ['1', '1.0.0.a', '1.9.9', '1.5.0-beta'], ['0.9', '2', '2.0.0.a', '2.0.0-beta']],
  ['(1, 2]', ['1.0.0.a', '2.0.0'], ['1.0.0', '2.0.0.a']],
  ['[1.2,1.2]', ['1.2.0'], ['1.2.1']],
  ['1.2', ['1.2.0', '99.0.0'], ['1.1.9']],
])('the OSGi range %s', (text, inside, outside) => {
  const range = parseOsgiRange(text);
  expect([...inside, ...outside].filter((each) => range.includes({ text: each }))).toEqual(inside);
});

test.each([
  ['^1.2.0', ['1.2', '1.4.0.qualifier', '1.9.0'], ['1.1', '2', '1.5.0-beta']],
  ['1.2.0', ['1.2.0', '1.2.0.b1'], ['1.3.0']],
  ['*', ['0.0.0', '1.0.0-beta'], []],
])('the npm range %s', (text, inside, outside) => {
  const range = parseSemanticRange(text);
  expect([...inside, ...outside].filter((each) => range.includes({ text: each }))).toEqual(inside);
});

test('what is no version or range is refused with an example', () => {
  expect(() => parseOsgiVersion('1.0.0-SNAPSHOT')).toThrow(/1\.2\.0\.beta/);
  expect(() => parseSemanticVersion('1.0')).toThrow(/major\.minor\.patch/);
  expect(() => parseOsgiRange('[1.0')).toThrow(/in quotes/);
  expect(() => parseOsgiRange('[2,1)')).toThrow(/no version lies/);
  expect(() => parseSemanticRange('latest')).toThrow(/\^1\.2\.0/);
});
