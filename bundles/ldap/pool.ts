import { createHash } from 'node:crypto';
import tarn from 'tarn';
import { Connection, type Budget } from './connection.js';
import { ConnectionLost } from './failures.js';
import { loadCodec, type Codec } from './ldapjs-adapter.js';
import type { Login, Server } from './query.js';
import type { LdapSettings } from './settings.js';

/** A call's own signal ends its wait. */
const FOR_EVER_MS = 2 ** 31 - 1;

/** The place of one connection. Whoever finds it empty connects and binds, so that the call's deadline covers that. */
interface Slot {
  readonly identity: string;
  connection?: Connection;
}

// The password is part of it, so that a wrong one can never borrow the connection of a right one.
const identityOf = (server: Server, login: Login | undefined): string =>
  createHash('sha256')
    .update(JSON.stringify([server.origin, server.security, server.ca, login]))
    .digest('base64');

/** Bound connections, kept for each server, name and password. */
export class Pool {
  /** By identity, with the number of calls that use or await its slots. */
  readonly #pools = new Map<string, { readonly slots: tarn.Pool<Slot>; calls: number }>();
  /** Those that have a connection and no call, oldest first. */
  readonly #idle = new Set<Slot>();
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
    return this.#withSlot(identityOf(server, login), budget.signal, async (slot) => {
      const kept = slot.connection;
      try {
        // A bind outlives a change of password, so it is not relied on for ever.
        if (kept?.isOpen && performance.now() - kept.openedAt < this.settings.maxAgeMs) return await work(kept);
      } catch (error) {
        if (!(error instanceof ConnectionLost)) throw error;
      }
      kept?.close();
      budget.signal.throwIfAborted();
      slot.connection = new Connection(codec, server, this.settings.secureContextFor(server.ca));
      await slot.connection.prepare(login, budget);
      return work(slot.connection);
    });
  }

  close(): void {
    this.#closed = true;
    for (const slot of this.#idle) this.#empty(slot);
  }

  async #withSlot<T>(identity: string, signal: AbortSignal, work: (slot: Slot) => Promise<T>): Promise<T> {
    signal.throwIfAborted();
    const pool = this.#pools.get(identity) ?? { slots: this.#newSlots(identity), calls: 0 };
    this.#pools.set(identity, pool);
    pool.calls++;
    const request = pool.slots.acquire();
    const giveUp = (): void => request.abort();
    signal.addEventListener('abort', giveUp);
    let slot: Slot | undefined;
    try {
      slot = await request.promise.finally(() => signal.removeEventListener('abort', giveUp));
      this.#idle.delete(slot);
      return await work(slot);
    } catch (error) {
      slot?.connection?.close();
      signal.throwIfAborted();
      throw error;
    } finally {
      if (slot) this.#keep(slot);
      if (slot) pool.slots.release(slot);
      pool.calls--;
      this.#forgetIfUnused(identity);
    }
  }

  #newSlots(identity: string): tarn.Pool<Slot> {
    const { poolSize, idleTimeoutMs } = this.settings;
    return new tarn.Pool<Slot>({
      create: () => Promise.resolve({ identity }),
      destroy: (slot) => this.#empty(slot),
      min: 0,
      max: poolSize,
      idleTimeoutMillis: idleTimeoutMs,
      acquireTimeoutMillis: FOR_EVER_MS,
    });
  }

  #keep(slot: Slot): void {
    if (this.#closed || !slot.connection?.isOpen) return this.#empty(slot);
    const [oldest] = this.#idle.add(slot);
    if (oldest && this.#idle.size > this.settings.maxIdleConnections) this.#empty(oldest);
  }

  #empty(slot: Slot): void {
    this.#idle.delete(slot);
    slot.connection?.close();
    this.#forgetIfUnused(slot.identity);
  }

  /** Callers may bring any number of names and passwords. */
  #forgetIfUnused(identity: string): void {
    const pool = this.#pools.get(identity);
    if (!pool || pool.calls > 0 || [...this.#idle].some((slot) => slot.identity === identity)) return;
    this.#pools.delete(identity);
    void pool.slots.destroy();
  }
}
