import type { Decimal } from 'decimal.js';
import { InvalidInputError } from 'plugbay/sdk';
import { Exact, timesPowerOfTen } from '../exact.js';
import { quoted } from '../inputs.js';
import { numberSymbols, type Affixes, type GroupSizes } from '../locales.js';
import { currencySymbol } from './currencies.js';
import { parseNumberPattern, type NumberLayout } from './number-pattern.js';
import type { Presenter } from './presenter.js';
import type { NumberType, Settings } from './settings.js';

const ROUNDING = {
  half_even: Exact.ROUND_HALF_EVEN,
  up: Exact.ROUND_HALF_UP,
  half_up: Exact.ROUND_HALF_UP,
  down: Exact.ROUND_HALF_DOWN,
  half_down: Exact.ROUND_HALF_DOWN,
  floor: Exact.ROUND_FLOOR,
  ceiling: Exact.ROUND_CEIL,
};

/** Commas must stand where they would group, so that `1,5` is not taken for fifteen. */
const NUMBER = /^[+-]?(?:(?:\d+|[1-9]\d{0,2}(?:,\d{2,3})*,\d{3})(?:\.\d*)?|\.\d+)(?:e[+-]?\d{1,9})?$/i;

function readNumber(type: NumberType, text: string): Decimal {
  const refuse = (wanted: string): never => {
    throw new InvalidInputError(`The value ${quoted(text)} does not fit the type ${type}. Give ${wanted}.`);
  };
  if (!NUMBER.test(text)) refuse(`a number such as ${type === 'integer' ? '-1234' : '-1234.5 or 1,234.5'}`);
  const value = new Exact(text.replaceAll(',', ''));
  if (type === 'integer') {
    const fits = value.isInteger() && value.gte(-2_147_483_648) && value.lte(2_147_483_647);
    return fits ? value : refuse('a whole number in the range -2,147,483,648 to 2,147,483,647');
  }
  const fits = value.isZero() || (value.abs().gte('1.7e-308') && value.abs().lte('1.7e308'));
  return fits ? value : refuse('zero, or a magnitude in the range 1.7e-308 to 1.7e308');
}

function currencyAffixes(symbol: string, locale: string): Affixes {
  const { prefix, suffix } = numberSymbols(locale, 'currency').affixes;
  // A symbol of letters, such as "kr", would run into the digits.
  const before = prefix.endsWith('€') && /\p{L}$/u.test(symbol) ? '\u00a0' : '';
  const after = suffix.startsWith('€') && /^\p{L}/u.test(symbol) ? '\u00a0' : '';
  return { prefix: prefix.replace('€', () => symbol + before), suffix: suffix.replace('€', () => after + symbol) };
}

function layoutOf(type: NumberType, settings: Settings, locale: string): NumberLayout {
  const { affixes: minus, sizes } = numberSymbols(locale, 'decimal');
  const { currencylocale = locale, showcurrency = true, negativeindicator = minus } = settings;
  const symbol = (): string => (showcurrency ? currencySymbol(currencylocale) : '');
  if (settings.pattern) return parseNumberPattern(settings.pattern, minus, symbol);
  const positive = type === 'currency' && showcurrency ? currencyAffixes(symbol(), locale) : { prefix: '', suffix: '' };
  return {
    positive,
    negative: {
      prefix: negativeindicator.prefix + positive.prefix,
      suffix: positive.suffix + negativeindicator.suffix,
    },
    minInteger: 1,
    minFraction: type === 'currency' ? 2 : 0,
    maxFraction: type === 'currency' ? 2 : undefined,
    sizes,
  };
}

function round(value: Decimal, layout: NumberLayout, settings: Settings): Decimal {
  const { significantdigits, fractiondigits = layout.maxFraction } = settings;
  const mode = ROUNDING[settings.round ?? 'half_even'];
  if (significantdigits) return value.toSignificantDigits(significantdigits, settings.round ? mode : Exact.ROUND_DOWN);
  if (fractiondigits === undefined) return value;
  // In LDML's engineering notation the pattern counts significant digits, wherever the point falls.
  const isEngineering = (layout.exponent?.step ?? 1) > 1 && settings.fractiondigits === undefined;
  return isEngineering
    ? value.toSignificantDigits(1 + fractiondigits, mode)
    : value.toDecimalPlaces(fractiondigits, mode);
}

/** The rounded number to write, and the exponent that follows it, if any. */
function toMantissa(value: Decimal, layout: NumberLayout, settings: Settings): [Decimal, string] {
  if (!layout.exponent) return [round(value, layout, settings), ''];
  const { step, width } = layout.exponent;
  const powerOf = (number: Decimal): number =>
    number.isZero() ? 0 : Math.floor((number.e + 1 - layout.minInteger) / step) * step;
  const rounded = round(timesPowerOfTen(value, -powerOf(value)), layout, settings);
  const power = powerOf(value) + powerOf(rounded);
  const exponent = `E${power < 0 ? '-' : ''}${String(Math.abs(power)).padStart(width, '0')}`;
  return [timesPowerOfTen(rounded, -powerOf(rounded)), exponent];
}

function inGroups(digits: string, [first, others]: GroupSizes): string[] {
  const groups = [digits.slice(-first)];
  for (let end = digits.length - first; end > 0; end -= others)
    groups.push(digits.slice(Math.max(0, end - others), end));
  return groups.reverse();
}

export function numberPresenter(type: NumberType, settings: Settings, locale: string): Presenter {
  const symbols = numberSymbols(locale, type === 'currency' ? 'currency' : 'decimal');
  const layout = layoutOf(type, settings, locale);
  const { pad = 0, padcharacter = '0', decimalseparator = symbols.decimal } = settings;
  const { groupingseparator = layout.sizes && pad === 0 ? symbols.group : '' } = settings;
  if (groupingseparator === decimalseparator) {
    throw new InvalidInputError(
      `The groupingseparator and the decimalseparator are both ${quoted(decimalseparator)}. Set one to something else.`,
    );
  }
  const minFraction = settings.significantdigits ? 0 : (settings.fractiondigits ?? layout.minFraction);

  return (text) => {
    const value = timesPowerOfTen(readNumber(type, text), layout.percent ? 2 : 0);
    const [rounded, exponent] = toMantissa(value, layout, settings);
    const [whole = '', decimals = ''] = rounded.abs().toFixed().split('.');
    const fraction = decimals.padEnd(minFraction, '0');
    const integer = (whole === '0' && fraction ? '' : whole).padStart(layout.minInteger, '0');
    const digits =
      inGroups(integer, layout.sizes ?? symbols.sizes).join(groupingseparator) +
      (fraction && decimalseparator + fraction) +
      exponent;
    const padding = padcharacter.repeat(Math.max(0, pad - [...digits].length));
    const { prefix, suffix } = rounded.lt(0) ? layout.negative : layout.positive;
    return { display: prefix + padding + digits + suffix, data: text.replace(/^\+|,/g, '') };
  };
}
