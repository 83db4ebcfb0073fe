// Tells a table's header from a title above it. A wrong choice would lose a row and misname every column, so it
// refuses wherever the layout can be read both ways.
import type { Grid } from './grid.js';
import { quoted, TableMistake } from './mistake.js';

/** The header is among this many rows at the top, and only those are looked at. */
export const TOP_ROWS = 200;
const MOST_TITLE_ROWS = 20;

/** A number, a date, a time or an address: what columns hold, and are seldom called. Years are common names. */
const isValue = (text: string): boolean =>
  /^[-+$€£]?\d[\d\s.,:/T%-]*$|^\S+@\S+$/.test(text) && !/^(19|20)\d\d$/.test(text);

/** Such as "Printed:" and a date. */
const isLabelled = ([label, value, more]: string[]): boolean =>
  more === undefined && label?.endsWith(':') === true && value?.endsWith(':') === false;

/** The row of `grid` that names the columns. The grid must have a row. */
export function findHeader(grid: Grid): number {
  const { places } = grid;
  const filled = grid.lines.slice(0, TOP_ROWS).map((_, row) => places.filter((place) => grid.numberAt(row, place)));
  const textsOf = (row: number): string[] => filled[row]?.map((place) => grid.textAt(row, place).trim()) ?? [];
  const widthFrom = (row: number): number => new Set(filled.slice(row).flat()).size;
  // Some programs write an empty line after every row, and then it sets nothing apart.
  const isAllSpaced = filled.length > 2 && filled.every((_, row) => row === 0 || grid.spaced.has(row));
  const isSetApart = (row: number): boolean => !isAllSpaced && grid.spaced.has(row);
  const unclear = (upper: number, lower: number): TableMistake =>
    new TableMistake(
      `the header could be row ${grid.lines[upper]} (${quoted(textsOf(upper).join(', '))}) or row ${grid.lines[lower]} ` +
        `(${quoted(textsOf(lower).join(', '))}). Delete what stands above the header, give every column a name, ` +
        'and leave no empty row below the header.',
      grid.lines[upper],
    );

  const header = filled.findIndex(
    ({ length }, row) =>
      row <= MOST_TITLE_ROWS && length > 1 && 2 * length > widthFrom(row) && !isLabelled(textsOf(row)),
  );
  if (header < 0) {
    // No row near the top names most columns. That is right for one column, even with a note beside it somewhere.
    const wide = filled.findIndex(({ length }, row) => row > 0 && length > (filled[0]?.length ?? 0));
    if (wide > 0 && (wide <= MOST_TITLE_ROWS || (filled[wide + 1]?.length ?? 0) > 1)) throw unclear(0, wide);
    const apart = [1, 2].find((row) => isSetApart(row) && !textsOf(row).some(isValue) && row + 1 < filled.length);
    // Among short values, an empty row is only that. Under a sentence, it may end a title.
    if (apart === 1 || (apart === 2 && /\s/.test(textsOf(0).join()))) throw unclear(0, apart);
    return 0;
  }

  const [names, below] = [textsOf(header), textsOf(header + 1)];
  const isWider = below.length > names.length;
  const isNextAHeader = isSetApart(header + 1)
    ? isWider || (below.length === names.length && names.some(isValue))
    : isWider &&
      filled[header + 2]?.some((place) => isValue(grid.textAt(header + 2, place)) && grid.numberAt(header + 1, place));
  if (isNextAHeader && !below.some(isValue)) throw unclear(header, header + 1);
  if (header === 0) return 0;

  const looksLikeNames = !names.some(isValue) && new Set(names).size === names.length;
  const above = textsOf(header - 1);
  const rows = filled.slice(header + 1);
  const isBodyWide = 2 * rows.filter(({ length }) => length > 1).length >= Math.max(1, rows.length);
  const isTitle = above.length === 1 || isLabelled(above);
  const isClear = isSetApart(header) ? looksLikeNames || isTitle : looksLikeNames && isTitle && isBodyWide;
  if (!isClear) throw unclear(isTitle ? 0 : header - 1, header);
  return header;
}
