// How a sheet sets its header off from the rows below: in bold, or with a fill.
import type { Attributes, Visitor } from './archive.js';

/** A font that is this much larger than that of the next row is a title's. */
const TITLE_SIZE = 1.25;

interface Font {
  isBold?: boolean;
  size?: number;
}

export interface Emphasis {
  /** Equal for styles that look alike, and empty for plain ones. */
  readonly look: string;
  readonly size: number;
}

/** Collects the fonts and the fills while the styles are read. */
export class Emphases implements Visitor {
  readonly #fonts: Font[] = [];
  readonly #isFilled: boolean[] = [];
  #list?: string;

  open(name: string, { val, patternType }: Attributes, parent?: string): void {
    if (parent === 'styleSheet') this.#list = name;
    if (parent === 'fonts') this.#fonts.push({});
    else if (parent === 'fills') this.#isFilled.push(false);
    else if (this.#list === 'fills' && patternType === 'solid') this.#isFilled.splice(-1, 1, true);
    const font = this.#list === 'fonts' ? this.#fonts.at(-1) : undefined;
    if (font && name === 'b') font.isBold = val !== '0' && val !== 'false';
    if (font && name === 'sz') font.size = Number(val);
  }

  of({ fontId = '0', fillId = '0' }: Attributes = {}): Emphasis {
    const { isBold, size = 11 } = this.#fonts[Number(fontId)] ?? {};
    return { look: `${isBold ? 'bold' : ''}${this.#isFilled[Number(fillId)] ? fillId : ''}`, size };
  }
}

/** `rows` are those at the top of a sheet, each with the emphasis of its filled cells. */
export function standsOut(rows: readonly (readonly Emphasis[])[], row: number): boolean {
  const [own = [], ...below] = rows.slice(row);
  const [next] = below[0] ?? [];
  if (!next || own.some(({ look, size }) => look === '' || size >= TITLE_SIZE * next.size)) return false;
  // Totals and the names of sections may look like the header. Every other row in one colour is only a stripe.
  const isAlike = (cells?: readonly Emphasis[]): boolean =>
    cells?.every(({ look }) => look === own.at(-1)?.look) ?? false;
  const isStripe = isAlike(rows[row - 2]) && !isAlike(rows[row - 1]) && !own.at(-1)?.look.startsWith('bold');
  return !isStripe && !isAlike(below[0]) && 4 * below.filter(isAlike).length <= below.length;
}
