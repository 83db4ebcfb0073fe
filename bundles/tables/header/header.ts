// Finds a table's header from what its content shows and what its user has declared, or refuses with the remedy.
import type { FileName } from '../model/file-name.js';
import type { Grid } from '../model/grid.js';
import { quoted, TableMistake } from '../model/mistake.js';
import { NO_HEADER } from '../model/table.js';
import type { Work } from '../model/work.js';
import { isContradicted, markedRow, type Mark } from './declared.js';
import { guessHeader, type Guess } from './guess.js';
import { Layout } from './layout.js';
import type { Hints } from './signs.js';

const FILTER = 'select it and all the rows below, and choose Data > Filter';

/** No row is clearly a header, so a workbook's other sheets may do without this one. */
export class HeaderMissing extends TableMistake {}
/** It has one column as well, so it may be no table at all. */
export class MayBeNotes extends HeaderMissing {}

export interface Source extends Hints {
  readonly file: FileName;
  /** Absent for a CSV file. */
  readonly marks?: readonly Mark[];
}

const lineOf = ({ grid }: Layout, row: number): number => grid.lines[row] ?? 0;
const shown = (layout: Layout, row: number): string =>
  `row ${lineOf(layout, row)} (${quoted(layout.texts(row).join(', '))})`;

/** A sheet gets a remedy of its own, since a file's name would speak for the other sheets too. */
function mistakeFor(guess: Guess, layout: Layout, { file, marks }: Source): TableMistake {
  const [first, line] = [shown(layout, guess.row), lineOf(layout, guess.row)];
  const isOneColumn = layout.grid.places.length === 1;
  const nameFor = (row: number): string => file.withHeader(lineOf(layout, row));
  const ifNone = `If it has none, ${guess.row > 0 ? `delete what stands above row ${line}, and ` : ''}rename it to ${file.withHeader('none')}`;
  if (guess.doubt === 'either') {
    const remedy = marks
      ? `Mark the right one: ${FILTER}`
      : `Delete what stands above the header, or rename the file to ${nameFor(guess.row)} or ${nameFor(guess.other)}. ${ifNone}`;
    return new (isOneColumn ? MayBeNotes : TableMistake)(
      `the header could be ${first} or ${shown(layout, guess.other)}. ${remedy}.`,
      line,
    );
  }
  if (guess.doubt === 'second') {
    const remedy = marks
      ? `If all this is one table, mark its header: ${FILTER}`
      : `If all this is one table, rename the file to ${nameFor(guess.row)}, and to skip the upper part, to ${nameFor(guess.other)}`;
    return new TableMistake(
      `${shown(layout, guess.other)} looks like a second header, below ${first}. Give each table a ` +
        `${marks ? 'sheet' : 'file'} of its own, and delete what is no table. ${remedy}.`,
      lineOf(layout, guess.other),
    );
  }
  const { value } = layout.signs(guess.row);
  const cause =
    value === undefined
      ? `nothing shows whether ${first} is the header, a title or a row of values`
      : `it seems to have no header, since ${quoted(value)} looks like the values below it`;
  const remedy = marks
    ? `Insert a header if there is none, and mark it: ${FILTER}`
    : `Put the header's row into the file's name, as in ${nameFor(guess.row)}. ${ifNone}`;
  return new (isOneColumn ? MayBeNotes : HeaderMissing)(`${cause}. ${remedy}.`, line);
}

/** `what` has declared `row` to be the header. */
function checked(row: number, guess: Guess, layout: Layout, what: string): number {
  if (!isContradicted(row, guess, layout)) return row;
  const [kind, remedy] =
    row > guess.row
      ? ['a row of values', 'delete the rows above it']
      : ['a title', 'give every column a name there, and leave no empty row below it'];
  throw new TableMistake(
    `${what} says that ${shown(layout, row)} is the header, but that looks like ${kind}. Correct ${what}. ` +
      `Or if that row is the header, ${remedy}.`,
    lineOf(layout, row),
  );
}

/** The row of `grid` that names the columns, or `NO_HEADER`. The grid must have a row. */
export async function findHeader(grid: Grid, source: Source, work: Work): Promise<number> {
  const { header } = source.file;
  if (header === 'none') return NO_HEADER;
  const layout = new Layout(grid, source);
  const guess = await guessHeader(layout, work);
  if (header !== undefined) {
    if (grid.lines.includes(header)) return checked(grid.lines.indexOf(header), guess, layout, "the file's name");
    throw new TableMistake(
      `the file's name says that row ${header} is the header, but no row with text starts there. Correct the name.`,
    );
  }

  const [mark, ...others] = source.marks ?? [];
  const row = mark && others.every(({ top }) => top === mark.top) ? markedRow(mark, guess, layout) : undefined;
  if (row !== undefined && mark?.hasHeader === undefined) return checked(row, guess, layout, 'the filter');
  if (row !== undefined && mark?.hasHeader) return row;
  // A table with its header switched off may still have one typed above it.
  if (row === 0) return NO_HEADER;
  if (guess.doubt) throw mistakeFor(guess, layout, source);
  if (row === guess.row) throw mistakeFor({ doubt: 'none', row }, layout, source);
  return guess.row;
}
