import { Health } from '../../../host/services/health/health.js';
import { noteCall } from '../../../host/services/health/note-call.js';
import { SPAN_MS } from '../../../host/services/health/spans.js';
import { forEachStore, storeWith } from '../store/stores.js';

const failure = (code, requestId = code) => ({ at: new Date().toISOString(), code, cause: 'x'.repeat(900), requestId });
const all = () => true;

function healthWithClock(store = storeWith()) {
  const clock = { now: Date.now() };
  const health = new Health(store, all, () => clock.now);
  const call = (id, durationMs, more = {}) => health.record(id, { durationMs, ...more });
  return { clock, health, call };
}

test('percentiles are right within 5%, from a millisecond to minutes', async () => {
  const { health, call } = healthWithClock();
  for (const scale of [0.02, 1, 3000]) for (let n = 1; n <= 100; n++) call(String(scale), n * scale);
  const services = await health.services(all);
  expect(services.map(({ id }) => id)).toEqual(['3000', '1', '0.02']);
  for (const { id, p50Ms, p95Ms } of services)
    for (const ratio of [p50Ms / (50 * id), p95Ms / (95 * id)]) expect(Math.abs(ratio - 1)).toBeLessThan(0.055);
  await health.save();
});

test("a caller's mistakes count as failures, but make no service failing and hide no cause", async () => {
  const { health, call } = healthWithClock();
  for (let n = 0; n < 5; n++) call('misused', 1, { failure: failure('INVALID_INPUT') });
  call('left', 1, { failure: failure('TIMEOUT'), caller: 'hung up' });
  call('left', 60_000, { failure: failure('TIMEOUT'), caller: 'cancelled' });
  call('down', 1, { failure: failure('TRANSPORT_FAILED'), breaker: 'open' });
  call('down', 1, { failure: failure('SERVICE_UNAVAILABLE'), breaker: 'open', wasHeldBack: true });
  call('down', 1, { failure: failure('INVALID_INPUT') });
  expect(await health.services(all)).toMatchObject([
    { id: 'down', failures: 3, failing: true, breaker: 'open', lastFailure: { code: 'TRANSPORT_FAILED' } },
    { id: 'misused', failures: 5, failing: false, lastFailure: { code: 'INVALID_INPUT', cause: 'x'.repeat(500) } },
    { id: 'left', failures: 2, failing: false },
  ]);
  await health.save();
});

test('a service that hangs is failing and slow, although its callers give up and most are refused at once', async () => {
  const { health, call } = healthWithClock();
  call('hangs', 10_000, { failure: failure('TIMEOUT'), caller: 'hung up' });
  expect(await health.services(all)).toMatchObject([{ failing: true }]);
  for (const code of ['OVERLOADED', 'RATE_LIMITED', 'INVALID_INPUT']) call('hangs', 1, { failure: failure(code) });
  call('hangs', 1, { failure: failure('SERVICE_UNAVAILABLE'), wasHeldBack: true });
  const [{ calls, p50Ms }] = await health.services(all);
  expect([calls, Math.round(p50Ms / 1000)]).toEqual([5, 10]);
  await health.save();
});

test('a caller who hangs up early does not make the services behind a view fail', async () => {
  const { health } = healthWithClock();
  const parent = { wasCancelled: true, request: {} };
  const nested = { authorised: true, elapsedMs: 1, parent, request: { serviceId: 'source' } };
  noteCall(health, nested, { code: 'TIMEOUT', cause: '' });
  expect(await health.services(all)).toMatchObject([{ failures: 1, failing: false }]);
  await health.save();
});

test('a service that has recovered stops failing, and is forgotten after an hour', async () => {
  const { clock, health, call } = healthWithClock();
  call('flaky', 1, { failure: failure('TIMEOUT') });
  call('flaky', 1);
  expect(await health.services(all)).toMatchObject([{ failing: true }]);
  clock.now += 2 * SPAN_MS;
  expect(await health.services(all)).toMatchObject([{ failing: false, calls: 2 }]);
  expect(health.recent('flaky').map(({ calls }) => calls)).toEqual([0, 0, 0, 0, 0, 0, 0, 0, 0, 2, 0, 0]);
  clock.now += 10 * SPAN_MS;
  expect(await health.services(all)).toEqual([]);
  await health.save();
});

forEachStore((kind) => {
  test('the counts of replicas, and of an earlier run, add up once', async () => {
    const open = await kind.place();
    const store = open();
    const [a, b] = [store, kind.isShared ? open() : store].map((each) => healthWithClock(each));
    for (let n = 0; n < 6; n++) {
      a.clock.now = b.clock.now - n * SPAN_MS;
      a.call('s', 10);
    }
    await a.health.save();
    b.call('s', 1000, { failure: failure('TIMEOUT') });
    for (let look = 0; look < 2; look++) {
      expect(await b.health.services(all)).toMatchObject([{ calls: 7, failures: 1, lastFailure: { code: 'TIMEOUT' } }]);
      await b.health.save();
    }
    if (!kind.isShared) return;
    a.call('s', 10);
    await a.health.save();
    expect(await b.health.services(all)).toMatchObject([{ calls: 8 }]);
  });
});
