import { writeSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';

const RETRY_MS = 20;

interface Stderr {
  /** Pipes, sockets and terminals have one. A file has none, and takes whatever it is given. */
  readonly _handle?: { setBlocking?(blocking: boolean): unknown };
}

/** Writes what stderr takes right now, and gives the number of bytes. */
function writeSome(bytes: Buffer): number {
  try {
    // Each time, since starting a child process that shares stderr makes it blocking again.
    (process.stderr as Stderr)._handle?.setBlocking?.(false);
    return writeSync(2, bytes);
  } catch (error) {
    // Any other error means that the reader has gone for good.
    return (error as NodeJS.ErrnoException).code === 'EAGAIN' ? 0 : bytes.length;
  }
}

function countLines(lines: string): number {
  let count = 0;
  for (let at = lines.indexOf('\n'); at >= 0; at = lines.indexOf('\n', at + 1)) count++;
  return count;
}

/** Writes to stderr without ever waiting for its reader. Lines wait in memory up to a limit, and then are dropped. */
export class StderrQueue {
  dropped = 0;
  private reported = 0;
  private readonly waiting: Buffer[] = [];
  private waitingBytes = 0;
  private retry?: NodeJS.Timeout;

  /** `report` is told of a gap once the reader has caught up. */
  constructor(
    private readonly maxBytes: () => number,
    private readonly report: (lines: number) => void,
  ) {}

  write(lines: string): void {
    if (!(process.stderr as Stderr)._handle) return void process.stderr.write(lines);
    const bytes = Buffer.from(lines);
    if (this.waitingBytes > 0 && this.waitingBytes + bytes.length > this.maxBytes()) {
      this.dropped += countLines(lines);
    } else {
      this.waiting.push(bytes);
      this.waitingBytes += bytes.length;
    }
    this.send();
  }

  /** Gives the reader up to `limitMs` to take what waits. */
  async drain(limitMs: number): Promise<void> {
    const until = performance.now() + limitMs;
    while (this.waiting.length > 0 && performance.now() < until) await sleep(RETRY_MS);
  }

  private send(): void {
    for (let first; (first = this.waiting[0]); this.waiting.shift()) {
      const written = writeSome(first);
      this.waitingBytes -= written;
      if (written === first.length) continue;
      this.waiting[0] = first.subarray(written);
      this.retry ??= setTimeout(() => {
        this.retry = undefined;
        this.send();
      }, RETRY_MS).unref();
      return;
    }
    const gap = this.dropped - this.reported;
    this.reported = this.dropped;
    if (gap > 0) this.report(gap);
  }
}
