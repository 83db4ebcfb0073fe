import { nextTurn, type FinishedCall, type Logger } from 'plugbay/sdk';
import { messageOf } from './faults/fault.js';

export const CALL_EVENT = 'plugbay.call';
const MOST_WAITING = 10_000;
/** A batch is one transaction, which sent events wait for. Its size is fitted so that it takes about this long. */
const BATCH_MS = 250;
const [SMALLEST_BATCH, LARGEST_BATCH] = [50, 2000];
const WARNING_INTERVAL_MS = 60_000;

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

/** Turns the host's finished calls into events, and has them stored in batches. */
export class CallFeed {
  dropped = 0;
  readonly #waiting: FinishedCall[] = [];
  #draining?: Promise<void>;
  #warnedAt = -Infinity;
  #batchSize = SMALLEST_BATCH;

  constructor(
    private readonly send: (events: string[]) => Promise<unknown>,
    private readonly log: Logger,
  ) {}

  offer(call: FinishedCall): void {
    if (this.#waiting.length >= MOST_WAITING) return this.#drop(1, `${MOST_WAITING} are already waiting.`);
    this.#waiting.push(call);
    this.#draining ??= this.#drain();
  }

  /** Resolves once nothing is waiting. */
  async drained(): Promise<void> {
    await this.#draining;
  }

  /** Gives up what is still waiting, and reports the total. */
  stop(): void {
    this.dropped += this.#waiting.splice(0).length;
    if (this.dropped > 0) this.#warn('It is stopping.');
  }

  async #drain(): Promise<void> {
    do {
      await nextTurn();
      const calls = this.#waiting.splice(0, this.#batchSize);
      const began = performance.now();
      try {
        await this.send(calls.map(eventOf));
        const fitting = Math.round((calls.length * BATCH_MS) / (performance.now() - began + 1));
        this.#batchSize = Math.min(Math.max(fitting, SMALLEST_BATCH), LARGEST_BATCH);
      } catch (error) {
        // The error would meet each waiting call as well.
        this.#drop(calls.length + this.#waiting.splice(0).length, messageOf(error));
      }
    } while (this.#waiting.length > 0);
    this.#draining = undefined;
  }

  #drop(count: number, reason: string): void {
    this.dropped += count;
    if (performance.now() - this.#warnedAt >= WARNING_INTERVAL_MS) this.#warn(reason);
  }

  #warn(reason: string): void {
    this.#warnedAt = performance.now();
    this.log.warn(`The monitor has dropped ${this.dropped} ${CALL_EVENT} events. ${reason}`, {
      droppedCalls: this.dropped,
    });
  }
}
