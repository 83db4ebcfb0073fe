import { isDeepStrictEqual } from 'node:util';
import { ServiceError, type ComponentContext, type ICredentialStore } from 'plugbay/sdk';
import { Pool } from './pool.js';
import type { Session } from './session.js';
import { isDatabaseUrl, keyOf, readSettings, type Settings } from './settings.js';
import { TableWatch } from './table-watch.js';

/** Who wants a session. */
export interface Borrower {
  readonly signal: AbortSignal;
  checkAddress(url: string): Promise<void>;
}

type Work<T> = (session: Session, settings: Settings) => Promise<T>;

const butPassword = (settings: Settings): Settings => ({ ...settings, key: '', password: '' });

/** The databases of the configuration, with one pool each, which both transports share. */
export class Connections {
  /** Set by the host. */
  store!: ICredentialStore;
  readonly tables = new TableWatch((name, signal, work) =>
    this.use(name, { signal, checkAddress: (url) => this.store.checkAddress(url) }, work),
  );
  /** By the key of their settings. A service may still run with an entry that the configuration has replaced. */
  readonly #pools = new Map<string, Pool>();
  #stopped = false;

  activate(context: ComponentContext): void {
    context.onDispose(this.store.onChange(() => this.#retireReplaced()));
  }

  deactivate(): void {
    this.#stopped = true;
    this.tables.stop();
    for (const pool of this.#pools.values()) pool.close();
  }

  /**
   * Lends a session to `work`. Call it before `run` awaits anything, since only then does the store give the entry
   * that the service was made for. Throws `SERVICE_UNAVAILABLE` if the connection is missing or wrong.
   */
  async use<T>(name: string, borrower: Borrower, work: Work<T>): Promise<T> {
    const pool = this.#poolFor(name);
    const release = pool.hold();
    let hasBegun = false;
    try {
      await borrower.checkAddress(pool.settings.origin);
      return await pool.use(borrower.signal, (session) => {
        hasBegun = true;
        return work(session, pool.settings);
      });
    } catch (error) {
      // A call that was waiting while the password was rotated can use the new one.
      const isRetired = this.#pools.get(pool.settings.key) !== pool;
      if (hasBegun || borrower.signal.aborted || !isRetired) throw error;
      if (!isDeepStrictEqual(butPassword(this.#poolFor(name).settings), butPassword(pool.settings))) throw error;
    } finally {
      release();
    }
    return this.use(name, borrower, work);
  }

  /** Logs in anew, since a session that is open would outlast a changed password. False if it is no database. */
  async test(name: string, borrower: Borrower): Promise<boolean> {
    const entry = this.store.get(name);
    if (!isDatabaseUrl(entry?.url)) return false;
    const pool = new Pool(readSettings(name, entry));
    const release = pool.hold();
    try {
      await borrower.checkAddress(pool.settings.origin);
      return await pool.use(borrower.signal, () => Promise.resolve(true));
    } finally {
      release();
      pool.close();
    }
  }

  #poolFor(name: string): Pool {
    if (this.#stopped) throw new ServiceError('SERVICE_UNAVAILABLE', 'The bundle plugbay-sql has stopped. Start it.');
    const entry = this.store.get(name);
    const pool = this.#pools.get(keyOf(name, entry)) ?? new Pool(readSettings(name, entry));
    this.#pools.set(pool.settings.key, pool);
    return pool;
  }

  #retireReplaced(): void {
    for (const [key, pool] of this.#pools) {
      const { name } = pool.settings;
      if (key === keyOf(name, this.store.get(name))) continue;
      this.#pools.delete(key);
      pool.retire();
    }
  }
}
