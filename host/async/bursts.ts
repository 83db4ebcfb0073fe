/** Callers may choose the names of lines, so these are forgotten once there are this many. */
const MOST_LINES = 1000;

/**
 * Runs small jobs at once, but after so many of one line, the event loop gets a turn before that line's next. It asks
 * for a turn only then, since asking for every turn would slow each quick call.
 */
export class Bursts {
  private lines = new Map<string, { ran: number; readonly waiting: (() => void)[] }>();
  private isTurnDue = false;

  constructor(private readonly mostPerTurn: number) {}

  run(job: () => void, name = ''): void {
    const waiting = this.enter(name);
    if (waiting) waiting.push(job);
    else job();
  }

  /** The same for work that goes on after an `await`. It gives a promise only if that has to wait. */
  turnOf(name: string): Promise<void> | undefined {
    const waiting = this.enter(name);
    return waiting && new Promise((start) => waiting.push(start));
  }

  /** Counts a job, or gives the queue in which it has to wait. */
  private enter(name: string): (() => void)[] | undefined {
    let line = this.lines.get(name);
    if (!line) this.lines.set(name, (line = { ran: 0, waiting: [] }));
    if (line.ran >= this.mostPerTurn) return line.waiting;
    if ((++line.ran === this.mostPerTurn || this.lines.size >= MOST_LINES) && !this.isTurnDue) {
      this.isTurnDue = true;
      setImmediate(() => this.nextTurn());
    }
    return undefined;
  }

  private nextTurn(): void {
    const { lines } = this;
    this.lines = new Map();
    this.isTurnDue = false;
    for (const [name, { waiting }] of lines) for (const job of waiting) this.run(job, name);
  }
}
