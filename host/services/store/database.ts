export type Cell = string | number | null;
export type DatabaseRow = Readonly<Record<string, Cell>>;

/**
 * SQLite or PostgreSQL, for SQL that both understand. `$1` is a value, and `$now` is the database's time in
 * milliseconds, so that the clocks of replicas need not agree. A statement is its own transaction, which suits any pooler.
 */
export interface Database {
  /** Where it is, without what is secret. */
  readonly name: string;
  /** The key that it has made for itself, if any. */
  readonly ownKey?: string;
  /** Runs statements with no values as one transaction, while nobody else does under that lock. It gives the last rows. */
  inTurn(lock: number, statements: readonly string[]): Promise<DatabaseRow[]>;
  query(sql: string, values: readonly Cell[]): Promise<DatabaseRow[]>;
  /** Resolves once all that has been written would outlast a power cut. */
  sync(): Promise<void>;
  close(): Promise<void>;
}
