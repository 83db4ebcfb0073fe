// Looks below a row that seems to be the header for another that could be: the true one, or that of a second table.
import type { Grid } from '../model/grid.js';
import type { Work } from '../model/work.js';
import { TOP_ROWS, type Layout } from './layout.js';
import { formOf, isValue } from './looks.js';
import { cellsIn, isMostlyNames, type Signs } from './signs.js';
import { howUsual, Usual } from './words.js';

/** A title with a cell for each column is expected to have no more rows than this. */
export const NEAR = 4;
/** Where so many rows seemed to hold names and did not, the values are such words. */
const MOST_LOOKS = 300;

/** A quick look that spares nearly all rows of values the thorough one. */
function mayHaveNames(grid: Grid, row: number): boolean {
  const cells = cellsIn(grid, row);
  const isName = ({ place, text }: (typeof cells)[number]): boolean =>
    howUsual(text) !== Usual.not || (formOf(text) === undefined && formOf(grid.textAt(row + 1, place)) !== undefined);
  return !cells.some(({ text }) => isValue(text)) && 2 * cells.filter(isName).length >= cells.length;
}

/** Below an empty row, or below a title that has one above it. */
const beginsBlock = (layout: Layout, row: number): boolean =>
  layout.isSetApart(row) || (layout.isSetApart(row - 1) && layout.size(row - 1) === 1 && layout.size(row) > 1);

/** Several cells, and each of them a name. */
const isSure = ({ names, texts, usual }: Signs): boolean => names > 1 && names === texts.length && usual > Usual.plural;

/** Whether `other` would be taken for a header wherever it stood. The surer the first one is, the more that takes. */
function isPlainly(other: Signs, own: Signs, where: 'apart' | 'next' | 'among values'): boolean {
  const { names, texts, weight, leastUsual } = other;
  // One cell above wider rows only names a section.
  if (where === 'apart') return weight > 0 && 2 * names >= texts.length && (texts.length > 1 || own.texts.length === 1);
  return names > 1 && (where === 'among values' && isSure(own) ? leastUsual !== Usual.not : isMostlyNames(other));
}

export async function rivalOf(layout: Layout, row: number, work: Work): Promise<number | undefined> {
  const { grid } = layout;
  const own = layout.signs(row);
  // Up to here, it is enough that as much speaks for another row.
  const lastNear = isSure(own) ? row : row + NEAR;
  let near: number | undefined;
  for (let at = row + 1, looks = 0; at < grid.lines.length - 1 && looks < MOST_LOOKS; at++) {
    const where = beginsBlock(layout, at) ? 'apart' : at === row + 1 ? 'next' : 'among values';
    if (at >= TOP_ROWS && where !== 'apart') continue;
    if (work.isOver) await work.pause();
    if (grid.isSame(at, row) || (at > lastNear && !mayHaveNames(grid, at))) continue;
    looks++;
    const other = layout.signs(at);
    // Words above the one number of the last row tell little. Nor does a word among the numbers of a named list.
    const needsUsualWord =
      own.usual > Usual.plural && (at + 2 === grid.lines.length || (at > row + 1 && other.texts.length === 1));
    if (other.texts.some(isValue) || (needsUsualWord && other.usual === Usual.not)) continue;
    if (other.isHeader && isPlainly(other, own, where)) return at;
    const isAsLikely = other.isHeader && at <= lastNear && other.weight >= Math.max(1, own.weight) && layout.isWide(at);
    const areBothFaint = at === row + 1 && own.isHeader && own.weight === 0 && other.mayBeHeader;
    if (isAsLikely || areBothFaint) near ??= at;
  }
  return near;
}
