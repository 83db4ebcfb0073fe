/** Runs small jobs at once, but only so many of each line in a turn of the event loop. The rest wait, in order. */
export class Bursts {
  private lines = new Map<string, { ran: number; readonly waiting: (() => void)[] }>();

  constructor(private readonly mostPerTurn: number) {}

  run(job: () => void, name = ''): void {
    const line = this.lineOf(name);
    if (line.ran >= this.mostPerTurn) return void line.waiting.push(job);
    line.ran++;
    job();
  }

  /** The same for work that goes on after an `await`. It gives a promise only if that has to wait. */
  turnOf(name: string): Promise<void> | undefined {
    const line = this.lineOf(name);
    if (line.ran >= this.mostPerTurn) return new Promise((start) => line.waiting.push(start));
    line.ran++;
    return undefined;
  }

  private lineOf(name: string): { ran: number; readonly waiting: (() => void)[] } {
    if (this.lines.size === 0) setImmediate(() => this.nextTurn());
    let line = this.lines.get(name);
    if (!line) this.lines.set(name, (line = { ran: 0, waiting: [] }));
    return line;
  }

  private nextTurn(): void {
    const { lines } = this;
    this.lines = new Map();
    for (const [name, { waiting }] of lines) for (const job of waiting) this.run(job, name);
  }
}
