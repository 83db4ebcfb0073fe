import tarn from 'tarn';
import type { MailServer } from './mail-server.js';
import { Session } from './session.js';

/** Mail servers limit the connections of one client, some to as few as this. */
const MOST_SESSIONS = 3;
const IDLE_MS = 30_000;
/** A call's own signal ends its wait. */
const FOR_EVER_MS = 2 ** 31 - 1;

/** The place of one session. Whoever finds it empty opens the session, so that the call's deadline covers that. */
interface Slot {
  session?: Session;
}

/** The sessions of one server and login. nodemailer's pool would send a queued message even after its call had ended. */
export class Pool {
  readonly #slots = new tarn.Pool<Slot>({
    create: () => Promise.resolve({}),
    destroy: ({ session }) => session?.close(),
    min: 0,
    max: MOST_SESSIONS,
    idleTimeoutMillis: IDLE_MS,
    acquireTimeoutMillis: FOR_EVER_MS,
  });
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

  /** For a holder. Runs `work` once, on a session that has just answered. */
  async use<T>(signal: AbortSignal, work: (session: Session) => Promise<T>): Promise<T> {
    signal.throwIfAborted();
    const request = this.#slots.acquire();
    const giveUp = (): void => request.abort();
    signal.addEventListener('abort', giveUp);
    const slot = await request.promise.finally(() => signal.removeEventListener('abort', giveUp));
    try {
      await slot.session?.reset(signal).catch(() => slot.session?.close());
      if (!slot.session?.isOpen) await (slot.session = new Session()).open(this.server, signal);
      return await work(slot.session);
    } catch (error) {
      slot.session?.close();
      throw error;
    } finally {
      this.#slots.release(slot);
    }
  }

  /** Messages that are on their way still go. */
  close(): void {
    this.#closed = true;
    if (this.#holders === 0) void this.#slots.destroy();
  }
}
