import fs from 'node:fs';
import path from 'node:path';
import { Worker } from 'node:worker_threads';
import { lockFolder } from 'plugbay/sdk';
import pLimit from 'p-limit';
import { messageOf } from '../faults/fault.js';
import { within } from '../async/within.js';
import { toText, transact, Unreachable, type Database, type Query } from './database.js';

/** The PostgreSQL inside the pinned PGlite. It opens no folder of another major version. */
export const EMBEDDED_MAJOR = '19';
const TRANSACTIONS_BETWEEN_UPKEEP = 2000;
const CLOSING_MS = 2000;

export interface EmbeddedFiles {
  /** The bundle's data folder. */
  readonly folder: string;
  /** The text of the thread's script. */
  readonly script: string;
  /** PGlite's main file. */
  readonly library: string;
}

type Rows = Awaited<ReturnType<Query>>;

function checkVersion(store: string): void {
  if (!fs.existsSync(store)) return;
  const file = path.join(store, 'PG_VERSION');
  if (!fs.existsSync(file))
    throw new Error(`${store} is not a whole store: it has no PG_VERSION. Restore it, or move it away.`);
  const major = fs.readFileSync(file, 'utf8').trim();
  if (major === EMBEDDED_MAJOR) return;
  throw new Error(
    `The monitor's store in ${store} was made by PostgreSQL ${major}, and this release embeds ${EMBEDDED_MAJOR}. ` +
      'It has not been touched. Run the release of Plugbay that made it, or a later one.',
  );
}

/** PGlite on a thread of its own. It has one connection, so its users take turns. */
export class EmbeddedDatabase implements Database {
  readonly isNew: boolean;
  readonly #inTurn = pLimit(1);
  readonly #worker: Worker;
  #asking?: { resolve(rows: Rows): void; reject(error: Error): void };
  #ended?: Error;
  #hasAnswered = false;
  #transactions = 0;

  private constructor(
    store: string,
    { script, library }: EmbeddedFiles,
    private readonly unlock: () => void,
  ) {
    this.isNew = !fs.existsSync(store);
    const workerData = { folder: store, isNew: this.isNew, library, script };
    this.#worker = new Worker(script, { eval: true, execArgv: [], workerData });
    this.#worker.on('message', ({ rows = [], error }: { rows?: Rows; error?: string }) => {
      this.#hasAnswered = true;
      if (error === undefined) this.#asking?.resolve(rows);
      else this.#asking?.reject(new Error(`The monitor's embedded store refused: ${error}.`));
    });
    const end = (cause: string): void => {
      this.#ended ??= new Unreachable(`The monitor's embedded store in ${store} has stopped: ${cause}.`);
      this.#asking?.reject(this.#ended);
    };
    this.#worker.on('error', (error) => end(messageOf(error)));
    this.#worker.on('exit', () => end('its thread ended'));
  }

  /** Returns once the thread is started. The first statement waits for the store to open. */
  static async open(files: EmbeddedFiles): Promise<EmbeddedDatabase> {
    const store = path.join(files.folder, 'store');
    const unlock = await lockFolder(files.folder);
    if (!unlock) {
      throw new Error(
        `The monitor's embedded store in ${files.folder} is in use by another host. Stop that host and restart this ` +
          'one, give each its own --data folder, or let both share PostgreSQL through ".url" of plugbay.monitor.',
      );
    }
    try {
      checkVersion(store);
      return new EmbeddedDatabase(store, files, unlock);
    } catch (error) {
      unlock();
      throw error;
    }
  }

  get broken(): boolean {
    return this.#ended !== undefined;
  }

  readonly query: Query = (sql, parameters) => this.#inTurn(() => this.#ask(sql, parameters));

  transaction<T>(work: (query: Query) => Promise<T>): Promise<T> {
    const result = this.#inTurn(() => transact(this.#ask, 'BEGIN', work));
    // There are no background processes to reuse dead rows and old log files. A failure shows in the next statement.
    if (++this.#transactions % TRANSACTIONS_BETWEEN_UPKEEP === 0)
      for (const sql of ['VACUUM', 'CHECKPOINT']) this.query(sql).catch(() => undefined);
    return result;
  }

  /** A store that is too busy to close is cut off, which it survives as it does a kill. */
  async close(): Promise<void> {
    await within(
      this.#hasAnswered ? CLOSING_MS : 0,
      this.#inTurn(() => this.#ask()).catch(() => undefined),
    );
    await this.#worker.terminate();
    this.unlock();
  }

  /** With no SQL, it asks the store to close. */
  readonly #ask = (sql?: string, parameters: Parameters<Query>[1] = []): Promise<Rows> =>
    new Promise((resolve, reject) => {
      if (this.#ended) return reject(this.#ended);
      this.#asking = { resolve, reject };
      this.#worker.postMessage({ sql, values: parameters.map(toText) });
    });
}
