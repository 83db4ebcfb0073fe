import fc from 'fast-check';
import { ServiceError } from 'plugbay/sdk';
import Cache from '../../../bundles/policies/cache.js';
import { eventually } from '../../support/wait.js';
import { answer, gate, intercepted } from './calls.js';

function newCache(properties = {}) {
  const cache = new Cache();
  cache.activate({ properties });
  return cache;
}
const reading = (more) => intercepted({ effect: 'read', settings: { ttlMs: 60_000 }, ...more });
const textOf = async (pending) => (await pending).outputs.text;
const down = new ServiceError('TRANSPORT_FAILED', 'down', { transportStatus: 503 });

test("in any order and overlap, nobody gets another user's, another login's or another input's answer", async () => {
  // What an answer depends on may be known before the call, only after it, or (for own code) never.
  const service = fc.record({
    dependsOn: fc.constantFrom('anyone', 'user', 'login'),
    known: fc.constantFrom('before', 'after', 'never'),
    shared: fc.boolean(),
    staleOnErrorMs: fc.constantFrom(0, 60_000),
    ttlMs: fc.constantFrom(1, 60_000),
  });
  const caller = fc.record({
    user: fc.constantFrom('ada', 'bob'),
    login: fc.constantFrom('x', 'y'),
    q: fc.constantFrom('', '1', null, undefined),
    locale: fc.constantFrom('en', 'de'),
    fails: fc.boolean(),
  });
  let reused = 0;
  const property = fc.asyncProperty(
    fc.scheduler(),
    service,
    fc.array(caller, { maxLength: 14, size: 'max' }),
    async (scheduler, { dependsOn, known, ...settings }, callers) => {
      const cache = newCache();
      const isHidden = known === 'never' && dependsOn !== 'login';
      const calls = callers.map(async ({ user, login, q, locale, fails }) => {
        await scheduler.schedule(Promise.resolve());
        const own = JSON.stringify([
          String(q),
          locale,
          dependsOn === 'anyone' ? '' : user,
          dependsOn === 'login' ? login : '',
        ]);
        const inputs = q === undefined ? {} : { q };
        const call = reading({
          user,
          inputs,
          locale,
          settings,
          runsOwnCode: known !== 'before',
          madeFor: known === 'before' ? dependsOn : 'anyone',
        });
        const next = async () => {
          await scheduler.schedule(Promise.resolve());
          if (fails) throw new ServiceError('TRANSPORT_FAILED', own);
          return answer(own, isHidden ? 'anyone' : dependsOn);
        };
        const got = await textOf(cache.intercept(call, next)).catch((error) => error.message);
        if (!call.events.includes('miss') && !call.events.includes('skipped')) reused++;
        expect(got).toBe(own);
      });
      await scheduler.waitFor(Promise.all(calls));
    },
  );
  await fc.assert(property, { seed: 20_261_225, numRuns: 400 });
  expect(reused).toBeGreaterThan(50);
});

test('an answer is shared only if that is asked for, and for own code only under the id of the service', async () => {
  const second = async (more) => {
    const cache = newCache();
    await cache.intercept(reading(more), async () => answer('first'));
    return textOf(cache.intercept(reading({ ...more, user: 'bob' }), async () => answer('second')));
  };
  const settings = { ttlMs: 60_000, shared: true };
  const cases = [
    {},
    { settings },
    { settings, runsOwnCode: true },
    { settings, runsOwnCode: true, setForService: true },
  ];
  expect(await Promise.all(cases.map(second))).toEqual(['second', 'first', 'second', 'first']);
});

test.each([
  [{}, {}, 'first'],
  [{ inputs: { a: '1', b: '2' } }, { inputs: { b: '2', a: '1' } }, 'first'],
  [{ inputs: { a: 'x'.repeat(2000) + '\ud800' } }, { inputs: { a: 'x'.repeat(2000) + '\ud801' } }, 'second'],
  [{}, { revision: '2' }, 'second'],
  [{ effect: undefined }, { effect: undefined }, 'second'],
  [{ effect: undefined, setForService: true }, { effect: undefined, setForService: true }, 'first'],
  [{ effect: 'idempotent', setForService: true }, { effect: 'idempotent', setForService: true }, 'second'],
  [{ effect: 'write', setForService: true }, { effect: 'write', setForService: true }, 'second'],
])('after one call, another gets the first or its own answer (%#)', async (first, second, text) => {
  const cache = newCache();
  await cache.intercept(reading(first), async () => answer('first'));
  expect(await textOf(cache.intercept(reading(second), async () => answer('second')))).toBe(text);
});

test("equal calls in flight share one, and one caller's leaving fails no other", async () => {
  const [cache, { next, waiting }] = [newCache(), gate()];
  const calls = [reading(), reading(), reading()];
  const leader = cache.intercept(calls[0], next).catch(({ code }) => code);
  await eventually(() => expect(waiting).toHaveLength(1));
  const others = calls.slice(1).map((call) => textOf(cache.intercept(call, next)));
  calls[0].controller.abort();
  waiting[0].reject(new ServiceError('TIMEOUT', 'The caller hung up.'));
  await eventually(() => expect(waiting).toHaveLength(2));
  waiting[1].resolve(answer('done'));
  expect([await leader, await Promise.all(others), waiting.length]).toEqual(['TIMEOUT', ['done', 'done'], 2]);
});

test('a stale answer stands in for an outage or a missed deadline, but not for a refusal', async () => {
  const cache = newCache();
  const call = (more) => reading({ settings: { ttlMs: 1, staleOnErrorMs: 60_000 }, ...more });
  await cache.intercept(call(), async () => answer('old'));
  const refusal = new ServiceError('TRANSPORT_FAILED', 'gone', { transportStatus: 404 });
  await eventually(() => expect(cache.intercept(call(), () => Promise.reject(refusal))).rejects.toBe(refusal));
  expect(await textOf(cache.intercept(call(), () => Promise.reject(down)))).toBe('old');
  expect(await textOf(cache.intercept(call({ deadline: Date.now() + 50 }), gate().next))).toBe('old');
});

test('a failure is not kept, and the answers stay within the bound', async () => {
  const cache = newCache({ maxBytes: 20_000 });
  await expect(cache.intercept(reading(), () => Promise.reject(down))).rejects.toBe(down);
  expect(await textOf(cache.intercept(reading(), async () => answer('fine')))).toBe('fine');
  const events = async (n) => {
    const call = reading({ inputs: { n } });
    await cache.intercept(call, async () => answer('x'.repeat(1000)));
    return call.events;
  };
  for (let n = 0; n < 20; n++) await events(String(n));
  expect([await events('19'), await events('0')]).toEqual([['hit'], ['miss']]);
});
