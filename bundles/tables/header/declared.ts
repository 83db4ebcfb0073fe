// Checks the row that a user has declared to be the header against the content. A file's name outlives a title that
// comes or goes, and a filter is easily put on the wrong row.
import type { Guess } from './guess.js';
import { MOST_TITLE_ROWS, type Layout } from './layout.js';
import { Usual } from './words.js';

/** The first and the last line of a sheet's filter, or of an Excel table. */
export interface Mark {
  readonly top: number;
  readonly bottom: number;
  /** Only a table says whether its top row is a header. */
  readonly hasHeader?: boolean;
}

/** Whether `row` is plainly a title above the likeliest header, or plainly a row of values below it. */
export function isContradicted(row: number, guess: Guess, layout: Layout): boolean {
  if ('other' in guess) return false;
  // One column has no narrow rows, but an empty one may end its title.
  if (row === guess.row) return guess.doubt === 'none' && layout.size(row) === 1 && layout.isSetApart(row + 1);
  const [declared, likeliest] = [layout.signs(row), layout.signs(guess.row)];
  if (row < guess.row) return likeliest.value === undefined;
  if (guess.doubt || layout.size(row) > layout.size(guess.row)) return false;
  const isAmongRows = row > guess.row + 1 && !layout.isSetApart(row);
  return declared.value !== undefined || (!declared.isHeader && (isAmongRows || likeliest.leastUsual > Usual.plural));
}

/** The row at which a sheet's mark starts, unless the content shows that the mark says nothing of the header. */
export function markedRow({ top, bottom, hasHeader }: Mark, guess: Guess, layout: Layout): number | undefined {
  const { lines } = layout.grid;
  const row = lines.indexOf(top);
  if (guess.doubt === 'second') {
    // A mark on one of two tables must not hide the other. A header and one row above it are only a summary.
    const isWhole = row === guess.row && bottom >= (lines[guess.other] ?? 0);
    return isWhole || (row === guess.other && row <= guess.row + 2) ? row : undefined;
  }
  if (row < 0 || row > MOST_TITLE_ROWS) return undefined;
  // A spreadsheet starts a filter at the title, if no empty row follows that.
  return hasHeader === undefined && row < guess.row && isContradicted(row, guess, layout) ? undefined : row;
}
