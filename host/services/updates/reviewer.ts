import type { Config } from '../../config/config.js';
import type { Finding, Proposal, Reviewer } from '../../framework/changes/gate.js';
import { bundleKey, fileKey, type PartKey, type Parts } from '../../framework/changes/parts.js';
import type { Instance } from '../../framework/components/instance.js';
import type { Leases } from '../../framework/components/leases.js';
import type { Plan } from '../../framework/components/snapshot.js';
import type { Generation } from '../../framework/generations/generations.js';
import { whyUnavailable } from '../catalog/availability.js';
import type { Catalog } from '../catalog/catalog.js';
import type { CatalogEntry } from '../catalog/entry.js';
import type { DeclaredCatalog } from '../catalog/manifest-catalog.js';
import { CATALOG_KEY } from '../catalog/manifest-rules.js';
import type { CatalogView } from '../catalog/view.js';
import { trespassers, whyNotOwned } from './ownership.js';

/** The catalog as it is, and as it would be if `parts` went live. */
export interface Comparison {
  readonly before: CatalogView;
  readonly after: CatalogView;
  readonly parts: Parts;
  /** The configuration that is in force after the step. */
  readonly config: Config;
}

/** A reason to keep parts from going live. Each is asked before every step, perhaps several times. */
export interface UpdateRule {
  check(comparison: Comparison): Iterable<Finding>;
  /** These parts, which were in the last comparison, have gone live. */
  passed?(parts: Parts): void;
}

/** The loose file that an entry comes from, or else its bundle. */
export const ownerOf = ({ file, bundle = '' }: CatalogEntry): PartKey =>
  file === undefined ? bundleKey(bundle) : fileKey(file);

/** The transport and the credentials provider that run an entry's calls. */
function runnersOf({ description: { transportId, credentials } }: CatalogEntry, view: CatalogView): Instance[] {
  const provider = credentials && view.credentialsProviders.get(credentials.providerId);
  return [view.transports.get(transportId), provider].filter((each) => each !== undefined);
}

const filesAmong = (parts: Parts): string[] =>
  [...parts.values()].flatMap(({ kind, name }) => (kind === 'file' ? name : []));

/** Holds back the edits that would make an available service unavailable. A removal is never held back. */
function* keepAvailable({ before, after, parts, config }: Comparison): Generator<Finding> {
  const isEdit = (key: PartKey): boolean => ['adds', 'replaces'].includes(parts.get(key)?.effect ?? '');
  for (const entry of after.entries()) {
    const { id } = entry.description;
    const earlier = before.get(id);
    if (earlier === entry && before.snapshot === after.snapshot) continue;
    const reason = whyUnavailable(entry, after, config);
    if (reason === undefined) continue;
    const owner = ownerOf(entry);
    if (!earlier || whyUnavailable(earlier, before, config) !== undefined) {
      // What it lacks may have come with it.
      if (earlier !== entry) yield { part: owner };
      continue;
    }
    const editors = [
      owner,
      ...(entry.file !== undefined && entry.bundle !== undefined ? [bundleKey(entry.bundle)] : []),
    ];
    const isOwnFault = whyUnavailable(earlier, after, config) === undefined;
    const runners = isOwnFault ? [] : [...runnersOf(earlier, before), ...runnersOf(entry, after)];
    const stays = (runner: Instance): boolean =>
      [earlier, entry].some((each) => runnersOf(each, after).includes(runner));
    const takers = runners.filter((runner) => !stays(runner) || !runnersOf(earlier, before).includes(runner));
    const updated = takers.map(({ bundle }) => bundleKey(bundle)).filter(isEdit);
    // Its old version would fail too, and no edit is the cause of that: something has been removed.
    if (!isOwnFault && updated.length === 0) continue;
    const culprits = new Set([...editors.filter(isEdit).slice(0, 1), ...updated]);
    const cause = `It would make the service "${id}" unavailable. ${reason.replace(/[;.] [Aa]n admin can ask .*/, '.')}`;
    for (const part of culprits) {
      const remedy = part === owner ? '' : ` Change ${entry.origin} along with it, or remove that first.`;
      yield { part, objection: { reason: cause + remedy, isLogged: false }, related: [owner, ...culprits] };
    }
  }
}

/** A service may be moving to another bundle or file, which then has to take it over in the same step. */
function* keepMovesWhole({ before, after, parts }: Comparison): Generator<Finding> {
  for (const entry of before.entries()) if (!after.get(entry.description.id)) yield { part: ownerOf(entry) };
  if (after.problems().length <= before.problems().length) return;
  for (const [part, { effect }] of parts) if (effect === 'adds') yield { part };
}

/** Tells the framework what bundles and loose files mean to the services that they make and run. */
export class CatalogReviewer implements Reviewer {
  /** Credentials providers are being asked about services, and are to see the upcoming configuration. */
  isReviewing = false;
  private readonly rules: readonly UpdateRule[];

  constructor(
    private readonly catalog: Catalog,
    private readonly leases: Leases,
    private readonly upcomingConfig: () => Config,
    furtherRules: readonly UpdateRule[],
  ) {
    this.rules = [{ check: keepAvailable }, { check: keepMovesWhole }, ...furtherRules];
  }

  *uses(plan: Plan): Generator<[PartKey, string]> {
    const view = this.catalog.viewOf(this.leases.snapshot);
    const planned = [...plan.values()].flatMap(
      ({ deployment }) => (deployment.extensions.get(CATALOG_KEY) as DeclaredCatalog | undefined)?.entries ?? [],
    );
    for (const entries of [view.entries(), planned, this.catalog.offered()])
      for (const entry of entries) for (const { bundle } of runnersOf(entry, view)) yield [ownerOf(entry), bundle];
  }

  review({ snapshot, parts }: Proposal): Finding[] {
    const config = this.upcomingConfig();
    const before = this.catalog.viewOf(this.leases.snapshot);
    const after = this.catalog.preview(snapshot, filesAmong(parts), config);
    this.isReviewing = true;
    try {
      return this.rules.flatMap((rule) => [...rule.check({ before, after, parts, config })]);
    } finally {
      this.isReviewing = false;
    }
  }

  forbidden(proposal: Proposal): Iterable<Finding> {
    return trespassers(proposal, this.catalog, this.upcomingConfig().teams);
  }

  whyForbidden(generation: Generation): string | undefined {
    return whyNotOwned(generation, this.upcomingConfig().teams);
  }

  commit(parts: Parts): void {
    this.catalog.commit(filesAmong(parts));
    for (const rule of this.rules) rule.passed?.(parts);
  }

  doubted(): Set<PartKey> {
    const [view, config] = [this.catalog.viewOf(this.leases.snapshot), this.upcomingConfig()];
    const refuses = (name: string): boolean => config.bundle(name).breakingChanges === 'refuse';
    const isDoubted = (entry: CatalogEntry): boolean =>
      (entry.file !== undefined && refuses('*')) || whyUnavailable(entry, view, config) !== undefined;
    const guarded = [...view.snapshot.bundles.keys()].filter(refuses).map(bundleKey);
    return new Set([...guarded, ...[...view.entries()].filter(isDoubted).map(ownerOf)]);
  }
}
