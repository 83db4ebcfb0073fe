import path from 'node:path';
import { LRUCache } from 'lru-cache';
import picomatch from 'picomatch';
import type { IServiceDescription, LocalizedText } from '../../../sdk/index.js';
import { TimeSlice } from '../../../sdk/time-slice.js';
import type { Claim } from '../../config/teams.js';
import type { BundleSource } from '../../framework/sources/inventory.js';
import type { BundleManifest } from '../../framework/manifest/manifest.js';
import { SourceError, type Problem } from '../../reporting/problems.js';
import { didYouMean } from '../../reporting/suggest.js';
import { canonicalLocale } from '../descriptions/locales.js';
import { readDescription, type DescriptionFile, type ReadDescription } from '../descriptions/from-xml.js';
import type { ManifestExtender } from '../../framework/generations/generations.js';
import type { Log } from '../../reporting/log.js';
import { lintDescription } from '../descriptions/lint.js';
import { needsOf } from '../mapping/cache.js';
import type { DescriptionCache } from './description-cache.js';
import type { CatalogEntry } from './entry.js';
import { GENERAL } from '../descriptions/model.js';
import { entriesOf } from './description-set.js';
import { CATALOG_KEY } from './manifest-rules.js';

/** What a manifest's `catalog` key gives its bundle. A group whose name is `{}` joins an existing one. */
export interface BundleCatalog {
  group?: { id: string; name: LocalizedText };
  /** Those of its API documents, if it has none of its own. */
  documentGroups: NonNullable<BundleCatalog['group']>[];
  /** Those from XML, and then those from API documents. */
  descriptions: IServiceDescription[];
  entries: CatalogEntry[];
  warnings: SourceError[];
  /** What its API documents hold that is not in effect. */
  omissions: SourceError[];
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

/** Most bundles use the same few patterns, and compiling one costs more than all of its matching. */
const matchers = new LRUCache<string, picomatch.Matcher>({
  max: 100,
  memoMethod: (pattern) => picomatch(pattern || '.', { nocase: true, ignore: '**/node_modules/**' }),
});

function matchFiles(value: unknown, source: BundleSource, refuse: Refuse): Map<string, { byName: boolean }> {
  const patterns: unknown[] = Array.isArray(value) ? value : [value];
  const files = [...source.files.keys()].sort();
  const matched = new Map<string, { byName: boolean }>();
  for (const written of patterns) {
    if (typeof written !== 'string' || written === '') {
      return refuse('"catalog.descriptions" must be a list of file patterns, such as ["services/*.xml"].');
    }
    const excludes = written.startsWith('!');
    const pattern = written.replaceAll('\\', '/').replace(/^!?(\.?\/)?/, '');
    const isMatch = matchers.memo(pattern);
    // A pattern such as "services/*" also matches the translations beside the descriptions.
    const found = files.filter((file) => (file === pattern || isMatch(file)) && !/\.properties$/i.test(file));
    if (found.length === 0 && !excludes) {
      const remedy = didYouMean(pattern, files) || " Give paths from the bundle's root.";
      refuse(`"catalog.descriptions" names "${written}", which matches no file.${remedy}`);
    }
    for (const file of found) {
      if (excludes) matched.delete(file);
      else matched.set(file, { byName: !picomatch.scan(pattern).isGlob });
    }
  }
  return matched;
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

/** Reads a manifest's `catalog` key and the descriptions and API documents that it names. Throws a `SourceError`. */
export async function readBundleCatalog(
  value: unknown,
  source: BundleSource,
  manifest: Pick<BundleManifest, 'name' | 'file'>,
  readXml: (bytes: Uint8Array, file: DescriptionFile) => ReadDescription = readDescription,
): Promise<BundleCatalog> {
  const refuse: Refuse = (reason) => {
    throw new SourceError(manifest.file, undefined, reason);
  };
  const catalog = readObject(value, CATALOG_KEY, ['group', 'descriptions'], refuse);
  const group = catalog.group === undefined ? undefined : readGroup(catalog.group, 'catalog.group', refuse);
  const listed = matchFiles(catalog.descriptions ?? [], source, refuse);
  const { documents, rest } = [...listed.keys()].every((file) => /\.xml$/i.test(file))
    ? { documents: [], rest: listed.keys() }
    : await (await import('./listed-documents.js')).readListedDocuments(source, manifest.name, listed);

  const byId = new Map<string, CatalogEntry>();
  const add = (entry: CatalogEntry): void => {
    const { id } = entry.description;
    const first = byId.get(id);
    if (first)
      throw new SourceError(entry.origin, undefined, `the id "${id}" is taken by ${first.origin}. Change one.`);
    byId.set(id, entry);
  };
  const properties = propertiesByFolder(source);
  const warnings: SourceError[] = [];
  for (const file of rest) {
    const location = `${source.location}/${file}`;
    const siblings = properties.get(path.posix.parse(file).dir);
    const read = readXml(source.files.get(file) ?? new Uint8Array(), { location, siblings });
    add({ description: read.description, groupId: group?.id ?? GENERAL, origin: location, bundle: manifest.name });
    warnings.push(...read.warnings);
  }
  const documentGroups: BundleCatalog['documentGroups'] = [];
  for (const { set, location } of documents) {
    const own = group || !set.group ? undefined : readGroup(set.group, 'group', refuse);
    if (own) documentGroups.push(own);
    for (const entry of await entriesOf(set, { group: group ?? own, bundle: manifest.name, origin: location }, refuse))
      add(entry);
  }
  const entries = [...byId.values()];
  const descriptions = entries.map(({ description }) => description);
  return {
    ...(group && { group }),
    documentGroups,
    descriptions,
    entries,
    warnings,
    omissions: documents.flatMap((each) => each.warnings),
  };
}

/** A group and its services, as the catalog indexes them. */
export interface DeclaredCatalog {
  /** A group with no name is one that the bundle joins. */
  readonly group?: { readonly id: string; readonly name: LocalizedText };
  readonly documentGroups?: readonly NonNullable<DeclaredCatalog['group']>[];
  readonly entries: readonly CatalogEntry[];
  readonly problems: readonly Problem[];
}

/** The names that a catalog takes: those of its services, and of the groups that it brings or joins. */
export function* claimsOf(
  catalog: Pick<DeclaredCatalog, 'group' | 'documentGroups'> & {
    entries: readonly Pick<CatalogEntry, 'description'>[];
  },
): Generator<Claim> {
  for (const { description } of catalog.entries) yield ['service', description.id];
  for (const { id } of catalog.group ? [catalog.group] : (catalog.documentGroups ?? [])) yield ['group', id];
}

/** Gives the manifest's `catalog` key its meaning. */
export function catalogExtender(cache: DescriptionCache, log: Log): ManifestExtender {
  return {
    key: CATALOG_KEY,
    async read(value, source, manifest): Promise<DeclaredCatalog> {
      const findings = new Map<IServiceDescription, readonly string[]>();
      const readXml = (bytes: Uint8Array, file: DescriptionFile): ReadDescription => {
        const checked = cache.read(bytes, file);
        findings.set(checked.description, checked.findings);
        return { description: checked.description, warnings: [] };
      };
      const { group, documentGroups, entries, omissions } = await readBundleCatalog(value, source, manifest, readXml);
      const slice = new TimeSlice();
      for (const { description } of entries) {
        if (findings.has(description)) continue;
        if (slice.isOver) await slice.pause();
        needsOf(description);
        findings.set(
          description,
          lintDescription(description).map(({ message }) => message),
        );
      }
      for (const message of [...findings.values()].flat()) log.warn(message, { bundle: manifest.name });
      const problems = omissions.map(({ file, message }) => ({ location: file, message }));
      return { group, documentGroups, entries, problems };
    },
  };
}
