/** A value, or a promise of it. */
export type Awaitable<T> = T | PromiseLike<T>;

/** What a parameter holds: text, or a list of rows. Numbers stay text, so `007` and 20-digit ids survive. */
export type Value = string | Row[];

/** Named values: the inputs or outputs of a call, or one row of a list. */
export interface Row {
  [name: string]: Value;
}

/** The caller. A host with no `auth` gives every caller `admin` and `anonymous`. */
export interface IUser {
  readonly id: string;
  readonly email?: string;
  readonly org?: string;
  readonly groups: readonly string[];
  readonly admin: boolean;
  readonly anonymous: boolean;
}

/** A value with nothing lost: a null is null, and a `JSON` value is always JSON text. */
export type ExactValue = string | null | ExactRow[];

export interface ExactRow {
  [name: string]: ExactValue;
}
