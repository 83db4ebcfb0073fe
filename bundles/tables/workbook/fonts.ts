// A sheet often sets its header in bold.
import type { Attributes, Visitor } from './archive.js';

/** A title's font is this much larger than the table's. */
const TITLE_SIZE = 1.25;

export interface Font {
  isBold: boolean;
  size: number;
}

const plain = (): Font => ({ isBold: false, size: 11 });

/** Collects the fonts while the styles are read. */
export class Fonts implements Visitor {
  readonly #fonts: Font[] = [];
  /** Conditional formats have fonts too, in a list of their own. */
  #list?: string;

  open(name: string, { val }: Attributes, parent?: string): void {
    if (parent === 'styleSheet') this.#list = name;
    if (parent === 'fonts') this.#fonts.push(plain());
    const font = this.#list === 'fonts' ? this.#fonts.at(-1) : undefined;
    if (font && name === 'b') font.isBold = val !== '0' && val !== 'false';
    if (font && name === 'sz') font.size = Number(val);
  }

  of({ fontId = '0' }: Attributes = {}): Font {
    return this.#fonts[Number(fontId)] ?? plain();
  }
}

/** The rows at the top of a sheet, each with the fonts of its filled cells. */
type Rows = readonly (readonly Font[])[];

export const isLarger = (rows: Rows, row: number, other: number): boolean =>
  (rows[row]?.[0]?.size ?? 0) >= TITLE_SIZE * (rows[other]?.[0]?.size ?? Infinity);

export function isBoldHeader(rows: Rows, row: number): boolean {
  const [own = [], next = [], ...rest] = rows.slice(row);
  const isBold = (cells: readonly Font[]): boolean => cells.every((font) => font.isBold);
  const isTitle = own.length === 1 && isLarger(rows, row, row + 1);
  // A total or the name of a section may be bold as well.
  return isBold(own) && !isBold(next) && !isTitle && 2 * rest.filter(isBold).length <= rest.length;
}
