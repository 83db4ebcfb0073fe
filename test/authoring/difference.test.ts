import { differenceOf } from '../../host/authoring/saving/difference.js';

const asIs = (line) => line;
const numbered = (prefix, count) => Array.from({ length: count }, (_, at) => `${prefix}${at}`);

test('each change has two lines around it, and a mark stands for those between', () => {
  const before = numbered('', 12);
  const after = before.with(0, 'first').with(11, 'last');
  expect(differenceOf(before.join('\n'), after.join('\r\n'), asIs)).toEqual([
    '-0',
    '+first',
    ' 1',
    ' 2',
    '…',
    ' 9',
    ' 10',
    '-11',
    '+last',
  ]);
});

test('line ends alone make no difference', () => {
  expect(differenceOf('a\r\nb\r', 'a\nb\n', asIs)).toEqual([]);
});

test('a line is masked before it is cut', () => {
  const lines = differenceOf(`${'x'.repeat(297)}sesame!`, '', (line) => line.replace('sesame', '****'));
  expect(lines[0]).toBe(`-${'x'.repeat(297)}***…`);
});

test('a very long change is shown from its start', () => {
  const lines = differenceOf('a\nz', ['a', ...numbered('new ', 5000), 'z'].join('\n'), asIs);
  expect(lines).toEqual([...numbered('+new ', 400), '… The rest of the difference is not shown.']);
});
