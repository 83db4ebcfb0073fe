import { LRUCache } from 'lru-cache';

// Intl takes tens of microseconds for each, and a description names its few locales hundreds of times.
const known = new LRUCache<string, string>({ max: 1000, memoMethod: (locale) => canonicalise(locale) });

/** Gives `""` for what is no locale, since the cache cannot hold `undefined`. */
function canonicalise(locale: string): string {
  const tag = locale.trim().replaceAll('_', '-');
  try {
    return /^[a-z]{2,3}(-|$)/i.test(tag) ? (Intl.getCanonicalLocales(tag)[0] ?? '') : '';
  } catch {
    return '';
  }
}

/** A locale in BCP 47 form (`en_us` gives `en-US`), or `undefined` if it is not one. */
export const canonicalLocale = (locale: string): string | undefined => known.memo(locale) || undefined;
