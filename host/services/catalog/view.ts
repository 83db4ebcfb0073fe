import type { LocalizedText } from '../../../sdk/index.js';
import type { Instance } from '../../framework/components/instance.js';
import type { Snapshot } from '../../framework/components/snapshot.js';
import { formatPosition, type Problem } from '../../reporting/problems.js';
import { factsOf } from './provider-facts.js';
import type { DeclaredCatalog } from './manifest-catalog.js';
import { CATALOG_KEY } from './manifest-rules.js';
import type { CatalogEntry } from './entry.js';
import type { ProviderKind } from './former-providers.js';
import type { LooseIndex } from './loose-descriptions.js';
import type { RegisteredSet } from './registered-descriptions.js';
import { GENERAL } from '../descriptions/model.js';

/** A group, as a manifest names it or as a component does. */
export type GroupSource = { readonly name: LocalizedText } | { readonly instance: Instance };

export const originOfInstance = ({ component, bundle }: Instance): string =>
  `component "${component.name}" of bundle "${bundle}"`;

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
  private readonly bundled = new Map<string, CatalogEntry>();
  private readonly registered = new Map<string, CatalogEntry>();
  private readonly conflicts: Problem[] = [];

  constructor(
    readonly snapshot: Snapshot,
    readonly loose: LooseIndex,
    setsOf: (instance: Instance) => readonly RegisteredSet[],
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

    const declared: { group: NonNullable<DeclaredCatalog['group']>; file: string }[] = [];
    for (const { deployment } of snapshot.bundles.values()) {
      const {
        group,
        documentGroups = [],
        problems = [],
      } = (deployment.extensions.get(CATALOG_KEY) ?? {}) as Partial<DeclaredCatalog>;
      for (const each of group ? [group] : documentGroups)
        declared.push({ group: each, file: deployment.manifest.file });
      for (const problem of problems) this.conflicts.push(problem);
    }
    const instances = [...snapshot.instances()];
    const isShipped = ({ recipe }: Instance): number => Number(recipe.wiring.deployment.shipped);
    const sets = instances.sort((a, b) => isShipped(a) - isShipped(b)).flatMap((instance) => setsOf(instance));
    for (const { group, key } of sets) if (group) declared.push({ group, file: key });
    const defined = [...this.transports.values()].flatMap(
      (each) => factsOf(each, 'IServiceTransport').defined?.group ?? [],
    );
    for (const { group } of [...declared, ...defined.map((each) => ({ group: each }))]) {
      if (Object.keys(group.name).length > 0 && !this.groups.has(group.id)) this.groups.set(group.id, group);
    }
    if (!this.groups.has(GENERAL)) this.groups.set(GENERAL, { name: { en: 'General' } });
    // A single file has no other place to name its group, so there an id is enough.
    for (const { id } of defined) if (!this.groups.has(id)) this.groups.set(id, { name: { en: id } });
    for (const { group, file } of declared) this.checkGroup(group.id, file, file);
    for (const catalog of this.catalogs) {
      const { declaredAt } = catalog.component.declaration;
      this.checkGroup(factsOf(catalog, 'IServiceCatalog').id, originOfInstance(catalog), formatPosition(declaredAt));
    }

    const samples = new Map<string, CatalogEntry[]>();
    for (const instance of this.transports.values()) {
      const { bundle } = instance;
      const facts = factsOf(instance, 'IServiceTransport');
      const entries = facts.samples.map((description) => {
        return {
          description,
          groupId: facts.defined?.group?.id ?? GENERAL,
          origin: originOfInstance(instance),
          bundle,
        };
      });
      if (entries.length > 0) samples.set(bundle, [...(samples.get(bundle) ?? []), ...entries]);
    }
    for (const [name, { deployment }] of snapshot.bundles) {
      for (const entry of (deployment.extensions.get(CATALOG_KEY) as DeclaredCatalog | undefined)?.entries ?? [])
        this.add(entry, this.bundled);
      for (const entry of samples.get(name) ?? []) this.add(entry, this.bundled);
    }
    for (const { entries, problems } of sets) {
      for (const entry of entries) this.add(entry, this.registered);
      for (const problem of problems) this.conflicts.push(problem);
    }
  }

  /** No fewer than the indexed services. */
  get size(): number {
    return this.bundled.size + this.loose.byId.size + this.registered.size;
  }

  get(id: string): CatalogEntry | undefined {
    return this.bundled.get(id) ?? this.loose.byId.get(id)?.[0] ?? this.registered.get(id);
  }

  *entries(): Generator<CatalogEntry> {
    yield* this.bundled.values();
    for (const [id, [entry]] of this.loose.byId) if (entry && !this.bundled.has(id)) yield entry;
    for (const [id, entry] of this.registered) if (!this.loose.byId.has(id)) yield entry;
  }

  ids(): string[] {
    return [...this.bundled.keys(), ...this.loose.byId.keys(), ...this.registered.keys()];
  }

  problems(): Problem[] {
    const { byId, contested } = this.loose;
    const ids = new Set([
      ...contested,
      ...[...this.bundled.keys(), ...this.registered.keys()].filter((id) => byId.has(id)),
    ]);
    const losers = [...ids].flatMap((id) => {
      const winner = this.get(id) as CatalogEntry;
      const holders = [...(byId.get(id) ?? []), this.registered.get(id) ?? winner];
      return holders.filter((entry) => entry !== winner).map((entry) => duplicateService(entry, winner));
    });
    return [...this.conflicts, ...losers];
  }

  /** The group under which an entry is listed. */
  groupOf({ groupId }: CatalogEntry): string {
    return this.groups.has(groupId) ? groupId : GENERAL;
  }

  private add(entry: CatalogEntry, index: Map<string, CatalogEntry>): void {
    const {
      description: { id },
      unconnected,
    } = entry;
    const winner = this.bundled.get(id) ?? index.get(id);
    if (winner) this.conflicts.push(duplicateService(entry, winner));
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
      if (instance.component.deployment.shipped && instance.component.ranking < 0) continue;
      this.conflicts.push({
        location: formatPosition(instance.component.declaration.declaredAt),
        message:
          `The ${noun} "${id}" from ${originOfInstance(instance)} is not used: ${originOfInstance(winner)} has the ` +
          'same id. Change one id, or set service.ranking to choose.',
      });
    }
    return found;
  }

  private checkGroup(id: string, owner: string, location: string): void {
    if (this.groups.has(id)) return;
    const message = `The catalog of ${owner} is listed under "general", because no bundle provides its group "${id}". Add the group, with a name.`;
    this.conflicts.push({ location, message });
  }
}

export function duplicateService(loser: CatalogEntry, winner: CatalogEntry): Problem {
  const message = `${loser.origin}: the service "${loser.description.id}" is not used, because ${winner.origin} has the same id. Change one id.`;
  return { location: loser.origin, message };
}
