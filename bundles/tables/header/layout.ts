import type { Grid } from '../model/grid.js';
import { cellsIn, signsOf, type Hints, type Signs } from './signs.js';

/** Every row up to here is looked at, and further down only those below an empty one. */
export const TOP_ROWS = 200;
export const MOST_TITLE_ROWS = 20;

/** A grid as the search for its header sees it. */
export class Layout {
  /** For each row at the top, the places that it fills. */
  readonly filled: number[][];
  /** Some programs write an empty line after every row, and then it sets nothing apart. */
  readonly #isAllSpaced: boolean;
  readonly #signs = new Map<number, Signs>();

  constructor(
    readonly grid: Grid,
    readonly hints: Hints,
  ) {
    const top = grid.lines.slice(0, TOP_ROWS);
    this.filled = top.map((_, row) => grid.places.filter((place) => grid.numberAt(row, place)));
    this.#isAllSpaced = top.length > 2 && top.every((_, row) => row === 0 || grid.spaced.has(row));
  }

  signs(row: number): Signs {
    const signs = this.#signs.get(row) ?? signsOf(this.grid, row, this.hints);
    this.#signs.set(row, signs);
    return signs;
  }

  texts(row: number): string[] {
    return cellsIn(this.grid, row).map(({ text }) => text);
  }

  /** The number of its filled cells. */
  size(row: number): number {
    return (this.filled[row] ?? this.texts(row)).length;
  }

  /** Whether a row at the top fills most of the columns that are used from there on. */
  isWide(row: number): boolean {
    return 2 * this.size(row) > new Set(this.filled.slice(row).flat()).size;
  }

  isSetApart(row: number): boolean {
    return !this.#isAllSpaced && this.grid.spaced.has(row);
  }
}
