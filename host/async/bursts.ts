/** Runs small jobs at once, but only so many in each turn of the event loop. The rest of a burst waits, in order. */
export class Bursts {
  private readonly waiting: (() => void)[] = [];
  private ranThisTurn = 0;

  constructor(private readonly mostPerTurn: number) {}

  run(job: () => void): void {
    if (this.ranThisTurn >= this.mostPerTurn) return void this.waiting.push(job);
    if (this.ranThisTurn++ === 0) setImmediate(() => this.nextTurn());
    job();
  }

  private nextTurn(): void {
    this.ranThisTurn = 0;
    for (const job of this.waiting.splice(0, this.mostPerTurn)) this.run(job);
  }
}
