import { localize, ServiceError, type CatalogQuery, type IServiceCatalogGroup } from '../../../sdk/index.js';
import type { Config } from '../../config/config.js';
import {
  compareNames,
  type Contents,
  type Instance,
  type Lease,
  type Leases,
  type Snapshot,
  type Table,
} from '../../framework/index.js';
import { withDeadline } from '../../async/deadline.js';
import { Listeners } from '../../async/listeners.js';
import type { Log } from '../../reporting/log.js';
import type { Problem } from '../../reporting/problems.js';
import { didYouMean } from '../../reporting/suggest.js';
import type { Confinement } from '../permissions/confinement.js';
import { groupOfCatalog, idIn } from './instances.js';
import { HOST_USER } from '../access/identity.js';
import { assertMayBrowse, notFound, rightsOf } from '../access/rights.js';
import { unboundedAddress, whyUnavailable } from './availability.js';
import { CodedCatalogs, reachesManager } from './coded-catalogs.js';
import { CodedSources } from './coded-sources.js';
import type { CatalogEntry } from './entry.js';
import type { FormerProviders } from './former-providers.js';
import type { Incumbents, Owner } from './incumbents.js';
import type { RegisteredDescriptions } from './registered-descriptions.js';
import { matcherFor, LocaleIndexes, type IndexedService, type IndexState } from './search.js';
import { CatalogView, type GroupSource } from './view.js';
import { GENERAL } from '../descriptions/model.js';
import { lateRefusals } from './policy-checks.js';
import { WAIT_FOR_STORE } from './wait.js';

export type { ListedService } from './search.js';

export interface Listing {
  readonly services: readonly IndexedService[];
  readonly warnings: readonly string[];
}

export interface Group {
  readonly id: string;
  readonly name: string;
  readonly serviceCount: number;
}

/** The one catalog: descriptions from manifests, loose files and coded catalogs, as each caller may see them. */
export class Catalog {
  /** A listing might now differ. */
  readonly changed = new Listeners();
  readonly codedSources = new CodedSources(() => this.config().data.limits.catalogMs);
  private readonly coded: CodedCatalogs;
  private readonly views = new WeakMap<Snapshot, { view: CatalogView; basis: readonly unknown[] }>();
  private readonly states = new WeakMap<CatalogView, IndexState & { config: Config; refusals: number }>();
  /** Only a listing can find the conflicts that involve a coded catalog. */
  private readonly codedConflicts = new WeakMap<CatalogView, Map<string, Problem>>();
  private readonly indexes = new LocaleIndexes();

  constructor(
    private readonly leases: Leases,
    private readonly table: Table,
    readonly registered: RegisteredDescriptions,
    private readonly config: () => Config,
    log: Log,
    private readonly formerProviders: FormerProviders,
    private readonly incumbents: Incumbents,
  ) {
    this.coded = new CodedCatalogs(
      leases,
      () => config().data.limits.catalogMs,
      log,
      () => config().teams,
      (entry, { setup }, { snapshot }) => this.viewOf(snapshot).inSetup(entry, setup),
    );
    for (const source of [leases.published, table.contentsChanged, registered.changed, this.codedSources.changed])
      source.add(() => this.changed.notify());
    leases.published.add(() => {
      this.codedSources.keep(leases.snapshot.registry.of('IServiceCatalog'));
      void this.codedSources.askAgain(reachesManager);
    });
  }

  /** An earlier snapshot keeps the files that went with it, for the calls that still use it. */
  viewOf(snapshot: Snapshot): CatalogView {
    const known = this.views.get(snapshot);
    if (
      known &&
      (snapshot !== this.leases.snapshot || this.basisOf(known.view).every((each, at) => each === known.basis[at]))
    )
      return known.view;
    const view = this.preview(snapshot, this.table.contents, this.config());
    this.formerProviders.note(view);
    if (snapshot === this.leases.snapshot)
      for (const [noun, given] of view.given()) this.incumbents.note(noun, given, view);
    this.views.set(snapshot, { view, basis: this.basisOf(view) });
    return view;
  }

  /** The catalog as it would be with this snapshot, contents and configuration. */
  preview(snapshot: Snapshot, contents: Contents, config: Config): CatalogView {
    const registeredBy = (instance: Instance): ReturnType<RegisteredDescriptions['of']> => this.registered.of(instance);
    const listedBy = (catalog: Instance): CatalogEntry[] =>
      [...(this.codedSources.of(catalog)?.values() ?? [])].flatMap((each) => this.coded.asSource(each, catalog) ?? []);
    return new CatalogView(
      snapshot,
      contents,
      registeredBy,
      listedBy,
      config,
      this.incumbents,
      this.formerProviders.remedies(),
      this.formerProviders.awaited(),
    );
  }

  /** The catalog that new calls get. */
  get view(): CatalogView {
    return this.viewOf(this.leases.snapshot);
  }

  problems(): Problem[] {
    const { view } = this;
    return [...view.problems(), ...(this.codedConflicts.get(view)?.values() ?? [])];
  }

  whyUnavailable(entry: CatalogEntry, view: CatalogView): string | undefined {
    return whyUnavailable(entry, view, this.config());
  }

  /** The services that the query's user may discover, by name and then id. */
  async list(query: CatalogQuery): Promise<Listing> {
    await this.catalogsResumed(query.group);
    return this.pinned((lease) => this.listIn(lease, query));
  }

  /** What the coded catalogs of one bundle list for an admin. */
  listCodedBy(bundle: string | undefined): Promise<{ entries: CatalogEntry[]; warnings: string[] }> {
    return this.pinned(async (lease) => {
      const view = this.viewOf(lease.snapshot);
      const catalogs = view.catalogs.filter((each) => each.bundle === bundle);
      const { entries, warnings } = await this.coded.list(
        catalogs,
        { user: HOST_USER, locale: 'en', status: 'all' },
        lease,
      );
      return { entries: this.withoutDuplicates(entries, view), warnings };
    });
  }

  async groups(query: Pick<CatalogQuery, 'user' | 'locale'>): Promise<Group[]> {
    assertMayBrowse(query.user, this.config());
    await this.catalogsResumed();
    return this.pinned(async (lease) => {
      const sources = [...this.viewOf(lease.snapshot).groups];
      const [{ services }, names] = await Promise.all([
        this.listIn(lease, { user: query.user, locale: query.locale }),
        Promise.all(sources.map(([id, source]) => this.nameOf(id, source, query.locale, lease))),
      ]);
      const counts = new Map<string, number>();
      for (const { group } of services) counts.set(group, (counts.get(group) ?? 0) + 1);
      const collator = new Intl.Collator([query.locale, 'en']);
      return sources
        .map(([id], index) => ({ id, name: names[index] ?? id, serviceCount: counts.get(id) ?? 0 }))
        .filter(({ id, serviceCount }) => query.user.admin || serviceCount > 0 || id === GENERAL)
        .sort((a, b) => collator.compare(a.name, b.name) || compareNames(a.id, b.id));
    });
  }

  /** One service, for a caller who may discover or invoke it. */
  async describe(id: string, query: Pick<CatalogQuery, 'user' | 'locale'>): Promise<IndexedService> {
    const { entry, view } = await this.locate(id, query);
    const rights = entry && rightsOf(query.user, entry, this.config());
    if (!entry || (!rights?.discover && !rights?.invoke)) throw this.notFound(id, query, view);
    const service = this.indexes.in(query.locale).indexed(entry, this.stateOf(view).availabilityOf(entry));
    return { ...service, mayInvoke: rights.invoke && !unboundedAddress(query.user, entry, view, this.config()) };
  }

  /** An entry, whoever may see it. */
  async locate(
    id: string,
    query: Pick<CatalogQuery, 'user' | 'locale'>,
  ): Promise<{ entry?: CatalogEntry; view: CatalogView }> {
    for (;;) {
      const { entry, view } = await this.pinned(async (lease) => {
        const view = this.viewOf(lease.snapshot);
        const indexed = view.get(id);
        return { view, entry: this.needsCatalogs(indexed, view) ? await this.findCoded(id, query, lease) : indexed };
      });
      if (entry !== 'paused') return { entry, view };
      if (view.snapshot === this.leases.snapshot) await this.leases.published.next();
    }
  }

  /** The service that an instance of a bundle means by an id: its own of that id, if it has one. */
  idMeantBy({ bundle, setup }: Owner, id: string, user: CatalogQuery['user']): string | Promise<string> {
    const [{ view }, own] = [this, idIn(setup, id)];
    const choose = (entry: CatalogEntry | undefined): string => (entry?.written && entry.bundle === bundle ? own : id);
    if (view.get(own) ?? !view.catalogs.some((each) => each.bundle === bundle)) return choose(view.get(own));
    return this.locate(own, { user, locale: 'en' }).then(({ entry }) => choose(entry));
  }

  /** Whether a coded catalog may have a better service for an id than the index has. */
  needsCatalogs(indexed: CatalogEntry | undefined, view: CatalogView): boolean {
    return view.catalogs.length > 0 && (!indexed || (view.hasConfined && view.confinementOf(indexed) !== undefined));
  }

  /** Asks the catalogs that are not confined, then the index, and then the others. `lease` must be pinned. */
  async findCoded(
    id: string,
    { user, locale }: Pick<CatalogQuery, 'user' | 'locale'>,
    lease: Lease,
  ): Promise<CatalogEntry | 'paused' | undefined> {
    const view = this.viewOf(lease.snapshot);
    const failures: unknown[] = [];
    const ask = async (test: (own?: Confinement) => boolean): Promise<CatalogEntry | 'paused' | undefined> => {
      const catalogs = view.catalogs.filter((each) => test(view.confinementOf(each)));
      const found = await this.coded
        .find(catalogs, id, { user, locale, status: 'all' }, lease)
        .catch((error: unknown) => void failures.push(error));
      if (typeof found !== 'object') return found;
      this.incumbents.noteListed(id, found, view);
      return view.placed(found);
    };
    const found =
      (await ask((own) => !own)) ??
      view.get(id) ??
      (await ask((own) => own !== undefined && !this.incumbents.against('service', id, own, view)));
    // A caller who is not signed in learns nothing, not even that a catalog is broken.
    if (found || failures.length === 0 || (user.anonymous && !user.admin)) return found;
    throw failures[0];
  }

  notFound(id: string, { user }: Pick<CatalogQuery, 'user'>, view: CatalogView): ServiceError {
    if (view.awaited.length > 0 && (user.admin || !user.anonymous))
      return new ServiceError('SERVICE_UNAVAILABLE', `There is no service "${id}" just now. ${WAIT_FOR_STORE}`);
    const config = this.config();
    const visible = function* (): Generator<string> {
      for (const entry of view.entries()) if (rightsOf(user, entry, config).discover) yield entry.description.id;
    };
    // Suggestions compare every name, which is too dear to let any wrong id cause it in a large catalog.
    return notFound(id, user, view.size <= 1000 ? didYouMean(id, visible()) : '');
  }

  /** What a view is made of, besides its snapshot. */
  private basisOf({ hasConfined }: CatalogView): unknown[] {
    return [
      this.registered.version,
      this.codedSources.version,
      this.config(),
      this.table.contents,
      this.formerProviders.stamp,
      ...(hasConfined ? this.incumbents.stamp : []),
    ];
  }

  /** Gives a catalog that is between stop-first generations as long to come back as a slow one has to answer. */
  private async catalogsResumed(group?: string): Promise<void> {
    const isPaused = (catalog: Instance): boolean =>
      [undefined, GENERAL, groupOfCatalog(catalog)].includes(group) && catalog.reach().some(({ closing }) => closing);
    const giveUpAt = performance.now() + this.config().data.limits.catalogMs;
    while (performance.now() < giveUpAt && this.leases.snapshot.registry.of('IServiceCatalog').some(isPaused)) {
      await withDeadline(this.leases.published.next(), giveUpAt - performance.now(), () => 'still paused').catch(
        () => {},
      );
    }
  }

  private async pinned<T>(work: (lease: Lease) => Promise<T>): Promise<T> {
    const lease = this.leases.take();
    lease.pinned = true;
    try {
      return await work(lease);
    } finally {
      lease.release();
    }
  }

  private async listIn(lease: Lease, query: CatalogQuery): Promise<Listing> {
    const { user, group, status = 'available' } = query;
    const config = this.config();
    const view = this.viewOf(lease.snapshot);
    if (group !== undefined && !view.groups.has(group)) {
      const remedy = didYouMean(group, view.groups.keys()) || ' GET /api/groups lists them.';
      throw new ServiceError('GROUP_NOT_FOUND', `There is no group "${group}".${remedy}`);
    }
    const listedUnder = (id: string): string => (view.groups.has(id) ? id : GENERAL);
    const catalogs = view.catalogs.filter((each) => group === undefined || listedUnder(groupOfCatalog(each)) === group);
    const { entries: coded, warnings } = await this.coded.list(catalogs, { ...query, status }, lease);

    const index = this.indexes.in(query.locale);
    const state = this.stateOf(view);
    const matches = matcherFor(query);
    const fromCode = this.withoutDuplicates(coded, view).map((entry) =>
      index.indexed(entry, state.availabilityOf(entry)),
    );

    const ofCode = new Set(fromCode.map(({ description }) => description.id));
    const indexed = index
      .index(state)
      .filter((each) => matches(each) && !(view.hasConfined && ofCode.has(each.description.id)));
    const services: IndexedService[] = [];
    for (const service of index.merge(indexed, fromCode.filter(matches))) {
      const { discover, invoke } = rightsOf(user, service.entry, config);
      if (discover)
        services.push(
          invoke && !unboundedAddress(user, service.entry, view, config) ? service : { ...service, mayInvoke: false },
        );
    }
    return { services, warnings: user.anonymous && !user.admin ? [] : warnings };
  }

  private stateOf(view: CatalogView): IndexState {
    const config = this.config();
    let state = this.states.get(view);
    if (state?.config !== config || state.refusals !== lateRefusals) {
      const availabilityOf: IndexState['availabilityOf'] = (entry) => ({
        group: view.groupOf(entry),
        reason: whyUnavailable(entry, view, config),
        owner: config.teams.ofService(entry),
      });
      state = { config, refusals: lateRefusals, availabilityOf, entries: () => view.entries() };
      this.states.set(view, state);
      this.codedConflicts.delete(view);
    }
    return state;
  }

  private withoutDuplicates(coded: readonly CatalogEntry[], view: CatalogView): CatalogEntry[] {
    const winners = new Map<string, CatalogEntry>();
    const conflicts = this.codedConflicts.get(view) ?? new Map<string, Problem>();
    this.codedConflicts.set(view, conflicts);
    const report = (problem: Problem): void => void conflicts.set(problem.message, problem);
    const idOf = ({ description }: CatalogEntry): string => description.id;
    for (const entry of this.incumbents.inOrder('service', coded, view, [idOf, (each) => each], report).offers) {
      const [id, indexed] = [idOf(entry), view.get(idOf(entry))];
      const givesWay = indexed && view.confinementOf(indexed) && !view.confinementOf(entry);
      const winner = (givesWay ? undefined : indexed) ?? winners.get(id);
      if (winner && winner.bundle !== entry.bundle) report(view.duplicate(entry, winner));
      if (winner) continue;
      winners.set(id, view.placed(entry));
      this.incumbents.noteListed(id, entry, view);
    }
    return [...winners.values()];
  }

  /** A group whose component fails is still listed, under its id. */
  private async nameOf(id: string, source: GroupSource, locale: string, lease: Lease): Promise<string> {
    if ('name' in source) return localize(source.name, locale);
    try {
      if (!lease.hold(source.instance)) return id;
      const answer = source.instance.use((group: IServiceCatalogGroup) => group.getGroupName(locale));
      const name: unknown = await withDeadline(answer, this.config().data.limits.catalogMs, () => 'too slow');
      return typeof name === 'string' && name !== '' ? name : id;
    } catch {
      return id;
    }
  }
}
