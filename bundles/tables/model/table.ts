import type { Grid } from './grid.js';
import { fold, keyOf } from './matching.js';
import { quoted, TableMistake } from './mistake.js';
import { PAGE, Texts } from './texts.js';
import type { Work } from './work.js';

const LONGEST_NAME = 500;
/** In place of the header's row, for a table whose first row holds values. */
export const NO_HEADER = -1;

export interface Column {
  readonly name: string;
  /** For each row, the number of its text, and that text's key for matching. */
  readonly cells: Uint32Array;
  readonly keys: Int32Array;
}

export interface Table {
  readonly sheet?: string;
  readonly headerLine: number;
  readonly hasTitle: boolean;
  readonly size: number;
  readonly columns: readonly Column[];
  readonly texts: Texts;
  /** For each row, all its cells as a search compares them. */
  readonly searched: Texts;
}

/** A sheet that makes no service, and why. */
export interface LeftOut {
  readonly sheet: string;
  readonly mistake: TableMistake;
  readonly mayBeNotes: boolean;
}

/** What a file holds. */
export interface Content {
  readonly tables: readonly Table[];
  readonly leftOut: readonly LeftOut[];
}

/** A column with no header is called by its place, as `column3`, and the second `phone` is `phone_2`. */
function namesOf(grid: Grid, header: number, places: readonly number[]): string[] {
  const written = places.map((place) =>
    grid
      .textAt(header, place)
      .replace(/[\uFEFF\u200B]/g, '')
      .replace(/[\s\p{Cc}]+/gu, ' ')
      .trim()
      .normalize(),
  );
  const taken = new Set(written);
  return written.map((text, at) => {
    if (text.length > LONGEST_NAME)
      throw new TableMistake(
        `the header ${quoted(text)} has more than ${LONGEST_NAME} characters. Shorten it.`,
        grid.lines[header],
      );
    if (text !== '' && written.indexOf(text) === at) return text;
    const stem = text || `column${(places[at] ?? 0) + 1}`;
    let name = stem;
    for (let count = 2; taken.has(name); count++) name = `${stem}_${count}`;
    taken.add(name);
    return name;
  });
}

/** Leaves out the header where it comes again, as on each printed page. In one column, that may be a value. */
async function rowsBelow(grid: Grid, header: number, isOneColumn: boolean, work: Work): Promise<number[]> {
  const rows: number[] = [];
  for (let row = header + 1; row < grid.lines.length; row++) {
    if (row % PAGE === 0 && work.isOver) await work.pause();
    if (isOneColumn || !grid.isSame(row, header)) rows.push(row);
  }
  return rows;
}

/** The rows below `header`, made ready for look-ups. */
export async function tableOf(grid: Grid, header: number, work: Work): Promise<Table> {
  const places: number[] = [];
  for (const place of grid.places) {
    if (work.isOver) await work.pause();
    if (grid.firstValue(place, header) >= 0) places.push(place);
  }
  const names = namesOf(grid, header, places);
  const rows = await rowsBelow(grid, header, places.length === 1, work);
  const size = rows.length;
  const columns = names.map((name): Column => ({ name, cells: new Uint32Array(size), keys: new Int32Array(size) }));
  const found = places.map((place) => grid.columns.get(place));
  const { texts } = work;
  const searched = new Texts();
  for (let row = 0; row < size; row++) {
    if (work.isOver) await work.pause();
    const folded = columns.map(({ cells, keys }, at) => {
      const text = texts.get((cells[row] = found[at]?.[rows[row] ?? 0] ?? 0));
      work.countShown(text.length);
      const compared = fold(text);
      keys[row] = keyOf(compared);
      return compared;
    });
    searched.add(folded.join('\n'));
  }
  return { headerLine: grid.lines[header] ?? 1, hasTitle: header > 0, size, columns, texts, searched };
}
