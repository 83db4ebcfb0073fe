import { jest } from '@jest/globals';
import { Settling } from '../../../host/framework/watch/settling.js';

afterEach(() => jest.restoreAllMocks());

/** The times, up to two seconds, at which a path that shows `stampAt(time)` is taken. */
function timesTaken(stampAt, changedAt = () => '') {
  const clock = jest.spyOn(performance, 'now');
  const settling = new Settling(() => {});
  const times = [];
  let taken = 'old';
  for (let now = 0; now <= 2000; now += 10) {
    clock.mockReturnValue(now);
    const stamp = stampAt(now);
    if (stamp !== taken && settling.isSettled('b', stamp, { changed: changedAt(now) })) {
      taken = stamp;
      times.push(now);
    }
  }
  return times;
}

test('one save is taken at once', () => {
  expect(timesTaken(() => 'new')).toEqual([0]);
});

test('a copy that goes file by file, with pauses, is taken again only when it has ended', () => {
  const writes = [0, 20, 300, 650, 700];
  const files = (now) => String(writes.filter((time) => time <= now).length);
  expect(timesTaken(files, files)).toEqual([0, 1100]);
});

test('saves of one file are each taken quickly, while further files wait for the last', () => {
  const step = (now) => String(Math.min(4, Math.floor(now / 100)));
  expect(timesTaken(step, () => 'main.ts')).toEqual([0, 100, 200, 300, 400]);
  expect(timesTaken(step, step)).toEqual([0, 800]);
});
