import { randomUUID } from 'node:crypto';
import pLimit from 'p-limit';
import type { ErrorCode } from '../../../sdk/index.js';
import { TimeSlice } from '../../../sdk/time-slice.js';
import { memo } from '../../async/memo.js';
import { Records } from '../store/records.js';
import { StoreAway, type Store } from '../store/store.js';
import {
  figuresOf,
  healthOf,
  SPAN_MS,
  SPANS,
  startOfSpan,
  stepOf,
  worstFirst,
  type Counts,
  type LastFailure,
  type ServiceHealth,
  type Span,
  type SpanFigures,
} from './spans.js';

/** These say that a caller was wrong or was refused, and not that the service is unwell. */
const OF_THE_CALLER: ReadonlySet<ErrorCode> = new Set([
  'INVALID_INPUT',
  'TOO_LARGE',
  'CONFLICT',
  'CREDENTIALS_REQUIRED',
  'CONNECT_REQUIRED',
  'RATE_LIMITED',
  'SERVICE_FAULT',
] as const);

/** These end a call at once and unsent, so their durations would make a service that hangs look quick. */
const UNSENT: ReadonlySet<ErrorCode> = new Set(['INVALID_INPUT', 'RATE_LIMITED', 'OVERLOADED'] as const);
/** Callers often give up before the host's deadline. One who has waited so long was failed by the service. */
const FAIR_WAIT_MS = 5000;

const SAVE_AFTER_MS = 2000;
/** A record can become visible a little after one that was written later. */
const OVERLAP_MS = 5000;
const RECORDS_AT_ONCE = 4;
const LONGEST_CAUSE = 500;
const MOST_SERVICES = 50_000;

/** What one run of one host has counted in the span that begins `at`. The store has it as `Stored`, for an hour. */
interface Sheet {
  readonly at: number;
  readonly services: Map<string, Counts>;
}
interface Stored {
  readonly at: number;
  readonly services: readonly [string, Counts][];
}

export interface Outcome {
  readonly durationMs: number;
  readonly failure?: LastFailure;
  /** Its caller `hung up`, or has `cancelled` a long call. */
  readonly caller?: 'hung up' | 'cancelled';
  readonly breaker?: 'open' | 'closed';
  /** The breaker refused it, which says less than the failure that opened the breaker. */
  readonly wasHeldBack?: boolean;
  readonly isCoded?: boolean;
}

/** How each service has fared in the last hour, on all the replicas that share the store. */
export class Health {
  readonly #records: Records<Stored>;
  readonly #run = randomUUID();
  /** By the id of their record. */
  readonly #sheets = new Map<string, Sheet>();
  readonly #unsaved = new Set<Sheet>();
  readonly #oneAtATime = pLimit(1);
  #current?: Sheet;
  #readUpTo = 0;
  #timer?: NodeJS.Timeout;

  constructor(
    private readonly store: Store,
    /** Whether the catalog's index still has a service. */
    private readonly isIndexed: (id: string) => boolean,
    private readonly now: () => number = Date.now,
  ) {
    this.#records = new Records(store, 'health');
  }

  record(serviceId: string, { durationMs, failure, caller, breaker, wasHeldBack, isCoded }: Outcome): void {
    const at = this.now();
    const sheet = this.#sheetAt(startOfSpan(at));
    if (sheet.services.size >= MOST_SERVICES && !sheet.services.has(serviceId)) return;
    const counts = memo(sheet.services, serviceId, (): Counts => ({ calls: 0, failures: 0, faults: 0, steps: {} }));
    const hasLeft = caller === 'cancelled' || (caller === 'hung up' && durationMs < FAIR_WAIT_MS);
    const isFault = failure !== undefined && !hasLeft && !OF_THE_CALLER.has(failure.code);
    const step = stepOf(durationMs);
    counts.calls++;
    if (!failure || !(wasHeldBack || UNSENT.has(failure.code))) counts.steps[step] = (counts.steps[step] ?? 0) + 1;
    if (failure) counts.failures++;
    if (isFault) counts.faults++;
    if (isFault || !failure) counts.last = { at, failed: isFault, breaker, isCoded };
    if (failure && (isFault ? !wasHeldBack || counts.faults === 1 : counts.faults === 0))
      counts.failure = { ...failure, cause: failure.cause.slice(0, LONGEST_CAUSE) };
    this.#unsaved.add(sheet);
    this.#saveSoon();
  }

  /** Each service that was called and that `isWanted`, worst first. While the store is away, as far as it is known. */
  async services(isWanted: (id: string) => boolean): Promise<ServiceHealth[]> {
    await this.#unlessAway(() => this.#readOthers());
    this.#forgetOld();
    const slice = new TimeSlice();
    const all: ServiceHealth[] = [];
    const ids = new Set<string>();
    for (const { services } of [...this.#sheets.values()]) {
      if (slice.isOver) await slice.pause();
      for (const id of services.keys()) ids.add(id);
    }
    for (const id of ids) {
      if (slice.isOver) await slice.pause();
      if (isWanted(id)) all.push(healthOf(id, this.#spansOf(id), this.now(), this.isIndexed(id)));
    }
    return all.sort(worstFirst);
  }

  /** Every span of the last hour, oldest first, as `services` last found them. */
  recent(serviceId: string): SpanFigures[] {
    const spans = this.#spansOf(serviceId);
    return Array.from({ length: SPANS }, (_, index) => {
      const at = this.#oldestAt() + index * SPAN_MS;
      return { at: new Date(at).toISOString(), ...figuresOf(spans.filter((span) => span.at === at)) };
    });
  }

  async save(): Promise<void> {
    clearTimeout(this.#timer);
    this.#timer = undefined;
    await this.#unlessAway(async () => {
      for (const sheet of [...this.#unsaved]) {
        this.#unsaved.delete(sheet);
        const stored = { at: sheet.at, services: [...sheet.services] };
        await this.#records
          .set(this.#idOf(sheet.at), stored, { over: 'any', keepMs: SPANS * SPAN_MS })
          .catch((error) => {
            this.#unsaved.add(sheet);
            this.#saveSoon();
            throw error;
          });
      }
    });
  }

  /** A sheet is saved whole, so a large one is saved less often: one of 10,000 services every 12 seconds. */
  #saveSoon(): void {
    this.#timer ??= setTimeout(() => void this.save(), SAVE_AFTER_MS + (this.#current?.services.size ?? 0)).unref();
  }

  #sheetAt(at: number): Sheet {
    if (this.#current?.at === at) return this.#current;
    this.#forgetOld();
    return (this.#current = memo(this.#sheets, this.#idOf(at), () => ({ at, services: new Map() })));
  }

  #idOf(at: number): string {
    return `${this.#run} ${at}`;
  }

  #oldestAt(): number {
    return startOfSpan(this.now()) - (SPANS - 1) * SPAN_MS;
  }

  #forgetOld(): void {
    for (const [id, sheet] of this.#sheets) {
      if (sheet.at >= this.#oldestAt()) continue;
      this.#sheets.delete(id);
      this.#unsaved.delete(sheet);
    }
  }

  #spansOf(serviceId: string): Span[] {
    const spans: Span[] = [];
    for (const { at, services } of this.#sheets.values()) {
      const counts = services.get(serviceId);
      if (counts) spans.push({ at, counts });
    }
    return spans;
  }

  /** Takes the sheets that other replicas, and earlier runs of this one, have saved since the last look. */
  async #readOthers(): Promise<void> {
    if (!this.store.exists || (this.#readUpTo > 0 && !this.store.isShared)) return;
    await this.#records.each(this.#readUpTo - OVERLAP_MS, RECORDS_AT_ONCE, (id, { at, services }, expires) => {
      if (!id.startsWith(this.#run)) this.#sheets.set(id, { at, services: new Map(services) });
      this.#readUpTo = expires;
    });
  }

  #unlessAway(work: () => Promise<void>): Promise<void> {
    return this.#oneAtATime(work).catch((error: unknown) => {
      if (!(error instanceof StoreAway)) throw error;
    });
  }
}
