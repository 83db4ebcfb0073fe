import { createHash, randomUUID } from 'node:crypto';
import { nextTurn } from '../../../sdk/index.js';
import type { DatabaseRow } from './database.js';
import type { Store } from './store.js';

/** A hold lapses unless it is renewed within this time, as when its replica has died. */
export const HOLD_MS = 10_000;
const ALIVE = '(expires IS NULL OR expires > $now)';
const COLUMNS = 'id, stamp, value, expires, CASE WHEN held_until > $now THEN 1 ELSE 0 END AS is_held';

/** An id of fixed length that stands for these values, and does not show them. */
export const idFor = (...parts: unknown[]): string =>
  createHash('sha256').update(JSON.stringify(parts)).digest('base64url');

export interface StoredRecord<Value> {
  readonly id: string;
  /** It differs after each change. */
  readonly stamp: string;
  /** Absent if none of the store's keys opens it. */
  readonly value?: Value;
  readonly expires: number | null;
  /** A replica that is still alive is working on it. */
  readonly isHeld: boolean;
}

export interface Change {
  /** The stamp that the record must have, `none` if there must be no such record, or `any`. */
  readonly over: string;
  /** Give it, to know your own write after its answer was lost. */
  readonly stamp?: string;
  /** Without it, the record never expires. */
  readonly keepMs?: number;
  readonly isHeld?: boolean;
}

/** The encrypted JSON values of one kind, by id. Each method throws `StoreAway`. */
export class Records<Value> {
  constructor(
    private readonly store: Store,
    private readonly kind: string,
  ) {
    store.addChore(() => store.deleteAll('plugbay_records', 'kind, id', 'kind = $1 AND expires <= $now', [kind]));
    store.addChore(() => this.#sealAnew());
  }

  async get(id: string): Promise<StoredRecord<Value> | undefined> {
    return (await this.#select('id = $2', id))[0];
  }

  /** Those whose ids start with `prefix`, which is plain ASCII. */
  list(prefix = ''): Promise<StoredRecord<Value>[]> {
    return this.#select('id >= $2 AND id < $3', prefix, `${prefix}\x7f`);
  }

  /** Hands over each value that expires from `expires` on, in that order, and reads `most` at a time. */
  async each(
    expires: number,
    most: number,
    onValue: (id: string, value: Value, expires: number) => void,
  ): Promise<void> {
    const following = `expires >= $2 AND (expires > $2 OR id > $3) ORDER BY expires, id LIMIT ${most}`;
    for (let after = { expires, id: '' }; ;) {
      const page = await this.#select(following, after.expires, after.id);
      for (const { id, expires: at, value } of page) {
        after = { expires: Number(at), id };
        if (value !== undefined) onValue(id, value, after.expires);
      }
      if (page.length < most) return;
      await nextTurn();
    }
  }

  /** Gives the new stamp, or nothing if the record was not as `over` says. */
  async set(
    id: string,
    value: Value,
    { over, stamp = randomUUID(), keepMs, isHeld }: Change,
  ): Promise<string | undefined> {
    await this.store.open();
    const sealed = this.store.sealing.seal(JSON.stringify(value), this.#placeOf(id));
    const [expires, held] = [keepMs === undefined ? 'NULL' : `$now + ${keepMs}`, isHeld ? `$now + ${HOLD_MS}` : 'NULL'];
    const changes = `SET stamp = $3, size = $4, value = $5, expires = ${expires}, held_until = ${held}, is_cancelled = 0`;
    const values = [this.kind, id, stamp, sealed.length, sealed];
    const insert = `INSERT INTO plugbay_records (kind, id, stamp, size, value, expires, held_until, is_cancelled)
      VALUES ($1, $2, $3, $4, $5, ${expires}, ${held}, 0) ON CONFLICT (kind, id) DO UPDATE ${changes}`;
    const rows = await (over === 'none' || over === 'any'
      ? this.store.write(
          `${insert} ${over === 'none' ? 'WHERE plugbay_records.expires <= $now' : ''} RETURNING 1`,
          values,
        )
      : this.store.write(`UPDATE plugbay_records ${changes} WHERE kind = $1 AND id = $2 AND stamp = $6 RETURNING 1`, [
          ...values,
          over,
        ]));
    return rows.length > 0 ? stamp : undefined;
  }

  /** With a stamp, only if it has not changed since. */
  async remove(id: string, stamp?: string): Promise<boolean> {
    const sql = 'DELETE FROM plugbay_records WHERE kind = $1 AND id = $2 AND stamp = coalesce($3, stamp) RETURNING 1';
    return (await this.store.write(sql, [this.kind, id, stamp ?? null])).length > 0;
  }

  /** Renews a hold, and tells whether somebody has asked its holder to give up. */
  async renew(id: string, stamp: string): Promise<boolean> {
    const sql = `UPDATE plugbay_records SET held_until = $now + ${HOLD_MS} WHERE kind = $1 AND id = $2 AND stamp = $3`;
    return (await this.store.query(`${sql} RETURNING is_cancelled`, [this.kind, id, stamp]))[0]?.is_cancelled === 1;
  }

  async askToCancel(id: string, stamp: string): Promise<void> {
    const sql = 'UPDATE plugbay_records SET is_cancelled = 1 WHERE kind = $1 AND id = $2 AND stamp = $3';
    await this.store.query(sql, [this.kind, id, stamp]);
  }

  /** The bytes of all the values, and `overhead` more for each. */
  async size(overhead: number): Promise<number> {
    const sql = `SELECT sum(size + ${overhead}) AS size FROM plugbay_records WHERE kind = $1`;
    return Number((await this.store.query(sql, [this.kind]))[0]?.size);
  }

  #placeOf(id: string): string {
    return `${this.kind} ${id}`;
  }

  async #select(condition: string, ...values: (string | number)[]): Promise<StoredRecord<Value>[]> {
    const sql = `SELECT ${COLUMNS} FROM plugbay_records WHERE kind = $1 AND ${ALIVE} AND ${condition}`;
    return (await this.store.query(sql, [this.kind, ...values])).map((row) => this.#read(row));
  }

  #read({ id, stamp, value, expires, is_held: isHeld }: DatabaseRow): StoredRecord<Value> {
    const text = this.store.sealing.open(String(value), this.#placeOf(String(id)));
    return {
      id: String(id),
      stamp: String(stamp),
      value: text === undefined ? undefined : (JSON.parse(text) as Value),
      expires: expires as number | null,
      isHeld: isHeld === 1,
    };
  }

  /** What lasts longer than two days gets the newest key, so that an old key can be dropped after that time. */
  async #sealAnew(): Promise<void> {
    const { sealing } = this.store;
    for (const lasting of ['expires IS NULL', `expires > $now + ${2 * 86_400_000}`]) {
      for (const mark of sealing.marks.slice(1)) {
        const sql = `SELECT id, value FROM plugbay_records WHERE kind = $1 AND ${lasting} AND value LIKE $2 LIMIT 1000`;
        for (const { id, value } of await this.store.query(sql, [this.kind, `${mark}%`])) {
          const place = this.#placeOf(String(id));
          const text = sealing.open(String(value), place);
          if (text === undefined) continue;
          const update = 'UPDATE plugbay_records SET value = $4 WHERE kind = $1 AND id = $2 AND value = $3';
          await this.store.query(update, [this.kind, String(id), String(value), sealing.seal(text, place)]);
        }
      }
    }
  }
}
