import { setTimeout as sleep } from 'node:timers/promises';
import { ServiceError } from 'plugbay/sdk';
import tarn from 'tarn';
import { loginRefused, NO_TLS, StatementRefused, WorthRepeating } from './failures.js';
import type { Session } from './session.js';
import type { Settings } from './settings.js';

const IDLE_MS = 60_000;
/** So that sessions follow an address that has moved, even if the old server goes on answering. */
export const LONGEST_LIFE_MS = 300_000;
/** After a new session was refused, calls share the open ones for this long. */
const SHARE_MS = 500;
const MOST_REPEATS = 2;
/** A call's own signal ends its wait. */
const FOR_EVER_MS = 2 ** 31 - 1;

/** The sessions of one connection, under settings that do not change. */
export class Pool {
  readonly #pool: tarn.Pool<Session>;
  /** Each session, from the moment at which it is dialled, with that moment. */
  readonly #sessions = new Map<Session, number>();
  readonly #connected = new WeakSet<Session>();
  /** Sessions from before this moment are not lent again. */
  #outdatedAt = 0;
  #users = 0;
  #isRetired = false;
  #isClosed = false;

  constructor(
    readonly settings: Settings,
    size = settings.poolSize,
  ) {
    this.#pool = new tarn.Pool({
      create: () => this.#create(),
      validate: (session) => this.#isUsable(session),
      destroy: (session) => this.#drop(session),
      min: 0,
      max: size,
      idleTimeoutMillis: IDLE_MS,
      acquireTimeoutMillis: FOR_EVER_MS,
      createTimeoutMillis: FOR_EVER_MS,
      createRetryIntervalMillis: 1,
      propagateCreateError: true,
    });
  }

  /** Lends a session to `work`, and another if that throws `WorthRepeating`. The signal cancels what runs. */
  async use<T>(signal: AbortSignal, work: (session: Session) => Promise<T>): Promise<T> {
    for (let repeats = 0; ; repeats++) {
      try {
        return await this.#lend(signal, work);
      } catch (error) {
        signal.throwIfAborted();
        if (!(error instanceof WorthRepeating)) throw error;
        if (error.outdatesPool) this.#outdatedAt = performance.now();
        if (repeats === MOST_REPEATS) throw error;
      }
    }
  }

  /** Keeps a retired pool open until the function that it gives is called. */
  hold(): () => void {
    this.#users++;
    return () => {
      if (--this.#users === 0 && this.#isRetired) this.close();
    };
  }

  get isHeld(): boolean {
    return this.#users > 0;
  }

  /** Closes once nobody holds it. */
  retire(): void {
    this.#isRetired = true;
    if (this.#users === 0) this.close();
  }

  close(): void {
    if (this.#isClosed) return;
    this.#isClosed = true;
    void this.#pool.destroy();
    for (const session of this.#sessions.keys()) {
      if (this.#users > 0 || !this.#connected.has(session)) session.cancel();
    }
  }

  async #lend<T>(signal: AbortSignal, work: (session: Session) => Promise<T>): Promise<T> {
    signal.throwIfAborted();
    if (this.#isClosed) throw this.#nothingSent(new Error('it has been closed'));
    const request = this.#pool.acquire();
    let session: Session | undefined;
    const giveUp = (): void => (session ? session.cancel() : request.abort());
    signal.addEventListener('abort', giveUp);
    try {
      session = await request.promise;
      signal.throwIfAborted();
      return await work(session);
    } catch (error) {
      throw session ? error : this.#nothingSent(error);
    } finally {
      signal.removeEventListener('abort', giveUp);
      if (session) this.#pool.release(session);
    }
  }

  #nothingSent(error: unknown): ServiceError {
    if (error instanceof ServiceError)
      return new ServiceError(error.code, error.message, { ...error, mayHaveChanged: false });
    const message = `The connection "${this.settings.name}" has no session: ${(error as Error).message}. Check its settings.`;
    return new ServiceError('TRANSPORT_FAILED', message, { mayHaveChanged: false });
  }

  #isUsable(session: Session): boolean {
    const since = this.#sessions.get(session) ?? 0;
    return !session.closed && since > this.#outdatedAt && performance.now() - since < LONGEST_LIFE_MS;
  }

  /** Open sessions outlive a password that the database has already changed, and a limit on its connections. */
  async #create(): Promise<Session> {
    const canShare = (): boolean =>
      this.#pool.numPendingAcquires() > 0 &&
      [...this.#sessions.keys()].some((session) => this.#connected.has(session) && this.#isUsable(session));
    for (;;) {
      try {
        return await this.#open(this.settings);
      } catch (error) {
        if (this.#isClosed || !canShare()) throw error;
      }
      await sleep(SHARE_MS, undefined, { ref: false });
    }
  }

  async #open(settings: Settings): Promise<Session> {
    const driver = await (settings.dialect === 'postgres' ? import('./postgres.js') : import('./mysql.js'));
    if (this.#isClosed) throw new Error('it has been closed');
    const session = driver.newSession(settings);
    this.#sessions.set(session, performance.now());
    try {
      await session.connect();
      this.#connected.add(session);
      return session;
    } catch (error) {
      this.#drop(session);
      const { code } = ((error as Error).cause ?? {}) as { code?: string };
      if (code === NO_TLS && settings.tls?.isOptional) return this.#open({ ...settings, tls: undefined });
      throw error instanceof StatementRefused ? loginRefused(settings, error.words) : error;
    }
  }

  #drop(session: Session): void {
    this.#sessions.delete(session);
    session.close();
  }
}
