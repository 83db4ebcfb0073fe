import { setImmediate as nextTurn } from 'node:timers/promises';
import fc from 'fast-check';
import { ByteBudget } from '../../host/async/byte-budget.js';

test('bodies that grow in steps, in nested calls too, all finish, and little goes beyond the limit', async () => {
  const steps = fc.array(fc.integer({ min: 1, max: 40 }), { maxLength: 4 });
  const property = fc.asyncProperty(fc.array(fc.tuple(steps, steps), { maxLength: 30 }), async (calls) => {
    const budget = new ByteBudget(() => 100);
    let peak = 0;
    const grow = async (share, sizes) => {
      for (const size of sizes) {
        await share.growTo(share.bytes + size);
        peak = Math.max(peak, budget.used);
        await nextTurn();
      }
    };
    const run = async ([own, nested]) => {
      const outer = budget.share();
      await grow(outer, own);
      const inner = budget.share(outer);
      await grow(inner, nested);
      inner.release();
      outer.release();
    };
    await Promise.all(calls.map(run));
    const largest = Math.max(0, ...calls.map((call) => call.flat().reduce((sum, size) => sum + size, 0)));
    expect(peak).toBeLessThanOrEqual(100 + largest);
    expect([budget.used, budget.waiting]).toEqual([0, 0]);
  });
  await fc.assert(property, { seed: 5, numRuns: 150 });
});

test('a smaller body passes one that waits, and one that is given up waits no more', async () => {
  const budget = new ByteBudget(() => 100);
  const [first, large, medium] = [budget.share(), budget.share(), budget.share()];
  await first.growTo(70);
  const waiting = large.growTo(70);
  await medium.growTo(20);
  expect([budget.used, budget.isAwaitedBy(large)]).toEqual([90, true]);
  large.release();
  await expect(waiting).rejects.toThrow('ended');
  expect(budget.waiting).toBe(0);
});

test('an answer that comes unannounced is kept up to twice the limit', () => {
  const budget = new ByteBudget(() => 100);
  budget.share().settle(150, 'One');
  budget.share().settle(50, 'Two');
  expect(() => budget.share().settle(1, 'Three')).toThrow(/^Three: .*limits\.maxBufferedBytes/);
  expect([budget.used, budget.refusals]).toEqual([200, 1]);
});
