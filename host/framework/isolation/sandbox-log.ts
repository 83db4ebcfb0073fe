import type { Readable } from 'node:stream';
import type { Log } from '../../reporting/log.js';
import { writeTagged } from '../sandbox/tagged-json.js';
import { isRecord } from './message-shapes.js';

const LEVELS = ['debug', 'info', 'warn', 'error'] as const;
type Level = (typeof LEVELS)[number];
type Write = (level: Level, message: string, fields?: Record<string, unknown>) => void;

/** A line is left out whole rather than cut, since half a secret would not be masked. */
const LONGEST_LINE = 64 * 1024;
const [PERIOD_MS, MOST_A_PERIOD, LINE_COST] = [10_000, 2 << 20, 200];
/** The fields by which a line says whose it is, and when it was written. */
const HOSTS_FIELDS = new Set(['bundle', 'level', 'time', 'msg']);

/** What a sandbox writes to the host's log: under its own name, and only so much. */
export class SandboxLog {
  private periodEnd = 0;
  private spent = 0;

  constructor(private readonly log: Log) {}

  /** `write` is one of the host's own ways to the log. */
  through(write: Write): (...line: unknown[]) => void {
    return (given, text, fields) => {
      const level = LEVELS.find((each) => each === given);
      if (!level || !this.hasRoom()) return;
      const message = String(text);
      const own = Object.entries(isRecord(fields) ? fields : {}).filter(
        ([name, value]) => !HOSTS_FIELDS.has(name) && typeof value !== 'function',
      );
      const length = message.length + writeTagged(own).length;
      this.spend(Math.min(length, LONGEST_LINE));
      if (length <= LONGEST_LINE) write(level, message, Object.fromEntries(own));
      else write(level, `A line of more than ${LONGEST_LINE} characters is left out.`);
    };
  }

  /** Gives each line of an output to `onLine`, while there is room. Without room, the writer has to wait. */
  follow(output: Readable, onLine: (line: string) => void): void {
    let rest = '';
    let isSkipping = false;
    const give = (line: string): void => {
      if (!this.hasRoom()) return;
      this.spend(line.length);
      onLine(line);
    };
    output.setEncoding('utf8').on('data', (text: string) => {
      const lines = (rest + text).split('\n');
      rest = lines.pop() ?? '';
      if (isSkipping && lines.shift() !== undefined) isSkipping = false;
      for (const line of lines) give(line);
      if (rest.length > LONGEST_LINE) {
        give(`A line of more than ${LONGEST_LINE} characters is left out.`);
        [rest, isSkipping] = ['', true];
        this.spend(LONGEST_LINE);
      }
      if (this.hasRoom()) return;
      output.pause();
      setTimeout(() => output.resume(), 100).unref();
    });
    output.on('end', () => isSkipping || give(rest));
  }

  private hasRoom(): boolean {
    if (performance.now() >= this.periodEnd) [this.periodEnd, this.spent] = [performance.now() + PERIOD_MS, 0];
    return this.spent < MOST_A_PERIOD;
  }

  private spend(length: number): void {
    const hadRoom = this.hasRoom();
    this.spent += LINE_COST + length;
    if (hadRoom && !this.hasRoom())
      this.log.warn(
        `The bundle has logged ${MOST_A_PERIOD >> 20} MB within ${PERIOD_MS / 1000} s, so its next lines are left out.`,
      );
  }
}
