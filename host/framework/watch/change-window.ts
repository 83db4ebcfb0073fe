/** Writes that follow each other this closely are one change. */
export const WINDOW_MS = 40;
/** One path that is written on and on, such as a log or a large copy, keeps the window open for only this long. */
const ONE_PATH_MS = 200;
const LONGEST_MS = 2000;

/** Gathers writes into one change: it opens with the first, and is due once they pause. */
export class ChangeWindow {
  /** When the window opened, on the clock of `performance.now`. */
  openedAt = 0;
  private readonly firstWrites = new Map<string, number>();
  private dueAt = 0;
  private timer?: NodeJS.Timeout;

  /** `onDue` is to check `isDue`, since more may be written before its turn comes, and then to `close` the window. */
  constructor(private readonly onDue: () => void) {}

  get isOpen(): boolean {
    return this.firstWrites.size > 0;
  }

  get isDue(): boolean {
    return performance.now() >= this.dueAt;
  }

  has(path: string): boolean {
    return this.firstWrites.has(path);
  }

  noteWrite(path: string): void {
    const now = performance.now();
    if (!this.isOpen) this.openedAt = now;
    const first = this.firstWrites.get(path) ?? now;
    this.firstWrites.set(path, first);
    if (now - first < ONE_PATH_MS) this.dueAt = Math.min(now + WINDOW_MS, this.openedAt + LONGEST_MS);
    if (!this.timer) this.wait();
  }

  close(): void {
    clearTimeout(this.timer);
    this.timer = undefined;
    this.firstWrites.clear();
    this.dueAt = 0;
  }

  private wait(): void {
    this.timer = setTimeout(
      () => {
        this.timer = undefined;
        if (!this.isDue) this.wait();
        // On a busy host, events may have queued up behind the timer. They are read before the next immediate.
        else setImmediate(this.onDue);
      },
      Math.max(1, Math.ceil(this.dueAt - performance.now())),
    );
  }
}
