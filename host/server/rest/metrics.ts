import type { FastifyInstance } from 'fastify';
import { collectDefaultMetrics, Counter, Gauge, Histogram, Registry } from 'prom-client';
import type { HostLog } from '../../reporting/pino-log.js';
import type { ServiceLayer } from '../../services/service-layer.js';
import { CallCounters } from './call-counters.js';
import { addLoadMetrics } from './load-metrics.js';

const BUNDLE_STATES = ['active', 'waiting', 'failed', 'disabled'];
const SECONDS = [0.001, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 5, 10, 30];

/** `GET /metrics`, for Prometheus. */
export function addMetrics(app: FastifyInstance, layer: ServiceLayer, log: HostLog): void {
  const registry = new Registry();
  const registers = [registry];
  const counters = new CallCounters(registry);
  const durations = new Histogram({
    name: 'plugbay_call_duration_seconds',
    help: 'How long calls took.',
    labelNames: ['service'],
    buckets: SECONDS,
    registers,
  });
  const changes = new Counter({
    name: 'plugbay_bundle_updates_total',
    help: 'Installs, updates, failures and removals.',
    labelNames: ['bundle', 'outcome'],
    registers,
  });
  const inFlight = new Gauge({
    name: 'plugbay_calls_in_flight',
    help: 'Calls that are running.',
    labelNames: ['service'],
    registers,
  });
  const states = new Gauge({
    name: 'plugbay_bundle_state',
    help: '1 for the state that a bundle is in.',
    labelNames: ['bundle', 'state'],
    registers,
  });
  const problems = new Gauge({ name: 'plugbay_problems', help: 'Entries under problems in /api/bundles.', registers });
  const dropped = new Counter({
    name: 'plugbay_listener_drops_total',
    help: 'Finished calls that a listener was too slow to be told of.',
    registers,
  });

  addLoadMetrics(registry, layer.invoker, app.flow, log);

  layer.invoker.ended.add((ended) => {
    const { call } = ended;
    // An id that names no service is the caller's text, and would make the labels unbounded.
    const service = call.entry && !call.request.preview ? call.request.serviceId : '';
    counters.count(service, ended);
    durations.observe({ service }, call.elapsedMs / 1000);
  });
  layer.bundleLog.events.add((event) => changes.inc({ ...event }));

  let scraped = false;
  app.get('/metrics', { config: { access: 'metrics' } }, async (_, reply) => {
    // Node's own metrics sample the event loop all the time, which a host that nobody scrapes need not pay for.
    if (!scraped) collectDefaultMetrics({ register: registry, eventLoopMonitoringPrecision: 100 });
    scraped = true;
    counters.publish();
    for (const metric of [inFlight, states, dropped]) metric.reset();
    for (const [service, count] of layer.invoker.inFlight) inFlight.set({ service }, count);
    for (const { name: bundle, state: actual } of layer.framework.bundles()) {
      for (const state of BUNDLE_STATES) states.set({ bundle, state }, Number(state === actual));
    }
    problems.set(layer.problems().length);
    dropped.inc(layer.callListeners.dropped);
    return reply.type(registry.contentType).send(await registry.metrics());
  });
}
