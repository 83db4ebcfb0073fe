// What an input's `pattern`, `minimum`, `maximum`, `minLength` and `maxLength` ask of its value.
import { createRequire } from 'node:module';
import type * as Decimals from 'decimal.js';
import type * as Patterns from 're2js';
import { memo } from '../../async/memo.js';
import { messageOf } from '../../reporting/problems.js';
import type { Column } from './rows.js';
import { isNumberType, VALUE_TYPES } from './values/value-types.js';

/** A pattern takes time in step with the text, but about a second for each few megabytes. */
const LONGEST_MATCHED = 100_000;

// Most hosts never need these two, and a check cannot wait for an import.
const load = createRequire(import.meta.url);
let decimals: typeof Decimals | undefined;
const compare = (a: string, b: string | number): number =>
  new (decimals ??= load('decimal.js') as typeof Decimals).Decimal(a).comparedTo(b);
const patterns = new WeakMap<Column, Patterns.RE2JS>();
const patternOf = (column: Column): Patterns.RE2JS =>
  memo(patterns, column, () => (load('re2js') as typeof Patterns).RE2JS.compile(column.pattern ?? ''));

const counted = (count: number, noun: string): string => `${count} ${noun}${count === 1 ? '' : 's'}`;

/** In characters, as JSON Schema counts them, and not in UTF-16's units. */
function lengthOf(text: string): number {
  let length = 0;
  for (let at = 0; at < text.length; at += (text.codePointAt(at) ?? 0) > 0xffff ? 2 : 1) length++;
  return length;
}

/** Why a text or a list of this length is refused, to finish "The input …". */
export function lengthFault(
  { minLength = 0, maxLength = Infinity, advisory }: Column,
  length: number,
  noun: string,
): string | undefined {
  if (advisory || (length >= minLength && length <= maxLength)) return undefined;
  const remedy = length < minLength ? `Give at least ${minLength}.` : `Give at most ${maxLength}.`;
  return `has ${counted(length, noun)}. ${remedy}`;
}

/** The same for a value, which must be of its column's type. */
export function constraintFault(column: Column, text: string): string | undefined {
  const { pattern, minimum, maximum, minLength, maxLength, advisory } = column;
  if (advisory) return undefined;
  if (minimum !== undefined && compare(text, minimum) < 0) return `is too small. Give ${minimum} or more.`;
  if (maximum !== undefined && compare(text, maximum) > 0) return `is too large. Give ${maximum} or less.`;
  const fault = (minLength ?? maxLength) === undefined ? undefined : lengthFault(column, lengthOf(text), 'character');
  if (fault !== undefined || pattern === undefined) return fault;
  if (text.length > LONGEST_MATCHED) return `is too long for its pattern. Give at most ${LONGEST_MATCHED} characters.`;
  return patternOf(column).matcher(text).find()
    ? undefined
    : `does not fit its pattern. Give text that fits /${pattern}/.`;
}

/** Why a column's constraints cannot be enforced as they are written. `siblings` are those of its row, and of the rows around it. */
export function whyUnenforceable(column: Column, siblings: ReadonlyMap<string, Column>): string | undefined {
  const { id, type, pattern, minimum, maximum, minLength, maxLength, choices, choicesFrom } = column;
  if (column.advisory) return undefined;
  const bounds = [minimum, maximum].filter((each) => each !== undefined).map(String);
  if (bounds.length > 0 && !isNumberType(type)) return 'has a minimum or a maximum, which only a number can have.';
  if (!bounds.every((each) => VALUE_TYPES.DOUBLE?.accepts(each)))
    return 'has a minimum or a maximum that is no number.';
  if (bounds[1] !== undefined && compare(bounds[0] ?? '', bounds[1]) > 0) return 'has a minimum above its maximum.';
  if ((minLength ?? maxLength) !== undefined && type !== 'STRING' && type !== 'LIST')
    return 'has a minLength or a maxLength, which only a STRING or a LIST can have.';
  if ((minLength ?? 0) > (maxLength ?? Infinity)) return 'has a minLength above its maxLength.';
  const isPlain = type !== 'LIST' && type !== 'JSON' && type !== 'BINARY';
  if ((pattern ?? choicesFrom) !== undefined && !isPlain)
    return `is ${type}, so it can have no pattern or choicesFrom.`;
  if (choicesFrom) {
    if (choices) return 'has both choices and choicesFrom. Keep one.';
    const stray = Object.values(choicesFrom.with ?? {}).find((other) => other === id || !siblings.has(other));
    if (stray !== undefined) return `has choices that follow "${stray}", which is none of the other inputs.`;
  }
  try {
    if (pattern !== undefined) patternOf(column);
  } catch (error) {
    return `has a pattern that cannot be used: ${messageOf(error)}. Write it in RE2's syntax, with no lookaround.`;
  }
  return undefined;
}
