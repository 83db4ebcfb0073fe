import { once } from 'node:events';
import { Worker } from 'node:worker_threads';
import { TimeSlice, type BundleFiles } from 'plugbay/sdk';

interface Remark {
  readonly reason?: string;
  readonly line?: number;
}

/** Without `pieces`, it is itself a remark that says why. */
interface Answer extends Remark {
  readonly pieces?: [path: string[], entries: string][];
  readonly notes: readonly Remark[];
}

const wordRemark = (location: string, { reason, line }: Remark): string =>
  `${location}${line === undefined ? '' : `:${line}`}: ${reason}`;

/** Parses the files of one document in a thread, so that a large one holds up no call. It must be closed. */
export class Parser {
  /** What was read past in the files so far. */
  readonly notes: string[] = [];
  readonly #worker: Worker;

  constructor(bundleFiles: BundleFiles) {
    const workerData = { yaml: require.resolve('js-yaml'), jsonc: require.resolve('jsonc-parser') };
    this.#worker = new Worker(bundleFiles.text('openapi/parse-worker.cjs'), { eval: true, execArgv: [], workerData });
    // A failure is reported to the `parse` that meets it.
    this.#worker.on('error', () => {});
  }

  /** Each object with a `$ref` gets `file` as its `$file`. */
  async parse(text: string, location: string, file: number): Promise<unknown> {
    this.#worker.postMessage({ text, file, isJson: /\.json$/i.test(location) });
    const [answer] = (await once(this.#worker, 'message').catch((cause: Error) => {
      throw new Error(`${location}: it cannot be read: ${cause.message}`, { cause });
    })) as [Answer];
    const { pieces, notes } = answer;
    if (!pieces) throw new Error(wordRemark(location, answer));
    this.notes.push(...notes.map((note) => wordRemark(location, note)));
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

  close(): void {
    void this.#worker.terminate();
  }
}
