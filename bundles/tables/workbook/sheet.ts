import { findHeader } from '../header/header.js';
import { TOP_ROWS } from '../header/layout.js';
import type { FileName } from '../model/file-name.js';
import { Grid } from '../model/grid.js';
import { quoted, TableMistake } from '../model/mistake.js';
import { tableOf, type Table } from '../model/table.js';
import { MOST_ROWS, type Work } from '../model/work.js';
import { damaged, type Archive, type Attributes } from './archive.js';
import { isBoldHeader, isLarger, type Font } from './fonts.js';
import type { Format } from './formats.js';
import { stringsIn, unescaped } from './strings.js';

const NUMBER = /^[-+]?(?:\d+(?:\.\d*)?|\.\d+)(?:e[-+]?\d+)?$/i;
/** Column XFD. */
const LAST_PLACE = 16_383;

/** What the sheets of a workbook share. */
export interface Workbook {
  readonly archive: Archive;
  readonly file: FileName;
  readonly work: Work;
  /** For each shared string, the number of its text. */
  readonly strings: readonly number[];
  formatOf(style: number): Format;
  fontOf(style: number): Font;
  /** The program that wrote it has calculated nothing, and may have saved 0 for each formula. */
  readonly isUncalculated: boolean;
}

export interface Sheet {
  readonly name: string;
  readonly part: string;
  /** The ranges that were made with "Format as Table". */
  readonly tables: readonly { ref: string; hasHeader: boolean }[];
}

interface Cell {
  readonly attributes: Attributes;
  value?: string;
  inline?: string;
  hasFormula?: boolean;
}

interface Range {
  readonly ref: string;
  readonly top: number;
  readonly bottom: number;
  readonly left: number;
  readonly right: number;
}

/** What a sheet says besides its values. */
interface Formatting {
  readonly merged: Range[];
  /** The ranges that have a filter. */
  readonly filters: string[];
  /** Of the filled cells in each of the top rows. */
  readonly fonts: Font[][];
}

/** The column of a reference such as `AB12`, counting from 0. */
function placeOf(ref: string): number {
  let place = 0;
  for (let at = 0; ref.charCodeAt(at) >= 65; at++) place = 26 * place + (ref.charCodeAt(at) & 31);
  return place - 1;
}

function rangeAt(ref: string): Range {
  const [from = '', to = from] = ref.replaceAll('$', '').split(':');
  const rowOf = (cell: string): number => Number(cell.replace(/^\D+/, ''));
  return { ref, top: rowOf(from), bottom: rowOf(to), left: placeOf(from), right: placeOf(to) };
}

/** Gives the number of the cell's text. */
function store({ attributes, value, inline, hasFormula }: Cell, line: number, book: Workbook): number {
  const { t: type = 'n', s: style = '0', r: ref } = attributes;
  const { work } = book;
  const refuse = (reason: string): never => {
    throw new TableMistake(`${ref === undefined ? 'a cell' : `the cell ${ref}`} ${reason}`, line);
  };
  if (type === 'inlineStr') return work.store(inline ?? unescaped(value ?? ''));
  const isUnsaved = value === undefined || (value === '' && type !== 'str') || (book.isUncalculated && value === '0');
  if (hasFormula && isUnsaved)
    refuse(
      'has a formula with no saved value. Open the workbook in Excel or LibreOffice, recalculate it, and save it.',
    );
  if (!value) return 0;
  if (type === 's') return book.strings[Number(value)] ?? refuse('names a text that is missing. Type it again.');
  if (type === 'b') return work.store(String(value === '1' || value === 'true'));
  if (type === 'd') return work.store(value.replace(/T00:00:00(?:\.0+)?Z?$/, ''));
  if (type !== 'n') return work.store(unescaped(value));
  const number = value.trim();
  if (!NUMBER.test(number) || !Number.isFinite(Number(number)))
    refuse(`holds ${quoted(value)} as a number. Type it again.`);
  const text = book.formatOf(Number(style))(number);
  return work.store(text ?? refuse(`is formatted as a date, but ${number} is none. Correct it or its format.`));
}

/** The size that a sheet declares is never used, so a wrong one costs nothing. */
async function fill(grid: Grid, part: string, book: Workbook): Promise<Formatting> {
  const { merged, filters, fonts }: Formatting = { merged: [], filters: [], fonts: [] };
  let [line, place] = [0, -1];
  let cells: [number, number][] = [];
  let cell: Cell = { attributes: {} };
  const readInline = stringsIn('is', (text) => (cell.inline = text));
  const take = (): void => {
    const [text, row] = [store(cell, line, book), grid.lines.length];
    cells.push([place, text]);
    if (text !== 0 && row < TOP_ROWS) (fonts[row] ??= []).push(book.fontOf(Number(cell.attributes.s ?? 0)));
  };
  await book.archive.visit(part, {
    open(name, attributes, parent) {
      if (name === 'c' && parent === 'row') {
        const next = attributes.r === undefined ? place + 1 : placeOf(attributes.r);
        if (next <= place || next > LAST_PLACE) throw damaged(`the cells of row ${line} are out of order`);
        [place, cell] = [next, { attributes }];
      } else if (name === 'row' && parent === 'sheetData') {
        const next = Number(attributes.r ?? line + 1);
        if (!(next > line && next <= MOST_ROWS)) throw damaged(`row ${next} cannot follow row ${line}`);
        [line, place, cells] = [next, -1, []];
      } else if (name === 'mergeCell') {
        if (merged.push(rangeAt(attributes.ref ?? '')) > MOST_ROWS)
          throw new TableMistake('more than a million ranges are merged. Unmerge them.');
      } else if (name === 'autoFilter' && parent === 'worksheet') filters[0] = attributes.ref ?? '';
    },
    close(name, text, parent) {
      if (name === 'v') cell.value = text;
      else if (name === 'c' && parent === 'row') take();
      else if (name === 'row' && parent === 'sheetData') grid.add(line, cells);
      else if (name === 'f') cell.hasFormula = true;
      else readInline(name, text, parent);
    },
  });
  return { merged, filters, fonts };
}

/** A value that is merged over several rows belongs to each of them. */
async function spread(grid: Grid, header: number, all: readonly Range[], work: Work): Promise<void> {
  const { lines } = grid;
  const headerLine = lines[header] ?? 0;
  const byPlace = new Map<number, number>();
  let first = 0;
  for (const { ref, top, bottom, left, right } of all.toSorted((a, b) => a.top - b.top)) {
    if (work.isOver) await work.pause();
    if (top <= (byPlace.get(left) ?? 0)) throw damaged(`the merged cells ${ref} overlap others`);
    byPlace.set(left, bottom);
    const isCovered = (place: number): boolean => place > left && place <= right && grid.firstValue(place, header) >= 0;
    const isInHeader = top <= headerLine && bottom >= headerLine;
    if (
      isInHeader &&
      (top < (lines[header - 1] ?? 0) + 1 || bottom >= (lines[header + 1] ?? Infinity) || grid.places.some(isCovered))
    )
      throw new TableMistake(`the header has the merged cells ${ref}. Give each column one cell with its name.`, top);
    while ((lines[first] ?? Infinity) < top) first++;
    const text = top > headerLine && lines[first] === top ? grid.numberAt(first, left) : 0;
    for (let row = first + 1; text !== 0 && (lines[row] ?? Infinity) <= bottom; row++) grid.set(row, left, text);
  }
}

/** Gives nothing for an empty sheet. */
export async function readSheet({ name, part, tables }: Sheet, book: Workbook): Promise<Table | undefined> {
  const { file, work } = book;
  const grid = new Grid(work);
  const { merged, filters, fonts } = await fill(grid, part, book);
  if (grid.lines.length === 0) return undefined;
  const source = {
    file,
    names: [file.stem, name],
    marks: [...tables.map(({ ref, hasHeader }) => ({ ...rangeAt(ref), hasHeader })), ...filters.map(rangeAt)],
    isBold: (row: number) => isBoldHeader(fonts, row),
    isLarger: (row: number, other: number) => isLarger(fonts, row, other),
  };
  const header = await findHeader(grid, source, work);
  await spread(grid, header, merged, work);
  return { ...(await tableOf(grid, header, work)), sheet: name };
}
