import type { DescriptionSet, IServiceDescription, LocalizedText } from '../../../sdk/index.js';
import { TimeSlice } from '../../../sdk/time-slice.js';
import { adoptDescription, type SharedCopies } from '../descriptions/from-code.js';
import { GENERAL } from '../descriptions/model.js';
import { needsOf, withFixedConnection } from '../mapping/cache.js';
import type { CatalogEntry } from './entry.js';

interface Owner {
  readonly group?: { readonly id: string; readonly name?: string | LocalizedText };
  readonly bundle?: string;
  readonly file?: string;
  /** For a description that names no file. */
  readonly origin: string;
}

/** What stands in for an entry while its connection is not configured. */
function unconnected(entry: CatalogEntry, url: unknown): CatalogEntry['unconnected'] {
  const [connection] = needsOf(entry.description).connectionNames;
  if (connection === undefined || typeof url !== 'string') return undefined;
  const { credentials, ...rest } = entry.description;
  const description: IServiceDescription = withFixedConnection({ ...rest, adminOnly: true }, entry.description, url);
  return { connection, entry: { ...entry, description } };
}

/** Checks and compiles the descriptions that code has made, and lets calls run meanwhile. */
export async function entriesOf(
  set: DescriptionSet,
  owner: Owner,
  refuse: (reason: string) => never,
): Promise<CatalogEntry[]> {
  const { descriptions, unavailable, defaultUrls } = set;
  const entries = new Map<string, CatalogEntry>();
  const slice = new TimeSlice();
  const copies: SharedCopies = new Map();
  for (const each of [...descriptions]) {
    if (slice.isOver) await slice.pause();
    const description = adoptDescription(each, copies);
    const { id, location: origin = owner.origin } = description;
    if (entries.has(id)) refuse(`two have the id "${id}". Change one.`);
    const entry = {
      description,
      groupId: owner.group?.id ?? GENERAL,
      origin,
      bundle: owner.bundle,
      file: owner.file,
      unavailable,
    };
    entries.set(id, { ...entry, unconnected: unconnected(entry, defaultUrls?.[id]) });
  }
  return [...entries.values()];
}
