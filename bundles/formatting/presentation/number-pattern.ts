import { InvalidInputError } from 'plugbay/sdk';
import { quoted } from '../inputs.js';
import type { Affixes, GroupSizes } from '../locales.js';

/** How to write a number: what an LDML pattern says, or else the type and the locale. */
export interface NumberLayout {
  readonly positive: Affixes;
  readonly negative: Affixes;
  readonly minInteger: number;
  readonly minFraction: number;
  /** Absent: as many as the value has. */
  readonly maxFraction?: number;
  readonly sizes?: GroupSizes;
  readonly percent?: boolean;
  /** The exponent has at least `width` digits, and is a multiple of `step`. */
  readonly exponent?: { readonly width: number; readonly step: number };
}

const PIECES = /''|'(?:[^']|'')*'|[#0,.]+(?:E0+)?|¤+|[^]/gu;
const DIGITS = /^([#,]*(?:0[0,]*)?)(?:\.(0*#*))?(?:E(0+))?$/;

function refuse(pattern: string, problem: string): never {
  throw new InvalidInputError(
    `The <pattern> ${quoted(pattern)} ${problem}. A number pattern looks like ¤#,##0.00;(¤#,##0.00), with other text in 'quotes'.`,
  );
}

/** The text in an LDML quotation, in which `''` is an apostrophe. */
export const unquote = (piece: string): string => (piece === "''" ? "'" : piece.slice(1, -1).replaceAll("''", "'"));

function readForm(pattern: string, pieces: readonly string[], symbol: () => string): Affixes & { digits: string } {
  const isDigits = (piece: string): boolean => /^[#0,.]/.test(piece) && /[#0]/.test(piece);
  const at = pieces.findIndex(isDigits);
  if (at < 0) refuse(pattern, 'has no 0 or #');
  if (pieces[at + 1] === 'E') refuse(pattern, 'has an E that no 0 follows');
  const affix = (part: readonly string[]): string => {
    const texts = part.map((piece) => {
      if (piece === "'") refuse(pattern, 'has a quotation that never ends');
      if (piece.startsWith("'")) return unquote(piece);
      if (isDigits(piece)) refuse(pattern, 'has text among its digits');
      if (/^[1-9@*‰?]|¤¤/.test(piece)) refuse(pattern, `has the symbol ${piece}, which is not supported`);
      return piece === '¤' ? symbol() : piece;
    });
    // A hidden symbol takes with it the space that set it apart.
    const isSpare = (index: number): boolean =>
      /^\s$/.test(part[index] ?? '') && [part[index - 1], part[index + 1]].includes('¤') && symbol() === '';
    return texts.filter((_, index) => !isSpare(index)).join('');
  };
  const [prefix, suffix] = [affix(pieces.slice(0, at)), affix(pieces.slice(at + 1))];
  const digits = pieces[at] ?? '';
  if (!DIGITS.test(digits) || /,(?![#0])/.test(digits)) refuse(pattern, `has ${quoted(digits)} in a wrong order`);
  return { prefix, suffix, digits };
}

/** `symbol` is asked only if the pattern has `¤`. */
export function parseNumberPattern(pattern: string, minus: Affixes, symbol: () => string): NumberLayout {
  const pieces: string[] = pattern.match(PIECES) ?? [];
  const split = pieces.includes(';') ? pieces.indexOf(';') : pieces.length;
  if (pieces.lastIndexOf(';') > split) refuse(pattern, 'has more than two forms');
  const [first, second] = [pieces.slice(0, split), pieces.slice(split + 1)];
  const positive = readForm(pattern, first, symbol);
  const negative =
    second.length > 0
      ? readForm(pattern, second, symbol)
      : { prefix: minus.prefix + positive.prefix, suffix: positive.suffix + minus.suffix };

  const [, whole = '', fraction = '', exponent] = DIGITS.exec(positive.digits) ?? [];
  const zerosIn = (text: string): number => text.replace(/[^0]/g, '').length;
  const places = whole.replaceAll(',', '').length;
  const [nearest, next = nearest] = whole
    .split(',')
    .slice(1)
    .map(({ length }) => length)
    .reverse();
  const isEngineering = exponent !== undefined && places > 1 && places > zerosIn(whole);
  return {
    positive,
    negative,
    minInteger: isEngineering || zerosIn(whole + fraction) === 0 ? 1 : zerosIn(whole),
    minFraction: zerosIn(fraction),
    maxFraction: fraction.length,
    sizes: nearest && next ? [nearest, next] : undefined,
    percent: first.includes('%'),
    exponent: exponent ? { width: exponent.length, step: isEngineering ? places : 1 } : undefined,
  };
}
