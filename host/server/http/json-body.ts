import { decodeText, InvalidInputError, ServiceError } from '../../../sdk/index.js';
import { fitsDouble, parseJson, toPlain } from '../../services/mapping/values/json.js';

export interface BodyLimits {
  readonly maxNesting: number;
}

const [QUOTE, PLUS, MINUS, DOT, ZERO, NINE, BACKSLASH, LOWER_E, UPPER_E] = [34, 43, 45, 46, 48, 57, 92, 101, 69];
const [OPEN_ARRAY, CLOSE_ARRAY, OPEN_OBJECT, CLOSE_OBJECT] = [91, 93, 123, 125];

const isDigit = (code: number): boolean => code >= ZERO && code <= NINE;
const isInNumber = (code: number): boolean =>
  isDigit(code) || code === DOT || code === MINUS || code === PLUS || code === LOWER_E || code === UPPER_E;

/** Refuses deep nesting before anything recurses, and tells whether `JSON.parse` would keep each number as written. */
function scan(text: string, maxNesting: number): { numbersFit: boolean } {
  let numbersFit = true;
  let depth = 0;
  for (let at = 0; at < text.length; at++) {
    const code = text.charCodeAt(at);
    if (code === QUOTE) {
      for (at++; at < text.length && text.charCodeAt(at) !== QUOTE; at++) if (text.charCodeAt(at) === BACKSLASH) at++;
    } else if (code === OPEN_ARRAY || code === OPEN_OBJECT) {
      if (++depth <= maxNesting) continue;
      throw new ServiceError(
        'TOO_LARGE',
        `The body is nested more than ${maxNesting} deep. Flatten it, or raise limits.maxNesting.`,
      );
    } else if (code === CLOSE_ARRAY || code === CLOSE_OBJECT) {
      depth--;
    } else if (numbersFit && (code === MINUS || isDigit(code))) {
      const start = at;
      while (at + 1 < text.length && isInNumber(text.charCodeAt(at + 1))) at++;
      numbersFit = fitsDouble(text.slice(start, at + 1));
    }
  }
  return { numbersFit };
}

function parseExactly(text: string): unknown {
  try {
    return toPlain(parseJson(text), false);
  } catch (error) {
    // A malformed body gets the same message, whatever numbers it holds.
    JSON.parse(text);
    throw error;
  }
}

/**
 * A body as `JSON.parse` gives it, but for numbers that a double would change, such as a 20-digit id or `1.10`. Among
 * a call's inputs such a number is a `JsonLiteral`, and elsewhere what `scalarOf` makes of it.
 */
export function parseJsonBody(bytes: Buffer, { maxNesting }: BodyLimits): unknown {
  // Windows tools send a byte-order mark, UTF-16 or their code page.
  const utf8 = bytes.toString();
  const text = bytes[0] === 123 && bytes[1] !== 0 && !utf8.includes('\uFFFD') ? utf8 : decodeText(bytes);
  if (text.trim() === '') return undefined;
  const { numbersFit } = scan(text, maxNesting);
  try {
    return numbersFit ? JSON.parse(text) : parseExactly(text);
  } catch (error) {
    const position = /position (\d+)/.exec((error as Error).message)?.[1];
    const where = position === undefined ? '' : ` near character ${position}`;
    throw new InvalidInputError(`The body is not JSON${where}. Send an object such as {"inputs": {"name": "value"}}.`);
  }
}
