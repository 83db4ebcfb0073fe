import { TableMistake } from './mistake.js';
import { MOST_COLUMNS, MOST_ROWS, type Work } from './work.js';

/** The cells of a sheet or a CSV file as they were found. Empty rows and columns take no room. */
export class Grid {
  /** For each row, its line in the file or its number in the sheet. */
  readonly lines: number[] = [];
  /** The rows that have an empty one above them. */
  readonly spaced = new Set<number>();
  /** By a column's place, counting from 0: the numbers of its texts. It may end before the last row. */
  readonly columns = new Map<number, Uint32Array>();
  /** Those of the columns, from left to right. */
  readonly places: number[] = [];
  #nextLine = 1;

  constructor(private readonly work: Work) {}

  /** `cells` are the numbers of the texts, by place, with 0 for an empty one. A row of a CSV file may span lines. */
  add(line: number, cells: Iterable<readonly [number, number]>, lastLine = line): void {
    const row = this.lines.length;
    let isEmpty = true;
    for (const [place, text] of cells) {
      if (text === 0) continue;
      this.set(row, place, text);
      isEmpty = false;
    }
    if (isEmpty) return;
    if (row === MOST_ROWS) throw new TableMistake(`it has more than ${MOST_ROWS.toLocaleString('en')} rows. Split it.`);
    this.work.countCells(this.columns.size);
    if (line > this.#nextLine) this.spaced.add(row);
    this.lines.push(line);
    this.#nextLine = lastLine + 1;
  }

  set(row: number, place: number, text: number): void {
    let column = this.columns.get(place);
    if (!column) {
      if (this.columns.size === MOST_COLUMNS)
        throw new TableMistake(`it has more than ${MOST_COLUMNS} columns. Delete those that are not needed.`);
      this.work.countCells(this.lines.length);
      this.places.splice(this.places.findLastIndex((each) => each < place) + 1, 0, place);
    }
    if (!column || row >= column.length) {
      const longer = new Uint32Array(2 * row + 16);
      if (column) longer.set(column);
      this.columns.set(place, (column = longer));
    }
    column[row] = text;
  }

  numberAt(row: number, place: number): number {
    return this.columns.get(place)?.[row] ?? 0;
  }

  textAt(row: number, place: number): string {
    return this.work.texts.get(this.numberAt(row, place));
  }

  isSame(row: number, other: number): boolean {
    return this.places.every((place) => this.textAt(row, place).trim() === this.textAt(other, place).trim());
  }

  /** The first row from `start` on that has a value in that column, or -1. */
  firstValue(place: number, start: number): number {
    return this.columns.get(place)?.findIndex((text, row) => text !== 0 && row >= start) ?? -1;
  }
}
