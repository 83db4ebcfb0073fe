import { fileURLToPath } from 'node:url';
import { SourceError, TimeSlice } from 'plugbay/sdk';
import type { Threads } from '../shared/importer.js';

const MODULE = fileURLToPath(new URL('parse-worker.cjs', import.meta.url));

interface Remark {
  readonly reason?: string;
  readonly line?: number;
}

/** Without `pieces`, it is itself a remark that says why. */
interface Answer extends Remark {
  readonly pieces?: [path: string[], entries: string][];
  readonly notes: readonly Remark[];
}

const errorOf = (file: string, { reason = '', line }: Remark): SourceError => new SourceError(file, line, reason);

/** Parses the files of one document in a thread, so that a large one holds up no call. */
export class Parser {
  /** What was read past in the files so far. */
  readonly notes: SourceError[] = [];

  constructor(private readonly threads: Threads) {}

  /** Each object with a `$ref` gets `file` as its `$file`. */
  async parse(text: string, location: string, file: number): Promise<unknown> {
    const { workers, signal } = this.threads;
    const message = { text, file, isJson: /\.json$/i.test(location) };
    const answer = (await workers
      .run({ module: MODULE, bytes: text.length, signal }, (exchange) => exchange(message))
      .catch((cause: Error) => {
        throw new SourceError(location, undefined, `it cannot be read: ${cause.message}`);
      })) as Answer;
    const { pieces, notes } = answer;
    if (!pieces) throw errorOf(location, answer);
    this.notes.push(...notes.map((note) => errorOf(location, note)));
    const holder: Record<string, unknown> = {};
    const slice = new TimeSlice();
    for (const [path, entries] of pieces) {
      if (slice.isOver) await slice.pause();
      const container = path.reduce((outer, key) => outer[key] as Record<string, unknown>, holder);
      for (const [key, value] of JSON.parse(entries) as [string, unknown][]) {
        // Plain assignment would take the key "__proto__" for the prototype.
        Object.defineProperty(container, key, { value, enumerable: true, writable: true, configurable: true });
      }
    }
    return holder.root;
  }
}
