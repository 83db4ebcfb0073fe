import type { Requirement } from '../manifest/manifest.js';
import { compareVersions, type Version } from '../manifest/version.js';
import { compareDeployments, type Deployment } from './deployment.js';
import { identityOf, type Interner } from './interner.js';
import type { Wiring } from './instance.js';
import { isWired, type BundlePlacement, type Plan, type UnmetRequirement } from './snapshot.js';

type Outcome = Pick<BundlePlacement, 'wiring' | 'unmet'>;

/** Settles which bundle meets each import. */
export class ImportResolver {
  private readonly exports = new Map<string, { deployment: Deployment; version: Version }[]>();
  private readonly outcomes = new Map<Deployment, Outcome>();
  private readonly inProgress = new Set<Deployment>();
  /**
   * Bundles that found no exporter while an importer further up the recursion was still undecided. That may only be due
   * to a cycle, so they are tried again whenever another bundle is wired.
   */
  private readonly blocked = new Set<Deployment>();

  constructor(
    private readonly deployments: ReadonlyMap<string, Deployment>,
    private readonly live: Plan,
    private readonly wirings: Interner<Wiring>,
  ) {
    for (const deployment of deployments.values()) {
      for (const { name, version } of deployment.manifest.exports) {
        this.exports.set(name, [...(this.exports.get(name) ?? []), { deployment, version }]);
      }
    }
    for (const list of this.exports.values()) {
      list.sort((a, b) => compareVersions(b.version, a.version) || compareDeployments(a.deployment, b.deployment));
    }
  }

  wire(deployment: Deployment): Outcome {
    const known = this.outcomes.get(deployment);
    if (known) return known;
    const { name, imports, requiredBundles } = deployment.manifest;
    const before = this.live.get(name);
    const current = before?.deployment === deployment ? before.wiring : undefined;
    const exporters = new Map<string, Wiring>();
    const unmet: UnmetRequirement[] = [];

    this.inProgress.add(deployment);
    for (const requirement of imports) {
      const exporter = this.exporterFor(requirement, current?.exporters.get(requirement.name));
      if (exporter) exporters.set(requirement.name, exporter);
      else if (!requirement.optional) unmet.push({ ...requirement, kind: 'package' });
    }
    for (const requirement of requiredBundles) {
      const required = this.deployments.get(requirement.name);
      if (requirement.optional) continue;
      if (!required || !requirement.range.includes(required.manifest.version) || !this.usable(required)) {
        unmet.push({ ...requirement, kind: 'bundle' });
      }
    }
    this.inProgress.delete(deployment);

    const outcome = { unmet, wiring: unmet.length > 0 ? undefined : this.wiringFor(deployment, exporters, current) };
    if (outcome.wiring) this.blocked.clear();
    if (outcome.wiring || this.inProgress.size === 0) this.outcomes.set(deployment, outcome);
    else this.blocked.add(deployment);
    return outcome;
  }

  private usable(deployment: Deployment): Wiring | undefined {
    if (this.inProgress.has(deployment) || this.blocked.has(deployment)) return undefined;
    const { wiring } = this.wire(deployment);
    return wiring?.error === undefined ? wiring : undefined;
  }

  /** An importer keeps its exporter for as long as that is installed, so installing another restarts nothing. */
  private exporterFor({ name, range }: Requirement, current: Wiring | undefined): Wiring | undefined {
    const candidates = (this.exports.get(name) ?? []).filter(({ version }) => range.includes(version));
    const kept = candidates.filter(({ deployment }) => deployment === current?.deployment);
    for (const { deployment } of [...kept, ...candidates]) {
      const wiring = this.usable(deployment);
      if (wiring) return wiring;
    }
    return undefined;
  }

  private wiringFor(deployment: Deployment, exporters: Map<string, Wiring>, current: Wiring | undefined): Wiring {
    const intact = current && [...current.exporters].every(([name, wiring]) => exporters.get(name) === wiring);
    if (intact && current.exporters.size === exporters.size) return current;
    const key = `${identityOf(deployment)}:${[...exporters].map(([name, { id }]) => `${name}=${id}`).join()}`;
    const wiring = this.wirings.get(key, (id) => ({ id, deployment, exporters }));
    // An optional import has arrived, but the bundle fails with it: it goes on without.
    const serving = isWired(this.live.get(deployment.manifest.name));
    return wiring.error !== undefined && intact && serving ? current : wiring;
  }
}
