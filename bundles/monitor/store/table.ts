import type { Cell } from '../model/cells.js';
import { cellName, type Instance } from '../model/instance.js';
import type { Recorded, Timer } from '../model/model.js';
import { literal, type Parameter, type Query } from './database.js';
import { digestOf } from './events.js';
import type { Shape } from './shape.js';

export interface StoredInstance {
  readonly id: number;
  readonly parent: number;
  readonly live: boolean;
  readonly created: number;
  readonly cells: Map<string, Cell>;
}

/** Narrows a search to the children of one instance, and to those whose columns have the given identities. */
export interface Lookup {
  readonly parent?: number;
  readonly columns?: readonly Recorded[];
  readonly identities?: readonly string[];
}

const FIELDS = 'id, parent, live, created, cells';
const [FIRST_BATCH, LATER_BATCHES, DUE_BATCH] = [4, 500, 100];
const SEPARATOR = '\x1f';

const jsonOf = ({ cells }: Instance): string => JSON.stringify(Object.fromEntries(cells));

/** The stored instances of one context. */
export class Table {
  readonly name: string;
  readonly #initial: readonly (readonly [string, Cell])[];
  #counted = { total: 0, lastId: 0 };

  constructor(
    number: number,
    private readonly shape: Shape,
  ) {
    this.name = `monitor_instances_${number}`;
    this.#initial = shape.columns.flatMap(({ id, initial }) => (initial ? [[id, initial] as const] : []));
  }

  /** When a timer joined the model. */
  readonly since = (timer: Timer): number => this.shape.timers.find(({ name }) => name === cellName(timer))?.since ?? 0;

  /** Instances are never deleted, and writers take turns, so only those after the last one counted are new. */
  async count(query: Query): Promise<number> {
    const { total, lastId } = this.#counted;
    const [[added, newest] = []] = await query(`SELECT count(*), max(id) FROM ${this.name} WHERE id > $1`, [lastId]);
    this.#counted = { total: total + Number(added), lastId: Number(newest ?? lastId) };
    return this.#counted.total;
  }

  /** SQL for a column's cell. */
  cell({ id }: Recorded): string {
    const initial = this.#initial.find(([name]) => name === id)?.[1];
    if (!initial) return `(cells -> ${literal(id)})`;
    // Keys in one order, so that the text is the same once the shape has been through jsonb.
    return `coalesce(cells -> ${literal(id)}, ${literal(JSON.stringify(initial, Object.keys(initial).sort()))}::jsonb)`;
  }

  /** SQL for one short value that is the same wherever these columns are. It mirrors `identityOf`. */
  fingerprint(columns: readonly Recorded[]): string {
    const parts = columns.map(
      (column) => `(${this.cell(column)} ->> '${/^(?:date|time)/.test(column.type) ? 'rank' : 'text'}')`,
    );
    return `md5(${parts.join(` || chr(${SEPARATOR.charCodeAt(0)}) || `)})`;
  }

  cellsOf(json: string | null | undefined): Map<string, Cell> {
    return new Map([...this.#initial, ...Object.entries(JSON.parse(json ?? '{}') as Record<string, Cell>)]);
  }

  async get(query: Query, id: number): Promise<StoredInstance> {
    const [row] = await query(`SELECT ${FIELDS} FROM ${this.name} WHERE id = $1`, [id]);
    if (!row) throw new Error(`The row ${id} of ${this.name} is missing from the monitor's store.`);
    return this.#instanceOf(row);
  }

  /** Live instances, oldest first. */
  async *find(query: Query, { parent, columns, identities = [] }: Lookup): AsyncGenerator<StoredInstance> {
    const values: Parameter[] = [];
    const place = (value: Parameter): string => `$${values.push(value)}`;
    const conditions = ['live'];
    if (parent !== undefined) conditions.push(`parent = ${place(parent)}`);
    if (columns) conditions.push(`${this.fingerprint(columns)} = md5(${place(identities.join(SEPARATOR))}::text)`);
    const select = `SELECT ${FIELDS} FROM ${this.name} WHERE ${conditions.join(' AND ')}`;
    for (let after = 0, size = FIRST_BATCH; ; size = LATER_BATCHES) {
      const rows = await query(`${select} AND id > $${values.length + 1} ORDER BY id LIMIT ${size}`, [
        ...values,
        after,
      ]);
      for (const row of rows) yield this.#instanceOf(row);
      if (rows.length < size) return;
      after = Number(rows.at(-1)?.[0]);
    }
  }

  /** Those that are due, and those whose `due` is from an older timetable. A newer one is another replica's work. */
  async findDue(query: Query, now: number): Promise<number[]> {
    const some = (condition: string): string =>
      `(SELECT id FROM ${this.name} WHERE live AND ${condition} ORDER BY timetable, due LIMIT ${DUE_BATCH})`;
    const sql = `${some('timetable = $1 AND due <= $2')} UNION ALL ${some('timetable < $1')}`;
    return (await query(sql, [this.shape.timetable, now])).map(([id]) => Number(id));
  }

  /** Gives the new id, or nothing if the key is taken. */
  async insert(
    query: Query,
    instance: Instance,
    key: readonly string[],
    due: number | undefined,
  ): Promise<number | undefined> {
    const { parent, live, created } = instance;
    const [row] = await query(
      `INSERT INTO ${this.name} (parent, key, live, created, cells, timetable, due)
       VALUES ($1, $2, $3, $4, $5, $6, $7) ON CONFLICT (key, parent) DO NOTHING RETURNING id`,
      [parent?.id ?? 0, digestOf(key), live, created, jsonOf(instance), this.shape.timetable, due],
    );
    return row && Number(row[0]);
  }

  async update(query: Query, instance: Instance, due: number | undefined): Promise<void> {
    const values = [instance.id, instance.live, jsonOf(instance), this.shape.timetable, due];
    await query(`UPDATE ${this.name} SET live = $2, cells = $3, timetable = $4, due = $5 WHERE id = $1`, values);
  }

  #instanceOf([id, parent, live, created, cells]: (string | null)[]): StoredInstance {
    return {
      id: Number(id),
      parent: Number(parent),
      live: live === 't',
      created: Number(created),
      cells: this.cellsOf(cells),
    };
  }
}
