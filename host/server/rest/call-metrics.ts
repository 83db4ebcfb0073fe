// The metrics that each service has. prom-client writes all its lines in one step, which holds up calls for a second
// when there are 10,000 services, so these are written here, a service at a time.
import { memo } from '../../async/memo.js';
import type { CatalogEntry } from '../../services/catalog/entry.js';
import type { EndedCall } from '../../services/invocation/invoker.js';

const SECONDS = [0.001, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 5, 10, 30, Infinity];
/** A histogram has 16 lines. The services past these share one. */
export const MOST_HISTOGRAMS = 1000;
const OTHERS = '(others)';

class Histogram {
  /** The calls in each bucket alone. */
  private readonly counts = SECONDS.map(() => 0);
  private sum = 0;

  observe(seconds: number): void {
    const bucket = SECONDS.findIndex((most) => seconds <= most);
    this.counts[bucket] = (this.counts[bucket] ?? 0) + 1;
    this.sum += seconds;
  }

  lines(name: string, labels: string): string {
    let count = 0;
    const buckets = SECONDS.map((most, at) => {
      count += this.counts[at] ?? 0;
      return `${name}_bucket{le="${most === Infinity ? '+Inf' : most}",${labels}} ${count}\n`;
    });
    return `${buckets.join('')}${name}_sum{${labels}} ${this.sum}\n${name}_count{${labels}} ${count}\n`;
  }
}

/** What tells whether a service is still there. The entry itself would keep its description in memory. */
export type Source = Pick<CatalogEntry, 'coded' | 'bundle'>;

/** Counts by their further labels, as those are written. */
type Counts = Map<string, number>;

interface ServiceCounts {
  source: Source;
  readonly calls: Counts;
  policyEvents?: Counts;
}

const label = (name: string, value: string): string =>
  `${name}="${value.replace(/[\\"\n]/g, (mark) => (mark === '\n' ? '\\n' : `\\${mark}`))}"`;
const heading = (name: string, type: string, help: string): string =>
  `\n# HELP ${name} ${help}\n# TYPE ${name} ${type}\n`;
const addOne = (counts: Counts, key: string): unknown => counts.set(key, (counts.get(key) ?? 0) + 1);

export class CallMetrics {
  private readonly services = new Map<string, ServiceCounts>();
  private readonly durations = new Map<string, Histogram>();
  private otherDurations?: Histogram;

  record({ call: { entry, request, policyEvents = [], elapsedMs }, error }: EndedCall): void {
    // An id that names no service is the caller's text, and would make the labels unbounded.
    const id = entry && !request.preview ? request.serviceId : '';
    const counts = memo(this.services, id, () => ({ source: {}, calls: new Map() }));
    counts.source = { coded: entry?.coded, bundle: entry?.bundle };
    addOne(counts.calls, error ? label('outcome', error.code) : 'outcome="OK"');
    for (const { policy, event } of policyEvents)
      addOne(
        (counts.policyEvents ??= new Map<string, number>()),
        `${label('policy', policy)},${label('event', event)}`,
      );
    const hasOwn = id !== OTHERS && (this.durations.has(id) || this.durations.size < MOST_HISTOGRAMS);
    const histogram = hasOwn
      ? memo(this.durations, id, () => new Histogram())
      : (this.otherDurations ??= new Histogram());
    histogram.observe(elapsedMs / 1000);
  }

  /** Forgets the services that are gone. */
  keepOnly(exists: (id: string, source: Source) => boolean): void {
    for (const [id, { source }] of this.services) {
      if (id === '' || exists(id, source)) continue;
      this.services.delete(id);
      this.durations.delete(id);
    }
  }

  /** In Prometheus's text format, and in pieces that are each quick to make. */
  *text(): Generator<string> {
    yield* this.counter('calls', 'plugbay_calls_total', 'Finished calls. The outcome is OK or an error code.');
    yield* this.counter(
      'policyEvents',
      'plugbay_policy_events_total',
      'What policies did, such as a hit of the cache or a retry.',
    );
    const name = 'plugbay_call_duration_seconds';
    yield heading(
      name,
      'histogram',
      `How long calls took. Services past the first ${MOST_HISTOGRAMS} count as ${OTHERS}.`,
    );
    for (const [id, histogram] of this.durations) yield histogram.lines(name, label('service', id));
    if (this.otherDurations) yield this.otherDurations.lines(name, label('service', OTHERS));
  }

  private *counter(kind: 'calls' | 'policyEvents', name: string, help: string): Generator<string> {
    yield heading(name, 'counter', help);
    for (const [id, counts] of this.services)
      for (const [labels, count] of counts[kind] ?? []) yield `${name}{${label('service', id)},${labels}} ${count}\n`;
  }
}
