import type { Decimal } from 'decimal.js';
import { Fault } from '../faults/fault.js';
import { durationOf, instantOf, shift, type Duration } from './calendar.js';
import { bounded, divide, divisor } from './numbers.js';
import { cast, decimal, describe, isMoment, isNumeric, type Atom, type Numeric, type ValueType } from './values.js';

export type Arithmetic = '+' | '-' | '*' | 'div' | 'idiv' | 'mod';
export type Comparison = 'eq' | 'ne' | 'lt' | 'le' | 'gt' | 'ge';

const HOLDS: Record<Comparison, (order: number) => boolean> = {
  eq: (order) => order === 0,
  ne: (order) => order !== 0,
  lt: (order) => order < 0,
  le: (order) => order <= 0,
  gt: (order) => order > 0,
  ge: (order) => order >= 0,
};

const ON_NUMBERS: Record<Arithmetic, (left: Decimal, right: Decimal) => Decimal> = {
  '+': (left, right) => left.plus(right),
  '-': (left, right) => left.minus(right),
  '*': (left, right) => left.times(right),
  div: divide,
  idiv: (left, right) => left.divToInt(divisor(right)),
  mod: (left, right) => left.mod(divisor(right)),
};

const family = (type: Atom['type']): ValueType =>
  type === 'integer' ? 'decimal' : type === 'untyped' ? 'string' : type;

/** `atom` as it is compared with a value of the given type. */
export function comparable(atom: Atom, other: Atom['type']): Atom {
  if (atom.type === 'untyped') return cast(atom, family(other));
  if (other === 'untyped' || family(atom.type) === family(other)) return atom;
  throw new Fault(`${describe(atom)} cannot be compared with a value of the type ${other}. Convert one of them.`);
}

function exactSeconds(duration: Duration): Decimal {
  if (duration.months === 0) return duration.seconds;
  throw new Fault(`${describe(duration)} has years or months, whose length varies. Give it in days.`);
}

function orderOf(left: Atom, right: Atom): number {
  // UTF-8 bytes are in the order of their code points, which UTF-16 units are not.
  if ('text' in left && 'text' in right) return Buffer.compare(Buffer.from(left.text), Buffer.from(right.text));
  return magnitude(left).comparedTo(magnitude(right));
}

function magnitude(atom: Atom): Decimal {
  if (isMoment(atom)) return instantOf(atom);
  return atom.type === 'duration' ? exactSeconds(atom) : (cast(atom, 'decimal') as Numeric).number;
}

export function compare(operator: Comparison, first: Atom, second: Atom): boolean {
  const [left, right] = [comparable(first, second.type), comparable(second, first.type)];
  if (left.type === 'duration' && right.type === 'duration' && (operator === 'eq' || operator === 'ne'))
    return (left.months === right.months && left.seconds.eq(right.seconds)) === (operator === 'eq');
  return HOLDS[operator](orderOf(left, right));
}

export function toNumeric(atom: Atom): Numeric {
  const value = atom.type === 'untyped' ? cast(atom, 'decimal') : atom;
  if (isNumeric(value)) return value;
  throw new Fault(`${describe(atom)} is not a number. Convert it, as with xs:decimal().`);
}

function onDuration(operator: Arithmetic, left: Duration, right: Atom): Atom | undefined {
  if (isMoment(right)) return operator === '+' ? shift(right, left) : undefined;
  const apply = (other: Decimal): Decimal => bounded(ON_NUMBERS[operator](exactSeconds(left), other));
  if (isNumeric(right)) return operator === '*' || operator === 'div' ? durationOf(apply(right.number)) : undefined;
  if (right.type !== 'duration') return undefined;
  if (operator === 'div') return decimal(apply(exactSeconds(right)));
  return operator === '+' || operator === '-' ? durationOf(apply(exactSeconds(right))) : undefined;
}

function combine(operator: Arithmetic, left: Atom, right: Atom): Atom | undefined {
  if (isNumeric(left) && isNumeric(right)) {
    const whole = operator === 'idiv' || (operator !== 'div' && left.type === 'integer' && right.type === 'integer');
    return { type: whole ? 'integer' : 'decimal', number: bounded(ON_NUMBERS[operator](left.number, right.number)) };
  }
  if (left.type === 'duration') return onDuration(operator, left, right);
  if (isNumeric(left) && right.type === 'duration' && operator === '*') return onDuration(operator, right, left);
  if (!isMoment(left)) return undefined;
  if (isMoment(right) && right.type === left.type && operator === '-')
    return durationOf(instantOf(left).minus(instantOf(right)));
  if (right.type !== 'duration') return undefined;
  if (operator === '-') return shift(left, durationOf(right.seconds.negated(), -right.months));
  return operator === '+' ? shift(left, right) : undefined;
}

/** The type of an event's text in arithmetic. Beside a duration or a moment several make sense, so its form decides. */
function operandType(operator: Arithmetic, text: string, other: Atom): ValueType {
  if (other.type !== 'duration' && !isMoment(other)) return 'decimal';
  if (/^-?P/.test(text)) return 'duration';
  if (operator !== '+' && operator !== '-') return 'decimal';
  if (isMoment(other)) return operator === '-' ? other.type : 'duration';
  if (/^\d{4}-/.test(text)) return text.includes('T') ? 'dateTime' : 'date';
  return /^\d\d:/.test(text) ? 'time' : 'duration';
}

export function calculate(operator: Arithmetic, first: Atom, second: Atom): Atom {
  const typed = (atom: Atom, other: Atom): Atom =>
    atom.type === 'untyped' ? cast(atom, operandType(operator, atom.text.trim(), other)) : atom;
  const [left, right] = [typed(first, second), typed(second, first)];
  const result = combine(operator, left, right);
  if (result) return result;
  throw new Fault(`"${operator}" does not apply to ${describe(left)} and ${describe(right)}. Convert one of them.`);
}
