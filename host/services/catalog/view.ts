import type { LocalizedText } from '../../../sdk/index.js';
import type { Config } from '../../config/config.js';
import { compareNames, type Contents, type Instance, type Reading, type Snapshot } from '../../framework/index.js';
import { formatPosition, type Problem } from '../../reporting/problems.js';
import { GENERAL } from '../descriptions/model.js';
import { ownerOf, type CatalogEntry, type EntrySet } from './entry.js';
import type { ProviderKind } from './former-providers.js';
import { declaredBy } from './manifest-catalog.js';
import { factsOf } from './provider-facts.js';
import { setsOf } from './readers.js';
import type { RegisteredSet } from './registered-descriptions.js';
import { rankFiles, whyUnused, type RankedFiles } from './rival-files.js';

/** A group, as a manifest names it or as a component does. */
export type GroupSource = { readonly name: LocalizedText } | { readonly instance: Instance };

export const originOfInstance = ({ component, bundle }: Instance): string =>
  `component "${component.name}" of bundle "${bundle}"`;

/** The services that come with a transport, which `defineService` may have put in a group. */
export function samplesOf(instance: Instance): EntrySet {
  const { samples, defined: { group } = {} } = factsOf(instance, 'IServiceTransport');
  const place = { groupId: group?.id ?? GENERAL, origin: originOfInstance(instance), bundle: instance.bundle };
  return { group, entries: samples.map((description) => ({ description, ...place })), problems: [] };
}

/**
 * What one snapshot and the loose files offer, indexed. Of two things with one id, the first in the host's order wins.
 * For descriptions, that order is bundles, then loose files, then what components have registered.
 */
export class CatalogView {
  readonly groups = new Map<string, GroupSource>();
  readonly transports: ReadonlyMap<string, Instance>;
  readonly credentialsProviders: ReadonlyMap<string, Instance>;
  /** Outermost first. */
  readonly interceptors: ReadonlyMap<string, Instance>;
  readonly catalogs: readonly Instance[];
  readonly files: RankedFiles;
  private readonly index = new Map<string, CatalogEntry>();
  private readonly conflicts: Problem[] = [];

  constructor(
    readonly snapshot: Snapshot,
    readonly contents: Contents,
    registeredBy: (instance: Instance) => readonly RegisteredSet[],
    /** The configuration's, by name. */
    readonly connections: object,
    /** What to do about a missing provider, if a stopped bundle may have it. */
    readonly remedyFor: (kind: ProviderKind, id: string) => string | undefined,
  ) {
    this.transports = this.byId('IServiceTransport', 'transport');
    this.credentialsProviders = this.byId('IServiceCredentialsProvider', 'credentials provider');
    this.interceptors = this.byId('IServiceCallInterceptor', 'policy');
    this.catalogs = snapshot.registry.of('IServiceCatalog');
    for (const [id, instance] of this.byId('IServiceCatalogGroup', 'group')) this.groups.set(id, { instance });

    this.files = rankFiles(contents.readings);

    const bundled = new Map<string, [set: EntrySet, file: string][]>();
    for (const [name, { runnable }] of snapshot.bundles)
      bundled.set(name, [[declaredBy(runnable), runnable.manifest.file]]);
    const ofFile = (reading: Reading): [EntrySet, string][] => setsOf(reading).map((set) => [set, reading.location]);
    for (const reading of contents.readings)
      bundled.get(reading.generation?.manifest.name ?? '')?.push(...ofFile(reading));
    const samples = [...this.transports.values()].map((instance) => [samplesOf(instance), instance.bundle] as const);
    for (const [set, bundle] of samples) bundled.get(bundle)?.push([set, bundle]);
    const isShipped = ({ component }: Instance): number => Number(component.runnable.shipped);
    const registered = [...snapshot.instances()].sort((a, b) => isShipped(a) - isShipped(b)).flatMap(registeredBy);
    const sets = [
      ...[...bundled.values()].flat(),
      ...this.files.used.flatMap(ofFile),
      ...registered.map((set): [EntrySet, string] => [set, set.key]),
    ];

    for (const [{ group }] of sets)
      if (group && Object.keys(group.name).length > 0 && !this.groups.has(group.id)) this.groups.set(group.id, group);
    if (!this.groups.has(GENERAL)) this.groups.set(GENERAL, { name: { en: 'General' } });
    // A single file has no other place to name its group, so there an id is enough.
    for (const [{ group }] of samples)
      if (group && !this.groups.has(group.id)) this.groups.set(group.id, { name: { en: group.id } });
    for (const catalog of this.catalogs) {
      const { declaredAt } = catalog.component.declaration;
      this.checkGroup(factsOf(catalog, 'IServiceCatalog').id, originOfInstance(catalog), formatPosition(declaredAt));
    }
    let referred: Set<string> | undefined;
    for (const [{ group, entries, problems }, file] of sets) {
      if (group) this.checkGroup(group.id, file, file);
      for (const entry of entries) this.add(entry);
      // A file that only holds schemas for others makes no services, and is worth a word only if none refers to it.
      const mayBePart = entries.length === 0 && problems.length > 0;
      if (mayBePart && (referred ??= new Set(contents.readings.flatMap((each) => each.referred))).has(file)) continue;
      for (const problem of problems) this.conflicts.push(problem);
    }
    for (const {
      loser: { location },
      holder,
      claim,
    } of this.files.clashes)
      this.conflicts.push({
        code: 'NAME_TAKEN',
        location,
        message: whyUnused(location, holder.location, claim),
        subject: claim.name,
        rival: holder.location,
      });
  }

  get size(): number {
    return this.index.size;
  }

  get(id: string): CatalogEntry | undefined {
    return this.index.get(id);
  }

  entries(): Iterable<CatalogEntry> {
    return this.index.values();
  }

  ids(): string[] {
    return [...this.index.keys()];
  }

  problems(): readonly Problem[] {
    return this.conflicts.sort((a, b) => compareNames(a.location, b.location));
  }

  /** The configuration that an entry runs with: `config`, unless its version has kept the settings from before an update. */
  configFor(entry: CatalogEntry, config: Config): Config {
    const { kept } = this.contents;
    return kept.size === 0 ? config : config.with(kept.get(ownerOf(entry)));
  }

  /** The group under which an entry is listed. */
  groupOf({ groupId }: CatalogEntry): string {
    return this.groups.has(groupId) ? groupId : GENERAL;
  }

  /** The problem of an entry whose id another has. */
  duplicate(
    { origin: location, description: { id } }: CatalogEntry,
    { origin, file, bundle = '' }: CatalogEntry,
  ): Problem {
    const message = `${location}: the service "${id}" is not used, because ${origin} has the same id. Change one id.`;
    const rival = file ?? this.snapshot.bundles.get(bundle)?.runnable.location;
    return { code: 'NAME_TAKEN', location, message, subject: id, rival };
  }

  private add(entry: CatalogEntry): void {
    const { index } = this;
    const {
      description: { id },
      unconnected,
    } = entry;
    const winner = index.get(id);
    if (winner) this.conflicts.push(this.duplicate(entry, winner));
    else if (unconnected && !Object.hasOwn(this.connections, unconnected.connection)) index.set(id, unconnected.entry);
    else index.set(id, entry);
  }

  private byId(
    name: 'IServiceTransport' | 'IServiceCredentialsProvider' | 'IServiceCatalogGroup' | 'IServiceCallInterceptor',
    noun: string,
  ): Map<string, Instance> {
    const found = new Map<string, Instance>();
    for (const instance of this.snapshot.registry.of(name)) {
      const { id } = factsOf(instance, name);
      const winner = found.get(id);
      if (!winner) found.set(id, instance);
      // Several bundles may well bring the group that they share.
      if (!winner || noun === 'group') continue;
      // What is shipped with a low ranking is meant to give way to a user's own.
      if (instance.component.runnable.shipped && instance.component.ranking < 0) continue;
      this.conflicts.push({
        code: 'NAME_TAKEN',
        location: formatPosition(instance.component.declaration.declaredAt),
        message:
          `The ${noun} "${id}" from ${originOfInstance(instance)} is not used: ${originOfInstance(winner)} has the ` +
          'same id. Change one id, or set service.ranking to choose.',
        subject: id,
        rival: winner.component.runnable.location,
      });
    }
    return found;
  }

  private checkGroup(id: string, owner: string, location: string): void {
    if (this.groups.has(id)) return;
    const message = `The catalog of ${owner} is listed under "general", because no bundle provides its group "${id}". Add the group, with a name.`;
    this.conflicts.push({ code: 'LEFT_OUT', location, message });
  }
}
