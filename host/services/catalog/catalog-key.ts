import type { LocalizedText } from '../../../sdk/index.js';
import type { ManifestExtender } from '../../framework/generations/generations.js';
import type { Log } from '../../reporting/log.js';
import { CATALOG_KEY, readBundleCatalog } from './manifest-catalog.js';
import { lintDescription } from '../descriptions/lint.js';
import { needsOf } from '../mapping/cache.js';
import { GENERAL, type CatalogEntry } from './entry.js';

/** What a manifest's `catalog` key gives a bundle. */
export interface DeclaredCatalog {
  /** A group with no name is one that the bundle joins. */
  readonly group?: { readonly id: string; readonly name: LocalizedText };
  readonly entries: readonly CatalogEntry[];
}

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
