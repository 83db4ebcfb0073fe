import type { AskContext, Logger, Program } from 'plugbay/sdk';
import { explain, Failure, isLoginRefused, isTimeout } from './failures.js';
import type { Send } from './requests.js';
import { Session, type SessionEvents } from './session.js';

/** Where a server is. It has a `program` or is on the `web`. */
export interface Place {
  readonly name: string;
  /** Of the file that names it. */
  readonly location: string;
  readonly program?: Program;
  readonly web?: {
    /** The file's own, if it has no connection. */
    readonly url?: string;
    readonly headers: Readonly<Record<string, string>>;
    readonly isPerUser: boolean;
    readonly isSse: boolean;
    /** The one that its name stands for, which differs among the instances of a bundle. */
    readonly connection: string;
  };
}

/** Of the sessions over HTTP, of which each login has its own. */
const [MOST_SESSIONS, IDLE_MS] = [500, 600_000];
/** A process that keeps dying soon after its start is left to the next call, or the host's next question. */
const [MOST_QUICK_RESTARTS, QUICK_MS] = [3, 60_000];
/** So that a stream of calls does not start a broken command without pause. */
const RETRY_START_MS = 1000;

/** One server and its sessions. */
export class Server {
  /** Its tools, as it last named them to anyone. */
  lastTools?: string;
  /** No file names it any more, so a session lasts only as long as a late call needs it. */
  isReleased = false;
  readonly #sessions = new Map<string, { session: Session; idle?: NodeJS.Timeout }>();
  #deaths: number[] = [];
  #failedAt = -Infinity;
  #hasStrayed = false;

  constructor(
    readonly id: string,
    readonly place: Place,
    private readonly log: Logger,
    /** Has the host ask for its tools again, which also starts its process. */
    readonly onChange: () => void,
  ) {}

  /** The session of its process, or over HTTP that of the `login`. A new one may still be opening. */
  session(web?: { login: string; send: Send }): Session {
    const key = web?.login ?? '';
    let { session, idle } = this.#sessions.get(key) ?? {};
    if (session && !session.isRetired && session.isOutdated) session.retire();
    if (!session || (session.isRetired && performance.now() > this.#failedAt + RETRY_START_MS)) {
      session = new Session(web?.send ?? (this.place.program as Program), this.#events, this.place.web?.isSse);
      session.opened.catch(() => web ?? (this.#failedAt = performance.now()));
    }
    if (web) {
      session.way = web.send;
      clearTimeout(idle);
      idle = setTimeout(() => this.#drop(key), IDLE_MS).unref();
    }
    this.#sessions.delete(key);
    this.#sessions.set(key, { session, idle });
    if (this.#sessions.size > MOST_SESSIONS) this.#drop(this.#sessions.keys().next().value as string);
    return session;
  }

  /** Answers the host's question. */
  async toolsFor({ signal, request }: AskContext): Promise<string> {
    const { name, web } = this.place;
    const way = { connection: name, url: web?.url };
    const send: Send = (given) =>
      request({ ...given, ...way, headers: { ...web?.headers, ...given.headers } }).catch((error: Error) =>
        Promise.reject(new Failure(`cannot be asked: ${error.message.replace(/\.$/, '')}`)),
      );
    const session = web ? new Session(send, { ...this.#events, onToolsChanged: () => {} }, web.isSse) : this.session();
    try {
      return (this.lastTools = await session.use(() => session.opened.then(() => session.listTools(signal))));
    } catch (error) {
      if (isTimeout(error)) session.retireIfHung();
      if (web?.isPerUser && isLoginRefused(error)) {
        if (this.lastTools !== undefined) return this.lastTools;
        throw new Error(
          `It names them only to a user. An admin can ask for them, with the service "listTools" of its group.`,
          { cause: error },
        );
      }
      const { message, detail } = explain(error, name);
      throw new Error(detail === undefined ? message : `${message} ${detail}`, { cause: error });
    } finally {
      if (web) await session.end();
      if (this.isReleased) this.release();
    }
  }

  /** Calls in flight finish first. */
  release(): void {
    this.isReleased = true;
    for (const key of this.#sessions.keys()) this.#drop(key);
  }

  warn(message: string): void {
    this.log.warn(`${this.place.location}: ${message}`);
  }

  #drop(key: string): void {
    const { session, idle } = this.#sessions.get(key) ?? {};
    clearTimeout(idle);
    session?.retire();
    this.#sessions.delete(key);
  }

  readonly #events: SessionEvents = {
    onToolsChanged: () => this.onChange(),
    onStray: () => {
      if (!this.#hasStrayed)
        this.warn(`the MCP server "${this.place.name}" sends text that is no MCP message. It is passed over.`);
      this.#hasStrayed = true;
    },
    onDeath: (failure) => {
      const { message, detail = '' } = explain(failure, this.place.name);
      this.warn(`${message} ${detail}`.trim());
      this.#deaths = [...this.#deaths.filter((at) => at > performance.now() - QUICK_MS), performance.now()];
      if (this.#deaths.length <= MOST_QUICK_RESTARTS) this.onChange();
    },
  };
}
