import { randomUUID } from 'node:crypto';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { decodeText, EncodingError, InvalidInputError, ServiceError } from '../../../sdk/index.js';
import { TimeSlice } from '../../../sdk/time-slice.js';
import { fitsDouble, parseJson, toPlain } from '../../services/mapping/values/json.js';

export interface BodyLimits {
  readonly maxNesting: number;
}

const [QUOTE, PLUS, MINUS, DOT, ZERO, NINE, BACKSLASH, LOWER_E, UPPER_E] = [34, 43, 45, 46, 48, 57, 92, 101, 69];
const [OPEN_ARRAY, CLOSE_ARRAY, OPEN_OBJECT, CLOSE_OBJECT] = [91, 93, 123, 125];

const COMMA = 44;
const SEGMENT_LENGTH = 64 * 1024;

const isDigit = (code: number): boolean => code >= ZERO && code <= NINE;
const isInNumber = (code: number): boolean =>
  isDigit(code) || code === DOT || code === MINUS || code === PLUS || code === LOWER_E || code === UPPER_E;

interface Scanned {
  /** `JSON.parse` would keep each number as written. */
  readonly numbersFit: boolean;
  /** For each long array that is in no other: the places of its opening, of some of its commas, and of its end. */
  readonly lists: readonly number[][];
}

/** Refuses deep nesting before anything recurses. */
function scan(text: string, maxNesting: number, segmentLength = Infinity): Scanned {
  const lists: number[][] = [];
  let cuts: number[] = [];
  let listDepth = 0;
  let numbersFit = true;
  let depth = 0;
  for (let at = 0; at < text.length; at++) {
    const code = text.charCodeAt(at);
    if (code === QUOTE) {
      for (at++; at < text.length && text.charCodeAt(at) !== QUOTE; at++) if (text.charCodeAt(at) === BACKSLASH) at++;
    } else if (code === OPEN_ARRAY || code === OPEN_OBJECT) {
      if (code === OPEN_ARRAY && listDepth === 0) [cuts, listDepth] = [[at], depth + 1];
      if (++depth <= maxNesting) continue;
      throw new ServiceError(
        'TOO_LARGE',
        `The body is nested more than ${maxNesting} deep. Flatten it, or raise limits.maxNesting.`,
      );
    } else if (code === CLOSE_ARRAY || code === CLOSE_OBJECT) {
      if (depth-- !== listDepth) continue;
      if (cuts.length > 1 && code === CLOSE_ARRAY) lists.push([...cuts, at]);
      [cuts, listDepth] = [[], 0];
    } else if (code === COMMA) {
      if (depth === listDepth && at - (cuts.at(-1) ?? at) > segmentLength) cuts.push(at);
    } else if (numbersFit && (code === MINUS || isDigit(code))) {
      const start = at;
      while (at + 1 < text.length && isInNumber(text.charCodeAt(at + 1))) at++;
      numbersFit = fitsDouble(text.slice(start, at + 1));
    }
  }
  return { numbersFit, lists };
}

function textOf(bytes: Buffer): string {
  try {
    return decodeText(bytes);
  } catch (error) {
    if (!(error instanceof EncodingError)) throw error;
    throw new InvalidInputError(`The body cannot be read: ${error.fault}, in line ${error.line}. Send it as UTF-8.`);
  }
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
  const text = textOf(bytes);
  return parseWhole(text, scan(text, maxNesting));
}

function parseWhole(text: string, { numbersFit }: Scanned): unknown {
  if (text.trim() === '') return undefined;
  try {
    return numbersFit ? JSON.parse(text) : parseExactly(text);
  } catch (error) {
    const position = /position (\d+)/.exec((error as Error).message)?.[1];
    const where = position === undefined ? '' : ` near character ${position}`;
    throw new InvalidInputError(`The body is not JSON${where}. Send an object such as {"inputs": {"name": "value"}}.`);
  }
}

/** Parses the text with a mark in place of each long list, and then the lists. Throws if anything is amiss. */
async function parseInSegments(text: string, { numbersFit, lists }: Scanned): Promise<unknown> {
  const parse = (part: string, inInputs: boolean): unknown =>
    numbersFit ? JSON.parse(part) : toPlain(parseJson(part), inInputs);
  const mark = randomUUID();
  const unread = new Map(lists.map((cuts, index) => [mark + index, cuts]));
  let [skeleton, from] = ['', 0];
  for (const [name, cuts] of unread) {
    skeleton += `${text.slice(from, cuts[0])}"${name}"`;
    from = (cuts.at(-1) ?? 0) + 1;
  }
  const slice = new TimeSlice();
  const listAt = async (cuts: readonly number[], inInputs: boolean): Promise<unknown[]> => {
    const list: unknown[] = [];
    for (let index = 1; index < cuts.length; index++) {
      const entries = parse(`[${text.slice((cuts[index - 1] ?? 0) + 1, cuts[index])}]`, inInputs) as unknown[];
      if (entries.length === 0) throw new SyntaxError('A comma has no value.');
      for (const entry of entries) list.push(entry);
      if (slice.isOver) await slice.pause();
    }
    return list;
  };
  const fill = async (object: Record<string, unknown>, inInputs: boolean): Promise<void> => {
    for (const [key, value] of Object.entries(object)) {
      const cuts = typeof value === 'string' ? unread.get(value) : undefined;
      if (cuts && unread.delete(value as string)) object[key] = await listAt(cuts, inInputs);
      else if (typeof value === 'object' && value !== null && !Array.isArray(value))
        await fill(value as Record<string, unknown>, inInputs || key === 'inputs' || key === 'arguments');
    }
  };
  const holder = { body: parse(skeleton + text.slice(from), false) };
  await fill(holder, false);
  if (unread.size > 0) throw new SyntaxError('A list stands where no value is kept.');
  return holder.body;
}

/** As `parseJsonBody`, but it lets other calls through between its steps, and while it reads long lists. */
export async function parseLargeJsonBody(
  bytes: Buffer,
  { maxNesting }: BodyLimits,
  segmentLength = SEGMENT_LENGTH,
): Promise<unknown> {
  const text = textOf(bytes);
  await nextTurn();
  const scanned = scan(text, maxNesting, segmentLength);
  await nextTurn();
  // Only the whole text tells where a fault is.
  return parseInSegments(text, scanned).catch(() => parseWhole(text, scanned));
}
