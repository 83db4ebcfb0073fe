import { ServiceError } from 'plugbay/sdk';
import { Loan, type Borrower, type Member } from './loan.js';
import type { Session } from './session.js';
import type { Settings } from './settings.js';

const IDLE_MS = 60_000;
/** After a new session was refused, calls share the open ones for this long. */
const SHARE_MS = 500;

async function openSession(settings: Settings, onClose: () => void): Promise<Session> {
  const driver = await (settings.dialect === 'postgres' ? import('./postgres.js') : import('./mysql.js'));
  return driver.open(settings, onClose);
}

/** The sessions of one connection. When its settings change, those in use finish their work and are then closed. */
export class Pool {
  readonly #members = new Set<Member>();
  #idle: Member[] = [];
  /** First come, first served. */
  #waiting: Loan[] = [];
  #opening = 0;
  #shareUntil = 0;
  #sweeper?: NodeJS.Timeout;

  /** `settings` gives the same object until they change, and throws if there are none. */
  constructor(private readonly settings: () => Settings) {}

  /** Lends a session to `work`. Work that may be repeated gets a second one if the first died while it was idle. */
  async use<T>(
    borrower: Borrower,
    repeatable: boolean,
    work: (session: Session, settings: Settings) => Promise<T>,
  ): Promise<T> {
    const loan = new Loan(borrower, repeatable);
    try {
      const member = (loan.member = await this.#take(borrower, loan));
      loan.throwIfGivenUp();
      return await work(member.session, member.settings);
    } catch (error) {
      borrower.signal.throwIfAborted();
      const wasStale = loan.member?.idleSince !== undefined && error instanceof ServiceError && error.connectionFailed;
      if (!wasStale) throw error;
      this.#closeIdle(() => true);
      if (!repeatable) throw error;
    } finally {
      loan.end();
      if (loan.member) this.#release(loan.member);
    }
    return this.use(borrower, false, work);
  }

  /** Closes the idle sessions that have other settings than the present ones. */
  refresh(): void {
    this.#closeIdle(({ settings }) => !this.#isCurrent(settings));
  }

  /** Call this once `settings` throws. */
  close(): void {
    clearInterval(this.#sweeper);
    this.#closeIdle(() => true);
    for (const { session } of this.#members) session.cancel();
    while (this.#wake());
  }

  async #take(borrower: Borrower, loan: Loan): Promise<Member> {
    let given: Member | undefined;
    let checked: Settings | undefined;
    try {
      for (;;) {
        loan.throwIfGivenUp();
        const settings = this.settings();
        if (settings !== checked) {
          await borrower.checkAddress(settings.origin);
          checked = settings;
          continue;
        }
        while ((given ??= this.#idle.pop())) {
          if (given.settings === settings && !given.session.closed) return given;
          this.#drop(given);
          given = undefined;
        }
        const isFull = this.#members.size + this.#opening >= settings.poolSize;
        const shares = Date.now() < this.#shareUntil && this.#hasOpen(settings);
        given = await (isFull || shares ? this.#wait(loan) : this.#open(settings));
      }
    } catch (error) {
      // What this borrower was given, or woken for, passes to the next.
      this.#waiting = this.#waiting.filter((each) => each !== loan);
      if (given) this.#release(given);
      else this.#wake();
      throw error;
    }
  }

  async #open(settings: Settings): Promise<Member | undefined> {
    let member: Member | undefined;
    this.#opening++;
    try {
      const session = await openSession(settings, () => member && this.#idle.includes(member) && this.#closeIdle());
      this.#members.add((member = { session, settings }));
    } catch (error) {
      // Open sessions outlive a password that the database has already changed, and a limit on its connections.
      if (this.#hasOpen(settings)) this.#shareUntil = Date.now() + SHARE_MS;
      else if (this.#isCurrent(settings)) throw error;
    } finally {
      this.#opening--;
    }
    return member;
  }

  #wait(loan: Loan): Promise<Member | undefined> {
    this.#waiting.push(loan);
    return new Promise((resolve) => (loan.wake = resolve));
  }

  #wake(member?: Member): boolean {
    for (let loan; (loan = this.#waiting.shift());) {
      if (!loan.wake) continue;
      loan.wake(member);
      return true;
    }
    return false;
  }

  #release(member: Member): void {
    if (member.session.closed || !this.#isCurrent(member.settings)) {
      this.#drop(member);
      this.#wake();
      return;
    }
    member.idleSince = Date.now();
    if (this.#wake(member)) return;
    this.#idle.push(member);
    this.#sweeper ??= setInterval(() => this.#sweep(), IDLE_MS / 4).unref();
  }

  #sweep(): void {
    this.#closeIdle(({ idleSince = 0 }) => Date.now() - idleSince >= IDLE_MS);
    if (this.#members.size > 0) return;
    clearInterval(this.#sweeper);
    this.#sweeper = undefined;
  }

  #closeIdle(isDue = (member: Member): boolean => member.session.closed): void {
    const due = this.#idle.filter(isDue);
    this.#idle = this.#idle.filter((member) => !due.includes(member));
    for (const member of due) this.#drop(member);
  }

  #drop(member: Member): void {
    this.#members.delete(member);
    member.session.close();
  }

  #hasOpen(settings: Settings): boolean {
    return [...this.#members].some((member) => member.settings === settings && !member.session.closed);
  }

  #isCurrent(settings: Settings): boolean {
    try {
      return settings === this.settings();
    } catch {
      return false;
    }
  }
}
