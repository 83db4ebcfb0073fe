import { once, EventEmitter } from 'node:events';
import type { MailServer } from './mail-server.js';
import type { Message } from './message.js';
import { Session } from './session.js';

/** Mail servers limit the connections of one client, some to as few as this. */
const MOST_SESSIONS = 3;
const IDLE_MS = 30_000;

/** The sessions of one server and login. nodemailer's pool would send a queued message even after its call had ended. */
export class Pool {
  readonly #idle = new Map<Session, NodeJS.Timeout>();
  readonly #turns = new EventEmitter().setMaxListeners(0);
  #busy = 0;
  #holders = 0;
  #closed = false;

  constructor(private readonly server: MailServer) {}

  /** Keeps the sessions open, even past `close`, until the returned function is called. */
  hold(): () => void {
    this.#holders++;
    return () => {
      this.#holders--;
      if (this.#closed) this.close();
    };
  }

  /** For a holder. Sends a message once: a failure after it has begun is never tried again. Gives the recipients that were refused. */
  async send(message: Message, signal: AbortSignal): Promise<string[]> {
    while (this.#busy >= MOST_SESSIONS) await once(this.#turns, 'free', { signal });
    this.#busy++;
    let session: Session | undefined;
    try {
      session = await this.#liveSession(signal);
      if (!session) await (session = new Session()).open(this.server, signal);
      const rejected = await session.send(message, signal);
      this.#keep(session);
      return rejected;
    } catch (error) {
      session?.close();
      throw error;
    } finally {
      this.#busy--;
      this.#turns.emit('free');
    }
  }

  /** Messages that are on their way still go. */
  close(): void {
    this.#closed = true;
    if (this.#holders > 0) return;
    for (const session of this.#idle.keys()) this.#withdraw(session).close();
  }

  async #liveSession(signal: AbortSignal): Promise<Session | undefined> {
    for (const session of this.#idle.keys()) {
      try {
        await this.#withdraw(session).reset(signal);
        return session;
      } catch {
        session.close();
      }
    }
    return undefined;
  }

  #keep(session: Session): void {
    this.#idle.set(session, setTimeout(() => this.#withdraw(session).close(), IDLE_MS).unref());
  }

  #withdraw(session: Session): Session {
    clearTimeout(this.#idle.get(session));
    this.#idle.delete(session);
    return session;
  }
}
