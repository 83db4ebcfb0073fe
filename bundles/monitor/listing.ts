import { InvalidInputError, textInput, type Row } from 'plugbay/sdk';
import { valueOf } from './model/cells.js';
import type { Engine } from './engine/engine.js';
import { secondsOf } from './expressions/calendar.js';
import { textOf } from './expressions/values.js';
import { quote } from './faults/fault.js';
import type { Context, Recorded } from './model/model.js';
import { readPage } from './store/pages.js';

const [USUAL_LIMIT, HIGHEST_LIMIT] = [1000, 100_000];

function countOf(inputs: Row, name: string, usual: number, highest: number): number {
  const text = textInput(inputs, name).trim();
  const count = text === '' ? usual : Number(text);
  if (Number.isInteger(count) && count >= 0 && count <= highest) return count;
  throw new InvalidInputError(`The input "${name}" is ${quote(text)}. Give a whole number from 0 to ${highest}.`);
}

export const pagingOf = (inputs: Row): { limit: number; offset: number } => ({
  limit: countOf(inputs, 'limit', USUAL_LIMIT, HIGHEST_LIMIT),
  offset: countOf(inputs, 'offset', 0, Number.MAX_SAFE_INTEGER),
});

function sortColumn(context: Context, id: string): Recorded | undefined {
  const sortable = context.columns.filter(({ isSortable }) => isSortable);
  const column = sortable.find((each) => each.id === id);
  if (column || id === '') return column;
  const others = sortable.length > 0 ? `Use one of: ${sortable.map((each) => each.id).join(', ')}; or mark` : 'Mark';
  throw new InvalidInputError(
    `${context.id} cannot be sorted by ${quote(id)}. ${others} a column "isSortable" in the model.`,
  );
}

/** Answers a call of a context's service. */
export async function listInstances(engine: Engine, context: Context, inputs: Row, now: number): Promise<Row[]> {
  const order = textInput(inputs, 'order').trim().toLowerCase() || 'asc';
  if (order !== 'asc' && order !== 'desc')
    throw new InvalidInputError(`The input "order" is ${quote(order)}. Give asc or desc.`);
  const page = {
    sortBy: sortColumn(context, textInput(inputs, 'sortBy').trim()),
    descending: order === 'desc',
    ...pagingOf(inputs),
  };
  const includeHidden = /^(?:true|1)$/i.test(textInput(inputs, 'includeHidden').trim());
  const columns = context.columns.filter(({ hidden }) => includeHidden || !hidden);
  const time = secondsOf(now);
  const instances = await readPage(engine.database.query, engine.tableOf(context), page, time);
  return instances.map((cells) =>
    Object.fromEntries(
      columns.map((column) => {
        const cell = cells.get(column.id) ?? {};
        const running = column.kind === 'stopwatch' ? valueOf(column, cell, time) : undefined;
        return [column.id, running ? textOf(running) : (cell.text ?? '')];
      }),
    ),
  );
}
