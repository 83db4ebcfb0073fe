import { Counter, type Registry } from 'prom-client';
import type { EndedCall } from '../../services/invocation/invoker.js';

type Counts = Map<string, number>;

/** What one service's calls have added since the last scrape. */
interface Tally {
  readonly outcomes: Counts;
  /** By policy. */
  readonly events: Map<string, Counts>;
}

const addOne = (counts: Counts, key: string): Counts => counts.set(key, (counts.get(key) ?? 0) + 1);

/** The counters that every call adds to. prom-client is slow to find a set of labels, so it is told only at a scrape. */
export class CallCounters {
  private readonly tallies = new Map<string, Tally>();
  private readonly calls: Counter;
  private readonly policyEvents: Counter;

  constructor(registry: Registry) {
    this.calls = new Counter({
      name: 'plugbay_calls_total',
      help: 'Finished calls. The outcome is OK or an error code.',
      labelNames: ['service', 'outcome'],
      registers: [registry],
    });
    this.policyEvents = new Counter({
      name: 'plugbay_policy_events_total',
      help: 'What policies did, such as a hit of the cache or a retry.',
      labelNames: ['service', 'policy', 'event'],
      registers: [registry],
    });
  }

  count(service: string, { call, error }: EndedCall): void {
    let tally = this.tallies.get(service);
    if (!tally) this.tallies.set(service, (tally = { outcomes: new Map(), events: new Map() }));
    addOne(tally.outcomes, error?.code ?? 'OK');
    for (const { policy, event } of call.policyEvents ?? [])
      tally.events.set(policy, addOne(tally.events.get(policy) ?? new Map<string, number>(), event));
  }

  /** Brings the registry up to date. */
  publish(): void {
    for (const [service, { outcomes, events }] of this.tallies) {
      for (const [outcome, count] of outcomes) this.calls.inc({ service, outcome }, count);
      for (const [policy, counts] of events)
        for (const [event, count] of counts) this.policyEvents.inc({ service, policy, event }, count);
    }
    this.tallies.clear();
  }
}
