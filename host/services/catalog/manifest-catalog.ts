import path from 'node:path';
import picomatch from 'picomatch';
import type { IServiceDescription, LocalizedText } from '../../../sdk/index.js';
import type { BundleSource } from '../../framework/sources/inventory.js';
import { SourceError } from '../../reporting/problems.js';
import { didYouMean } from '../../reporting/suggest.js';
import { canonicalLocale } from '../descriptions/locales.js';
import { readDescription } from '../descriptions/from-xml.js';
import type { ManifestExtender } from '../../framework/generations/generations.js';
import type { Log } from '../../reporting/log.js';
import { lintDescription } from '../descriptions/lint.js';
import { needsOf } from '../mapping/cache.js';
import type { CatalogEntry } from './entry.js';
import { GENERAL } from '../descriptions/model.js';

export const CATALOG_KEY = 'catalog';

/** What a manifest's `catalog` key gives its bundle. A group whose name is `{}` joins an existing one. */
export interface BundleCatalog {
  group?: { id: string; name: LocalizedText };
  descriptions: IServiceDescription[];
  warnings: SourceError[];
}

type Refuse = (reason: string) => never;

const isObject = (value: unknown): value is Record<string, unknown> =>
  typeof value === 'object' && value !== null && !Array.isArray(value);

function readObject(value: unknown, name: string, keys: readonly string[], refuse: Refuse): Record<string, unknown> {
  const allowed = keys.map((key) => `"${key}"`).join(' and ');
  if (!isObject(value)) return refuse(`"${name}" must be an object with ${allowed}.`);
  const unknown = Object.keys(value).find((key) => !keys.includes(key));
  if (unknown === undefined) return value;
  return refuse(`"${name}" has the unknown key "${unknown}".${didYouMean(unknown, keys) || ` It takes ${allowed}.`}`);
}

/** `where` names the value in messages. */
export function readGroup(value: unknown, where: string, refuse: Refuse): BundleCatalog['group'] {
  const { id, name = {} } = readObject(value, where, ['id', 'name'], refuse);
  if (typeof id !== 'string' || id.trim() === '') return refuse(`"${where}" has no "id". Add one, as text.`);
  const badName = (): never => refuse(`"${where}.name" must be text, or texts by locale: {"en": "Sales"}.`);
  const texts = typeof name === 'string' ? { en: name } : isObject(name) ? name : badName();
  const entries = Object.entries(texts).map(([locale, text]): [string, string] => [
    canonicalLocale(locale) ?? badName(),
    typeof text === 'string' ? text.trim() : badName(),
  ]);
  return { id: id.trim(), name: Object.fromEntries(entries) };
}

function matchFiles(value: unknown, source: BundleSource, refuse: Refuse): string[] {
  const patterns: unknown[] = Array.isArray(value) ? value : [value];
  const files = [...source.files.keys()].sort();
  const matched = new Set<string>();
  for (const written of patterns) {
    if (typeof written !== 'string' || written === '') {
      return refuse('"catalog.descriptions" must be a list of file patterns, such as ["services/*.xml"].');
    }
    const excludes = written.startsWith('!');
    const pattern = written.replaceAll('\\', '/').replace(/^!?(\.?\/)?/, '');
    const isMatch = picomatch(pattern || '.', { nocase: true, ignore: '**/node_modules/**' });
    // A pattern such as "services/*" also matches the translations beside the descriptions.
    const found = files.filter((file) => (file === pattern || isMatch(file)) && !/\.properties$/i.test(file));
    if (found.length === 0 && !excludes) {
      const remedy = didYouMean(pattern, files) || " Give paths from the bundle's root.";
      refuse(`"catalog.descriptions" names "${written}", which matches no file.${remedy}`);
    }
    for (const file of found) matched[excludes ? 'delete' : 'add'](file);
  }
  return [...matched];
}

function propertiesByFolder(source: BundleSource): Map<string, Record<string, Uint8Array>> {
  const folders = new Map<string, Record<string, Uint8Array>>();
  for (const [file, bytes] of source.files) {
    if (!/\.properties$/i.test(file)) continue;
    const { dir, base } = path.posix.parse(file);
    folders.set(dir, Object.assign(folders.get(dir) ?? {}, { [base]: bytes }));
  }
  return folders;
}

/** Reads a manifest's `catalog` key and the descriptions that it names. Throws a `SourceError`. */
export function readBundleCatalog(value: unknown, source: BundleSource, manifestFile: string): BundleCatalog {
  const refuse: Refuse = (reason) => {
    throw new SourceError(manifestFile, undefined, reason);
  };
  const catalog = readObject(value, CATALOG_KEY, ['group', 'descriptions'], refuse);
  const group = catalog.group === undefined ? undefined : readGroup(catalog.group, 'catalog.group', refuse);
  const properties = propertiesByFolder(source);
  const byId = new Map<string, IServiceDescription>();
  const warnings: SourceError[] = [];
  for (const file of matchFiles(catalog.descriptions ?? [], source, refuse)) {
    const location = `${source.location}/${file}`;
    const siblings = properties.get(path.posix.parse(file).dir);
    const read = readDescription(source.files.get(file) ?? '', { location, siblings });
    const { id } = read.description;
    const first = byId.get(id);
    if (first) throw new SourceError(location, undefined, `the id "${id}" is taken by ${first.location}. Change one.`);
    byId.set(id, read.description);
    warnings.push(...read.warnings);
  }
  return { ...(group && { group }), descriptions: [...byId.values()], warnings };
}

/** A group and its services, as the catalog indexes them. */
export interface DeclaredCatalog {
  /** A group with no name is one that the bundle joins. */
  readonly group?: { readonly id: string; readonly name: LocalizedText };
  readonly entries: readonly CatalogEntry[];
}

/** Gives the manifest's `catalog` key its meaning. */
export function catalogExtender(log: Log): ManifestExtender {
  return {
    key: CATALOG_KEY,
    read(value, source, manifest): DeclaredCatalog {
      const { group, descriptions, warnings } = readBundleCatalog(value, source, manifest.file);
      for (const description of descriptions) needsOf(description);
      for (const { message } of [...warnings, ...descriptions.flatMap((each) => lintDescription(each))]) {
        log.warn(message, { bundle: manifest.name });
      }
      const entries = descriptions.map((description) => ({
        description,
        groupId: group?.id ?? GENERAL,
        origin: description.location ?? manifest.file,
        bundle: manifest.name,
      }));
      return { group, entries };
    },
  };
}
