// Answers one call from a table.
import { InvalidInputError, textInput, TimeSlice, type ServiceCall } from 'plugbay/sdk';
import { USUAL_LIMIT } from './describe.js';
import { fold, keyOf } from './model/matching.js';
import type { Column, Table } from './model/table.js';
import { PAGE } from './model/texts.js';

const MOST_WORDS = 50;
/** What JSON puts round a name and its value. */
const BYTES_ROUND_A_CELL = 6;

interface Filter {
  readonly column: Column;
  readonly text: string;
  readonly key: number;
}

/** The rows of one page that have all the filters' values and all the words. */
function matchesOn(page: number, { size, texts, searched }: Table, filters: Filter[], words: string[]): number[] {
  if (!words.every((word) => searched.pageHas(page, word))) return [];
  const rows: number[] = [];
  const [first] = filters;
  const [keys, firstKey] = [first?.column.keys, first?.key];
  for (let row = page * PAGE, end = Math.min(row + PAGE, size); row < end; row++)
    if (keys === undefined || keys[row] === firstKey) rows.push(row);
  return rows.filter(
    (row) =>
      filters.every(({ column, key }) => column.keys[row] === key) &&
      filters.every(({ column, text }) => fold(texts.get(column.cells[row])) === text) &&
      words.every((word) => searched.get(row).includes(word)),
  );
}

/** Gives the outputs. The rows are in the file's order, and end at the limit or at the most that an answer may hold. */
export async function find(table: Table, call: ServiceCall): Promise<Record<string, unknown>> {
  const { parameters, signal, maxResponseBytes } = call;
  const input = (name: string): string => textInput(parameters, name);
  const filters = table.columns.flatMap((column, at) => {
    const given = input(`column-${at}`);
    return given === '' ? [] : { column, text: fold(given), key: keyOf(fold(given)) };
  });
  const words = fold(input('q'))
    .split(/\s+/, MOST_WORDS + 1)
    .filter(Boolean);
  if (words.length > MOST_WORDS)
    throw new InvalidInputError(`The search has more than ${MOST_WORDS} words. Give fewer.`);
  const limit = Number(input('limit') || USUAL_LIMIT);
  let toSkip = Number(input('offset'));

  const rows: Record<string, string>[] = [];
  const slice = new TimeSlice();
  const pause = async (): Promise<void> => {
    await slice.pause();
    signal.throwIfAborted();
  };
  const answer = (truncated: boolean): Record<string, unknown> => ({ rows, count: rows.length, truncated });
  let bytes = 0;
  for (let page = 0; page * PAGE < table.size; page++) {
    if (page % 8 === 0 && slice.isOver) await pause();
    const matches = matchesOn(page, table, filters, words);
    for (const row of matches.slice(toSkip)) {
      if (rows.length === limit) return answer(true);
      const cells = table.columns.map(({ name, cells }) => [name, table.texts.get(cells[row])] as const);
      for (const [name, text] of cells) bytes += Buffer.byteLength(name + text) + BYTES_ROUND_A_CELL;
      if (bytes > maxResponseBytes && rows.length > 0) return answer(true);
      rows.push(Object.fromEntries(cells));
      if (slice.isOver) await pause();
    }
    if (matches.length > toSkip) await call.reserveBytes(Math.min(bytes, maxResponseBytes));
    toSkip = Math.max(0, toSkip - matches.length);
  }
  return answer(false);
}
