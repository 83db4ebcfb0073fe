import type { Session } from './session.js';
import type { Settings } from './settings.js';
import { signaturesOf, type Signatures, type TablesRead } from './tables.js';

const EVERY_MS = 5000;

type Use = (
  connection: string,
  signal: AbortSignal,
  work: (session: Session, settings: Settings) => Promise<void>,
) => Promise<void>;

interface Subscription {
  readonly location: string;
  readonly tables: readonly TablesRead[];
  /** What the listener was last told of, by connection. */
  readonly seen: Map<string, Signatures>;
  readonly listener: () => void;
  hasHeardOfCall: boolean;
}

/** Tells of changes in what a database says of a file's statements: those that a call meets, and altered tables. */
export class TableWatch {
  readonly #subscriptions = new Set<Subscription>();
  readonly #asking = new Set<string>();
  #timer?: NodeJS.Timeout;

  constructor(private readonly use: Use) {}

  /** Calls `listener` when the file at `location` should be read again. It gives its own undo. */
  subscribe(location: string, tables: readonly TablesRead[], listener: () => void): () => void {
    const seen = new Map(tables.map(({ connection, signatures }) => [connection, signatures]));
    const subscription = { location, tables, seen, listener, hasHeardOfCall: false };
    this.#subscriptions.add(subscription);
    this.#timer ??= setInterval(() => this.#askAll(), EVERY_MS).unref();
    return () => {
      this.#subscriptions.delete(subscription);
      if (this.#subscriptions.size === 0) this.stop();
    };
  }

  /** A call has found a statement of this file to be other than it was described. */
  reportChange(location: string | undefined): void {
    for (const subscription of [...this.#subscriptions]) {
      if (subscription.location !== location || subscription.hasHeardOfCall) continue;
      subscription.hasHeardOfCall = true;
      subscription.listener();
    }
  }

  stop(): void {
    this.#subscriptions.clear();
    clearInterval(this.#timer);
    this.#timer = undefined;
  }

  #askAll(): void {
    const watched = [...this.#subscriptions].flatMap(({ tables }) => tables.filter((each) => each.signatures.size > 0));
    for (const connection of new Set(watched.map((each) => each.connection))) {
      if (this.#asking.has(connection)) continue;
      this.#asking.add(connection);
      this.use(connection, AbortSignal.timeout(EVERY_MS), (session, { key }) => this.#ask(session, connection, key))
        // A database that is away is reported by the calls that need it.
        .catch(() => {})
        .finally(() => this.#asking.delete(connection));
    }
  }

  async #ask(session: Session, connection: string, key: string): Promise<void> {
    const watched = [...this.#subscriptions].flatMap((subscription) =>
      subscription.tables
        .filter((each) => each.key === key)
        .map(({ signatures }) => ({ subscription, names: [...signatures.keys()] })),
    );
    const now = await signaturesOf(session, new Set(watched.flatMap(({ names }) => names)));
    for (const { subscription, names } of watched) {
      const before = subscription.seen.get(connection);
      subscription.seen.set(connection, now);
      const hasChanged = names.some((name) => before?.get(name) !== now.get(name));
      if (hasChanged && this.#subscriptions.has(subscription)) subscription.listener();
    }
  }
}
