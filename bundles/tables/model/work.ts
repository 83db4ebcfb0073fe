import { TimeSlice } from 'plugbay/sdk';
import { TableMistake } from './mistake.js';
import { Texts } from './texts.js';

export const MOST_FILE_MB = 100;
export const MOST_UNPACKED_MB = 500;
/** As in Excel. */
export const MOST_ROWS = 1_048_576;
export const MOST_COLUMNS = 1000;
export const LONGEST_ROW = 1_000_000;
const MOST_CELLS = 10_000_000;
const MOST_CHARACTERS = 100_000_000;

/** The reading of one file: its texts, what it has used of the limits, and its turns on the host's thread. */
export class Work extends TimeSlice {
  readonly texts = new Texts();
  #cells = 0;
  #characters = 0;
  #stored = 0;

  constructor(private readonly signal: AbortSignal) {
    super();
    this.texts.add('');
  }

  override async pause(): Promise<void> {
    await super.pause();
    this.signal.throwIfAborted();
  }

  /** Gives the number of a cell's text, which is 0 for one that shows nothing. */
  store(text: string): number {
    if (text.trim() === '') return 0;
    Work.#check((this.#stored += text.length), MOST_CHARACTERS, 'characters');
    return Work.#check(this.texts.add(text), MOST_CELLS, 'cells');
  }

  countCells(count: number): void {
    Work.#check((this.#cells += count), MOST_CELLS, 'cells');
  }

  /** A workbook stores a text once, however many cells show it. Here it counts for each. */
  countShown(characters: number): void {
    Work.#check((this.#characters += characters), MOST_CHARACTERS, 'characters');
  }

  static #check(count: number, most: number, what: string): number {
    if (count <= most) return count;
    throw new TableMistake(`the file has more than ${most.toLocaleString('en')} ${what}. Split it, or use a database.`);
  }
}
