import { setImmediate as nextTurn } from 'node:timers/promises';
import { Bursts } from '../../host/async/bursts.js';

test('a burst runs a few jobs in each turn, in order, and a lone job runs at once', async () => {
  const bursts = new Bursts(3);
  const ran = [];
  const add = (...numbers) => numbers.forEach((n) => bursts.run(() => ran.push(n)));
  add(1, 2, 3, 4, 5, 6, 7);
  expect(ran).toEqual([1, 2, 3]);
  await nextTurn();
  add(8);
  expect(ran).toEqual([1, 2, 3, 4, 5, 6]);
  await nextTurn();
  expect(ran).toEqual([1, 2, 3, 4, 5, 6, 7, 8]);
  await nextTurn();
  add(9);
  expect(ran.at(-1)).toBe(9);
});

test('a burst in one line holds up no other line', async () => {
  const bursts = new Bursts(2);
  const turns = ['a', 'a', 'a', 'b'].map((name) => bursts.turnOf(name));
  expect(turns).toEqual([undefined, undefined, expect.any(Promise), undefined]);
  await turns[2];
  expect([bursts.turnOf('a'), bursts.turnOf('a')]).toEqual([undefined, expect.any(Promise)]);
});
