import { jest } from '@jest/globals';
import { ChangeWindow } from '../../../host/framework/watch/change-window.js';

afterEach(() => jest.useRealTimers());

/** The times at which the window closes, if `pathAt(time)` is written at each time that it gives one. */
function closings(pathAt, untilMs = 3000) {
  jest.useFakeTimers();
  const began = performance.now();
  const times = [];
  const window = new ChangeWindow(() => {
    if (!window.isDue) return;
    window.close();
    times.push(performance.now() - began);
  });
  for (let now = 0; now < untilMs; now++) {
    const path = pathAt(now);
    if (path) window.noteWrite(path);
    jest.advanceTimersByTime(1);
  }
  return times.map((time) => Math.round(time / 10) * 10);
}

test('writes within 40 ms of each other are one change, however many follow', () => {
  expect(closings((now) => [0, 30, 60, 90, 200].includes(now) && `file ${now}`)).toEqual([130, 240]);
});

test('one path that is written on and on holds up the others for a quarter of a second at most', () => {
  expect(closings((now) => now % 20 === 0 && 'output.log', 300)).toEqual([220]);
});

test('a change ends after 2 s, even if the writing does not', () => {
  expect(closings((now) => now % 20 === 10 && `file ${now}`)).toEqual([2010]);
});
