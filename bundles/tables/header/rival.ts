// Looks below a row that seems to be the header for another that could be: the true one, or that of a second table.
import type { Grid } from '../model/grid.js';
import type { Work } from '../model/work.js';
import { MOST_TITLE_ROWS, TOP_ROWS, type Layout } from './layout.js';
import { formOf, isValue, isWordAbove, isYear } from './looks.js';
import { cellsIn, isMostlyNames, type Signs } from './signs.js';
import { howUsual, Usual } from './words.js';

/** A title with a cell for each column is expected to have no more rows than this. */
export const NEAR = 4;
/** Where so many rows seemed to hold names and did not, the values are such words. */
const MOST_LOOKS = 50;

/** A quick look that spares nearly all rows of values the thorough one. */
function mayHaveNames(grid: Grid, row: number): boolean {
  const cells = cellsIn(grid, row);
  const isName = ({ place, text }: (typeof cells)[number]): boolean =>
    howUsual(text) !== Usual.not ||
    isYear(text) ||
    (formOf(text) === undefined && formOf(grid.textAt(row + 1, place)) !== undefined);
  return 2 * cells.filter(isName).length >= cells.length;
}

/** Below an empty row, or below a title that has one above it. */
const beginsBlock = (layout: Layout, row: number): boolean =>
  layout.isSetApart(row) || (layout.isSetApart(row - 1) && layout.size(row - 1) === 1 && layout.size(row) > 1);

/** Several cells, and each of them a name. */
const isSure = ({ names, texts, usual }: Signs): boolean => names > 1 && names === texts.length && usual > Usual.plural;

/** Whether two rows of words begin where a column has had numbers or codes. */
function endsNumbers(layout: Layout, header: number, row: number): boolean {
  const { grid } = layout;
  const cells = cellsIn(grid, row);
  if (cells.length < 2 || layout.size(row + 1) !== cells.length) return false;
  const above = [1, 2, 3, 4].map((up) => row - up).filter((each) => each > header);
  return cells.some(({ place, text }) => {
    const values = above.flatMap((each) => grid.textAt(each, place).trim() || []);
    return [text, grid.textAt(row + 1, place).trim()].every((each) => isWordAbove(each, values));
  });
}

/** Whether the row `at` is a header whatever speaks for `row`. Below an empty row that takes least, and among values most. */
function isPlainHeader(layout: Layout, at: number, row: number): boolean {
  const [own, other] = [layout.signs(row), layout.signs(at)];
  const { names, texts, weight } = other;
  if (!other.isHeader) return false;
  // One cell above wider rows only names a section.
  if (beginsBlock(layout, at))
    return weight > 0 && 2 * names >= texts.length && (texts.length > 1 || own.texts.length === 1);
  if (names < 2 || (at > MOST_TITLE_ROWS && weight <= names)) return false;
  return at > row + 1 && isSure(own) ? other.leastUsual !== Usual.not : isMostlyNames(other);
}

/** Whether as much speaks for the row `at`, close below `row`, as for that one. */
function isAsLikely(layout: Layout, at: number, row: number): boolean {
  const [own, other] = [layout.signs(row), layout.signs(at)];
  if (isSure(own) || at > row + NEAR || !layout.isWide(at)) return false;
  // A title may hold a usual word too, as "Department, Sales" does.
  const isFaint = own.isHeader && !own.isBold && (own.weight === 0 || !isMostlyNames(own));
  if (isFaint && at === row + 1) return other.mayBeHeader;
  if (at > row + 1 && other.usual === Usual.listed && own.usual > Usual.listed) return false;
  return other.isHeader && other.weight >= Math.max(1, own.weight);
}

/** Under a usual name, words above the one number of the last row tell little, and so does a word among numbers. */
function isChance(layout: Layout, at: number, row: number): boolean {
  const isAmongFew = at + 2 === layout.grid.lines.length || (at > row + 1 && layout.size(at) === 1);
  return isAmongFew && layout.signs(row).usual > Usual.plural && layout.signs(at).usual === Usual.not;
}

export async function rivalOf(layout: Layout, row: number, work: Work): Promise<number | undefined> {
  const { grid } = layout;
  let near: number | undefined;
  for (let at = row + 1, looks = 0; at < grid.lines.length - 1 && looks < MOST_LOOKS; at++) {
    const isApart = beginsBlock(layout, at);
    if (at >= TOP_ROWS && !isApart) continue;
    if (work.isOver) await work.pause();
    if (layout.texts(at).some(isValue) || grid.isSame(at, row)) continue;
    if (isApart && endsNumbers(layout, row, at)) return at;
    if (at > row + NEAR && !mayHaveNames(grid, at)) continue;
    looks++;
    if (isChance(layout, at, row)) continue;
    if (isPlainHeader(layout, at, row)) return at;
    if (isAsLikely(layout, at, row)) near ??= at;
  }
  return near;
}
