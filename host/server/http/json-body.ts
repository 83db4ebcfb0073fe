import { decodeText, EncodingError, InvalidInputError, ServiceError } from '../../../sdk/index.js';
import { didYouMean } from '../../reporting/suggest.js';
import { fitsDouble, parseJson, toPlain } from '../../services/mapping/values/json.js';
import type { MappingError } from '../../services/mapping/values/mapping-error.js';

export interface BodyLimits {
  readonly maxNesting: number;
  readonly maxRequestRows: number;
  readonly maxRequestValues: number;
}

/** An object with more is slow to go through, and no service has so many inputs. */
const MOST_KEYS = 50_000;
/** What a row and a value count in the budget for bytes in flight, besides their text. */
const [ROW_BYTES, VALUE_BYTES] = [256, 48];

const [QUOTE, PLUS, COMMA, MINUS, DOT, ZERO, NINE, COLON] = [34, 43, 44, 45, 46, 48, 57, 58];
const [UPPER_E, OPEN_ARRAY, BACKSLASH, CLOSE_ARRAY, LOWER_E, OPEN_OBJECT, CLOSE_OBJECT] = [
  69, 91, 92, 93, 101, 123, 125,
];
/** Stands for an array among the counts of keys. */
const ARRAY = -1;

const isDigit = (code: number): boolean => code >= ZERO && code <= NINE;
const isInNumber = (code: number): boolean =>
  isDigit(code) || code === DOT || code === MINUS || code === PLUS || code === LOWER_E || code === UPPER_E;

/** A body that is within the limits, and has not been parsed yet. */
export interface ScannedBody {
  readonly text: string;
  /** About the memory that it takes once it is parsed. */
  readonly weight: number;
  /** `JSON.parse` would keep each number as written. */
  readonly numbersFit: boolean;
}

function tooLarge(what: string, setting: string): never {
  throw new ServiceError('TOO_LARGE', `The body ${what}, or raise limits.${setting}.`);
}

/** Refuses a body that is past a limit, before any memory is spent on its values. Each entry of an array is a row. */
export function scanJsonBody(bytes: Buffer, { maxNesting, maxRequestRows, maxRequestValues }: BodyLimits): ScannedBody {
  const text = textOf(bytes);
  /** For each open object, its keys so far. */
  const open: number[] = [];
  let [rows, members, numbersFit] = [0, 0, true];
  for (let at = 0; at < text.length; at++) {
    const code = text.charCodeAt(at);
    if (code === QUOTE) {
      for (at++; at < text.length && text.charCodeAt(at) !== QUOTE; at++) if (text.charCodeAt(at) === BACKSLASH) at++;
    } else if (code === OPEN_ARRAY || code === OPEN_OBJECT) {
      if (code === OPEN_ARRAY && text.charCodeAt(at + 1) !== CLOSE_ARRAY) rows++;
      if (open.push(code === OPEN_ARRAY ? ARRAY : 0) > maxNesting)
        tooLarge(`is nested more than ${maxNesting} deep. Flatten it`, 'maxNesting');
    } else if (code === CLOSE_ARRAY || code === CLOSE_OBJECT) {
      open.pop();
    } else if (code === COMMA) {
      if (open.at(-1) === ARRAY) rows++;
    } else if (code === COLON) {
      members++;
      const keys = (open.pop() ?? 0) + 1;
      if (keys > MOST_KEYS)
        throw new ServiceError(
          'TOO_LARGE',
          `The body has an object of more than ${MOST_KEYS} keys. Send them as rows.`,
        );
      open.push(keys);
    } else if (numbersFit && (code === MINUS || isDigit(code))) {
      const start = at;
      while (at + 1 < text.length && isInNumber(text.charCodeAt(at + 1))) at++;
      numbersFit = fitsDouble(text.slice(start, at + 1));
    }
  }
  if (rows > maxRequestRows)
    tooLarge(`has more than ${maxRequestRows} rows. Send them in several calls`, 'maxRequestRows');
  if (rows + members > maxRequestValues)
    tooLarge(`has more than ${maxRequestValues} values. Send them in several calls`, 'maxRequestValues');
  return { text, numbersFit, weight: bytes.length + rows * ROW_BYTES + members * VALUE_BYTES };
}

/** A body that is an object with none but these keys. `shape` shows a good one. */
export function readKeys(body: unknown, keys: string[], shape: string): Record<string, unknown> {
  if (typeof body !== 'object' || body === null || Array.isArray(body))
    throw new InvalidInputError(`The body is not an object. ${shape}`);
  const unknown = Object.keys(body).find((key) => !keys.includes(key));
  if (unknown === undefined) return body as Record<string, unknown>;
  const remedy = didYouMean(unknown, keys) || ` Use: ${keys.join(', ')}.`;
  throw new InvalidInputError(`The body has the unknown key "${unknown.slice(0, 100)}".${remedy} ${shape}`);
}

function textOf(bytes: Buffer): string {
  try {
    return decodeText(bytes);
  } catch (error) {
    if (!(error instanceof EncodingError)) throw error;
    throw new InvalidInputError(`The body cannot be read: ${error.fault}, in line ${error.line}. Send it as UTF-8.`);
  }
}

/**
 * A body as `JSON.parse` gives it, but for numbers that a double would change, such as a 20-digit id or `1.10`. Among
 * a call's inputs such a number is a `JsonLiteral`, and elsewhere what `toPlain` makes of it.
 */
export function parseJsonBody({ text, numbersFit }: ScannedBody): unknown {
  if (text.trim() === '') return undefined;
  try {
    if (numbersFit) return JSON.parse(text);
  } catch {
    // The exact parser says where the fault is.
  }
  try {
    return toPlain(parseJson(text), false);
  } catch (error) {
    const { reason } = error as MappingError;
    throw new InvalidInputError(
      `The body is not JSON: ${reason} Send an object such as {"inputs": {"name": "value"}}.`,
    );
  }
}
