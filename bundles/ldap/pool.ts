import { createHash } from 'node:crypto';
import { Connection, type Budget } from './connection.js';
import { ConnectionLost } from './failures.js';
import { loadCodec, type Codec } from './ldapjs-adapter.js';
import type { Login, Server } from './query.js';
import type { LdapSettings } from './settings.js';

interface Idle {
  readonly identity: string;
  readonly timer: NodeJS.Timeout;
}

/** The calls of one identity that hold a connection, and those that wait for one. */
interface Turns {
  taken: number;
  readonly waiting: Set<() => void>;
}

// The password is part of it, so that a wrong one can never borrow the connection of a right one.
const identityOf = (server: Server, login: Login | undefined): string =>
  createHash('sha256')
    .update(JSON.stringify([server.origin, server.security, server.ca, login]))
    .digest('base64');

/** Bound connections, kept for each server, name and password. */
export class Pool {
  /** Oldest first. */
  readonly #idle = new Map<Connection, Idle>();
  readonly #turns = new Map<string, Turns>();
  #codec?: Codec;
  #closed = false;

  constructor(private readonly settings: LdapSettings) {}

  /** Runs `work` on a connection bound as `login`. If a kept one proves dead, `work` runs again on a new one. */
  async use<T>(
    server: Server,
    login: Login | undefined,
    budget: Budget,
    work: (connection: Connection) => Promise<T>,
  ): Promise<T> {
    const codec = (this.#codec ??= await loadCodec());
    const identity = identityOf(server, login);
    const turns = await this.#takeTurn(identity, budget.signal);
    try {
      const kept = this.#takeIdle(identity);
      try {
        if (kept) return await this.#lend(identity, kept, work);
      } catch (error) {
        if (!(error instanceof ConnectionLost)) throw error;
      }
      budget.signal.throwIfAborted();
      return await this.#lend(
        identity,
        new Connection(codec, server, this.settings.secureContextFor(server.ca)),
        async (fresh) => {
          await fresh.prepare(login, budget);
          return work(fresh);
        },
      );
    } finally {
      this.#passTurn(identity, turns);
    }
  }

  close(): void {
    this.#closed = true;
    for (const connection of this.#idle.keys()) this.#withdraw(connection).close();
  }

  async #lend<T>(identity: string, connection: Connection, work: (connection: Connection) => Promise<T>): Promise<T> {
    try {
      const result = await work(connection);
      this.#keep(identity, connection);
      return result;
    } catch (error) {
      connection.close();
      throw error;
    }
  }

  #keep(identity: string, connection: Connection): void {
    if (this.#closed || !connection.isOpen) return connection.close();
    const timer = setTimeout(() => this.#withdraw(connection).close(), this.settings.idleTimeoutMs).unref();
    this.#idle.set(connection, { identity, timer });
    const [oldest] = this.#idle.keys();
    if (oldest && this.#idle.size > this.settings.maxIdleConnections) this.#withdraw(oldest).close();
  }

  #withdraw(connection: Connection): Connection {
    clearTimeout(this.#idle.get(connection)?.timer);
    this.#idle.delete(connection);
    return connection;
  }

  #takeIdle(identity: string): Connection | undefined {
    for (const [connection, idle] of this.#idle) {
      if (idle.identity !== identity) continue;
      this.#withdraw(connection);
      // A bind outlives a change of password, so it is not relied on for ever.
      if (connection.isOpen && performance.now() - connection.openedAt < this.settings.maxAgeMs) return connection;
      connection.close();
    }
    return undefined;
  }

  async #takeTurn(identity: string, signal: AbortSignal): Promise<Turns> {
    signal.throwIfAborted();
    const turns = this.#turns.get(identity) ?? { taken: 0, waiting: new Set() };
    this.#turns.set(identity, turns);
    if (turns.taken < this.settings.poolSize) {
      turns.taken++;
      return turns;
    }
    return new Promise((resolve, reject) => {
      const admit = (): void => {
        signal.removeEventListener('abort', leave);
        resolve(turns);
      };
      const leave = (): void => {
        turns.waiting.delete(admit);
        reject(signal.reason as Error);
      };
      signal.addEventListener('abort', leave, { once: true });
      turns.waiting.add(admit);
    });
  }

  #passTurn(identity: string, turns: Turns): void {
    const [next] = turns.waiting;
    if (next) {
      turns.waiting.delete(next);
      next();
    } else if (--turns.taken === 0) {
      this.#turns.delete(identity);
    }
  }
}
