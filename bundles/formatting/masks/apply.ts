import type { Decimal } from 'decimal.js';
import { Exact, timesPowerOfTen } from '../exact.js';
import { numberSymbols, type NumberSymbols } from '../locales.js';
import { parseMask, type Section, type Token } from './parse.js';

interface Rounded {
  readonly magnitude: Decimal;
  readonly exponent: number;
}

/** The number that is left when all else is discarded from the text. */
function numberIn(text: string, separator: string): Decimal | undefined {
  const firstDigit = text.search(/\d/);
  if (firstDigit < 0) return undefined;
  const sides = text.split(separator);
  const [whole = '', fraction = ''] = sides.length === 2 && /^\d/.test(sides[1] ?? '') ? sides : [text];
  const sign = /[-−]/.test(text.slice(0, firstDigit)) ? '-' : '';
  return new Exact(`${sign}0${whole.replace(/\D/g, '')}.${fraction.replace(/\D/g, '')}0`);
}

function round(magnitude: Decimal, { scale, scientific, integerPlaces, fractionPlaces }: Section): Rounded {
  const toPlaces = (value: Decimal): Decimal =>
    value.toDecimalPlaces(fractionPlaces, fractionPlaces === 0 ? Exact.ROUND_UP : Exact.ROUND_HALF_UP);
  const scaled = timesPowerOfTen(magnitude, scale);
  if (!scientific || scaled.isZero()) return { magnitude: toPlaces(scaled), exponent: 0 };
  const exponent = scaled.e + 1 - integerPlaces;
  const mantissa = toPlaces(timesPowerOfTen(scaled, -exponent));
  const carry = mantissa.e + 1 - integerPlaces;
  return { magnitude: timesPowerOfTen(mantissa, -carry), exponent: exponent + carry };
}

/** What each integer placeholder prints, from the right. The leftmost takes all the digits that remain. */
function fillInteger(places: readonly Token[], digits: string, separator: string): string[] {
  let printed = 0;
  const print = (digit: string): string => digit + (printed++ % 3 === 0 && printed > 1 ? separator : '');
  const remaining = [...digits];
  return places.toReversed().map(({ text }, index) => {
    if (remaining.length === 0) return text === '0' ? print('0') : text === '?' ? ' ' : '';
    const taken = remaining.splice(index === places.length - 1 ? 0 : -1);
    return taken.reverse().map(print).reverse().join('');
  });
}

/** What each fraction placeholder prints, from the right. */
function fillFraction(places: readonly Token[], digits: string): string[] {
  const lastShown = places.findLastIndex(({ text }, index) => text !== '?' || digits[index] !== '0');
  return [...digits].map((digit, index) => (index > lastShown ? ' ' : digit)).reverse();
}

function exponentText(pattern: string, exponent: number): string {
  const sign = exponent < 0 ? '-' : pattern.includes('+') ? '+' : '';
  return pattern.charAt(0) + sign + String(Math.abs(exponent)).padStart(pattern.length - pattern.indexOf('0'), '0');
}

function fill(section: Section, { magnitude, exponent }: Rounded, symbols: NumberSymbols): string {
  const [whole = '', fraction = ''] = magnitude.toFixed(section.fractionPlaces).split('.');
  const places = (kind: Token['kind']): Token[] => section.tokens.filter((token) => token.kind === kind);
  const integers = fillInteger(places('integer'), whole, section.grouped ? symbols.group : '');
  const fractions = fillFraction(places('fraction'), fraction);
  // No digit is cut, even by a mask that has no place for it.
  const unplaced = section.integerPlaces === 0 && whole !== '0' ? whole : '';
  return section.tokens
    .map(({ kind, text }) => {
      if (kind === 'integer') return integers.pop();
      if (kind === 'fraction') return fractions.pop();
      if (kind === 'point') return unplaced + symbols.decimal;
      return kind === 'exponent' ? exponentText(text, exponent) : text;
    })
    .join('');
}

export function applyMask(value: string, mask: string, locale: string, inputLocale?: string): string {
  const { positive, negative, zero = positive } = parseMask(mask);
  const number = numberIn(value, inputLocale ? numberSymbols(inputLocale, 'decimal').decimal : '.');
  if (mask === '' || number === undefined) return value;
  const symbols = numberSymbols(locale, 'decimal');
  const section = number.isNegative() ? (negative ?? positive) : positive;
  const rounded = round(number.abs(), section);
  if (rounded.magnitude.isZero()) return fill(zero, rounded, symbols);
  return (number.isNegative() && !negative ? '-' : '') + fill(section, rounded, symbols);
}
