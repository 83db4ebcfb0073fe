export type Parameter = string | number | boolean | undefined;

/** One statement. Each value of its rows comes as text, so both databases answer alike. */
export type Query = (sql: string, parameters?: readonly Parameter[]) => Promise<(string | null)[][]>;

/** PostgreSQL, embedded or on a server. */
export interface Database {
  /** For reading. */
  readonly query: Query;
  /** Runs `work` as the store's only writer, among replicas too. A throw undoes all of it. */
  transaction<T>(work: (query: Query) => Promise<T>): Promise<T>;
  /** It will not work again, and has to be opened anew. */
  readonly broken: boolean;
  /** It is known to be empty, and the first statement has to wait while it is made. */
  readonly isNew: boolean;
  close(): Promise<void>;
}

/** The store cannot be used now, and may be later with no change to the configuration. */
export class Unreachable extends Error {}

/** The store went away during a commit, which may have gone through. */
export class Unconfirmed extends Unreachable {}

export const toText = (value: Parameter): string | null => (value === undefined ? null : String(value));

/** For the places where SQL takes no parameter, such as an index's expression. */
export const literal = (text: string): string => `E'${text.replace(/['\\]/g, '$&$&')}'`;

/** Commits what `work` does after `begin`, or rolls it back. */
export async function transact<T>(query: Query, begin: string, work: (query: Query) => Promise<T>): Promise<T> {
  try {
    await query(begin);
    const result = await work(query);
    await query('COMMIT').catch((error: unknown) => {
      throw error instanceof Unreachable ? new Unconfirmed(error.message) : error;
    });
    return result;
  } catch (error) {
    // A connection that cannot roll back has gone, and its transaction with it.
    await query('ROLLBACK').catch(() => undefined);
    throw error;
  }
}
