import type { Decimal } from 'decimal.js';
import { Fault, quote } from '../faults/fault.js';
import { formatDuration, formatMoment, moment, parseDuration, parseMoment } from './calendar.js';
import type { Duration, Moment } from './calendar.js';
import { Exact, parseNumber } from './numbers.js';

export const VALUE_TYPES = ['string', 'boolean', 'integer', 'decimal', 'date', 'time', 'dateTime', 'duration'] as const;
export type ValueType = (typeof VALUE_TYPES)[number];

export interface Numeric {
  readonly type: 'integer' | 'decimal';
  readonly number: Decimal;
}

/** `untyped` is an event's text, which takes the type that its use asks for. */
export type Atom =
  | { readonly type: 'string'; readonly text: string }
  | { readonly type: 'untyped'; readonly text: string }
  | { readonly type: 'boolean'; readonly truth: boolean }
  | Numeric
  | Moment
  | Duration;

/** A field of an event. An attribute is a child whose name starts with `@`. */
export interface Field {
  readonly type: 'field';
  readonly name: string;
  readonly text: string;
  readonly children: readonly Field[];
  /** The runs of text that stand directly in it. */
  ownTexts(): readonly string[];
}

export type Item = Atom | Field;

const EXAMPLES: Record<ValueType, string> = {
  string: 'any text',
  boolean: 'true or false',
  integer: '42',
  decimal: '12.5',
  date: '2026-01-31',
  time: '09:30:00',
  dateTime: '2026-01-31T09:30:00Z',
  duration: 'P1DT2H',
};

export const leaf = (name: string, text: string): Field => ({
  type: 'field',
  name,
  text,
  children: [],
  ownTexts: () => [text],
});
export const string = (text: string): Atom => ({ type: 'string', text });
export const boolean = (truth: boolean): Atom => ({ type: 'boolean', truth });
export const integer = (number: Decimal.Value): Numeric => ({ type: 'integer', number: new Exact(number) });
export const decimal = (number: Decimal): Numeric => ({ type: 'decimal', number });
export const isNumeric = (atom: Atom): atom is Numeric => 'number' in atom;
export const isMoment = (atom: Atom): atom is Moment => 'local' in atom;
export const atomOf = (item: Item): Atom => (item.type === 'field' ? { type: 'untyped', text: item.text } : item);

/** The XML Schema lexical form. */
export function textOf(atom: Atom): string {
  if ('text' in atom) return atom.text;
  if (isNumeric(atom)) return atom.number.toFixed();
  if (isMoment(atom)) return formatMoment(atom);
  return atom.type === 'boolean' ? String(atom.truth) : formatDuration(atom);
}

export const describe = (atom: Atom): string =>
  `the ${atom.type === 'untyped' ? 'text' : atom.type} ${quote(textOf(atom))}`;

/** The one value of a sequence, if it is not empty. */
export function single(items: readonly Item[]): Atom | undefined {
  if (items.length > 1) throw new Fault(`it needs one value, and is given ${items.length}. Pick one, as with [1].`);
  return items[0] && atomOf(items[0]);
}

function parse(type: Exclude<ValueType, 'string'>, text: string): Atom | undefined {
  switch (type) {
    case 'boolean':
      return /^(?:true|false|1|0)$/.test(text) ? boolean(text === 'true' || text === '1') : undefined;
    case 'integer':
    case 'decimal': {
      const number = parseNumber(text);
      return number && (type === 'decimal' || number.isInteger()) ? { type, number } : undefined;
    }
    case 'duration':
      return parseDuration(text);
    default: {
      const value = parseMoment(type, text) ?? parseMoment('dateTime', text);
      return value && moment(type, value.local, value.zone);
    }
  }
}

function convert(atom: Atom, type: ValueType): Atom | undefined {
  if (atom.type === type) return atom;
  if (type === 'string') return string(textOf(atom));
  if ('text' in atom) return parse(type, atom.text.trim());
  if (type === 'boolean') return isNumeric(atom) ? boolean(!atom.number.isZero()) : undefined;
  if (type === 'integer' || type === 'decimal') {
    if (atom.type === 'boolean') return { type, number: new Exact(Number(atom.truth)) };
    return isNumeric(atom) ? { type, number: type === 'integer' ? atom.number.trunc() : atom.number } : undefined;
  }
  if (type === 'duration' || !isMoment(atom)) return undefined;
  const holdsIt = atom.type === 'dateTime' || (atom.type === 'date' && type === 'dateTime');
  return holdsIt ? moment(type, atom.local, atom.zone) : undefined;
}

/** What a constructor function does. */
export function cast(atom: Atom, type: ValueType): Atom {
  const result = convert(atom, type);
  if (!result) throw new Fault(`${describe(atom)} is no ${type}. Give a value such as ${EXAMPLES[type]}.`);
  return result;
}

export const fromText = (text: string, type: ValueType): Atom => cast(string(text), type);

/** XPath's effective Boolean value. */
export function isTrue(items: readonly Item[]): boolean {
  if (items[0]?.type === 'field') return true;
  const atom = single(items);
  if (!atom) return false;
  if (atom.type === 'boolean') return atom.truth;
  if ('text' in atom) return atom.text !== '';
  if (isNumeric(atom)) return !atom.number.isZero();
  throw new Fault(`${describe(atom)} is neither true nor false. Compare it, or use exists().`);
}
