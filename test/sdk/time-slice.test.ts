import { TimeSlice } from '../../sdk/index.js';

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
