import type { Decimal } from 'decimal.js';
import type { Cell } from '../model/cells.js';
import type { Recorded } from '../model/model.js';
import type { Parameter, Query } from './database.js';
import type { Table } from './table.js';

export interface Page {
  readonly sortBy: Recorded | undefined;
  readonly descending: boolean;
  readonly limit: number;
  readonly offset: number;
}

/** Rows that one index gives in order. `rank` is what they are merged by, where that is not the indexed `order`. */
interface Run {
  readonly where: string;
  readonly order: string;
  readonly rank?: string;
}

/** An index entry may have 2,700 bytes, and a character 4. */
const SORTED_CHARACTERS = 512;

function rankOf(table: Table, column: Recorded): string {
  const cell = table.cell(column);
  if (column.type === 'string' || column.type === 'boolean')
    return `(left(${cell} ->> 'text', ${SORTED_CHARACTERS}) COLLATE "C")`;
  return `((${cell} ->> '${column.type === 'integer' || column.type === 'decimal' ? 'text' : 'rank'}')::numeric)`;
}

const openTimings = (cell: string): string => `jsonb_array_length(${cell} -> 'starts')`;
const firstStart = (cell: string): string => `((${cell} -> 'starts' ->> 0)::numeric)`;

/** The indexes that `readPage` needs to sort by a column. */
export function sortIndexes(table: Table, column: Recorded): string[] {
  const [cell, rank] = [table.cell(column), rankOf(table, column)];
  if (column.kind !== 'stopwatch') return [`(${rank}, id)`];
  return [`(${openTimings(cell)}, ${rank}, id)`, `(${firstStart(cell)}) WHERE ${openTimings(cell)} = 1`];
}

/** Stopwatches with one open timing keep their order as time passes. The few that do not are worked out. */
function stopwatchRuns(cell: string, order: string, now: string): Run[] {
  const [open, start] = [openTimings(cell), firstStart(cell)];
  const exact = `(${cell} ->> 'total')::numeric +
    (SELECT sum(greatest(0, ${now} - start::numeric)) FROM jsonb_array_elements_text(${cell} -> 'starts') start)`;
  return [
    { where: `${open} = 0`, order },
    // "+ 0" keeps the planner from the index of starts, which is for the next run.
    { where: `${open} = 1 AND ${start} + 0 <= ${now}`, order, rank: `${order} + ${now}` },
    { where: `${open} = 1 AND ${start} > ${now}`, order: exact },
    { where: `${open} > 1`, order: exact },
  ];
}

/** Instances by age, or by a column with unset values last. Running stopwatches count up to `time`. */
export async function readPage(query: Query, table: Table, page: Page, time: Decimal): Promise<Map<string, Cell>[]> {
  const { sortBy, limit, offset } = page;
  const direction = page.descending ? 'DESC' : 'ASC';
  const values: Parameter[] = [limit, offset];
  let sql = `SELECT cells FROM ${table.name} ORDER BY id ${direction}`;
  if (sortBy) {
    const indexed = rankOf(table, sortBy);
    const runs: Run[] =
      sortBy.kind === 'stopwatch'
        ? stopwatchRuns(table.cell(sortBy), indexed, `$${values.push(time.toFixed())}::numeric`)
        : ['IS NOT NULL', 'IS NULL'].map((test) => ({ where: `${indexed} ${test}`, order: indexed }));
    const selects = runs.map(
      ({ where, order, rank = order }) =>
        `(SELECT id, cells, ${rank} AS rank FROM ${table.name} WHERE ${where}
          ORDER BY ${order} ${direction}, id ${direction} LIMIT $1::bigint + $2::bigint)`,
    );
    sql = `SELECT cells FROM (${selects.join(' UNION ALL ')}) runs ORDER BY rank ${direction} NULLS LAST, id ${direction}`;
  }
  return (await query(`${sql} LIMIT $1 OFFSET $2`, values)).map(([cells]) => table.cellsOf(cells));
}
