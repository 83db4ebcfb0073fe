import { AsyncLocalStorage } from 'node:async_hooks';
import { ServiceError, type CatalogQuery, type IServiceCatalog, type IServiceDescription } from '../../../sdk/index.js';
import type { Teams } from '../../config/teams.js';
import { logFault, type Instance, type Lease, type Leases } from '../../framework/index.js';
import { DeadlineError, formatDuration, withDeadline } from '../../async/deadline.js';
import { memo } from '../../async/memo.js';
import type { Log } from '../../reporting/log.js';
import { messageOf } from '../../reporting/problems.js';
import { factsOf } from './provider-facts.js';
import { adoptDescription } from '../descriptions/from-code.js';
import type { CatalogEntry } from './entry.js';
import { idAsWritten } from './instances.js';
import { originOfInstance } from './view.js';
import { GENERAL } from '../descriptions/model.js';

/** The catalogs that are asking further up, and so are not asked again. */
const asking = new AsyncLocalStorage<readonly Instance[]>();

const MOST_STRAYS_LOGGED = 20;

export const reachesManager = (instance: Instance): boolean =>
  instance.reach().some((each) => each.isHostsOwn && each.component.name === 'IServiceManager');

/** Questions to `IServiceCatalog` components, none of which can hold up or break the rest. */
export class CodedCatalogs {
  /** How each catalog last failed, so that a fault is logged once and a slow one is not waited for in vain. */
  private readonly faults = new WeakMap<Instance, { text: string; slow: boolean }>();
  private readonly sources = new WeakMap<IServiceDescription, CatalogEntry>();
  private readonly strays = new WeakMap<Instance, Set<string>>();

  constructor(
    private readonly leases: Leases,
    private readonly limitMs: () => number,
    private readonly log: Log,
    private readonly teams: () => Teams,
    private readonly inSetup: (entry: CatalogEntry, catalog: Instance, lease: Lease) => CatalogEntry,
  ) {}

  /** `lease` must be pinned. */
  async list(
    catalogs: readonly Instance[],
    query: CatalogQuery,
    lease: Lease,
  ): Promise<{ entries: CatalogEntry[]; warnings: string[] }> {
    const warnings: string[] = [];
    const lists = this.others(catalogs).map(async (catalog) => {
      try {
        const answer = await this.ask(catalog, lease, (service) =>
          service.getServiceDescriptions(this.queryFor(catalog, query)),
        );
        if (!Array.isArray(answer)) throw new Error('getServiceDescriptions() must return a list');
        return answer.flatMap((each: unknown) => {
          try {
            const entry = toEntry(each, catalog);
            const why = this.whyStray(entry, catalog);
            if (why === undefined) return [this.inSetup(entry, catalog, lease)];
            warnings.push(
              `A description from the catalog ${originOfInstance(catalog)} is left out${causeFor(query, why)}`,
            );
            return [];
          } catch (error) {
            warnings.push(
              `A description from the catalog ${originOfInstance(catalog)} is left out${causeFor(query, error)}`,
            );
            return [];
          }
        });
      } catch (error) {
        warnings.push(`The catalog ${originOfInstance(catalog)} is left out${causeFor(query, error)}`);
        return [];
      }
    });
    return { entries: (await Promise.all(lists)).flat(), warnings: warnings.sort() };
  }

  /** The first catalog's description of `id`. `lease` must be pinned. `'paused'`: look again after the next update. */
  async find(
    catalogs: readonly Instance[],
    id: string,
    query: CatalogQuery,
    lease: Lease,
  ): Promise<CatalogEntry | 'paused' | undefined> {
    const all = this.others(catalogs).filter(({ setup }) => idAsWritten(setup, id) !== undefined);
    const open = all.filter((catalog) => lease.admits(catalog));
    const wasSlow = (catalog: Instance): number => Number(this.faults.get(catalog)?.slow === true);
    const answers = open
      .sort((a, b) => wasSlow(a) - wasSlow(b))
      .map(async (catalog) => {
        const written = idAsWritten(catalog.setup, id) ?? id;
        try {
          const answer = await this.ask(catalog, lease, (service) =>
            service.getServiceDescription(written, this.queryFor(catalog, query)),
          );
          const entry = answer == null ? undefined : toEntry(answer, catalog);
          const isIt = entry?.description.id === written && !this.whyStray(entry, catalog);
          return { entry: isIt ? this.inSetup(entry, catalog, lease) : undefined };
        } catch (error) {
          return { failure: `the catalog ${originOfInstance(catalog)} failed${causeFor(query, error)}` };
        }
      });
    let firstFailure: string | undefined;
    for (const answer of answers) {
      const { entry, failure } = await answer;
      if (entry) return entry;
      firstFailure ??= failure;
    }
    if (open.length < all.length) return 'paused';
    if (firstFailure === undefined) return undefined;
    throw new ServiceError(
      'SERVICE_UNAVAILABLE',
      `The service "${id}" could not be looked up, because ${firstFailure}`,
    );
  }

  /** A description that a catalog has listed, as a source for other services. It is the same entry each time. */
  asSource(description: IServiceDescription, catalog: Instance): CatalogEntry | undefined {
    const entry = memo(this.sources, description, () => toEntry(description, catalog));
    return this.whyStray(entry, catalog) === undefined ? entry : undefined;
  }

  /** Why a catalog may not give a service of this id. It is logged once for each catalog and cause. */
  private whyStray(entry: CatalogEntry, catalog: Instance): string | undefined {
    const teams = this.teams();
    if (!teams.areOn || catalog.component.runnable.shipped) return undefined;
    const why = teams.whyNot(teams.ofService(entry), [['service', entry.description.id]]);
    const logged = this.strays.get(catalog) ?? new Set<string>();
    if (why === undefined || logged.has(why) || logged.size >= MOST_STRAYS_LOGGED) return why;
    this.strays.set(catalog, logged.add(why));
    this.log.warn(`A description from the catalog "${catalog.component.name}" is left out. ${why}`, {
      bundle: catalog.bundle,
    });
    return why;
  }

  private others(catalogs: readonly Instance[]): Instance[] {
    const above = asking.getStore();
    return catalogs.filter((catalog) => !above?.includes(catalog));
  }

  /** A catalog whose group is missing is listed under `general`, and an instance's under its name, but each is still asked for its own. */
  private queryFor(catalog: Instance, query: CatalogQuery): CatalogQuery {
    const isElsewhere = query.group !== undefined && [GENERAL, catalog.setup.name].includes(query.group);
    return isElsewhere ? { ...query, group: factsOf(catalog, 'IServiceCatalog').id } : { ...query };
  }

  private async ask(
    catalog: Instance,
    parent: Lease,
    question: (service: IServiceCatalog) => unknown,
  ): Promise<unknown> {
    const lease = this.leases.take(parent);
    try {
      if (!lease.hold(catalog)) throw new Error('it is being updated. Ask again in a moment.');
      lease.unpin();
      const put = (): unknown => catalog.use(question);
      const answer = reachesManager(catalog) ? asking.run([...(asking.getStore() ?? []), catalog], put) : put();
      const limit = this.limitMs();
      const late = (): string =>
        `it did not answer within ${formatDuration(limit)}. Make it quicker, or raise limits.catalogMs.`;
      const result: unknown = Array.isArray(answer) ? answer : await withDeadline(answer, limit, late);
      this.faults.delete(catalog);
      return result;
    } catch (error) {
      const text = messageOf(error);
      if (this.faults.get(catalog)?.text !== text && !catalog.closing) {
        logFault(this.log.child({ bundle: catalog.bundle }), `The catalog "${catalog.component.name}" failed`, error);
      }
      this.faults.set(catalog, { text, slow: error instanceof DeadlineError });
      throw error;
    } finally {
      lease.release();
    }
  }
}

/** A catalog's error may name its database, so only admins are told it. */
const causeFor = ({ user }: CatalogQuery, error: unknown): string =>
  user.admin ? `: ${messageOf(error)}` : ". The host's log has the cause.";

function toEntry(value: unknown, catalog: Instance): CatalogEntry {
  const groupId = factsOf(catalog, 'IServiceCatalog').id;
  return {
    description: adoptDescription(value),
    groupId,
    origin: originOfInstance(catalog),
    bundle: catalog.bundle,
    coded: true,
  };
}
