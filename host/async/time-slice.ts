import { setImmediate as nextTurn } from 'node:timers/promises';

const SLICE_MS = 2;

/** Long synchronous work costs far less than asynchronous, but must let calls through now and then. */
export class TimeSlice {
  private end = performance.now() + SLICE_MS;

  get isOver(): boolean {
    return performance.now() > this.end;
  }

  /** Gives the event loop a turn, and starts the next slice. */
  async pause(): Promise<void> {
    await nextTurn();
    this.end = performance.now() + SLICE_MS;
  }
}
