import { LRUCache } from 'lru-cache';

/** A service's calls in the minute that begins `at`. */
export interface Minute {
  readonly at: string;
  readonly calls: number;
  readonly failures: number;
}

const MINUTE_MS = 60_000;
const MINUTES = 60;
const MOST_SERVICES = 2000;

/** Counts each service's calls by the minute, for the last hour. It is in memory alone. */
export class RecentCalls {
  /** Oldest first, and only the minutes that had a call. */
  private readonly byService = new LRUCache<string, { minute: number; calls: number; failures: number }[]>({
    max: MOST_SERVICES,
  });

  record(serviceId: string, failed: boolean, now: number): void {
    const minute = Math.floor(now / MINUTE_MS);
    let minutes = this.byService.get(serviceId);
    if (!minutes) this.byService.set(serviceId, (minutes = []));
    let counts = minutes.at(-1);
    if (counts?.minute !== minute && minutes.push((counts = { minute, calls: 0, failures: 0 })) > MINUTES)
      minutes.shift();
    counts.calls++;
    if (failed) counts.failures++;
  }

  /** Every minute of the last hour, oldest first. */
  of(serviceId: string, now: number): Minute[] {
    const kept = this.byService.peek(serviceId) ?? [];
    return Array.from({ length: MINUTES }, (_, index) => {
      const minute = Math.floor(now / MINUTE_MS) - MINUTES + 1 + index;
      const { calls = 0, failures = 0 } = kept.find((each) => each.minute === minute) ?? {};
      return { at: new Date(minute * MINUTE_MS).toISOString(), calls, failures };
    });
  }
}
