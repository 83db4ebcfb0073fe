import type { IServiceCatalog, IServiceDescription } from '../../../sdk/index.js';
import { withDeadline } from '../../async/deadline.js';
import type { Finding, Instance } from '../../framework/index.js';
import { HOST_USER } from '../access/identity.js';
import { reachesManager } from '../catalog/coded-catalogs.js';
import type { Usage } from '../contracts/usage.js';
import { adoptDescription } from '../descriptions/from-code.js';
import { breakageOf, majorOf, versionIn } from './callers.js';
import type { Comparison, UpdateRule } from './rules.js';

/**
 * Holds back an upload whose coded catalogs break callers. A rule cannot wait for a catalog's answer, so each of an
 * upload's catalogs is asked as it activates, before any call can reach it.
 */
export class KeepCodedServices implements UpdateRule {
  /** For each bundle that is being uploaded: what the coded catalogs of its live version have just listed. */
  readonly live = new Map<string, readonly IServiceDescription[]>();
  private readonly listings = new WeakMap<Instance, readonly IServiceDescription[]>();

  constructor(
    private readonly usage: Usage,
    private readonly limitMs: () => number,
  ) {}

  async ask(catalog: Instance): Promise<void> {
    // One that lists through the service manager would wait for the very update that it is part of.
    if (!this.live.get(catalog.bundle)?.length || reachesManager(catalog)) return;
    try {
      const query = { user: HOST_USER, locale: 'en', status: 'all' } as const;
      const answer = catalog.use((service: IServiceCatalog) => service.getServiceDescriptions(query));
      const listed = await withDeadline(answer, this.limitMs(), () => 'The catalog is too slow to be compared.');
      this.listings.set(
        catalog,
        [...listed].map((each) => adoptDescription(each)),
      );
    } catch {
      // It is not compared. The deployment's answer has its fault as a warning.
    }
  }

  *check({ before, after, going, config: { teams } }: Comparison): Generator<Finding> {
    for (const [key, update] of going) {
      const codedServices = update.kind === 'bundle' ? this.live.get(update.name) : undefined;
      if (!codedServices || update.effect !== 'replaces' || update.proposer?.allowBreaking !== false) continue;
      if (majorOf(versionIn(after, update)) > majorOf(versionIn(before, update))) continue;
      const catalogs = after.catalogs.filter(({ bundle }) => bundle === update.name);
      if (!catalogs.every((catalog) => this.listings.has(catalog))) continue;
      const listed = new Map(
        catalogs
          .flatMap((catalog) => this.listings.get(catalog) ?? [])
          .filter(({ id }) => teams.ownerOf(id) === teams.of(update))
          .map((description) => [description.id, description]),
      );
      const later = codedServices.flatMap(({ id }) => after.get(id)?.description ?? listed.get(id) ?? []);
      const breakage = breakageOf(codedServices, later, this.usage);
      const objection = { code: 'BREAKS_CALLERS', reason: `It would break callers: ${breakage}.` } as const;
      if (breakage !== undefined) yield { key, objection };
    }
  }
}
