import { setImmediate as nextTurn } from 'node:timers/promises';

const SLICE_MS = 2;

let lastTurn: Promise<void> = Promise.resolve();

/** Waits for a turn of the event loop that no other long work gets, so that a hundred jobs hold up calls no longer than one. */
export const ownTurn = (): Promise<void> => (lastTurn = lastTurn.then(() => nextTurn()));

const dueAtEnd: (() => void)[] = [];

function endTurn(): void {
  for (const job of dueAtEnd.splice(0)) job();
}

/** Runs `job`, which must not throw, once the event loop has read all the input of this turn. */
export function atEndOfTurn(job: () => void): void {
  if (dueAtEnd.push(job) === 1) setImmediate(endTurn);
}

/** Long synchronous work costs far less than asynchronous, but must let calls through now and then. */
export class TimeSlice {
  private end = performance.now() + SLICE_MS;

  get isOver(): boolean {
    return performance.now() > this.end;
  }

  /** Gives the event loop a turn, and starts the next slice. */
  async pause(): Promise<void> {
    await ownTurn();
    this.end = performance.now() + SLICE_MS;
  }
}
