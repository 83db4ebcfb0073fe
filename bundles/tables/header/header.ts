// Finds a table's header from what its content shows and what its user has said, or refuses with the remedy.
import type { FileName } from '../model/file-name.js';
import type { Grid } from '../model/grid.js';
import { quoted, TableMistake } from '../model/mistake.js';
import { NO_HEADER } from '../model/table.js';
import type { Work } from '../model/work.js';
import { guessHeader, type Guess } from './guess.js';
import { Layout, MOST_TITLE_ROWS } from './layout.js';
import type { Hints } from './signs.js';
import { Usual } from './words.js';

const FILTER = 'select it and all the rows below, and choose Data > Filter';

/** Nothing in it looks like a header, so it may be no table at all. */
export class HeaderMissing extends TableMistake {}

/** The first and the last line of a sheet's filter, or of an Excel table. */
interface Filter {
  readonly top: number;
  readonly bottom: number;
}

export interface Source extends Hints {
  readonly file: FileName;
  /** Absent for a CSV file. */
  readonly filters?: readonly Filter[];
}

/** A sheet gets a remedy of its own, since a file's name would speak for the other sheets too. */
function mistakeFor(guess: Guess, layout: Layout, { file, filters }: Source): TableMistake {
  const lineOf = (row: number): number => layout.grid.lines[row] ?? 0;
  const shown = (row: number): string => `row ${lineOf(row)} (${quoted(layout.texts(row).join(', '))})`;
  const line = lineOf(guess.row);
  if (guess.doubt === 'either') {
    const remedy = filters
      ? `Mark the right one: ${FILTER}`
      : `To say which, rename the file to ${file.withHeader(line)} or ${file.withHeader(lineOf(guess.other))}`;
    return new TableMistake(`the header could be ${shown(guess.row)} or ${shown(guess.other)}. ${remedy}.`, line);
  }
  if (guess.doubt === 'second') {
    const remedy = filters ? `mark the header: ${FILTER}` : `rename the file to ${file.withHeader(line)}`;
    return new TableMistake(
      `${shown(guess.other)} looks like a second header, below ${shown(guess.row)}. Give each table a ` +
        `${filters ? 'sheet' : 'file'} of its own, and delete what is no table. Or if all this is one table, ${remedy}.`,
      lineOf(guess.other),
    );
  }
  const { value } = layout.signs(guess.row);
  const cause =
    value === undefined
      ? `nothing shows whether ${shown(guess.row)} is the header, a title or a row of values`
      : `it seems to have no header, since ${quoted(value)} looks like the values below it`;
  const remedy = filters
    ? `Insert a header if there is none, and mark it: ${FILTER}`
    : `Put the header's row into the file's name, as in ${file.withHeader(line)}. If it has none, rename it to ${file.withHeader('none')}`;
  return new HeaderMissing(`${cause}. ${remedy}.`, line);
}

/** A name outlives the file's content, so it is checked against a title that has since come or gone. */
function byName(line: number, guess: Guess, layout: Layout): number {
  const { lines } = layout.grid;
  const row = lines.indexOf(line);
  const isPlain = !guess.doubt && layout.signs(guess.row).usual > Usual.plural;
  if (row >= 0 && (!isPlain || layout.signs(row).isHeader)) return row;
  const found = isPlain ? `row ${lines[guess.row]} looks like it` : 'no row with text starts there';
  throw new TableMistake(
    `the file's name says that the header is row ${line}, but ${found}. Correct the name, or move the header there.`,
    line,
  );
}

/** People also put a filter on a title, or on one table of two, so it only settles what the content leaves open. */
function byFilter({ top, bottom }: Filter, guess: Guess, layout: Layout): number | undefined {
  const { lines } = layout.grid;
  const row = lines.indexOf(top);
  if (guess.doubt === 'second') return row === guess.row && bottom >= (lines[guess.other] ?? 0) ? row : undefined;
  if (row === guess.row || (guess.doubt === 'either' && row === guess.other)) return row;
  if (row < 0 || row > MOST_TITLE_ROWS) return undefined;
  const holdsValues = (each: number): boolean => layout.signs(each).value !== undefined;
  return (row < guess.row ? holdsValues(guess.row) : !holdsValues(row)) ? row : undefined;
}

/** The row of `grid` that names the columns, or `NO_HEADER`. The grid must have a row. */
export async function findHeader(grid: Grid, source: Source, work: Work): Promise<number> {
  const { header } = source.file;
  if (header === 'none') return NO_HEADER;
  const layout = new Layout(grid, source);
  const guess = await guessHeader(layout, work);
  if (header !== undefined) return byName(header, guess, layout);
  if (!guess.doubt) return guess.row;
  const [filter, ...others] = source.filters ?? [];
  const row = filter && others.every(({ top }) => top === filter.top) ? byFilter(filter, guess, layout) : undefined;
  if (row === undefined) throw mistakeFor(guess, layout, source);
  return row;
}
