import { DAY } from '../expressions/calendar.js';
import type { Timer } from './model.js';
import type { Instance } from './instance.js';

/** A timer's first time after `after`. Counting from there is why missed ticks are not replayed. */
function nextAfter({ form, milliseconds }: Timer, created: number, after: number): number {
  if (form === 'at') return milliseconds > after ? milliseconds : Infinity;
  const [start, period] = form === 'every' ? [created, milliseconds] : [milliseconds, DAY * 1000];
  return start + (Math.floor((after - start) / period) + 1) * period;
}

/** Nothing can make its trigger fire a second time, so an instance needs no tick after the first firing. */
export const firesOnce = ({ trigger, plan }: Timer): boolean =>
  !trigger.isRepeatable && !plan.some((step) => step.kind === 'trigger' && step.target === trigger && step.condition);

/**
 * When an instance's next tick is due, and the timers that it is for. `since` says when a timer joined the model,
 * before which it cannot have been missed.
 */
export function nextTick(
  instance: Instance,
  since: (timer: Timer) => number,
): { due: number; timers: Timer[] } | undefined {
  const { context, created, live } = instance;
  const times = context.timers.map((timer) =>
    !live || (instance.get(timer.trigger).fired && firesOnce(timer))
      ? Infinity
      : nextAfter(timer, created, Math.max(created, since(timer), instance.get(timer).ticked ?? 0)),
  );
  const due = Math.min(...times);
  return due === Infinity ? undefined : { due, timers: context.timers.filter((_, index) => times[index] === due) };
}
