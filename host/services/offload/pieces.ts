// Copying a row of a million cells to or from a thread in one step would hold up every other call. So it goes in pieces.
import { TimeSlice } from '../../../sdk/time-slice.js';
import { setCell, type InputRow } from '../mapping/rows.js';
import { fromBytes, isLong, toBytes } from './long-text.js';

const PIECE_BYTES = 64 * 1024;
/** What a cell or a row costs besides its text. */
const CELL_BYTES = 12;

/** Rows to add to the list that `path` leads to: JSON text, or one large row whose lists are still empty. */
export interface Piece {
  readonly path: readonly (string | number)[];
  readonly rows: string | InputRow;
  /** The long texts of that one row, by cell. */
  readonly texts?: ReadonlyMap<string, ArrayBuffer>;
}

/** About the length of a row as JSON. Counting stops once that is past `enough`. */
export function sizeOf(row: InputRow, enough = Infinity): number {
  let size = 0;
  for (const name in row) {
    const value = row[name];
    size += CELL_BYTES;
    if (typeof value === 'string') size += value.length;
    else if (value)
      for (const each of value) if ((size += CELL_BYTES + sizeOf(each, enough - size)) > enough) return size;
  }
  return size;
}

/** Runs of small rows, and between them each large row by itself. */
export function* inBatches<Item extends InputRow>(rows: readonly Item[]): Generator<Item[] | Item> {
  let [start, batchSize] = [0, 0];
  for (let index = 0; index < rows.length; index++) {
    const row = rows[index] as Item;
    const size = 1 + sizeOf(row, PIECE_BYTES);
    if ((batchSize += size) <= PIECE_BYTES) continue;
    if (index > start) yield rows.slice(start, index);
    [start, batchSize] = size > PIECE_BYTES ? [index + 1, 0] : [index, size];
    if (size > PIECE_BYTES) yield row;
  }
  if (start < rows.length) yield rows.slice(start);
}

function* piecesOf(rows: readonly InputRow[], path: Piece['path']): Generator<Piece> {
  let count = 0;
  for (const batch of inBatches(rows)) {
    if (Array.isArray(batch)) {
      count += batch.length;
      yield { path, rows: JSON.stringify(batch) };
      continue;
    }
    const cells = Object.entries(batch);
    const shell: InputRow = {};
    for (const [name, value] of cells) setCell(shell, name, Array.isArray(value) ? [] : value);
    yield { path, rows: shell };
    for (const [name, value] of cells) if (Array.isArray(value)) yield* piecesOf(value, [...path, count, name]);
    count++;
  }
}

async function withTextsAsBytes(path: Piece['path'], shell: InputRow, moved: ArrayBuffer[]): Promise<Piece> {
  const texts = new Map<string, ArrayBuffer>();
  for (const [name, value] of Object.entries(shell)) {
    const bytes = typeof value === 'string' && isLong(value) && (await toBytes(value));
    if (!bytes) continue;
    texts.set(name, bytes);
    moved.push(bytes);
    setCell(shell, name, '');
  }
  return { path, rows: shell, texts };
}

/** With `moved`, long texts become bytes, which are added to it. */
export async function toPieces(rows: readonly InputRow[], moved?: ArrayBuffer[]): Promise<Piece[]> {
  const slice = new TimeSlice();
  const pieces: Piece[] = [];
  for (const piece of piecesOf(rows, [])) {
    pieces.push(
      moved && typeof piece.rows !== 'string' ? await withTextsAsBytes(piece.path, piece.rows, moved) : piece,
    );
    if (slice.isOver) await slice.pause();
  }
  return pieces;
}

/** Empties `pieces` as it goes, so that the rows are never held twice. */
export async function fromPieces(pieces: Piece[]): Promise<InputRow[]> {
  const slice = new TimeSlice();
  const top: InputRow[] = [];
  pieces.reverse();
  for (let piece; (piece = pieces.pop());) {
    const list = piece.path.reduce<unknown>((at, step) => (at as Record<string, unknown>)[step], top) as InputRow[];
    for (const [name, bytes] of piece.texts ?? []) setCell(piece.rows as InputRow, name, fromBytes(bytes));
    for (const row of typeof piece.rows === 'string' ? (JSON.parse(piece.rows) as InputRow[]) : [piece.rows])
      list.push(row);
    if (slice.isOver) await slice.pause();
  }
  return top;
}
