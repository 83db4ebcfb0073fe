import type { FastifyInstance } from 'fastify';
import { collectDefaultMetrics, Counter, Gauge, Registry } from 'prom-client';
import type { HostLog } from '../../reporting/pino-log.js';
import type { ServiceLayer } from '../../services/service-layer.js';
import { CallMetrics } from './call-metrics.js';

const BUNDLE_STATES = ['active', 'waiting', 'failed', 'disabled'];

/** `GET /metrics`, for Prometheus. */
export function addMetrics(app: FastifyInstance, layer: ServiceLayer, log: HostLog): void {
  const registry = new Registry();
  const registers = [registry];
  const counter = (name: string, help: string, labelNames: string[] = []): Counter =>
    new Counter({ name, help, labelNames, registers });
  const gauge = (name: string, help: string, labelNames: string[] = []): Gauge =>
    new Gauge({ name, help, labelNames, registers });

  const calls = new CallMetrics();
  layer.invoker.ended.add((ending) => calls.record(ending));
  const changes = counter('plugbay_bundle_updates_total', 'Installs, updates, failures and removals.', [
    'bundle',
    'outcome',
  ]);
  layer.bundleLog.events.add((event) => changes.inc({ ...event }));

  // The rest are read when they are scraped.
  const inFlight = gauge('plugbay_calls_in_flight', 'Calls that are running.', ['service']);
  const states = gauge('plugbay_bundle_state', '1 for the state that a bundle is in.', ['bundle', 'state']);
  const [{ budget, mapper }, { stalled }] = [layer.invoker, app.flow];
  const figures: [Counter | Gauge, read: () => number][] = [
    [gauge('plugbay_problems', 'Entries under problems in /api/bundles.'), () => layer.problems().length],
    [
      counter('plugbay_listener_drops_total', 'Finished calls that a listener was too slow to be told of.'),
      () => layer.callListeners.dropped,
    ],
    [gauge('plugbay_buffered_bytes', 'Bytes of large bodies in flight.'), () => budget.used],
    [gauge('plugbay_buffer_waiters', 'Bodies that wait for room.'), () => budget.waiting],
    [counter('plugbay_buffer_refusals_total', 'Bodies that found no room.'), () => budget.refusals],
    [counter('plugbay_stalled_senders_total', 'Clients that were cut off while sending.'), () => stalled.sending],
    [counter('plugbay_stalled_readers_total', 'Clients that were cut off while reading.'), () => stalled.reading],
    [gauge('plugbay_workers', 'Threads for large mappings, forms and API documents.'), () => mapper.workers.size],
    [gauge('plugbay_worker_waiters', 'Jobs that wait for a thread.'), () => mapper.workers.waiting],
    [counter('plugbay_worker_deaths_total', 'Threads that died during a job.'), () => mapper.workers.deaths],
    [
      counter('plugbay_log_drops_total', 'Log lines that were dropped, since stderr was not read.'),
      () => log.dropped(),
    ],
  ];

  let scraped = false;
  app.get('/metrics', { config: { access: 'metrics' } }, async (_, reply) => {
    // Node's own metrics sample the event loop all the time, which a host that nobody scrapes need not pay for.
    if (!scraped) collectDefaultMetrics({ register: registry, eventLoopMonitoringPrecision: 100 });
    scraped = true;
    for (const metric of [inFlight, states]) metric.reset();
    for (const [service, count] of layer.invoker.inFlight) inFlight.set({ service }, count);
    for (const { name: bundle, state: actual } of layer.framework.bundles()) {
      for (const state of BUNDLE_STATES) states.set({ bundle, state }, Number(state === actual));
    }
    for (const [metric, read] of figures) {
      metric.reset();
      metric.inc(read());
    }
    const { view } = layer.catalog;
    // Only a coded catalog itself knows what it has, so its services count for as long as it runs.
    calls.keepOnly(
      (id, { coded, bundle }) =>
        view.get(id) !== undefined || (coded === true && view.catalogs.some((each) => each.bundle === bundle)),
    );
    const chunks = [Buffer.from(await registry.metrics()), ...(await app.flow.gather(reply, calls.text()))];
    return reply.type(registry.contentType).send(app.flow.metered(reply, chunks));
  });
}
