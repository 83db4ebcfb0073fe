import type { FinishedCall, Logger } from 'plugbay/sdk';
import { Fault, messageOf } from './faults/fault.js';

export const CALL_EVENT = 'plugbay.call';
const MOST_WAITING = 10_000;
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

/** Turns the host's finished calls into events, one at a time, so that sent events never queue behind many of them. */
export class CallFeed {
  dropped = 0;
  readonly #waiting: FinishedCall[] = [];
  #draining?: Promise<void>;
  #warnedAt = -Infinity;

  constructor(
    private readonly send: (event: string) => Promise<unknown>,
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
      // An event that a filter rejects needs no store, and a long run of those must not keep calls waiting.
      await new Promise((resolve) => setImmediate(resolve));
      const call = this.#waiting.shift();
      try {
        if (call) await this.send(eventOf(call));
      } catch (error) {
        // A fault is in the list of failed events. Any other error would meet each waiting call as well.
        if (!(error instanceof Fault)) this.#drop(1 + this.#waiting.splice(0).length, messageOf(error));
      }
    } while (this.#waiting.length > 0);
    this.#draining = undefined;
  }

  #drop(count: number, reason: string): void {
    this.dropped += count;
    if (Date.now() - this.#warnedAt >= WARNING_INTERVAL_MS) this.#warn(reason);
  }

  #warn(reason: string): void {
    this.#warnedAt = Date.now();
    this.log.warn(`The monitor has dropped ${this.dropped} ${CALL_EVENT} events. ${reason}`, {
      droppedCalls: this.dropped,
    });
  }
}
