import { CONTROLLER, withSignal } from '../../../host/services/invocation/lazy-signal.js';

test("a call's signal reaches its copies, and can be replaced without changing them", () => {
  const controller = new AbortController();
  const call = withSignal({ [CONTROLLER]: controller });
  const copy = { ...call };
  expect(Object.create(call).signal).toBe(controller.signal);
  const other = new AbortController().signal;
  Object.assign(call, { signal: other });
  expect(call.signal).toBe(other);
  expect(copy.signal).toBe(controller.signal);
});

test('a signal that is first read after the abort has its reason', () => {
  const controller = new AbortController();
  const call = withSignal({ [CONTROLLER]: controller });
  controller.abort('too late');
  expect([call.signal.aborted, call.signal.reason]).toEqual([true, 'too late']);
});
