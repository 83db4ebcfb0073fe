import { Decimal } from 'decimal.js';
import { Fault } from '../faults/fault.js';

/** On each side of the point. */
const MOST_DIGITS = 100;
const QUOTIENT_DIGITS = 34;
const NUMBER = /^[+-]?(?:\d+(?:\.\d*)?|\.\d+)(?:[eE][+-]?\d{1,4})?$/;

/** Wide enough that no sum or product of two permitted numbers is rounded. */
export const Exact = Decimal.clone({ precision: 4 * MOST_DIGITS + 10, rounding: Decimal.ROUND_HALF_EVEN });
export const ZERO = new Exact(0);

/** A result within the limits. Far decimals are rounded, since a moving average gains one with each event. */
export function bounded(number: Decimal): Decimal {
  if (number.e >= MOST_DIGITS) throw new Fault(`a number has more than ${MOST_DIGITS} digits before its point.`);
  return number.toDecimalPlaces(MOST_DIGITS);
}

export function parseNumber(text: string): Decimal | undefined {
  if (text.length > 10 * MOST_DIGITS || !NUMBER.test(text)) return undefined;
  const number = new Exact(text.replace(/\.(?!\d)/, ''));
  if (number.decimalPlaces() > MOST_DIGITS) throw new Fault(`a number has more than ${MOST_DIGITS} decimals.`);
  return bounded(number);
}

export function divisor(number: Decimal): Decimal {
  if (number.isZero()) throw new Fault('it divides by zero. Guard the division with "if".');
  return number;
}

/** Exact if the quotient ends. */
export function divide(left: Decimal, right: Decimal): Decimal {
  const quotient = left.div(divisor(right));
  if (quotient.decimalPlaces() <= MOST_DIGITS) return bounded(quotient);
  return bounded(quotient.toSignificantDigits(QUOTIENT_DIGITS + Math.max(0, quotient.e)));
}

/** XPath rounds a half upwards: -2.5 gives -2. */
export const round = (number: Decimal): Decimal => number.toDecimalPlaces(0, Decimal.ROUND_HALF_CEIL);
