import { randomUUID } from 'node:crypto';
import fs from 'node:fs';
import path from 'node:path';

/** An event that waits for the store. */
export interface JournalEntry {
  /** The id of the journal that it was first written to. */
  readonly journal: string;
  /** Milliseconds since 1970, raised so that each entry of a journal has a later one than the last. */
  readonly stamp: number;
  readonly event: string;
}

const ENDING = '.calls';
/** How many stored entries may stay in the file before it is written anew. */
const MOST_STALE = 10_000;

const lineOf = (entry: JournalEntry): string => `${JSON.stringify(entry)}\n`;

function entriesIn(line: string): JournalEntry[] {
  try {
    return [JSON.parse(line) as JournalEntry];
  } catch {
    // The end of the file, or a line that a power cut or a full disk left unfinished.
    return [];
  }
}

/**
 * A copy on disk of the events that wait in memory, so that they outlast their process.
 * The store knows the last stamp that it took from each journal, so reading a file twice does no harm.
 */
export class Journal {
  readonly #id = randomUUID();
  #stamp = 0;
  #lines = 0;
  #path?: string;

  constructor(
    private readonly folder: () => string,
    private readonly onError: (error: unknown) => void,
  ) {}

  get #file(): string {
    return (this.#path ??= path.join(this.folder(), this.#id + ENDING));
  }

  add(event: string): JournalEntry {
    this.#stamp = Math.max(this.#stamp + 1, Date.now());
    const entry = { journal: this.#id, stamp: this.#stamp, event };
    this.#lines++;
    this.#attempt(() => fs.appendFileSync(this.#file, lineOf(entry)));
    return entry;
  }

  /** Lets go of what has been stored. */
  keepOnly(waiting: readonly JournalEntry[]): void {
    if (waiting.length > 0 && this.#lines - waiting.length < MOST_STALE) return;
    this.#attempt(() => this.#replace(waiting));
  }

  /** Takes over what earlier runs left. Call it before `add`. */
  inherit(): JournalEntry[] {
    let entries: JournalEntry[] = [];
    this.#attempt(() => {
      const files = fs
        .readdirSync(this.folder())
        .filter((name) => name.endsWith(ENDING))
        .map((name) => path.join(this.folder(), name));
      entries = files
        .flatMap((file) => fs.readFileSync(file, 'utf8').split('\n').flatMap(entriesIn))
        .sort((a, b) => a.stamp - b.stamp);
      this.#replace(entries);
      for (const file of files) fs.rmSync(file, { force: true });
    });
    return entries;
  }

  #replace(entries: readonly JournalEntry[]): void {
    this.#lines = entries.length;
    if (entries.length === 0) return fs.rmSync(this.#file, { force: true });
    fs.writeFileSync(`${this.#file}.new`, entries.map(lineOf).join(''));
    fs.renameSync(`${this.#file}.new`, this.#file);
  }

  /** Events still reach the store when the disk fails. */
  #attempt(work: () => void): void {
    try {
      work();
    } catch (error) {
      this.onError(error);
    }
  }
}
