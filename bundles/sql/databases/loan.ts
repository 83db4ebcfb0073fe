import type { Session } from './session.js';
import type { Settings } from './settings.js';

/** Listening to a call's signal is a tenth of a quick look-up's cost, so a read does so only at its second tick. */
const TICK_MS = 20;

/** A session of a pool. */
export interface Member {
  readonly session: Session;
  readonly settings: Settings;
  idleSince?: number;
}

/** Who wants a session. */
export interface Borrower {
  readonly signal: AbortSignal;
  checkAddress(url: string): Promise<void>;
}

/** The reads that began since the last tick, and those that began in the tick before. One timer serves them all. */
let newer: Loan[] = [];
let older: Loan[] = [];
let ticker: NodeJS.Timeout | undefined;

function tick(): void {
  const due = older;
  [older, newer] = [newer, []];
  ticker = older.length > 0 ? setTimeout(tick, TICK_MS).unref() : undefined;
  for (const loan of due) loan.listen();
}

/** One borrower's turn. It listens for the end of the call, which ends the wait or cancels the statement. */
export class Loan {
  member?: Member;
  /** Set while it waits. It is given a session, or nothing when it should look again. */
  wake?: (member?: Member) => void;
  /** Set until it has ended. */
  #borrower?: Borrower;
  #signal?: AbortSignal;

  constructor(borrower: Borrower, onlyReads: boolean) {
    this.#borrower = borrower;
    if (!onlyReads) this.listen();
    else if (newer.push(this) === 1) ticker ??= setTimeout(tick, TICK_MS).unref();
  }

  throwIfGivenUp(): void {
    this.#signal?.throwIfAborted();
  }

  end(): void {
    this.#borrower = this.wake = undefined;
    this.#signal?.removeEventListener('abort', this);
  }

  listen(): void {
    this.#signal = this.#borrower?.signal;
    if (this.#signal?.aborted) this.handleEvent();
    else this.#signal?.addEventListener('abort', this);
  }

  handleEvent(): void {
    this.wake?.();
    this.wake = undefined;
    this.member?.session.cancel();
  }
}
