import type { LocalizedText } from '../../../sdk/index.js';
import { memo } from '../../async/memo.js';
import type { Config } from '../../config/config.js';
import {
  compareNames,
  PLAIN,
  type BundleStatus,
  type Contents,
  type Instance,
  type Reading,
  type Setup,
  type Snapshot,
} from '../../framework/index.js';
import { formatPosition, type Problem, type SubjectKey } from '../../reporting/problems.js';
import { GENERAL } from '../descriptions/model.js';
import { deriveAll } from './derive.js';
import type { Confinement } from '../permissions/confinement.js';
import type { Given, Incumbents, Owner } from './incumbents.js';
import { asServed, ownerOf, type CatalogEntry, type EntrySet } from './entry.js';
import type { ProviderKind } from './former-providers.js';
import { groupOfCatalog, idIn, inSetup } from './instances.js';
import { declaredBy } from './manifest-catalog.js';
import { factsOf } from './provider-facts.js';
import { setsOf } from './readers.js';
import type { RegisteredSet } from './registered-descriptions.js';
import { rankFiles, whyUnused, type RankedFiles } from './rival-files.js';

/** A group, as a manifest names it or as a component does. */
export type GroupSource = { readonly name: LocalizedText } | { readonly instance: Instance };

/** A set, where it is from for messages, and whose it is. */
type Offered = readonly [set: EntrySet, origin: string, owner: Owner];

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
 * For descriptions, that order is bundles, then loose files, then what components have registered. What is confined
 * comes after all else.
 */
export class CatalogView {
  readonly groups = new Map<string, GroupSource>();
  readonly transports: ReadonlyMap<string, Instance>;
  readonly credentialsProviders: ReadonlyMap<string, Instance>;
  /** Outermost first. */
  readonly interceptors: ReadonlyMap<string, Instance>;
  readonly catalogs: readonly Instance[];
  readonly files: RankedFiles;
  /** The services that are made of others. */
  readonly derived: readonly CatalogEntry[];
  /** Something in it is confined. */
  hasConfined = false;
  /** Who provides each group. */
  private readonly groupOwners = new Map<string, Owner>();
  private readonly index = new Map<string, CatalogEntry>();
  private codedSources?: Map<string, CatalogEntry>;
  private readonly conflicts: Problem[] = [];

  constructor(
    readonly snapshot: Snapshot,
    readonly contents: Contents,
    registeredBy: (instance: Instance) => readonly RegisteredSet[],
    private readonly listedBy: (catalog: Instance) => readonly CatalogEntry[],
    readonly config: Config,
    private readonly incumbents: Incumbents,
    /** What to do about a missing provider, if a stopped bundle may have it. */
    readonly remedyFor: (kind: ProviderKind, id: string) => string | undefined,
    /** The bundles that wait for the store. */
    readonly awaited: readonly BundleStatus[],
  ) {
    this.transports = this.byId('IServiceTransport', 'transport');
    this.credentialsProviders = this.byId('IServiceCredentialsProvider', 'credentials provider');
    this.interceptors = this.byId('IServiceCallInterceptor', 'policy');
    this.catalogs = snapshot.registry.of('IServiceCatalog');
    this.files = rankFiles(contents.readings, config, incumbents.parties);

    const bundled = new Map<string, Offered[]>();
    for (const [bundle, { runnable, setups }] of snapshot.bundles)
      bundled.set(
        bundle,
        setups.map((setup) => [declaredBy(runnable), runnable.manifest.file, { bundle, setup }]),
      );
    const ofFile = (reading: Reading): Offered[] => {
      const { generation, location, reader } = reading;
      const owner = generation
        ? { bundle: generation.manifest.name, setup: { name: reading.instance } }
        : { file: location, bundle: reader?.instance.bundle };
      return setsOf(reading).map((set) => [set, location, owner]);
    };
    for (const reading of contents.readings)
      bundled.get(reading.generation?.manifest.name ?? '')?.push(...ofFile(reading));
    const samples = [...this.transports.values()].map((each): Offered => [samplesOf(each), each.bundle, each]);
    for (const sample of samples) bundled.get(sample[1])?.push(sample);
    const isShipped = ({ component }: Instance): number => Number(component.runnable.shipped);
    const registered = [...snapshot.instances()]
      .sort((a, b) => isShipped(a) - isShipped(b))
      .flatMap((instance) => registeredBy(instance).map((set): Offered => [set, set.key, instance]));
    const sets = this.inSetups([...[...bundled.values()].flat(), ...this.files.used.flatMap(ofFile), ...registered]);

    this.addGroups(
      sets,
      samples.filter(([, , { setup }]) => setup?.name === undefined),
    );
    const entries = sets.flatMap(([set]) => set.entries);
    for (const entry of this.inOrder(
      'service',
      entries,
      ({ description }) => description.id,
      (each) => each,
    ))
      this.add(entry);
    for (const catalog of this.catalogs) {
      const { declaredAt } = catalog.component.declaration;
      this.checkGroup(groupOfCatalog(catalog), originOfInstance(catalog), formatPosition(declaredAt));
    }
    let referred: Set<string> | undefined;
    for (const [{ group, entries, problems }, file] of sets) {
      if (group) this.checkGroup(group.id, file, file);
      // A file that only holds schemas for others makes no services, and is worth a word only if none refers to it.
      const mayBePart = entries.length === 0 && problems.length > 0;
      if (mayBePart && (referred ??= new Set(contents.readings.flatMap((each) => each.referred))).has(file)) continue;
      for (const problem of problems) this.conflicts.push(problem);
    }
    this.derived = deriveAll(
      this.index,
      () => this.coded,
      (entry, id) => this.mayUse(entry, id),
    );
    for (const { derivation, origin: location, description } of this.derived) {
      const message =
        derivation?.misfit && `${derivation.misfit.message} Until then, "${description.id}" is unavailable.`;
      if (message) this.conflicts.push({ code: 'LEFT_OUT', location, message, subject: description.id });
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

  /** What coded catalogs have listed, as far as a call would find it there and not in the index. */
  get coded(): ReadonlyMap<string, CatalogEntry> {
    if (this.codedSources) return this.codedSources;
    const found = (this.codedSources = new Map<string, CatalogEntry>());
    for (const entry of this.catalogs.flatMap(this.listedBy)) {
      const { id } = entry.description;
      const [own, rival] = [this.confinementOf(entry), found.get(id) ?? this.get(id)];
      const wins = rival
        ? !own && this.confinementOf(rival)
        : !(own && this.incumbents.against('service', id, own, this));
      if (wins) found.set(id, entry);
    }
    return found;
  }

  /** The service that another one gets when it uses this id. */
  source(id: string): CatalogEntry | undefined {
    return this.coded.get(id) ?? this.get(id);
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

  /** Set if the loose file is confined, or else the bundle. */
  confinementOf({ file, bundle, setup }: Owner, config = this.config): Confinement | undefined {
    const { parties } = this.incumbents;
    const { runnable } = this.snapshot.bundles.get(bundle ?? '') ?? {};
    return (
      (file === undefined ? undefined : parties.ofFile(file, config)) ??
      (runnable && parties.ofBundle(runnable, config, setup))
    );
  }

  /** Those among an entry's file, its bundle and its reader that are confined. */
  confinementsOf(entry: CatalogEntry, config: Config): Confinement[] {
    const [own, reader] = [
      this.confinementOf(entry, config),
      entry.reader && this.incumbents.parties.ofBundle(entry.reader, config),
    ];
    if (!own && !reader) return [];
    return [...new Set([own, this.confinementOf({ bundle: entry.bundle, setup: entry.setup }, config), reader])].filter(
      (each) => each !== undefined,
    );
  }

  /** Whether a service is one of the party's own. */
  isOwn(entry: CatalogEntry | undefined, { party }: Confinement, config: Config): boolean {
    return entry !== undefined && this.confinementOf(entry, config)?.party === party;
  }

  /** Whether all that confines an entry lets it call, and so know of, this service. */
  mayUse(entry: CatalogEntry, id: string): boolean {
    const { config } = this;
    return this.confinementsOf(entry, config).every(
      (own) => own.allows('services', id) || this.isOwn(this.source(id), own, config),
    );
  }

  /** An entry as it is listed. A confined one joins no group of another's, whose access rules it would get. */
  placed(entry: CatalogEntry): CatalogEntry {
    const { groupId } = entry;
    const own = groupId === GENERAL || entry.written ? undefined : this.confinementOf(entry);
    if (!own || own.owns(groupId)) return entry;
    const owner = this.groupOwners.get(groupId);
    const isForeign = owner
      ? this.confinementOf(owner)?.party !== own.party
      : this.incumbents.against('group', groupId, own, this);
    return isForeign ? { ...entry, groupId: GENERAL } : entry;
  }

  /** An entry of a bundle as one of that bundle's setups has it. `ownIds` are those of the services beside it. */
  inSetup(entry: CatalogEntry, setup: Setup, ownIds: ReadonlySet<string> = new Set()): CatalogEntry {
    const placements = [...(this.snapshot.bundles.get(entry.bundle ?? '')?.components.values() ?? [])];
    const isWhole = placements.every(
      ({ state, component }) => state === 'satisfied' || component.declaration.setup?.name !== setup.name,
    );
    const { transports, credentialsProviders } = this;
    return inSetup(entry, setup, { transports, credentialsProviders, ownIds, isWhole });
  }

  /** What a subject has `offered` as it is served: for a bundle with instances, once for each. */
  servedOf(key: SubjectKey, offered: readonly CatalogEntry[]): readonly CatalogEntry[] {
    const { setups = [] } = this.snapshot.bundles.get(offered[0]?.bundle ?? '') ?? {};
    if (offered[0]?.file !== undefined || setups.every(({ name }) => name === undefined)) return offered;
    return [...this.index.values()].filter((entry) => ownerOf(entry) === key);
  }

  /** The names that it has given out, by kind. */
  given(): [noun: string, Given][] {
    return [
      ['service', this.index],
      ['group', this.groupOwners],
      ['transport', this.transports],
      ['credentials provider', this.credentialsProviders],
      ['policy', this.interceptors],
    ];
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

  private inOrder<T>(noun: string, all: readonly T[], nameOf: (offer: T) => string, ownerOf: (offer: T) => Owner): T[] {
    const report = (problem: Problem): void => void this.conflicts.push(problem);
    const { offers, hasConfined } = this.incumbents.inOrder(noun, all, this, [nameOf, ownerOf], report);
    this.hasConfined ||= hasConfined;
    return offers;
  }

  private inSetups(sets: readonly Offered[]): Offered[] {
    const setupOf = ({ file, bundle = '', setup }: Owner): Setup =>
      (file === undefined && this.snapshot.bundles.get(bundle)?.setups.find(({ name }) => name === setup?.name)) ||
      PLAIN;
    // By bundle, so that an instance in which a service has failed to start does not take another's for it.
    const ownIds = new Map<string | undefined, Set<string>>();
    for (const [{ entries }, , owner] of sets) {
      const setup = setupOf(owner);
      if (setup !== PLAIN)
        for (const { description } of entries) memo(ownIds, owner.bundle, () => new Set()).add(description.id);
    }
    return sets.map((offered) => {
      const [set, origin, owner] = offered;
      const setup = setupOf(owner);
      if (setup === PLAIN) return offered;
      const entries = set.entries.map((entry) => this.inSetup(entry, setup, ownIds.get(owner.bundle)));
      return [{ ...set, group: setup.name === undefined ? set.group : undefined, entries }, origin, owner];
    });
  }

  private addGroups(sets: readonly Offered[], samples: readonly Offered[]): void {
    type Offer = [id: string, GroupSource, Owner];
    const offers = [
      ...this.snapshot.registry
        .of('IServiceCatalogGroup')
        .filter(({ setup }) => setup.name === undefined)
        .map((instance): Offer => [factsOf(instance, 'IServiceCatalogGroup').id, { instance }, instance]),
      ...sets.flatMap(([{ group }, , owner]): Offer[] =>
        group && Object.keys(group.name).length > 0 ? [[group.id, group, owner]] : [],
      ),
      [GENERAL, { name: { en: 'General' } }, {}] satisfies Offer,
      // The operator has named each instance, so its group is the operator's.
      ...[...this.snapshot.bundles.values()].flatMap(({ setups }) =>
        setups.flatMap(({ name }): Offer[] => (name === undefined ? [] : [[name, { name: { en: name } }, {}]])),
      ),
      // A single file has no other place to name its group, so there an id is enough.
      ...samples.flatMap(([{ group }, , owner]): Offer[] =>
        group ? [[group.id, { name: { en: group.id } }, owner]] : [],
      ),
    ];
    for (const [id, source, owner] of this.inOrder(
      'group',
      offers,
      ([id]) => id,
      ([, , owner]) => owner,
    )) {
      // Several bundles may well bring the group that they share.
      if (this.groups.has(id)) continue;
      this.groups.set(id, source);
      this.groupOwners.set(id, owner);
    }
  }

  private add(entry: CatalogEntry): void {
    const { id } = entry.description;
    const winner = this.index.get(id);
    if (winner) this.conflicts.push(this.duplicate(entry, winner));
    else this.index.set(id, this.placed(asServed(entry, this.config)));
  }

  private byId(
    name: 'IServiceTransport' | 'IServiceCredentialsProvider' | 'IServiceCallInterceptor',
    noun: string,
  ): Map<string, Instance> {
    const found = new Map<string, Instance>();
    const idOf = (instance: Instance): string => idIn(instance.setup, factsOf(instance, name).id);
    for (const instance of this.inOrder(noun, this.snapshot.registry.of(name), idOf, (each) => each)) {
      const id = idOf(instance);
      const winner = found.get(id);
      if (!winner) found.set(id, instance);
      if (!winner) continue;
      // What is shipped with a low ranking is meant to give way to a user's own.
      if (instance.component.runnable.shipped && instance.component.ranking < 0) continue;
      this.conflicts.push({
        code: 'NAME_TAKEN',
        location: formatPosition(instance.component.declaration.declaredAt),
        message:
          `The ${noun} "${id}" from ${originOfInstance(instance)} is not used: ${originOfInstance(winner)} has the ` +
          `same id. Change one id${instance.component.bounds ? '' : ', or set service.ranking to choose'}.`,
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
