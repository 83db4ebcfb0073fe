import { parseProperties } from '../../../sdk/index.js';
import { canonicalLocale } from './locales.js';

/** The entries of each `.properties` file, by locale. */
export type Translations = ReadonlyMap<string, ReadonlyMap<string, string>>;

const baseOf = (fileName: string): string => fileName.replace(/^.*[/\\]/, '').replace(/\.xml$/i, '');

/** The names of the files that may hold a description's translations. `*` stands for any text. */
export function translationPatterns(fileName: string): string[] {
  const base = baseOf(fileName);
  return [`${base}.properties`, `${base}_*.properties`];
}

/** Those of `siblings` whose names begin like that of the description `fileName`. */
export function namesakes(fileName: string, siblings: Readonly<Record<string, Uint8Array>>): [string, Uint8Array][] {
  const base = baseOf(fileName).toLowerCase();
  return Object.entries(siblings).filter(([name]) => name.toLowerCase().startsWith(base));
}

/** Reads those of `siblings` that belong to the description `fileName`. */
export function readTranslations(
  fileName: string,
  siblings: Readonly<Record<string, Uint8Array>>,
  defaultLocale: string,
): Translations {
  const base = baseOf(fileName).toLowerCase();
  const translations = new Map<string, Map<string, string>>();
  // The shortest name is the base file, which a file for the default locale then overlays.
  for (const [name, bytes] of namesakes(fileName, siblings).sort(([a], [b]) => a.length - b.length)) {
    const match = /^(?:_(.+))?\.properties$/i.exec(name.slice(base.length));
    const locale = match && (match[1] === undefined ? defaultLocale : canonicalLocale(match[1]));
    if (!locale) continue;
    translations.set(locale, new Map([...(translations.get(locale) ?? []), ...parseProperties(bytes)]));
  }
  return translations;
}
