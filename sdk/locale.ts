import type { LocalizedText } from './description.js';

const comparable = (locale: string): string => locale.trim().replaceAll('_', '-').toLowerCase();
const languageOf = (locale: string): string => locale.split('-', 1)[0] ?? '';

function nearest(keys: readonly string[], locale: string): string | undefined {
  const wanted = comparable(locale);
  const language = languageOf(wanted);
  return (
    keys.find((key) => comparable(key) === wanted) ??
    keys.find((key) => comparable(key) === language) ??
    keys.find((key) => languageOf(comparable(key)) === language)
  );
}

/**
 * Picks the text for a locale: the exact locale, its language, another region of that language, the default locale,
 * then any. `en_US`, `en-us` and `en-US` are one.
 */
export function localize(text: LocalizedText, locale: string, defaultLocale = 'en'): string {
  const keys = Object.keys(text);
  const key = (keys.length > 1 ? (nearest(keys, locale) ?? nearest(keys, defaultLocale)) : undefined) ?? keys[0];
  return key === undefined ? '' : (text[key] ?? '');
}

/** Text as a search compares it: without case or accents. */
export function foldForSearch(text: string): string {
  return text.normalize('NFKD').replace(/\p{M}/gu, '').toUpperCase();
}
