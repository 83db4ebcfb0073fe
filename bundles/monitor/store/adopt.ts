import { Fault } from '../faults/fault.js';
import { lineageOf, type Context, type Model } from '../model/model.js';
import type { Query } from './database.js';
import { digestOf } from './events.js';
import { createInstanceTable } from './format.js';
import { sortIndexes } from './pages.js';
import { conflictsOf, shapeOf, type Shape } from './shape.js';
import { Table } from './table.js';

/** What follows the table's name in each CREATE INDEX that a context needs. */
function indexesFor(model: Model, context: Context, table: Table): string[] {
  const indexes = context.columns.flatMap((column) => (column.isSortable ? sortIndexes(table, column) : []));
  if (context.parent) indexes.push('(parent, id) WHERE live');
  if (context.timers.length > 0) indexes.push('(timetable, due) WHERE live');
  for (const search of model.contexts.flatMap(({ events }) =>
    events.flatMap((event) => [event.instances, event.parents]),
  )) {
    const columns = search?.equalities.get(context)?.map(({ column }) => column);
    if (!search || !columns) continue;
    const byParent = lineageOf(context)
      .slice(1)
      .some((ancestor) => search.equalities.has(ancestor));
    indexes.push(`(${table.fingerprint(columns)}, ${byParent ? 'parent, ' : ''}id) WHERE live`);
  }
  return indexes;
}

/** An index is named after its definition, so one that is no longer needed is known by its name. */
async function fitIndexes(query: Query, { name: table }: Table, definitions: readonly string[]): Promise<void> {
  const prefix = `${table}_by_`;
  const wanted = new Map(definitions.map((definition) => [prefix + digestOf(definition).slice(0, 16), definition]));
  const sql = 'SELECT relname FROM pg_index JOIN pg_class ON oid = indexrelid WHERE indrelid = $1::text::regclass';
  const present = (await query(sql, [table])).map(([name]) => name ?? '');
  for (const name of present)
    if (name.startsWith(prefix) && /^[\w-]+$/.test(name) && !wanted.has(name)) await query(`DROP INDEX "${name}"`);
  for (const [name, definition] of wanted)
    if (!present.includes(name)) await query(`CREATE INDEX "${name}" ON ${table} ${definition}`);
}

const hasRows = async (query: Query, { name }: Table, condition = 'true'): Promise<boolean> =>
  (await query(`SELECT 1 FROM ${name} WHERE ${condition} LIMIT 1`)).length > 0;

/** Tightened rules that stored values break. */
async function brokenRules(query: Query, table: Table, before: Shape, context: Context): Promise<string[]> {
  const broken: string[] = [];
  for (const column of context.columns) {
    const known = before.columns.find(({ id }) => id === column.id);
    if (!known || column.kind !== 'metric') continue;
    const { id, type, maxStringLength, valueRequired } = column;
    const text = `${table.cell(column)} ->> 'text'`;
    const isShorter = type === 'string' && maxStringLength < (known.maxStringLength ?? 0);
    if (isShorter && (await hasRows(query, table, `length(${text}) > ${maxStringLength}`)))
      broken.push(`the metric "${id}" holds values longer than its new maxStringLength, ${maxStringLength}`);
    if (valueRequired && !known.valueRequired && (await hasRows(query, table, `${text} IS NULL`)))
      broken.push(`the metric "${id}" becomes required, and is unset in some`);
  }
  return broken;
}

/** Gives each context its table. Call it in a transaction: a `Fault` says why the stored instances forbid the model. */
export async function adopt(query: Query, model: Model, now: number): Promise<Map<Context, Table>> {
  const kept = new Map<string, Shape>();
  const refusals: string[] = [];
  const stored = await query('SELECT number, context, shape FROM monitor_contexts WHERE model = $1 ORDER BY number', [
    model.id,
  ]);
  for (const [number, id, json] of stored) {
    const before = JSON.parse(String(json)) as Shape;
    const table = new Table(Number(number), before);
    const context = model.contexts.find((each) => each.id === id);
    const conflicts = conflictsOf(before, context);
    if (conflicts.length > 0 && !(await hasRows(query, table))) {
      // The next table has another number, so a replica with the old model cannot write into it.
      await query(`DROP TABLE ${table.name}`);
      await query('DELETE FROM monitor_contexts WHERE number = $1', [Number(number)]);
      continue;
    }
    if (context) conflicts.push(...(await brokenRules(query, table, before, context)));
    if (conflicts.length > 0) refusals.push(`${id} has instances, and ${conflicts.join('; ')}.`);
    kept.set(String(id), before);
  }
  if (refusals.length > 0) {
    throw new Fault(
      `This version of the model "${model.id}" would lose or reinterpret stored data. ${refusals.join(' ')} ` +
        'Undo that and add new elements instead, or give the model a new id to start afresh.',
    );
  }

  const tables = new Map<Context, Table>();
  for (const context of model.contexts) {
    const shape = shapeOf(context, kept.get(context.id), now);
    const [row] = await query(
      kept.has(context.id)
        ? 'UPDATE monitor_contexts SET shape = $3 WHERE model = $1 AND context = $2 RETURNING number'
        : 'INSERT INTO monitor_contexts (model, context, shape) VALUES ($1, $2, $3) RETURNING number',
      [model.id, context.id, JSON.stringify(shape)],
    );
    const table = new Table(Number(row?.[0]), shape);
    if (!kept.has(context.id)) await query(createInstanceTable(table.name));
    await fitIndexes(query, table, indexesFor(model, context, table));
    tables.set(context, table);
  }
  return tables;
}
