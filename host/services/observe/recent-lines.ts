import { inspect } from 'node:util';
import { LRUCache } from 'lru-cache';
import { TimeSlice } from '../../../sdk/time-slice.js';
import type { Config } from '../../config/config.js';
import { bundleKey, fileKey, keyOf, subjectOf, type SubjectKey, type Subject } from '../../reporting/problems.js';
import { logThrough, type Log } from '../../reporting/log.js';

/** A line of the log, with the fields that it was given. */
export interface LogLine {
  readonly time: string;
  readonly level: string;
  readonly msg: string;
  readonly [field: string]: unknown;
}

/** `GET /api/bundles/:name/logs`. Asking with `after` set to `next` gives only later lines. */
export interface LogPage {
  readonly lines: readonly LogLine[];
  readonly next: number;
}

type Fields = Readonly<Record<string, unknown>>;

interface Kept {
  /** Rises with each line, also across a restart. */
  readonly at: number;
  readonly time: number;
  readonly level: string;
  readonly fields: Fields;
  readonly bytes: number;
}

const MOST_LINES = 1000;
const MOST_SUBJECTS = 2000;
const MOST_BYTES = 32 * 1024 * 1024;
/** About what a line takes besides its texts. */
const LINE_BYTES = 200;
const LONGEST_TEXT = 4000;

const bytesOf = (lines: readonly Kept[]): number => lines.reduce((sum, { bytes }) => sum + bytes, 0);

const lineOf = ({ time, level, fields }: Kept): LogLine =>
  ({ ...fields, time: new Date(time).toISOString(), level }) as LogLine;

/** A value as plain and bounded data, so that a line keeps none of a bundle's objects alive. */
function plain(value: unknown): unknown {
  if (value == null || typeof value === 'number' || typeof value === 'boolean') return value;
  if (typeof value === 'string' && value.length <= LONGEST_TEXT) return value;
  const text = typeof value === 'string' ? value : inspect(value, { breakLength: Infinity, maxStringLength: null });
  // The buffer makes a copy of the part that is kept.
  return text.length <= LONGEST_TEXT ? text : `${Buffer.from(text.slice(0, LONGEST_TEXT)).toString()}…`;
}

/** The last lines of each bundle and loose file, and of their services' calls. */
export class RecentLines {
  private readonly rings = new LRUCache<SubjectKey, Kept[]>({
    max: MOST_SUBJECTS,
    dispose: (ring) => (this.bytes -= bytesOf(ring)),
  });
  private bytes = 0;
  private lastAt = 0;

  constructor(private readonly config: () => Config) {}

  /** `log`, with its lines kept here too. All but debug lines are kept whatever the host's level is. */
  tap(log: Log, bound: Fields = {}): Log {
    return logThrough(
      (level, message, fields) => {
        log[level](message, fields);
        if (level !== 'debug' || this.config().data.log.level === 'debug') this.keep(level, message, bound, fields);
      },
      (fields) => this.tap(log.child(fields), { ...bound, ...fields }),
    );
  }

  has(subject: Subject): boolean {
    return this.rings.has(keyOf(subject));
  }

  /** Oldest first. */
  of(subject: Subject, after = 0): LogPage {
    const kept = (this.rings.peek(keyOf(subject)) ?? []).slice(-MOST_LINES).filter(({ at }) => at > after);
    return { lines: kept.map(lineOf), next: kept.at(-1)?.at ?? after };
  }

  /** The lines of one request, oldest first, among those of the subjects that the user `sees`. */
  async ofRequest(requestId: string, sees: (subject: Subject) => boolean): Promise<LogLine[]> {
    const [slice, found] = [new TimeSlice(), [] as Kept[]];
    for (const [key, ring] of [...this.rings]) {
      if (slice.isOver) await slice.pause();
      const lines = ring.filter(({ fields }) => fields.requestId === requestId);
      if (lines.length > 0 && sees(subjectOf(key))) found.push(...lines);
    }
    return found
      .sort((a, b) => a.at - b.at)
      .slice(-MOST_LINES)
      .map(lineOf);
  }

  private keep(level: string, msg: string, bound: Fields, given: Fields | undefined): void {
    // A bundle's own logger says whose line it is, whatever fields the bundle adds. A call's line goes to its service.
    const file = bound.bundle === undefined ? given?.looseFile : undefined;
    const name = file ?? bound.bundle ?? given?.serviceBundle ?? given?.bundle;
    if (typeof name !== 'string') return;
    // Every call comes through here, and spreading the objects would cost more than all the rest.
    const fields: Record<string, unknown> = {};
    let bytes = LINE_BYTES;
    for (const source of [given, bound, { msg: String(msg) }]) {
      for (const field in source) {
        const value = (fields[field] = plain(source[field]));
        if (typeof value === 'string') bytes += value.length;
      }
    }
    const key = file === undefined ? bundleKey(name) : fileKey(name);
    let ring = this.rings.get(key);
    if (!ring) this.rings.set(key, (ring = []));
    this.lastAt = Math.max(this.lastAt + 1, Date.now() * 1000);
    // Old lines go a hundred at a time, which spares moving the rest for each call.
    if (ring.push({ at: this.lastAt, time: Date.now(), level, fields, bytes }) > MOST_LINES + 100)
      bytes -= bytesOf(ring.splice(0, 100));
    this.bytes += bytes;
    while (this.bytes > MOST_BYTES && this.rings.size > 0) this.rings.pop();
  }
}
