import { LRUCache } from 'lru-cache';

// Intl takes tens of microseconds for each, and a description names its few locales hundreds of times.
const known = new LRUCache<string, { canonical?: string }>({ max: 1000 });

function canonicalise(tag: string): string | undefined {
  try {
    return /^[a-z]{2,3}(-|$)/i.test(tag) ? Intl.getCanonicalLocales(tag)[0] : undefined;
  } catch {
    return undefined;
  }
}

/** A locale in BCP 47 form (`en_us` gives `en-US`), or `undefined` if it is not one. */
export function canonicalLocale(locale: string): string | undefined {
  let entry = known.get(locale);
  if (!entry) known.set(locale, (entry = { canonical: canonicalise(locale.trim().replaceAll('_', '-')) }));
  return entry.canonical;
}
