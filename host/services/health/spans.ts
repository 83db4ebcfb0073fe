// A service's calls in five minutes, and what an hour of such spans adds up to.
import type { ErrorCode } from '../../../sdk/index.js';

export const SPAN_MS = 5 * 60_000;
export const SPANS = 12;

/** Each step of the histogram is a tenth longer than the one before, so a percentile is right within 5%. */
const STEP = Math.log(1.1);
const SHORTEST_MS = 0.1;
/** A service whose last call went well still counts as failing if so many of its recent ones did not. */
const FAILING_SHARE = 0.1;

export interface LastFailure {
  readonly at: string;
  readonly code: ErrorCode;
  readonly cause: string;
  readonly requestId: string;
}

/** One replica's calls of one service. A `fault` is a failure that was not its caller's own doing. */
export interface Counts {
  calls: number;
  failures: number;
  faults: number;
  /** The calls that were not refused at once, by the step of their duration. */
  readonly steps: Record<number, number>;
  /** The last call that was no caller's mistake. A coded catalog's service is in no index. */
  last?: {
    readonly at: number;
    readonly failed: boolean;
    readonly breaker?: 'open' | 'closed';
    readonly isCoded?: boolean;
  };
  /** The last fault, or with no fault the last failure. */
  failure?: LastFailure;
}

/** The counts of the span that begins `at`. */
export interface Span {
  readonly at: number;
  readonly counts: Counts;
}

export interface Figures {
  readonly calls: number;
  readonly failures: number;
  readonly p50Ms: number;
  readonly p95Ms: number;
}

export interface SpanFigures extends Figures {
  readonly at: string;
}

export interface ServiceHealth extends Figures {
  readonly id: string;
  readonly failing: boolean;
  readonly breaker?: 'open' | 'closed';
  readonly lastFailure?: LastFailure;
  readonly recent?: readonly SpanFigures[];
}

export const startOfSpan = (time: number): number => time - (time % SPAN_MS);
export const stepOf = (ms: number): number => Math.round(Math.log(Math.max(ms, SHORTEST_MS) / SHORTEST_MS) / STEP);

export function figuresOf(spans: readonly Span[]): Figures {
  let [calls, failures] = [0, 0];
  const steps: number[] = [];
  for (const { counts } of spans) {
    calls += counts.calls;
    failures += counts.failures;
    for (const step in counts.steps) steps[+step] = (steps[+step] ?? 0) + (counts.steps[step] ?? 0);
  }
  const timed = steps.reduce((sum, count) => sum + count, 0);
  const percentile = (share: number): number => {
    let soFar = 0;
    const step = steps.findIndex((count = 0) => (soFar += count) >= share * timed);
    return step < 0 ? 0 : Number((SHORTEST_MS * Math.exp(step * STEP)).toPrecision(3));
  };
  return { calls, failures, p50Ms: percentile(0.5), p95Ms: percentile(0.95) };
}

export function healthOf(id: string, spans: readonly Span[], now: number, isIndexed: boolean): ServiceHealth {
  let [last, lastFailure]: [Counts['last'], Counts['failure']] = [undefined, undefined];
  let [recentCalls, recentFaults] = [0, 0];
  const hasFaults = spans.some(({ counts }) => counts.faults > 0);
  for (const { at, counts } of spans) {
    if (counts.last && counts.last.at >= (last?.at ?? 0)) last = counts.last;
    if (counts.failure && counts.faults > 0 === hasFaults && counts.failure.at >= (lastFailure?.at ?? ''))
      lastFailure = counts.failure;
    if (at < startOfSpan(now) - SPAN_MS) continue;
    recentCalls += counts.calls;
    recentFaults += counts.faults;
  }
  const hasFailed = last?.failed === true || (recentFaults > 0 && recentFaults >= FAILING_SHARE * recentCalls);
  // To remove a service is one way to mend it.
  const failing = hasFailed && (isIndexed || last?.isCoded === true);
  const { calls, failures, p50Ms, p95Ms } = figuresOf(spans);
  return { id, calls, failures, p50Ms, p95Ms, failing, breaker: last?.breaker, lastFailure };
}

/** Failing services first, then those with the most failures, and then the slowest. */
export const worstFirst = (a: ServiceHealth, b: ServiceHealth): number =>
  Number(b.failing) - Number(a.failing) || b.failures - a.failures || b.p95Ms - a.p95Ms || (a.id < b.id ? -1 : 1);
