import type { Row } from '../client/model.js';
import { secondsIn } from './durations.js';
import { cell } from './form-values.js';
import { wordsOf, type Column } from './shown-values.js';

export interface Sorting {
  readonly column: Column;
  readonly descending: boolean;
}

export const NUMBER = /^[+-]?(\d+(\.\d*)?|\.\d+)(e[+-]?\d+)?$/i;
const NUMERIC_TYPES = ['INTEGER', 'DECIMAL', 'FLOAT', 'DOUBLE'];
const collator = new Intl.Collator(undefined, { numeric: true });

export const isNumeric = ({ type = 'STRING' }: Column): boolean => NUMERIC_TYPES.includes(type);

/** A list that declares no columns has those of its rows. Those that are hidden, or given only at times, need a value. */
export function columnsOf(rows: readonly Row[], declared: readonly Column[]): readonly Column[] {
  const isShown = ({ id, advanced, omitEmpty }: Column): boolean =>
    !(advanced || omitEmpty) || rows.some((row) => cell(row, id)?.length);
  if (declared.length > 0) return declared.filter(isShown);
  return [...new Set(rows.flatMap((row) => Object.keys(row)))].map((id) => ({ id, name: id, parameters: [] }));
}

/** A cell as the service gave it. A list within a row is its JSON. */
export function textOf(row: Row, { id }: Column): string {
  const value = cell(row, id) ?? '';
  return typeof value === 'string' ? value : JSON.stringify(value);
}

const folded = (text: string): string => text.normalize('NFD').replace(/\p{M}/gu, '').toLowerCase();

/** All that a filter may find in a row. */
export function searchTextOf(row: Row, columns: readonly Column[]): string {
  const searched = columns.filter(({ type }) => type !== 'BINARY');
  return folded(
    searched.flatMap((column) => [...new Set([textOf(row, column), wordsOf(textOf(row, column), column)])]).join('\n'),
  );
}

/** Whether a row's search text holds each word of `filter`, whatever the case and accents. */
export function matcherOf(filter: string): (searchText: string) => boolean {
  const words = folded(filter).split(/\s+/);
  return (searchText) => words.every((word) => searchText.includes(word));
}

/** For numbers too close for a double to tell apart, such as ids of 20 digits. */
function compareDigits(a: string, b: string): number {
  if (/e/i.test(a + b)) return 0;
  const places = Math.max(a.length, b.length);
  const scaled = (text: string): bigint => {
    const [whole, fraction = ''] = text.split('.');
    return BigInt(`${whole}${fraction.padEnd(places, '0')}`);
  };
  return Number(scaled(a) - scaled(b));
}

/** The places of `rows` in sorted order. Empty cells come last, and equal ones keep their order. */
export function sortedPlaces(rows: readonly Row[], { column, descending }: Sorting): number[] {
  const texts = rows.map((row) => {
    const value = cell(row, column.id) ?? '';
    return typeof value === 'string' ? value.trim() : String(value.length);
  });
  const areNumbers = texts.every((text) => text === '' || NUMBER.test(text));
  const rankOf = column.type === 'DURATION' ? secondsIn : column.type === 'DATETIME' ? Date.parse : Number;
  const cells = texts.map((text, place) => ({ text, place, rank: rankOf(text) }));
  const filled = cells.filter(({ text }) => text !== '');
  const areRanked = areNumbers || (rankOf !== Number && filled.every(({ rank }) => !Number.isNaN(rank)));
  filled.sort((a, b) => {
    const order = areRanked
      ? a.rank - b.rank || (areNumbers ? compareDigits(a.text, b.text) : 0)
      : collator.compare(a.text, b.text);
    return descending ? -order : order;
  });
  return [...filled, ...cells.filter(({ text }) => text === '')].map(({ place }) => place);
}

/** Whether a spreadsheet would run a text as a formula, or turn it into a number that has lost digits. */
function isAtRisk(text: string, isNumberColumn: boolean): boolean {
  const trimmed = text.trim();
  if (!NUMBER.test(trimmed)) return /^[=+\-@]/.test(trimmed) || /^[\t\r]/.test(text);
  const isLong = trimmed.replace(/^[-+0.]*|e.*|\./gi, '').length > 15;
  return isNumberColumn ? isLong && !/[.e]/i.test(trimmed) : isLong || /^\+|^-?0\d|e/i.test(trimmed);
}

/** CSV for a spreadsheet. `marked` counts the cells that got an apostrophe in front, so that they stay text. */
export function csvOf(rows: readonly Row[], columns: readonly Column[]): { csv: string; marked: number } {
  let marked = 0;
  const field = (text: string, isNumberColumn = false): string => {
    const mark = isAtRisk(text, isNumberColumn) ? "'" : '';
    marked += mark.length;
    return `"${mark}${text.replaceAll('"', '""')}"`;
  };
  const lines = [
    columns.map(({ name }) => field(name)),
    ...rows.map((row) => columns.map((column) => field(textOf(row, column), isNumeric(column)))),
  ];
  // Without the byte order mark, Excel does not read it as UTF-8.
  return { csv: `\uFEFF${lines.map((line) => `${line.join(',')}\r\n`).join('')}`, marked };
}
