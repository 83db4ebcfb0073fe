import type { Config } from '../../config/config.js';
import type { Finding, Generation, Instance, Plan, Prospect, Reading, Rules, Updates } from '../../framework/index.js';
import { bundleKey, fileKey, type SubjectKey } from '../../reporting/problems.js';
import { whyUnavailable } from '../catalog/availability.js';
import type { Catalog } from '../catalog/catalog.js';
import { claimsOf, ownerOf, usesOf, type CatalogEntry } from '../catalog/entry.js';
import { declaredBy } from '../catalog/manifest-catalog.js';
import { setsOf } from '../catalog/readers.js';
import { whyUnused } from '../catalog/rival-files.js';
import type { CatalogView } from '../catalog/view.js';
import { WAIT_FOR_STORE } from '../catalog/wait.js';
import { keepDerived } from './keep-derived.js';
import { configure, describeSettings, secretsGiven } from '../settings/configure.js';
import type { OlderVersions } from './older-versions.js';
import { offersOf, trespassers, whyNotOwned } from './ownership.js';
import { ungranted, type PermissionRules } from './permissions.js';

/** The catalog as it is, and as it would be if the updates in `going` went live. */
export interface Comparison {
  readonly before: CatalogView;
  readonly after: CatalogView;
  readonly going: Updates;
  /** The configuration that is in force after the step. */
  readonly config: Config;
}

/** A reason to keep updates from going live. Each is asked before every step, perhaps several times. */
export interface UpdateRule {
  check(comparison: Comparison): Iterable<Finding>;
  /** These updates, which were in the last comparison, have gone live. */
  passed?(going: Updates): void;
}

/** The transport and the credentials provider that run an entry's calls. */
function runnersOf({ description: { transportId, credentials } }: CatalogEntry, view: CatalogView): Instance[] {
  const provider = credentials && view.credentialsProviders.get(credentials.providerId);
  return [view.transports.get(transportId), provider].filter((each) => each !== undefined);
}

export const isEdit = (going: Updates, key: SubjectKey): boolean => (going.get(key)?.effect ?? 'removes') !== 'removes';

/** Its old version may not go on outside the sandbox, so there is nothing to keep. */
function isBeingConfined(bundle: string, ...views: CatalogView[]): boolean {
  const [was, is] = views.map(({ snapshot }) => snapshot.bundles.get(bundle)?.runnable);
  return was?.manifest === is?.manifest && was?.isSandboxed === false && is?.isSandboxed === true;
}

/** Holds back the edits that would make an available service unavailable. A removal is never held back. */
function* keepAvailable({ before, after, going, config }: Comparison): Generator<Finding> {
  for (const entry of after.entries()) {
    const { id } = entry.description;
    const earlier = before.get(id);
    if ((earlier === entry && before.snapshot === after.snapshot) || entry.derivation?.misfit) continue;
    const reason = whyUnavailable(entry, after, config, false);
    if (reason === undefined) continue;
    const owner = ownerOf(entry);
    if (!earlier || whyUnavailable(earlier, before, config) !== undefined) {
      // Its live version may lack only a bundle that waits, so nobody can tell yet whether the edit breaks it.
      if (earlier && after.awaited.length > 0 && going.get(owner)?.effect === 'replaces') {
        const cause = `It cannot be checked while the service "${id}" is unavailable. ${WAIT_FOR_STORE}`;
        yield { key: owner, objection: { code: 'HELD_BACK', reason: cause } };
      }
      // What it lacks may have come with it.
      else if (earlier !== entry) yield { key: owner };
      continue;
    }
    const editors = [
      owner,
      ...(entry.file !== undefined && entry.bundle !== undefined ? [bundleKey(entry.bundle)] : []),
    ];
    const isOwnFault = whyUnavailable(earlier, after, before.configFor(earlier, config)) === undefined;
    const runners = isOwnFault ? [] : [...runnersOf(earlier, before), ...runnersOf(entry, after)];
    const stays = (runner: Instance): boolean =>
      [earlier, entry].some((each) => runnersOf(each, after).includes(runner));
    const takers = runners.filter((runner) => !stays(runner) || !runnersOf(earlier, before).includes(runner));
    const updated = takers.map(({ bundle }) => bundleKey(bundle)).filter((key) => isEdit(going, key));
    // Its old version would fail too, and no edit is the cause of that: something has been removed.
    if (!isOwnFault && updated.length === 0) continue;
    const culprits = new Set([...editors.filter((key) => isEdit(going, key)).slice(0, 1), ...updated]);
    for (const key of culprits) {
      if (isBeingConfined(going.get(key)?.name ?? '', before, after)) continue;
      const remedy = key === owner ? '' : ` Change ${entry.origin} along with it, or remove that first.`;
      const cause = `It would make the service "${id}" unavailable. ${reason}${remedy}`;
      yield { key, objection: { code: 'HELD_BACK', reason: cause }, related: [owner, ...culprits] };
    }
  }
}

/** Holds back an edit that takes away a service which another says that it uses. */
function* keepUsed({ before, after, going }: Comparison): Generator<Finding> {
  for (const entry of after.entries()) {
    for (const id of usesOf(entry).filter((each) => !after.source(each))) {
      const source = before.source(id);
      const reason =
        `It would take away the service "${id}", which "${entry.description.id}" uses. ` +
        `Change ${entry.origin} along with it, or remove that first.`;
      if (source && isEdit(going, ownerOf(source)))
        yield { key: ownerOf(source), objection: { code: 'HELD_BACK', reason }, related: [ownerOf(entry)] };
      else yield { key: ownerOf(entry) };
    }
  }
}

/** A service may be moving to another bundle or file, which then has to take it over in the same step. */
function* keepMovesWhole({ before, after, going }: Comparison): Generator<Finding> {
  for (const entry of before.entries()) if (!after.get(entry.description.id)) yield { key: ownerOf(entry) };
  if (after.problems().length <= before.problems().length) return;
  for (const [key, { effect }] of going) if (effect === 'adds') yield { key };
}

/** Of two loose files with one name or id, the one that runs stays, so that a backup beside it never takes over. */
function* keepIncumbents({ before, after, going }: Comparison): Generator<Finding> {
  for (const { loser, holder, claim } of after.files.clashes) {
    const isTakeover = before.files.holderOf(loser, claim)?.location === loser.location;
    const [{ location }, incumbent] = isTakeover ? [holder, loser.location] : [loser, holder.location];
    const objection = { code: 'NAME_TAKEN', reason: whyUnused(location, incumbent, claim) } as const;
    if (going.has(fileKey(location))) yield { key: fileKey(location), objection, related: [fileKey(incumbent)] };
  }
}

/** Tells the framework what bundles and loose files mean to the services that they make and run. */
export class CatalogRules implements Rules {
  private readonly rules: readonly UpdateRule[];

  constructor(
    private readonly catalog: Catalog,
    private readonly upcomingConfig: () => Config,
    private readonly permissions: PermissionRules,
    private readonly olderVersions: OlderVersions,
    /** Is told the values of a bundle's secret settings before anything can quote them. */
    private readonly onSecrets: (bundle: string, secrets: readonly string[]) => void,
    private readonly farSides: Pick<Rules, 'said' | 'program'>,
    furtherRules: readonly UpdateRule[],
  ) {
    this.rules = [
      ...[keepAvailable, keepDerived, keepUsed, keepMovesWhole].map((check) => ({ check })),
      ...furtherRules,
    ];
  }

  *uses(plan: Plan, arriving: Iterable<Reading>): Generator<[SubjectKey, SubjectKey]> {
    const { view } = this.catalog;
    const sets = [...[...plan.values()].map(({ runnable }) => declaredBy(runnable)), ...[...arriving].flatMap(setsOf)];
    const entries = [...view.entries(), ...sets.flatMap((set) => set.entries)];
    const users = new Map<string, Set<SubjectKey>>();
    for (const entry of entries) {
      for (const { bundle } of runnersOf(entry, view)) yield [ownerOf(entry), bundleKey(bundle)];
      for (const id of usesOf(entry)) users.set(id, (users.get(id) ?? new Set<SubjectKey>()).add(ownerOf(entry)));
    }
    for (const entry of [...entries, ...view.coded.values()])
      for (const user of users.get(entry.description.id) ?? []) yield [user, ownerOf(entry)];
  }

  review(prospect: Prospect): Finding[] {
    const { catalog } = this;
    const [config, { going, isStarting }] = [this.upcomingConfig(), prospect];
    const { permissions } = this;
    const confined = [...going].flatMap(([key, update]) => (permissions.isConfined(update) ? key : []));
    if (isStarting && !config.teams.areOn && confined.length === 0) return [];
    const { snapshot, contents } = prospect.after();
    const running = { snapshot, contents, registered: catalog.registered };
    const forbidden = [...trespassers(going, running, config.teams)];
    if (forbidden.length > 0 || (isStarting && confined.length === 0)) return forbidden;
    const after = catalog.preview(snapshot, contents, config);
    const unpermitted = [...ungranted(offersOf(confined, running), after)];
    if (isStarting || unpermitted.length > 0) return unpermitted;
    const { view } = catalog;
    const before = prospect.before.kept.size === 0 ? view : catalog.preview(view.snapshot, prospect.before, config);
    const comparison = { before, after, going, config };
    // A newcomer that displaces a file would also seem to break that file's callers.
    const clashes = [...keepIncumbents(comparison)];
    return clashes.length > 0 ? clashes : this.rules.flatMap((rule) => [...rule.check(comparison)]);
  }

  readonly usurpers: Rules['usurpers'] = (all) => this.permissions.usurpers(all);
  readonly boundsOf: Rules['boundsOf'] = (bundle) => this.permissions.boundsOf(bundle);
  readonly objectionTo: Rules['objectionTo'] = (generation) =>
    this.olderVersions.objectionTo(generation) ?? this.permissions.objectionTo(generation);
  readonly statusOf: Rules['statusOf'] = (candidate, generation, setups) =>
    Object.assign(this.permissions.statusOf(candidate, generation), generation && describeSettings(generation, setups));
  readonly configure: Rules['configure'] = (generation, written) => {
    const made = configure(generation, written, (setup) => this.permissions.whyNotGranted(generation, setup));
    const secrets = [...secretsGiven(generation, written), ...(made?.sound.flatMap((each) => each.secretTexts) ?? [])];
    if (secrets.length > 0) this.onSecrets(generation.manifest.name, secrets);
    return made;
  };
  readonly whyNotRead: Rules['whyNotRead'] = (...args) => this.permissions.whyNotRead(...args);
  readonly connectionFor: Rules['connectionFor'] = (...args) => this.permissions.connectionFor(...args);
  readonly said: Rules['said'] = (question) => this.farSides.said(question);
  readonly program: Rules['program'] = (...args) => this.farSides.program(...args);

  whyForbidden(generation: Generation): string | undefined {
    return whyNotOwned(generation, this.upcomingConfig().teams);
  }

  whyNotListed(reading: Reading): string | undefined {
    const { teams } = this.upcomingConfig();
    const { generation, location } = reading;
    if (!teams.areOn || generation?.source.shipped) return undefined;
    const team = generation ? teams.ofBundle(generation.manifest.name) : teams.of({ kind: 'file', name: location });
    return teams.whyNot(
      team,
      setsOf(reading).flatMap((set) => [...claimsOf(set)]),
    );
  }

  passed(going: Updates): void {
    for (const rule of [...this.rules, this.olderVersions]) rule.passed?.(going);
  }

  doubted(): ReturnType<Rules['doubted']> {
    const [{ view }, config] = [this.catalog, this.upcomingConfig()];
    const refuses = (name: string): boolean => config.bundle(name).breakingChanges === 'refuse';
    const isDoubted = (entry: CatalogEntry): boolean =>
      (entry.file !== undefined && refuses('*')) || whyUnavailable(entry, view, config) !== undefined;
    const guarded = [...view.snapshot.bundles.keys()].filter(refuses).map(bundleKey);
    return {
      ifChanged: new Set([...guarded, ...[...view.entries()].filter(isDoubted).map(ownerOf)]),
      displaced: new Set(view.files.clashes.map(({ loser }) => loser.location)),
    };
  }
}
