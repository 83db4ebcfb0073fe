// What speaks for and against a row being the header. A cell that is plainly a value rules it out. Otherwise one firm
// sign is enough: a usual name, a word above numbers, or bold type. Those make its weight. With none, it takes lower
// case above capitals, a plural, or two oddities, which all yield to any sign in the next row.
import type { Grid } from '../model/grid.js';
import { caseOf, differsInCase, isCounted, isOneOf, isWordAbove, isYear, odditiesOf, usualAbove } from './looks.js';
import { howUsual, Usual } from './words.js';

/** So many cells of a row are judged, each by so many rows below it. */
const JUDGED = 50;
const ROWS_BELOW = 100;

/** What is known of a table besides its texts. */
export interface Hints {
  /** The names of the file and the sheet, which are often the plural of a list's header. */
  readonly names: readonly string[];
  /** Whether a row is bold, unlike those below it. */
  readonly isBold?: (row: number) => boolean;
  /** Whether a row starts in a much larger font than another. */
  readonly isLarger?: (row: number, other: number) => boolean;
}

export interface Signs {
  readonly texts: readonly string[];
  /** A cell that is plainly one of the values below it. */
  readonly value?: string;
  /** How many cells look like the name of what is below them. */
  readonly names: number;
  /** Those of its most and its least usual cell. */
  readonly usual: Usual;
  readonly leastUsual: Usual;
  readonly isBold: boolean;
  /** For comparing it with another row. It leaves out what a title shows too: a plural, or a case of its own. */
  readonly weight: number;
  /** Something shows it to be a header, and no cell is a value. */
  readonly isHeader: boolean;
  /** All that shows it is one cell that a title or a first value could hold as well. */
  readonly isThin: boolean;
  /** Something hints at a header. */
  readonly mayBeHeader: boolean;
}

export const isMostlyNames = ({ isHeader, names, texts }: Signs): boolean => isHeader && 2 * names > texts.length;

/** The filled cells of a row that are judged. */
export const cellsIn = (grid: Grid, row: number): { place: number; text: string }[] =>
  grid.places
    .filter((place) => grid.numberAt(row, place))
    .slice(0, JUDGED)
    .map((place) => ({ place, text: grid.textAt(row, place).trim() }));

const isPluralOf = (name: string, text: string): boolean =>
  ['s', 'es', 'e', 'n', 'en', 'r', 'er', 'ar'].some((ending) => name.toLowerCase() === text.toLowerCase() + ending);

export function signsOf(grid: Grid, row: number, hints: Hints): Signs {
  const next = grid.lines.slice(row + 1, row + 1 + ROWS_BELOW).map((_, at) => row + 1 + at);
  const filled = cellsIn(grid, row);
  // A header of several cells may come again, as on each printed page.
  const rows = next.filter((other) => filled.length === 1 || !grid.isSame(other, row));
  const texts = filled.map(({ text }) => text);
  // Such as "Name" and "Value", which may well stand above a list of names.
  const areKinds = texts.length > 1 && texts.every((text) => howUsual(text) === Usual.kind);
  // Beside "Department", a year names a column. Beside "Oslo" it may be a number like any other.
  const startsWithName = howUsual(texts[0] ?? '') >= Usual.thing;
  // Such as "free" among prices, in a row that is otherwise capitalised.
  const isRemark = (text: string): boolean =>
    texts.length > 1 && caseOf(text) === 'lower' && texts.every((each) => each === text || caseOf(each) === 'mixed');
  const cells = filled.map(({ place, text }, at) => {
    const below = rows.flatMap((each) => grid.textAt(each, place).trim() || []);
    const isEcho = hints.names.some((name) => isPluralOf(name, text));
    return {
      text,
      isValue: isOneOf(text, below, place === grid.places[0]),
      usual: areKinds ? Usual.kind : usualAbove(text, below) || (isEcho ? Usual.thing : Usual.not),
      isUnlike:
        (isWordAbove(text, below) && !isRemark(text)) || isCounted(texts, at) || (isYear(text) && startsWithName),
      hasOwnCase: differsInCase(text, below),
      oddities: odditiesOf(text, below),
    };
  });
  const sum = (count: (cell: (typeof cells)[number]) => number | boolean): number =>
    cells.reduce((all, cell) => all + Number(count(cell)), 0);
  const value = texts[cells.findIndex(({ isValue }) => isValue)];
  const names = sum(({ usual, isUnlike }) => usual !== Usual.not || isUnlike);
  const isBold = hints.isBold?.(row) ?? false;
  const weight =
    // One word such as "Manager" in a row of others is only a value.
    sum(({ usual }) => usual >= (2 * names > texts.length ? Usual.listed : Usual.thing)) +
    sum(({ usual, text }) => usual === Usual.kind && !/\s/.test(text)) +
    sum(({ isUnlike }) => isUnlike) +
    Number(isBold);
  const oddities = sum((cell) => cell.oddities);
  const isLowerCase = sum(({ hasOwnCase }) => hasOwnCase) > 0 && texts.every((text) => caseOf(text) === 'lower');
  // "Countries" is more often a header than a title. "Cost centres" is not.
  const arePlurals = names === texts.length && (names > 1 || !/\s/.test(texts.join()));
  const isOdd = rows.length === next.length && (isLowerCase || arePlurals || oddities > 1);
  const isHeader = value === undefined && (weight > 0 || isOdd);
  // "Reception" alone above numbers may be a value. "Status" beside "Draft" may be a title, but "Name" hardly begins one.
  const isLoneWord = texts.length === 1 && cells[0]?.usual === Usual.not;
  const isLabel = texts.length === 2 && cells[0]?.usual !== Usual.not && !/^(?:name|code|id)$/i.test(texts[0] ?? '');
  const isPlainType = !isBold && texts.every((text) => caseOf(text) === 'mixed');
  const isThin = names === 1 && isPlainType && (isLoneWord || (isLabel && !isOdd && !cells[0]?.isUnlike));
  const mayBeHeader = isHeader || (value === undefined && names + oddities > 0);
  return {
    texts,
    value,
    names,
    usual: Math.max(...cells.map(({ usual }) => usual)) as Usual,
    leastUsual: Math.min(...cells.map(({ usual }) => usual)) as Usual,
    isBold,
    weight,
    isHeader,
    isThin,
    mayBeHeader,
  };
}
