import { InvalidInputError } from 'plugbay/sdk';
import { checkLength, MAX_PATTERN_LENGTH, quoted } from '../inputs.js';

export interface Token {
  readonly kind: 'integer' | 'fraction' | 'point' | 'exponent' | 'literal';
  readonly text: string;
}

/** The part of a mask for positive values, for negative ones or for zero. */
export interface Section {
  readonly tokens: readonly Token[];
  readonly integerPlaces: number;
  readonly fractionPlaces: number;
  readonly grouped: boolean;
  readonly scientific: boolean;
  /** The power of ten that `%` and scaling commas come to. */
  readonly scale: number;
}

export interface Mask {
  readonly positive: Section;
  readonly negative?: Section;
  readonly zero?: Section;
}

const isPlaceholder = (piece: string): boolean => /^[#0?]$/.test(piece);
const allowsGrouping = (piece = ''): boolean => piece === '#' || piece === '0';

function parseSection(text: string): Section {
  const pieces: string[] =
    text.replace(/(?:(?<!\p{Zs})\p{Zs}+)?(\p{Sc})\p{Zs}*/gu, '$1').match(/[Ee][+-]?0+|,+|[^]/g) ?? [];
  const lastPlaceholder = pieces.findLastIndex(isPlaceholder);
  const hasPoint = lastPlaceholder >= 0 && pieces.filter((piece) => piece === '.').length === 1;
  const point = hasPoint ? pieces.indexOf('.') : Infinity;
  const scalingCommas = hasPoint ? point - 1 : lastPlaceholder < 0 ? -1 : lastPlaceholder + 1;

  const tokens: Token[] = [];
  let grouped = false;
  let scale = pieces.includes('%') ? 2 : 0;
  for (const [at, piece] of pieces.entries()) {
    const isComma = piece.startsWith(',');
    if (isComma && at === scalingCommas) scale -= 3 * piece.length;
    else if (isComma && at < point && allowsGrouping(pieces[at - 1]) && allowsGrouping(pieces[at + 1])) grouped = true;
    else if (isPlaceholder(piece)) tokens.push({ kind: at < point ? 'integer' : 'fraction', text: piece });
    else if (at === point) tokens.push({ kind: 'point', text: piece });
    else tokens.push({ kind: /^e.*0$/i.test(piece) ? 'exponent' : 'literal', text: piece });
  }
  const count = (kind: Token['kind']): number => tokens.filter((token) => token.kind === kind).length;
  const scientific = count('exponent') > 0;
  return { tokens, integerPlaces: count('integer'), fractionPlaces: count('fraction'), grouped, scientific, scale };
}

export function parseMask(mask: string): Mask {
  const sections = checkLength('The mask', mask, MAX_PATTERN_LENGTH).split(';');
  if (sections.length > 3) {
    throw new InvalidInputError(
      `The mask ${quoted(mask)} has ${sections.length} sections. Give at most three: positive;negative;zero.`,
    );
  }
  const [positive = '', negative, zero] = sections;
  return {
    positive: parseSection(positive),
    negative: negative ? parseSection(negative) : undefined,
    zero: zero ? parseSection(zero) : undefined,
  };
}
