import type { IServiceDescription, LocalizedText, ReadResult } from '../../../sdk/index.js';
import type { Config } from '../../config/config.js';
import type { Claim } from '../../config/teams.js';
import type { Setup } from '../../framework/index.js';
import { bundleKey, fileKey, type Problem, type SourceError, type SubjectKey } from '../../reporting/problems.js';
import { needsOf } from '../mapping/cache.js';
import type { Placed } from '../permissions/parties.js';

/** A description, and where the catalog got it. */
export interface CatalogEntry {
  readonly description: IServiceDescription;
  /** The group that it asks for, which may not exist. */
  readonly groupId: string;
  /** Its file, or the component that gave it. */
  readonly origin: string;
  /** The bundle that brings it, or that of the reader which made it of a loose file. */
  readonly bundle?: string;
  /** The location of the loose file that it was made from. */
  readonly file?: string;
  /** The bundle of the reader that made it of a bundle's file. */
  readonly reader?: Placed;
  /** Set if its bundle has settings or instances. For an instance, `written` is the description as the bundle gave it. */
  readonly setup?: Setup;
  readonly written?: IServiceDescription;
  readonly writtenGroupId?: string;
  readonly coded?: boolean;
  /** Why the bundle that made it says that it cannot be called. */
  readonly unavailable?: string;
  /** The ids of the services that it calls, if its reader has said so. */
  readonly uses?: readonly string[];
  /** Its description is an outline, which each catalog replaces by what this gives. That entry has a `derivation`. */
  readonly derive?: ReadResult['derive'];
  readonly derivation?: Derivation;
  /** What takes its place while its connection is not configured. */
  readonly unconnected?: { readonly connection: string; readonly url: string; readonly entry: CatalogEntry };
}

/** What came of deriving a service. */
export interface Derivation {
  /** The entries that it uses, in the order of `uses`. */
  readonly sources: readonly (CatalogEntry | undefined)[];
  /** Those, and all that they use in turn. */
  readonly reaches: readonly CatalogEntry[];
  /** The services that it names, or that give its sources choices, and that it may not use. */
  readonly barred: readonly string[];
  readonly depth: number;
  /** Why it does not fit its sources. It then has no inputs or outputs, and is unavailable. */
  readonly misfit?: SourceError;
}

/** A group and its services: what a manifest declares, a reader has made of a file, or a component has registered. */
export interface EntrySet {
  /** A group with no name is one that the services join. */
  readonly group?: { readonly id: string; readonly name: LocalizedText };
  readonly entries: readonly CatalogEntry[];
  readonly problems: readonly Problem[];
  /** The same problems with their lines, for the command line. */
  readonly warnings?: readonly SourceError[];
}

/** The loose file that an entry comes from, or else its bundle. */
export const ownerOf = ({ file, bundle = '' }: CatalogEntry): SubjectKey =>
  file === undefined ? bundleKey(bundle) : fileKey(file);

/** The ids of the services that an entry is known to call: those that its reader names, and those that give choices. */
export function usesOf({ uses = [], description }: Pick<CatalogEntry, 'uses' | 'description'>): readonly string[] {
  const { choiceServices } = needsOf(description);
  return choiceServices.length === 0 ? uses : [...new Set([...uses, ...choiceServices])];
}

/** An entry, or what takes its place while its connection is not configured. */
export const asServed = (entry: CatalogEntry, { data: { connections } }: Config): CatalogEntry =>
  entry.unconnected && !Object.hasOwn(connections, entry.unconnected.connection) ? entry.unconnected.entry : entry;

/** The address that a document gives itself. */
export const addressOf = ({ entries }: EntrySet): string | undefined =>
  entries.find(({ unconnected }) => unconnected)?.unconnected?.url;

/** The names that a set takes: those of its services, and of the group that it brings or joins. */
export function* claimsOf({ group, entries }: Pick<EntrySet, 'group' | 'entries'>): Generator<Claim> {
  for (const { description } of entries) yield ['service', description.id];
  if (group) yield ['group', group.id];
}
