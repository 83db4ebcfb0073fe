import fc from 'fast-check';
import { ServiceError } from 'plugbay/sdk';
import Breaker from '../../../bundles/policies/breaker.js';
import RateLimit from '../../../bundles/policies/rate-limit.js';
import Retry from '../../../bundles/policies/retry.js';
import { eventually } from '../../support/wait.js';
import { answer, gate, intercepted } from './calls.js';

const status = (transportStatus, more) => new ServiceError('TRANSPORT_FAILED', 'no', { transportStatus, ...more });
const outcomeOf = async (work) => {
  try {
    return (await work()).outputs.text;
  } catch (error) {
    return error.code;
  }
};

describe('retry', () => {
  const passing = [status(429), status(502), status(503), status(504), status(undefined, { connectionFailed: true })];
  const lasting = [
    status(500),
    status(404),
    new ServiceError('TIMEOUT', 'late'),
    new ServiceError('MAPPING_FAILED', 'odd'),
  ];

  test('never repeats a write or a lasting failure, and makes at most its attempts', async () => {
    const effect = fc.constantFrom('read', 'idempotent', 'write', undefined);
    const failures = fc.array(fc.constantFrom(...passing, ...lasting), { maxLength: 5 });
    const property = fc.asyncProperty(
      effect,
      fc.boolean(),
      fc.integer({ min: 1, max: 4 }),
      failures,
      async (effect, setForService, attempts, failures) => {
        let made = 0;
        const next = async () => (made++ < failures.length ? Promise.reject(failures[made - 1]) : answer('ok'));
        await outcomeOf(() =>
          new Retry().intercept(intercepted({ effect, setForService, settings: { attempts, delayMs: 0 } }), next),
        );
        const mayRepeat = effect !== 'write' && (effect !== undefined || setForService);
        const needed = [...failures, undefined].findIndex((failure) => !passing.includes(failure)) + 1;
        expect(made).toBe(mayRepeat ? Math.min(attempts, needed) : 1);
      },
    );
    await fc.assert(property, { seed: 20_261_225, numRuns: 300 });
  });

  test('obeys Retry-After, gives up at once if that is past the deadline, and stops waiting when the call ends', async () => {
    const times = [];
    const run = (retryAfterMs, call = intercepted({ effect: 'read', settings: { attempts: 2, delayMs: 0 } })) =>
      outcomeOf(() =>
        new Retry().intercept(call, async () =>
          Promise.reject(status(429, { retryAfterMs }, times.push(performance.now()))),
        ),
      );
    await run(80);
    expect(times[1] - times[0]).toBeGreaterThan(75);
    await run(3_600_000);
    expect(times).toHaveLength(3);
    const call = intercepted({ effect: 'read' });
    const waiting = run(50_000, call);
    await eventually(() => expect(call.events).toContain('retried'));
    call.controller.abort();
    expect([await waiting, times.length]).toEqual(['TRANSPORT_FAILED', 4]);
  });
});

describe('the breaker', () => {
  const sequence = async (breaker, settings, errors) => {
    const outcomes = [];
    for (const error of errors) {
      outcomes.push(
        await outcomeOf(() =>
          breaker.intercept(intercepted({ settings }), async () => (error ? Promise.reject(error) : answer('ok'))),
        ),
      );
    }
    return outcomes;
  };

  test('opens after failures in a row, among which no 4xx counts', async () => {
    const late = new ServiceError('TIMEOUT', 'late');
    const outcomes = await sequence(new Breaker(), { failures: 2 }, [
      status(500),
      status(404),
      status(404),
      status(500),
      undefined,
      status(500),
      late,
      undefined,
    ]);
    expect(outcomes.slice(4)).toEqual(['ok', 'TRANSPORT_FAILED', 'TIMEOUT', 'SERVICE_UNAVAILABLE']);
  });

  test('lets one call probe, and refuses the others at once', async () => {
    const [breaker, settings, { next, waiting }] = [new Breaker(), { failures: 1, openMs: 20 }, gate()];
    await sequence(breaker, settings, [status(500)]);
    let probe;
    await eventually(() => {
      if (waiting.length === 0) probe = outcomeOf(() => breaker.intercept(intercepted({ settings }), next));
      expect(waiting).toHaveLength(1);
    });
    expect(await sequence(breaker, settings, [undefined])).toEqual(['SERVICE_UNAVAILABLE']);
    waiting[0].resolve(answer('back'));
    await probe;
    await eventually(async () =>
      expect(await sequence(breaker, settings, [undefined, undefined])).toEqual(['ok', 'ok']),
    );
  });

  test('closes on time although the clock is set back', async () => {
    const [breaker, settings, { now }] = [new Breaker(), { failures: 1, openMs: 20 }, Date];
    await sequence(breaker, settings, [status(500)]);
    Date.now = () => now() - 3_600_000;
    try {
      await eventually(async () => expect(await sequence(breaker, settings, [undefined])).toEqual(['ok']));
    } finally {
      Date.now = now;
    }
  });

  test('is not opened by callers who hang up', async () => {
    const [breaker, settings] = [new Breaker(), { failures: 1 }];
    const call = intercepted({ settings });
    const hangUp = async () => Promise.reject(new ServiceError('TIMEOUT', 'hung up', call.controller.abort()));
    expect(await outcomeOf(() => breaker.intercept(call, hangUp))).toBe('TIMEOUT');
    expect(await sequence(breaker, settings, [undefined])).toEqual(['ok']);
  });
});

test('the rate limit counts for each user and service, and lets calls through again after its span', async () => {
  const limit = new RateLimit();
  const call = (more, perMs = 60_000) =>
    outcomeOf(() => limit.intercept(intercepted({ settings: { calls: 2, perMs }, ...more }), async () => answer('ok')));
  const outcomes = [await call(), await call(), await call(), await call({ user: 'bob' }), await call({ id: 'other' })];
  expect(outcomes).toEqual(['ok', 'ok', 'RATE_LIMITED', 'ok', 'ok']);
  await eventually(async () => expect(await call({}, 30)).toBe('ok'));
});

test.each([
  [null, /not an object/],
  [{ calls: 1 }, /"perMs" is missing/],
  [{ calls: 0, perMs: 1 }, /"calls" must be a whole number, 1 or more/],
  [{ calls: 1, perMs: '1m' }, /"perMs" must be a whole number/],
  [{ calls: 1, perMS: 1 }, /"perMS" is not one of calls, perMs/],
])('the settings %j are refused', (settings, cause) => {
  expect(() => new RateLimit().checkSettings(settings)).toThrow(cause);
  expect(() => new RateLimit().checkSettings({ calls: '5', perMs: 1 })).not.toThrow();
});
