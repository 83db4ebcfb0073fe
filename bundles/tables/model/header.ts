// Tells a table's header from a title above it. A wrong choice would lose a row and misname every column, so it
// refuses wherever the layout can be read both ways.
import type { Grid } from './grid.js';
import { isNameOf, isOneOf, isPhrase, isValue } from './looks.js';
import { quoted, TableMistake } from './mistake.js';

/** The header is among this many rows at the top, and only those are looked at. */
export const TOP_ROWS = 200;
const MOST_TITLE_ROWS = 20;

/** Such as "Printed:" and a date. */
const isLabelled = ([label, value, more]: string[]): boolean =>
  more === undefined && label?.endsWith(':') === true && value?.endsWith(':') === false;

/** Gives each column's values below a row, near the top. A header that is repeated, as on each printed page, has none. */
function valuesBelow(grid: Grid, row: number): (place: number) => string[] {
  const { places } = grid;
  const differs = (other: number): boolean => places.some((at) => grid.textAt(other, at) !== grid.textAt(row, at));
  const rows = [...grid.lines.slice(0, TOP_ROWS).keys()].slice(row + 1).filter(differs);
  return (place) => rows.flatMap((each) => grid.textAt(each, place).trim() || []);
}

/**
 * The row of `grid` that names the columns. The grid must have a row. `isWhole` says whether the file itself shows that
 * a row's one cell is all of it, as with a merged title.
 */
export function findHeader(grid: Grid, isWhole: (row: number) => boolean): number {
  const header = likeliestHeader(grid, isWhole);
  const below = valuesBelow(grid, header);
  for (const [at, place] of grid.places.entries()) {
    const name = grid.textAt(header, place).trim();
    if (!isOneOf(name, below(place), at === 0)) continue;
    throw new TableMistake(
      `it seems to have no header, since ${quoted(name)} looks like the values below it. Insert a row with the ` +
        'names of the columns above this one. If this is the header, put a word before each such name.',
      grid.lines[header],
    );
  }
  return header;
}

/** In a list of one column, a title and a header look alike. */
function assertNoTitle(grid: Grid, place: number): void {
  const [first = '', second = ''] = [0, 1].map((row) => grid.textAt(row, place).trim());
  const below = valuesBelow(grid, 1)(place);
  if (below.length === 0 || isOneOf(second, below, true)) return;
  const isEcho = second.length > 3 && first.toLowerCase().startsWith(second.toLowerCase());
  if (!isEcho && !isNameOf(second, below) && (!isPhrase(first) || isPhrase(second))) return;
  const [upper, lower] = grid.lines;
  throw new TableMistake(
    `the header could be row ${upper} (${quoted(first)}) or row ${lower} (${quoted(second)}). If row ${upper} is a ` +
      `title, delete it. If it is the header, keep it to one or two words, and move row ${lower} further down.`,
    upper,
  );
}

function likeliestHeader(grid: Grid, isWhole: (row: number) => boolean): number {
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
    assertNoTitle(grid, filled[0]?.[0] ?? 0);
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
  // Over two columns, one cell may as well be a header that leaves the other unnamed.
  const mayBeHeader =
    names.length === 2 &&
    above.length === 1 &&
    !isWhole(header - 1) &&
    !isPhrase(above.join()) &&
    !filled[header]?.some((place, at) => isNameOf(names[at] ?? '', valuesBelow(grid, header)(place)));
  const isClear = isSetApart(header)
    ? looksLikeNames || isTitle
    : looksLikeNames && isTitle && isBodyWide && !mayBeHeader;
  if (!isClear) throw unclear(isTitle ? 0 : header - 1, header);
  return header;
}
