import { setImmediate } from 'node:timers/promises';

const SLICE_MS = 2;

let lastTurn: Promise<void> = Promise.resolve();

/**
 * Lets other calls through. Those who wait here go on one at a time, each in its own turn of the event loop, so a
 * hundred long jobs hold up a call no longer than one does.
 */
export const nextTurn = (): Promise<void> => (lastTurn = lastTurn.then(() => setImmediate()));

/** Tells a long loop when to wait for {@link nextTurn}: `if (slice.isOver) await slice.pause()`. */
export class TimeSlice {
  private end = performance.now() + SLICE_MS;

  get isOver(): boolean {
    return performance.now() > this.end;
  }

  /** Lets other calls through, and starts the next slice. */
  async pause(): Promise<void> {
    await nextTurn();
    this.end = performance.now() + SLICE_MS;
  }
}
