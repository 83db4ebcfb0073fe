import { jest } from '@jest/globals';
import { Tables } from '../../../bundles/tables/tables.js';
import { read } from './reading.js';

const TOWNS = ['Tromsø', 'Straße', 'Café'];
const numbered = Array.from({ length: 3000 }, (_, at) => `${at},${TOWNS[at % 3]}`);
const content = `code,town\n${numbered.join('\r\n')}`;

test.each([
  [{ code: '2048' }, '2048', false],
  [{ code: '204', town: ' TROMSØ ' }, '204', false],
  [{ code: '204', town: 'Café' }, '', false],
  [{ town: 'troms' }, '', false],
  [{ town: 'cafe\u0301', code: '', limit: '2' }, '2 5', true],
  [{ q: ' strasse  299' }, '2299 2992 2995 2998', false],
  [{ q: '2tromsø' }, '', false],
  [{ town: 'tromsø', offset: '998', limit: '2' }, '2994 2997', false],
  [{ offset: '1023', limit: '2' }, '1023 1024', true],
])('%j finds the rows "%s"', async (inputs, codes, truncated) => {
  const { rows, ...rest } = await (await read(content)).find(inputs);
  expect(rows.map(({ code }) => code).join(' ')).toBe(codes);
  expect(rest).toEqual({ count: rows.length, truncated });
});

test('an answer ends at the most that it may hold, and says so', async () => {
  const { rows, truncated } = await (await read(content)).find({}, { maxResponseBytes: 1000 });
  expect([rows.length > 20, JSON.stringify(rows).length < 1200, truncated]).toEqual([true, true, true]);
});

test('a replaced table serves the calls that were under way, and is then let go', async () => {
  const tables = Object.assign(new Tables(), { registry: { readAgain: jest.fn() } });
  const [first, second, third, same] = await Promise.all(
    ['1', '2', '3', '3'].map((each) => read(`a\n${each}`, tables)),
  );
  const outcomes = () =>
    Promise.all(
      [first, second, third].map(({ find }) =>
        find().then(
          ({ rows }) => rows[0].a,
          ({ code }) => code,
        ),
      ),
    );
  jest.useFakeTimers({ doNotFake: ['setImmediate', 'performance', 'nextTick'] });
  try {
    first.release();
    expect(await outcomes()).toEqual(['1', '2', '3']);
    second.release();
    expect(await outcomes()).toEqual(['SERVICE_UNAVAILABLE', '2', '3']);
    same.release();
    jest.advanceTimersByTime(30_000);
    expect(await outcomes()).toEqual(['SERVICE_UNAVAILABLE', 'SERVICE_UNAVAILABLE', '3']);
    third.release();
    jest.advanceTimersByTime(30_000);
    expect((await outcomes())[2]).toBe('SERVICE_UNAVAILABLE');
  } finally {
    jest.useRealTimers();
  }
});
