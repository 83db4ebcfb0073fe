import path from 'node:path';
import { LRUCache } from 'lru-cache';
import picomatch from 'picomatch';
import type { IServiceDescription } from '../../../sdk/index.js';
import type {
  BundleDocument,
  BundleManifest,
  BundleSource,
  Generation,
  ManifestExtender,
} from '../../framework/index.js';
import type { Log } from '../../reporting/log.js';
import { SourceError } from '../../reporting/problems.js';
import { didYouMean } from '../../reporting/suggest.js';
import type { DescriptionFile } from '../descriptions/from-xml.js';
import { GENERAL } from '../descriptions/model.js';
import type { DescriptionCache } from './description-cache.js';
import { readGroup, readObject, type Refuse } from './description-set.js';
import type { CatalogEntry, EntrySet } from './entry.js';
import { CATALOG_KEY } from './manifest-rules.js';

/** What a manifest's `catalog` key gives its bundle: its XML descriptions, and the files that are left to readers. */
export interface BundleCatalog extends EntrySet {
  readonly documents: readonly BundleDocument[];
}

const NO_CATALOG: BundleCatalog = { entries: [], problems: [], documents: [] };

export const declaredBy = ({ extensions }: Pick<Generation, 'extensions'>): BundleCatalog =>
  (extensions.get(CATALOG_KEY) as BundleCatalog | undefined) ?? NO_CATALOG;

/** Whether a file is meant as a service description, whatever its name, even if it is broken. */
export const isDescription = (bytes: Uint8Array): boolean =>
  /<(?:\w+:)?(?:serviceDescription|transportId)\b/i.test(Buffer.from(bytes).toString('latin1').replaceAll('\0', ''));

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

/** Reads a manifest's `catalog` key and the descriptions that it names. Throws a `SourceError`. */
export function readBundleCatalog(
  value: unknown,
  source: BundleSource,
  manifest: Pick<BundleManifest, 'name' | 'file'>,
  readXml: (bytes: Uint8Array, file: DescriptionFile) => IServiceDescription,
): BundleCatalog {
  const refuse: Refuse = (reason) => {
    throw new SourceError(manifest.file, undefined, reason);
  };
  const catalog = readObject(value, CATALOG_KEY, ['group', 'descriptions'], refuse);
  const group = catalog.group === undefined ? undefined : readGroup(catalog.group, 'catalog.group', refuse);
  const properties = propertiesByFolder(source);
  const byId = new Map<string, CatalogEntry>();
  const documents: BundleDocument[] = [];
  for (const [name, { byName }] of matchFiles(catalog.descriptions ?? [], source, refuse)) {
    const [location, bytes = new Uint8Array()] = [`${source.location}/${name}`, source.files.get(name)];
    if (!isDescription(bytes)) {
      documents.push({ name, isNamed: byName });
      continue;
    }
    const description = readXml(bytes, { location, siblings: properties.get(path.posix.parse(name).dir) });
    const first = byId.get(description.id);
    if (first)
      throw new SourceError(location, undefined, `the id "${description.id}" is taken by ${first.origin}. Change one.`);
    byId.set(description.id, { description, groupId: group?.id ?? GENERAL, origin: location, bundle: manifest.name });
  }
  return { group, entries: [...byId.values()], problems: [], documents };
}

/** Gives the manifest's `catalog` key its meaning. */
export const catalogExtender = (cache: DescriptionCache, log: Log): ManifestExtender => ({
  key: CATALOG_KEY,
  read: (value, source, manifest) =>
    readBundleCatalog(value, source, manifest, (bytes, file) => {
      const { description, findings } = cache.read(bytes, file);
      for (const message of findings) log.warn(message, { bundle: manifest.name });
      return description;
    }),
});
