import { InvalidInputError, type ServiceCall } from 'plugbay/sdk';
import { quoted, limitedInput } from './inputs.js';
import { memo } from './memo.js';

export const DEFAULT_LOCALE = 'en-US';

function canonical(text: string): string | undefined {
  try {
    const { baseName, language } = new Intl.Locale(text.trim().replaceAll('_', '-'));
    // The grammar of tags would let a word such as "swedish" pass for a language.
    if (!/^[a-z]{2,3}$/.test(language ?? '')) return undefined;
    return baseName === 'en' ? DEFAULT_LOCALE : baseName;
  } catch {
    return undefined;
  }
}

export function readLocale(what: string, text: string): string {
  const locale = canonical(text);
  if (locale !== undefined) return locale;
  throw new InvalidInputError(`${what} is ${quoted(text)}, which is not a locale. Give one such as en-US or sv_SE.`);
}

export function localeInput(call: ServiceCall, name: string): string | undefined {
  const text = limitedInput(call, name, 100);
  return text.trim() === '' ? undefined : readLocale(`The input "${name}"`, text);
}

export const localeOf = (call: ServiceCall): string =>
  localeInput(call, 'locale') ?? canonical(call.locale) ?? DEFAULT_LOCALE;

/** For a language that it has no data on, `Intl` would otherwise take the machine's. */
export const withFallback = (locale: string): string[] => [locale, DEFAULT_LOCALE];

/** What stands before and after a number. */
export interface Affixes {
  readonly prefix: string;
  readonly suffix: string;
}

/** The digits in the group next to the point, and in each further one. */
export type GroupSizes = readonly [first: number, others: number];

export interface NumberSymbols {
  readonly decimal: string;
  readonly group: string;
  readonly sizes: GroupSizes;
  /** Around a negative number, or around an amount, with `€` for its symbol. */
  readonly affixes: Affixes;
}

/** Some locales separate amounts otherwise than plain numbers. */
export const numberSymbols = memo((locale: string, style: 'decimal' | 'currency'): NumberSymbols => {
  const parts = new Intl.NumberFormat(withFallback(locale), {
    style,
    currency: 'EUR',
    currencyDisplay: 'narrowSymbol',
    numberingSystem: 'latn',
  }).formatToParts(style === 'decimal' ? -1234567890.5 : 1234567890.5);
  const types = parts.map(({ type }) => type);
  const text = (from: number, to?: number): string =>
    parts
      .slice(from, to)
      .map(({ type, value }) => (type === 'currency' ? '€' : value))
      .join('');
  const [first = 3, others = first] = parts
    .filter(({ type }) => type === 'integer')
    .map(({ value }) => value.length)
    .reverse();
  return {
    decimal: parts[types.indexOf('decimal')]?.value ?? '.',
    group: parts[types.indexOf('group')]?.value ?? ',',
    sizes: [first, others],
    affixes: { prefix: text(0, types.indexOf('integer')), suffix: text(types.indexOf('fraction') + 1) },
  };
});
