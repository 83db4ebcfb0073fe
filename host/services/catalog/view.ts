import type { LocalizedText } from '../../../sdk/index.js';
import { compareNames } from '../../framework/components/deployment.js';
import type { Instance } from '../../framework/components/instance.js';
import type { Snapshot } from '../../framework/components/snapshot.js';
import type { Problem } from '../../framework/source-error.js';
import { factsOf } from '../contracts.js';
import { CATALOG_KEY, type DeclaredCatalog } from './catalog-key.js';
import { GENERAL, type Entry } from './entry.js';

/** A group, as a manifest names it or as a component does. */
export type GroupSource = { readonly name: LocalizedText } | { readonly instance: Instance };

export const originOfInstance = ({ component, bundle }: Instance): string =>
  `component "${component.name}" of bundle "${bundle}"`;

/** What one snapshot and the loose files offer, indexed. Of two things with one id, the first in the host's order wins. */
export class CatalogView {
  readonly entries = new Map<string, Entry>();
  readonly groups = new Map<string, GroupSource>();
  readonly transports: ReadonlyMap<string, Instance>;
  readonly credentialsProviders: ReadonlyMap<string, Instance>;
  readonly catalogs: readonly Instance[];
  readonly problems: Problem[] = [];

  constructor(
    readonly snapshot: Snapshot,
    loose: Iterable<Entry>,
    readonly looseVersion: number,
  ) {
    this.transports = this.byId('IServiceTransport', 'transport');
    this.credentialsProviders = this.byId('IServiceCredentialsProvider', 'credentials provider');
    this.catalogs = snapshot.registry.of('IServiceCatalog');
    for (const [id, instance] of this.byId('IServiceCatalogGroup', 'group')) this.groups.set(id, { instance });

    const declared = [...snapshot.bundles.values()].flatMap((bundle) => {
      const catalog = bundle.deployment.extensions.get(CATALOG_KEY) as DeclaredCatalog | undefined;
      return catalog ? [{ ...catalog, file: bundle.deployment.manifest.file }] : [];
    });
    for (const { group } of declared) {
      if (group && Object.keys(group.name).length > 0 && !this.groups.has(group.id)) this.groups.set(group.id, group);
    }
    if (!this.groups.has(GENERAL)) this.groups.set(GENERAL, { name: { en: 'General' } });
    for (const { group, file } of declared) if (group) this.checkGroup(group.id, file, file);
    for (const catalog of this.catalogs) {
      const { declaredAt } = catalog.component.declaration;
      this.checkGroup(factsOf(catalog, 'IServiceCatalog').id, originOfInstance(catalog), declaredAt);
    }

    const samples = new Map<string, Entry[]>();
    for (const instance of this.transports.values()) {
      const { bundle } = instance;
      const entries = factsOf(instance, 'IServiceTransport').samples.map((description) => {
        return { description, groupId: GENERAL, origin: originOfInstance(instance), bundle };
      });
      if (entries.length > 0) samples.set(bundle, [...(samples.get(bundle) ?? []), ...entries]);
    }
    for (const [name, { deployment }] of snapshot.bundles) {
      for (const entry of (deployment.extensions.get(CATALOG_KEY) as DeclaredCatalog | undefined)?.entries ?? [])
        this.add(entry);
      for (const entry of samples.get(name) ?? []) this.add(entry);
    }
    for (const entry of loose) this.add(entry);
  }

  /** The group under which an entry is listed. */
  groupOf({ groupId }: Entry): string {
    return this.groups.has(groupId) ? groupId : GENERAL;
  }

  private add(entry: Entry): void {
    const { id } = entry.description;
    const earlier = this.entries.get(id);
    // Loose files come in the order in which they were dropped, which must not matter.
    const replaces = earlier && earlier.bundle === undefined && compareNames(entry.origin, earlier.origin) < 0;
    if (!earlier || replaces) this.entries.set(id, entry);
    if (earlier) this.problems.push(replaces ? duplicateService(earlier, entry) : duplicateService(entry, earlier));
  }

  private byId(
    name: 'IServiceTransport' | 'IServiceCredentialsProvider' | 'IServiceCatalogGroup',
    noun: string,
  ): Map<string, Instance> {
    const found = new Map<string, Instance>();
    for (const instance of this.snapshot.registry.of(name)) {
      const { id } = factsOf(instance, name);
      const winner = found.get(id);
      if (!winner) found.set(id, instance);
      // Several bundles may well bring the group that they share.
      if (!winner || noun === 'group') continue;
      this.problems.push({
        location: instance.component.declaration.declaredAt,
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
    this.problems.push({ location, message });
  }
}

export function duplicateService(loser: Entry, winner: Entry): Problem {
  const message = `${loser.origin}: the service "${loser.description.id}" is not used, because ${winner.origin} has the same id. Change one id.`;
  return { location: loser.origin, message };
}
