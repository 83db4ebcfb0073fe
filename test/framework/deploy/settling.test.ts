import { jest } from '@jest/globals';
import { GONE, Settling } from '../../../host/framework/deploy/settling.js';

afterEach(() => jest.restoreAllMocks());

/** The times, up to two seconds, at which a path that shows `stampAt(time)` is taken. */
function timesTaken(stampAt) {
  const clock = jest.spyOn(performance, 'now');
  const settling = new Settling(() => {});
  const times = [];
  let taken = 'old';
  for (let now = 0; now <= 2000; now += 10) {
    clock.mockReturnValue(now);
    const stamp = stampAt(now);
    if (stamp !== taken && settling.isSettled('b', stamp)) {
      taken = stamp;
      times.push(now);
    }
  }
  return times;
}

test('one save is taken quickly', () => {
  expect(timesTaken(() => 'new')).toEqual([40]);
});

test('a copy that goes file by file, with pauses, is taken once', () => {
  const writes = [0, 20, 300, 650, 700];
  expect(timesTaken((now) => String(writes.filter((time) => time <= now).length))).toEqual([1100]);
});

test('what is removed and soon back is never taken as gone', () => {
  expect(timesTaken((now) => (now < 200 ? GONE : 'new'))).toEqual([600]);
  expect(timesTaken(() => GONE)).toEqual([250]);
});
