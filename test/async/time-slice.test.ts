import { atEndOfTurn, TimeSlice } from '../../host/async/time-slice.js';

test('however many jobs have paused, only one goes on in each turn of the event loop', async () => {
  let turn = 0;
  let counter = setImmediate(function count() {
    turn++;
    counter = setImmediate(count);
  });
  const turns = await Promise.all([1, 2, 3].map(() => new TimeSlice().pause().then(() => turn)));
  clearImmediate(counter);
  expect(turns).toEqual([1, 2, 3]);
});

test('jobs for the end of a turn run together and in order, and one that they add waits for the next turn', async () => {
  const ran = [];
  await new Promise((resolve) => {
    atEndOfTurn(() => {
      ran.push('first');
      atEndOfTurn(() => resolve(ran.push('added')));
    });
    setImmediate(() => ran.push('other work'));
    atEndOfTurn(() => ran.push('second'));
    expect(ran).toEqual([]);
  });
  expect(ran).toEqual(['first', 'second', 'other work', 'added']);
});
