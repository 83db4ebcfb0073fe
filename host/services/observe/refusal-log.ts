import type { ErrorCode } from '../../../sdk/index.js';
import type { Log } from '../../reporting/log.js';

const SPAN_MS = 10_000;
const MOST_PER_SPAN = 20;

/** Logs refused callers. Anybody can cause such a line, so only so many of each code are written in a span of time. */
export class RefusalLog {
  private readonly counts = new Map<ErrorCode, number>();

  constructor(private readonly log: Log) {}

  warn(message: string, fields: { readonly code: ErrorCode } & Record<string, unknown>): void {
    const { code } = fields;
    const count = (this.counts.get(code) ?? 0) + 1;
    this.counts.set(code, count);
    if (count === 1) setTimeout(() => this.endSpan(code), SPAN_MS).unref();
    if (count <= MOST_PER_SPAN) this.log.warn(message, fields);
  }

  private endSpan(code: ErrorCode): void {
    const leftOut = (this.counts.get(code) ?? 0) - MOST_PER_SPAN;
    this.counts.delete(code);
    if (leftOut > 0)
      this.log.warn(`${leftOut} more refusals in the last ${SPAN_MS / 1000} s were not logged`, { code, leftOut });
  }
}
