import { readResult } from '../../../host/services/invocation/results.js';

test.each([
  [7, '7'],
  [1e21, '1000000000000000000000'],
  [-1.5e-7, '-0.00000015'],
  [10n ** 20n, '100000000000000000000'],
  [false, 'false'],
  [null, null],
  [undefined, ''],
  [new Date(0), '1970-01-01T00:00:00.000Z'],
  [Buffer.from('xhix').subarray(1, 3), 'aGk='],
  [[], []],
  [[{ a: 1, rows: [{ b: null }] }], [{ a: '1', rows: [{ b: null }] }]],
  [[1, 'two'], '[1,"two"]'],
  [{ a: [1] }, '{"a":[1]}'],
])('a result of %p becomes %j', (value, expected) => {
  expect(readResult({ parameters: { value } })).toEqual({ status: 200, parameters: { value: expected } });
});

test('a result that is not data is refused by name', () => {
  const row = {};
  row.rows = [row];
  expect(() => readResult({ parameters: row })).toThrow(/"rows" holds itself/);
  expect(() => readResult({ parameters: { run() {} } })).toThrow(/"run" is a function/);
  expect(() => readResult('text')).toThrow(/did not return an object/);
  expect(() => readResult({ status: 'fine' })).toThrow(/status/);
});
