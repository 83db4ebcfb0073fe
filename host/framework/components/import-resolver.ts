import type { Requirement } from '../manifest/manifest.js';
import { compareVersions, type Version } from '../manifest/version.js';
import { whyApart, type Bounds } from './bounds.js';
import { compareRunnables, type Runnable } from './runnable.js';
import { identityOf, type Interner } from './interner.js';
import type { Wiring } from './instance.js';
import { isWired, type BundlePlacement, type Plan, type UnmetRequirement } from './snapshot.js';

type Outcome = Pick<BundlePlacement, 'wiring' | 'unmet'>;

/** Settles which bundle meets each import. */
export class ImportResolver {
  private readonly exports = new Map<string, { runnable: Runnable; version: Version }[]>();
  private readonly outcomes = new Map<Runnable, Outcome>();
  private readonly inProgress = new Set<Runnable>();
  /**
   * Bundles that found no exporter while an importer further up the recursion was still undecided. That may only be due
   * to a cycle, so they are tried again whenever another bundle is wired.
   */
  private readonly blocked = new Set<Runnable>();

  constructor(
    private readonly runnables: ReadonlyMap<string, Runnable>,
    private readonly live: Plan,
    private readonly wirings: Interner<Wiring>,
    private readonly boundsOf: (runnable: Runnable) => Bounds | undefined,
  ) {
    for (const runnable of runnables.values()) {
      for (const { name, version } of runnable.manifest.exports) {
        this.exports.set(name, [...(this.exports.get(name) ?? []), { runnable, version }]);
      }
    }
    for (const list of this.exports.values()) {
      const isConfined = ({ runnable }: (typeof list)[number]): number => Number(runnable.isSandboxed);
      list.sort(
        (a, b) =>
          isConfined(a) - isConfined(b) ||
          compareVersions(b.version, a.version) ||
          compareRunnables(a.runnable, b.runnable),
      );
    }
  }

  wire(runnable: Runnable): Outcome {
    const known = this.outcomes.get(runnable);
    if (known) return known;
    const { name, imports, requiredBundles } = runnable.manifest;
    const before = this.live.get(name);
    const current = before?.runnable === runnable ? before.wiring : undefined;
    const exporters = new Map<string, Wiring>();
    const unmet: UnmetRequirement[] = [];

    this.inProgress.add(runnable);
    for (const requirement of imports) {
      const offers = (this.exports.get(requirement.name) ?? [])
        .filter(({ version }) => requirement.range.includes(version))
        .map((each) => ({ from: each.runnable, barred: this.whyBarred(runnable, each.runnable, requirement) }));
      const open = offers.flatMap(({ from, barred }) => (barred === undefined ? from : []));
      const exporter = this.firstUsable(open, current?.exporters.get(requirement.name));
      const barred = open.length === 0 ? offers[0]?.barred : undefined;
      if (exporter) exporters.set(requirement.name, exporter);
      else if (!requirement.optional) unmet.push({ ...requirement, kind: 'package', barred });
    }
    for (const requirement of requiredBundles) {
      const required = this.runnables.get(requirement.name);
      if (requirement.optional) continue;
      if (!required || !requirement.range.includes(required.manifest.version) || !this.usable(required)) {
        unmet.push({ ...requirement, kind: 'bundle' });
      }
    }
    this.inProgress.delete(runnable);

    const outcome = { unmet, wiring: unmet.length > 0 ? undefined : this.wiringFor(runnable, exporters, current) };
    if (outcome.wiring) this.blocked.clear();
    if (outcome.wiring || this.inProgress.size === 0) this.outcomes.set(runnable, outcome);
    else this.blocked.add(runnable);
    return outcome;
  }

  private usable(runnable: Runnable): Wiring | undefined {
    if (this.inProgress.has(runnable) || this.blocked.has(runnable)) return undefined;
    const { wiring } = this.wire(runnable);
    return wiring?.error === undefined ? wiring : undefined;
  }

  /** An import is evaluated where its importer runs, so confined code may go only into a sandbox. */
  private whyBarred(importer: Runnable, exporter: Runnable, { name }: Requirement): string | undefined {
    const [taker, giver] = [this.boundsOf(importer), this.boundsOf(exporter)];
    if ((giver ?? exporter.isSandboxed) && !importer.isSandboxed)
      return `"${exporter.manifest.name}" is confined, so only a confined bundle may import from it. Use a component instead.`;
    return whyApart(taker, giver, name);
  }

  /** An importer keeps its exporter for as long as that is installed, so installing another restarts nothing. */
  private firstUsable(exporters: readonly Runnable[], current: Wiring | undefined): Wiring | undefined {
    for (const runnable of [...exporters.filter((each) => each === current?.runnable), ...exporters]) {
      const wiring = this.usable(runnable);
      if (wiring) return wiring;
    }
    return undefined;
  }

  private wiringFor(runnable: Runnable, exporters: Map<string, Wiring>, current: Wiring | undefined): Wiring {
    const intact = current && [...current.exporters].every(([name, wiring]) => exporters.get(name) === wiring);
    if (intact && current.exporters.size === exporters.size) return current;
    const key = `${identityOf(runnable)}:${[...exporters].map(([name, { id }]) => `${name}=${id}`).join()}`;
    const wiring = this.wirings.get(key, (id) => ({ id, runnable, exporters }));
    // An optional import has arrived, but the bundle fails with it: it goes on without.
    const serving = isWired(this.live.get(runnable.manifest.name));
    return wiring.error !== undefined && intact && serving ? current : wiring;
  }
}
