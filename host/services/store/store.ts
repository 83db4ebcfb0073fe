import fs from 'node:fs';
import path from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { ServiceError } from '../../../sdk/index.js';
import { Listeners } from '../../async/listeners.js';
import type { ConfigData } from '../../config/schema.js';
import { locationOf } from '../../framework/index.js';
import type { Log } from '../../reporting/log.js';
import { messageOf, type Problem } from '../../reporting/problems.js';
import type { Cell, Database, DatabaseRow } from './database.js';
import { setUp } from './format.js';
import { Sealing } from './sealing.js';

const RETRY_MS = 500;
const TIDY_EVERY_MS = 60_000;
const TIDY_FIRST_MS = 5000;
/** Rows are deleted in steps of so many, so that no statement takes long. */
const ROWS_AT_ONCE = 200;

/** The store cannot be used just now. */
export class StoreAway extends ServiceError {
  /** With `wasSent`, the statement that met this may have been carried out. */
  constructor(readonly wasSent: boolean) {
    const remedy = 'An admin can see why under "problems".';
    super('SERVICE_UNAVAILABLE', `This needs the host's store, which cannot be used just now. ${remedy}`, {
      retryAfterMs: 1000,
    });
  }
}

/** What the host remembers: embedded under `--data`, or in a PostgreSQL that replicas share. It opens on first use. */
export class Store {
  readonly isShared: boolean;
  /** Where it is, without a login. */
  readonly name: string;
  /** `problems` may have changed. */
  readonly changed = new Listeners();
  readonly sealing = new Sealing(
    () => this.#secrets(),
    () => this.changed.notify(),
  );
  readonly #file: string;
  /** Those that it started with, and the latest that name the same database. */
  #settings: ConfigData['store'];
  #ownKey?: string;
  #opened?: Promise<Database>;
  /** Why it is away. Meanwhile nothing waits for it, and it is tried again in the background. */
  #fault?: string;
  readonly #chores: (() => Promise<unknown>)[] = [];
  #timer?: NodeJS.Timeout;
  #isClosed = false;

  constructor(
    dataFolder: string,
    private readonly configured: () => ConfigData['store'],
    private readonly log: Log,
  ) {
    this.#settings = configured();
    this.#file = path.join(dataFolder, 'store', 'store.sqlite');
    const url = URL.parse(this.#settings.url ?? '');
    this.isShared = url !== null;
    this.name = url ? `postgres://${url.host}${url.pathname}` : locationOf(this.#file);
  }

  get settings(): ConfigData['store'] {
    const now = this.configured();
    if (now.url === this.#settings.url) this.#settings = now;
    return this.#settings;
  }

  /** False while there is nothing to read, so that a host which needs no store makes none. */
  get exists(): boolean {
    if (this.isShared || this.#opened !== undefined || this.#fault !== undefined) return true;
    try {
      return fs.statSync(this.#file, { throwIfNoEntry: false }) !== undefined;
    } catch (error) {
      // A folder that may not be read, as after a restore by another user, may well hold one.
      return (error as NodeJS.ErrnoException).code !== 'ENOTDIR';
    }
  }

  get isAway(): boolean {
    return this.#fault !== undefined;
  }

  /** Opens it, so that `sealing` has its keys. */
  async open(): Promise<void> {
    await this.#use(async () => {});
  }

  query(sql: string, values: readonly Cell[] = []): Promise<DatabaseRow[]> {
    return this.#use((database) => database.query(sql, values));
  }

  /** The same, but it resolves only once the change would outlast a power cut. */
  write(sql: string, values: readonly Cell[]): Promise<DatabaseRow[]> {
    return this.#use(async (database) => {
      const rows = await database.query(sql, values);
      if (rows.length > 0) await database.sync();
      return rows;
    });
  }

  inTurn(lock: number, statements: readonly string[]): Promise<DatabaseRow[]> {
    return this.#use((database) => database.inTurn(lock, statements));
  }

  /** Deletes all rows that meet a condition. `key` has the columns of the table's primary key. */
  async deleteAll(table: string, key: string, condition: string, values: readonly Cell[] = []): Promise<void> {
    const some = `SELECT ${key} FROM ${table} WHERE ${condition} LIMIT ${ROWS_AT_ONCE}`;
    // The condition stands twice, since another replica may change a row in between.
    const sql = `DELETE FROM ${table} WHERE (${key}) IN (${some}) AND ${condition} RETURNING 1`;
    while ((await this.query(sql, values)).length === ROWS_AT_ONCE) await sleep(1);
  }

  /** Repeats `work` while the store is away, and gives up after `limitMs` or when the host stops. */
  async insist<T>(work: () => Promise<T>, limitMs: number): Promise<T | undefined> {
    for (const until = performance.now() + limitMs; !this.#isClosed && performance.now() < until;) {
      try {
        return await work();
      } catch (error) {
        if (!(error instanceof StoreAway)) throw error;
      }
      await sleep(RETRY_MS, undefined, { ref: false });
    }
    return undefined;
  }

  /** Adds work that is done every minute while the store is open, such as removing what has expired. */
  addChore(chore: () => Promise<unknown>): void {
    this.#chores.push(chore);
  }

  async tidy(): Promise<void> {
    for (const chore of this.#chores) await chore();
  }

  problems(): Problem[] {
    const location = this.name;
    const messages = [
      this.#fault && `the store cannot be used: ${this.#fault}`,
      this.sealing.lacksKey &&
        'it holds what none of this host\'s keys opens, so counts, answers or accounts are missed. Put the key that is lacking under "store.keys".',
      this.configured().url !== this.settings.url && 'this store stays in use until the host is restarted.',
    ];
    return messages.filter(Boolean).map((text) => ({ code: 'STORAGE', location, message: `${location}: ${text}` }));
  }

  async close(): Promise<void> {
    this.#isClosed = true;
    await this.#letGo();
  }

  #secrets(): string[] {
    return [...this.settings.keys, ...(this.#ownKey === undefined ? [] : [this.#ownKey])];
  }

  async #use<T>(work: (database: Database) => Promise<T>): Promise<T> {
    if (this.#fault !== undefined || this.#isClosed) throw new StoreAway(false);
    const opened = (this.#opened ??= this.#open());
    let wasSent = false;
    try {
      const database = await opened;
      wasSent = true;
      return await work(database);
    } catch (error) {
      if (this.#opened === opened && this.#fault === undefined) void this.#recover(error);
      throw new StoreAway(wasSent);
    }
  }

  async #open(): Promise<Database> {
    const database = this.isShared
      ? await (await import('./postgres.js')).openPostgres(this.name, this.settings, () => this.settings.password)
      : await (await import('./embedded.js')).openEmbedded(this.#file);
    try {
      await setUp(database, this.isShared);
      // One that can only be read, as a standby or on a full disk, is not back yet.
      if (this.#fault !== undefined) await database.query('UPDATE plugbay_store SET format = format', []);
      // Whoever had an embedded store before this host has ended.
      if (!this.isShared && this.#ownKey === undefined)
        await database.query('UPDATE plugbay_records SET held_until = NULL WHERE held_until IS NOT NULL', []);
    } catch (error) {
      await database.close();
      throw error;
    }
    this.#ownKey = database.ownKey;
    this.#tidyIn(TIDY_FIRST_MS);
    return database;
  }

  #tidyIn(ms: number): void {
    clearTimeout(this.#timer);
    if (this.#isClosed) return;
    const again = (): void => this.#tidyIn(TIDY_EVERY_MS);
    this.#timer = setTimeout(() => void this.tidy().then(again, again), ms).unref();
  }

  async #letGo(): Promise<void> {
    const opened = this.#opened;
    this.#opened = undefined;
    clearTimeout(this.#timer);
    await opened?.then((database) => database.close()).catch(() => {});
  }

  async #recover(first: unknown): Promise<void> {
    this.#report(messageOf(first));
    while (this.#fault !== undefined && !this.#isClosed) {
      // A session to a server that has gone may take long to close, and is in nobody's way.
      await Promise.all([
        this.isShared ? void this.#letGo() : this.#letGo(),
        sleep(RETRY_MS, undefined, { ref: false }),
      ]);
      if (this.#isClosed) return;
      await (this.#opened = this.#open()).then(
        () => this.#report(undefined),
        (error: unknown) => this.#report(messageOf(error)),
      );
    }
  }

  #report(fault: string | undefined): void {
    if (fault === this.#fault) return;
    if (fault === undefined) this.log.info('The store is back');
    else if (this.#fault === undefined) this.log.warn(`The store ${this.name} cannot be used: ${fault}`);
    this.#fault = fault;
    this.changed.notify();
  }
}
