import { ConnectionShares } from '../../../bundles/http/connection-shares.js';

const callTo = (id, signal = new AbortController().signal) => ({ description: { id }, signal, trace() {} });
/** How many of `count` calls get a connection at once. */
const admitted = (turns, id, count) =>
  Array.from({ length: count }, () => turns.enter('o', callTo(id))).filter((turn) => !turn).length;

test('four services that hang leave connections for a healthy one', () => {
  const turns = new ConnectionShares(1024, true);
  expect([...'abcd'].map((id) => admitted(turns, id, 256))).toEqual([256, 256, 256, 205]);
  expect(admitted(turns, 'healthy', 32)).toBe(32);
});

test('only a limit that the operator has set keeps out a service with no connection', () => {
  const total = (turns) => [...'abcdef'].reduce((sum, id) => sum + admitted(turns, id, 10), 0);
  expect([total(new ConnectionShares(4, true)), total(new ConnectionShares(4, false))]).toEqual([4, 8]);
});

test('a connection that comes free goes to a call that still waits', async () => {
  const turns = new ConnectionShares(1, true);
  const controller = new AbortController();
  const calls = [callTo('a'), callTo('a', controller.signal), callTo('b')];
  const [first, givenUp, last] = calls.map((call) => turns.enter('o', call));
  controller.abort(new Error('Too late.'));
  await expect(givenUp).rejects.toThrow('Too late.');
  turns.leave('o', calls[0]);
  await last;
  turns.leave('o', calls[2]);
  expect([first, turns.enter('o', callTo('c'))]).toEqual([undefined, undefined]);
});
