import { nextTurn, type FinishedCall, type Logger } from 'plugbay/sdk';
import { messageOf } from './faults/fault.js';
import { Unreachable } from './store/database.js';
import { Journal, type JournalEntry } from './store/journal.js';

export const CALL_EVENT = 'plugbay.call';
const MOST_WAITING = 10_000;
/** A batch is one transaction, which sent events wait for. Its size is fitted so that it takes about this long. */
const BATCH_MS = 250;
const [SMALLEST_BATCH, LARGEST_BATCH] = [50, 2000];
const WARNING_INTERVAL_MS = 60_000;
const RETRY_MS = 2000;

function eventOf({ serviceId, groupId, outcome, startedAt, durationMs }: FinishedCall): string {
  return JSON.stringify({
    predefinedData: { extensionName: CALL_EVENT, creationTime: new Date(startedAt + durationMs).toISOString() },
    extendedData: {
      service: serviceId,
      group: groupId,
      outcome,
      duration: `PT${(durationMs / 1000).toFixed(6)}S`,
      durationMs: durationMs.toFixed(3),
    },
  });
}

/** Turns the host's finished calls into events, notes them on disk, and has them stored in batches. */
export class CallFeed {
  dropped = 0;
  readonly #journal: Journal;
  /** With the batch that is being stored. */
  #waiting: JournalEntry[] = [];
  #hasResumed = false;
  #stopped = false;
  #draining?: Promise<void>;
  #retry?: NodeJS.Timeout;
  readonly #warnedAt = { dropped: -Infinity, disk: -Infinity };
  #batchSize = SMALLEST_BATCH;

  constructor(
    folder: () => string,
    private readonly send: (entries: JournalEntry[]) => Promise<unknown>,
    private readonly log: Logger,
  ) {
    this.#journal = new Journal(folder, (error) => {
      if (this.#isDue('disk'))
        log.warn(`The monitor cannot note ${CALL_EVENT} events on disk, so a kill may lose some. ${messageOf(error)}`);
    });
  }

  offer(call: FinishedCall): void {
    this.resume();
    if (this.#waiting.length >= MOST_WAITING) return this.#drop(1, `${MOST_WAITING} are already waiting.`);
    this.#waiting.push(this.#journal.add(eventOf(call)));
    this.#wake();
  }

  /** Takes up what an earlier run left. Call it once the host serves, since every model has arrived by then. */
  resume(): void {
    if (this.#hasResumed) return;
    this.#hasResumed = true;
    this.#waiting = this.#journal.inherit();
    this.#wake();
  }

  /** Resolves once nothing is waiting, or the store is away. */
  async drained(): Promise<void> {
    await this.#draining;
  }

  /** What is still waiting stays on disk for the next run. */
  stop(): void {
    this.#stopped = true;
    clearTimeout(this.#retry);
    if (this.dropped > 0) this.#warn('It is stopping.');
  }

  #wake(): void {
    if (this.#waiting.length > 0 && !this.#retry && !this.#stopped) this.#draining ??= this.#drain();
  }

  async #drain(): Promise<void> {
    do {
      await nextTurn();
      const batch = this.#waiting.slice(0, this.#batchSize);
      const began = performance.now();
      try {
        await this.send(batch);
        const fitting = Math.round((batch.length * BATCH_MS) / (performance.now() - began + 1));
        this.#batchSize = Math.min(Math.max(fitting, SMALLEST_BATCH), LARGEST_BATCH);
      } catch (error) {
        if (this.#stopped) break;
        if (error instanceof Unreachable) {
          this.#retry = setTimeout(() => {
            this.#retry = undefined;
            this.#wake();
          }, RETRY_MS).unref();
          break;
        }
        this.#drop(batch.length, messageOf(error));
      }
      this.#waiting.splice(0, batch.length);
      this.#journal.keepOnly(this.#waiting);
    } while (this.#waiting.length > 0 && !this.#stopped);
    this.#draining = undefined;
  }

  #drop(count: number, reason: string): void {
    this.dropped += count;
    if (this.#isDue('dropped')) this.#warn(reason);
  }

  #isDue(warning: 'dropped' | 'disk'): boolean {
    if (performance.now() - this.#warnedAt[warning] < WARNING_INTERVAL_MS) return false;
    this.#warnedAt[warning] = performance.now();
    return true;
  }

  #warn(reason: string): void {
    this.log.warn(`The monitor has dropped ${this.dropped} ${CALL_EVENT} events. ${reason}`, {
      droppedCalls: this.dropped,
    });
  }
}
