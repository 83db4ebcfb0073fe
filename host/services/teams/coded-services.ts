import type { IServiceCatalog, IServiceDescription } from '../../../sdk/index.js';
import { withDeadline } from '../../async/deadline.js';
import type { Finding } from '../../framework/changes/gate.js';
import { bundleKey, type PartKey } from '../../framework/changes/parts.js';
import type { Instance } from '../../framework/components/instance.js';
import { HOST_USER } from '../access/identity.js';
import { reachesManager } from '../catalog/coded-catalogs.js';
import { adoptDescription } from '../descriptions/from-code.js';
import type { Usage } from '../contracts/usage.js';
import { majorOf, versionIn, whyBreaking, type DeployRequest } from '../updates/callers.js';
import type { Comparison, UpdateRule } from '../updates/reviewer.js';

/**
 * Holds back an upload whose coded catalogs break callers. A rule cannot wait for a catalog's answer, so each of an
 * upload's catalogs is asked as it activates, before any call can reach it.
 */
export class KeepCodedServices implements UpdateRule {
  private readonly listings = new WeakMap<Instance, readonly IServiceDescription[]>();

  constructor(
    private readonly requests: ReadonlyMap<PartKey, DeployRequest>,
    private readonly usage: Usage,
    private readonly limitMs: () => number,
  ) {}

  async ask(catalog: Instance): Promise<void> {
    // One that lists through the service manager would wait for the very update that it is part of.
    if (!this.requests.get(bundleKey(catalog.bundle))?.codedServices?.length || reachesManager(catalog)) return;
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

  *check({ before, after, parts, config: { teams } }: Comparison): Generator<Finding> {
    for (const [key, { allowBreaking, codedServices = [] }] of this.requests) {
      const part = parts.get(key);
      if (part?.effect !== 'replaces' || allowBreaking) continue;
      if (majorOf(versionIn(after, part)) > majorOf(versionIn(before, part))) continue;
      const catalogs = after.catalogs.filter(({ bundle }) => bundle === part.name);
      if (!catalogs.every((catalog) => this.listings.has(catalog))) continue;
      const listed = new Map(
        catalogs
          .flatMap((catalog) => this.listings.get(catalog) ?? [])
          .filter(({ id }) => teams.ownerOf(id) === teams.of(part))
          .map((description) => [description.id, description]),
      );
      const later = codedServices.flatMap(({ id }) => after.get(id)?.description ?? listed.get(id) ?? []);
      const reason = whyBreaking(codedServices, later, this.usage);
      if (reason !== undefined) yield { part: key, objection: { reason, isLogged: false, isFailure: true } };
    }
  }
}
