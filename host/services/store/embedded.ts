import { randomBytes } from 'node:crypto';
import fs from 'node:fs/promises';
import { createRequire } from 'node:module';
import path from 'node:path';
import v8 from 'node:v8';
import type sqlite from 'node-sqlite3-wasm';
import { lockFolder } from '../../../sdk/index.js';
import { locationOf, writeAtomically } from '../../framework/index.js';
import type { Cell, Database, DatabaseRow } from './database.js';

/**
 * Loads SQLite so that V8 never optimises it, which would take 20 MB and half a second for a few small statements.
 * WebAssembly that is loaded before or after is still optimised where it is hot.
 */
function loadSqlite(): typeof sqlite {
  v8.setFlagsFromString('--no-wasm-tier-up');
  v8.setFlagsFromString('--no-wasm-dynamic-tiering');
  try {
    // An import would have Node scan the package's code for its exports, which takes several MB.
    return createRequire(import.meta.url)('node-sqlite3-wasm') as typeof sqlite;
  } finally {
    v8.setFlagsFromString('--wasm-dynamic-tiering');
  }
}

const { Database: SqliteFile } = loadSqlite();

/** SQLite leaves it to `sync` to wait for the disk, so that other calls go on meanwhile. */
const SETTINGS = [
  'locking_mode = EXCLUSIVE',
  'journal_mode = WAL',
  'synchronous = NORMAL',
  'journal_size_limit = 8000000',
];

async function ownKeyIn(folder: string): Promise<string> {
  const file = path.join(folder, 'key');
  try {
    return (await fs.readFile(file, 'utf8')).trim();
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code !== 'ENOENT') throw error;
  }
  const key = randomBytes(32).toString('hex');
  await writeAtomically(file, key, { flush: true });
  await fs.chmod(file, 0o600);
  return key;
}

/** So that the names of new files outlast a power cut too. Windows cannot open a folder, and needs no such step. */
async function syncFolder(folder: string): Promise<void> {
  if (process.platform === 'win32') return;
  const handle = await fs.open(folder);
  await handle.sync().finally(() => handle.close());
}

/** A SQLite file that one host has to itself. */
class Embedded implements Database {
  #syncing: Promise<unknown> = Promise.resolve();
  #nextSync?: Promise<void>;

  constructor(
    readonly name: string,
    readonly ownKey: string,
    private readonly file: sqlite.Database,
    private readonly journal: fs.FileHandle,
    private readonly unlock: () => void,
  ) {}

  inTurn(_lock: number, statements: readonly string[]): Promise<DatabaseRow[]> {
    return new Promise((resolve) => {
      this.file.exec('BEGIN');
      try {
        const results = statements.map((sql) => this.#run(sql, []));
        this.file.exec('COMMIT');
        resolve(results.at(-1) ?? []);
      } finally {
        if (this.file.inTransaction) this.file.exec('ROLLBACK');
      }
    });
  }

  query(sql: string, values: readonly Cell[]): Promise<DatabaseRow[]> {
    return new Promise((resolve) => resolve(this.#run(sql, values)));
  }

  /** All who ask while the disk is busy share its next turn. */
  sync(): Promise<void> {
    return (this.#nextSync ??= this.#syncing.then(() => {
      this.#nextSync = undefined;
      const done = this.journal.datasync();
      this.#syncing = done.catch(() => {});
      return done;
    }));
  }

  async close(): Promise<void> {
    try {
      await this.journal.close();
      this.file.close();
    } finally {
      this.unlock();
    }
  }

  #run(sql: string, values: readonly Cell[]): DatabaseRow[] {
    const text = sql.replaceAll('$now', String(Date.now())).replace(/\$(?=\d)/g, '?');
    return this.file.all(text, [...values]) as DatabaseRow[];
  }
}

export async function openEmbedded(file: string): Promise<Database> {
  const folder = path.dirname(file);
  await fs.mkdir(folder, { recursive: true, mode: 0o700 });
  const unlock = await lockFolder(folder);
  if (!unlock) throw new Error('another host is using it. Give each its own --data, or let both share "store.url".');
  let opened: sqlite.Database | undefined;
  try {
    // SQLite's own lock is a folder, which a host that was killed leaves behind.
    await fs.rm(`${file}.lock`, { recursive: true, force: true });
    const ownKey = await ownKeyIn(folder);
    opened = new SqliteFile(file);
    for (const setting of SETTINGS) opened.exec(`PRAGMA ${setting}`);
    // The first read opens the journal.
    opened.all('SELECT 1 FROM sqlite_schema');
    await Promise.all([folder, path.dirname(folder)].map(syncFolder));
    return new Embedded(locationOf(file), ownKey, opened, await fs.open(`${file}-wal`, 'r+'), unlock);
  } catch (error) {
    opened?.close();
    unlock();
    throw error;
  }
}
