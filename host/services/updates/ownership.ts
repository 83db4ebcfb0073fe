import type { Claim, Teams } from '../../config/teams.js';
import {
  subjectOf,
  type Contents,
  type Finding,
  type Framework,
  type Generation,
  type Snapshot,
  type Updates,
} from '../../framework/index.js';
import { bundleKey, fileKey, keyOf, type Problem, type SubjectKey } from '../../reporting/problems.js';
import { claimsOf, type CatalogEntry, type EntrySet } from '../catalog/entry.js';
import { declaredBy } from '../catalog/manifest-catalog.js';
import { factsOf } from '../catalog/provider-facts.js';
import { setsOf } from '../catalog/readers.js';
import type { RegisteredDescriptions } from '../catalog/registered-descriptions.js';
import { samplesOf } from '../catalog/view.js';

/** All that one bundle or loose file puts in the catalog, also what loses to another with the same id. */
export interface Offer {
  readonly claims: Claim[];
  readonly entries: CatalogEntry[];
}

/** What runs, or would. */
export interface Running {
  readonly snapshot: Snapshot;
  readonly contents: Contents;
  readonly registered: RegisteredDescriptions;
}

const NOUNS = [
  ['IServiceTransport', 'transport'],
  ['IServiceCredentialsProvider', 'credentials provider'],
  ['IServiceCallInterceptor', 'policy'],
  ['IServiceCatalogGroup', 'group'],
  ['IServiceCatalog', 'group'],
] as const;

/** Why a bundle may not even be started, as far as its manifest tells. */
export function whyNotOwned(generation: Generation, teams: Teams): string | undefined {
  const { manifest, source } = generation;
  if (source.shipped || !teams.areOn) return undefined;
  const components = manifest.components.map(({ name }): Claim => ['component', name]);
  const why = teams.whyNot(teams.ofBundle(manifest.name), [...claimsOf(declaredBy(generation)), ...components]);
  return why && `the bundle "${manifest.name}" is refused. ${why}`;
}

/** What each of these subjects offers. */
export function offersOf(
  keys: Iterable<SubjectKey>,
  { snapshot, contents, registered }: Running,
): Map<SubjectKey, Offer> {
  const offers = new Map([...keys].map((key): [SubjectKey, Offer] => [key, { claims: [], entries: [] }]));
  const add = (key: SubjectKey, sets: readonly EntrySet[]): void => {
    const offer = offers.get(key);
    for (const set of offer ? sets : []) {
      for (const claim of claimsOf(set)) offer?.claims.push(claim);
      for (const entry of set.entries) offer?.entries.push(entry);
    }
  };
  for (const reading of contents.readings) add(subjectOf(reading), setsOf(reading));
  for (const [name, { runnable }] of snapshot.bundles)
    if (!runnable.shipped) add(bundleKey(name), [declaredBy(runnable)]);
  for (const instance of snapshot.instances()) {
    const key = bundleKey(instance.bundle);
    if (instance.component.runnable.shipped || !offers.has(key)) continue;
    add(key, registered.of(instance));
    for (const [name, noun] of NOUNS)
      if (instance.facts.has(name)) offers.get(key)?.claims.push([noun, factsOf(instance, name).id]);
    if (instance.facts.has('IServiceTransport')) add(key, [samplesOf(instance)]);
  }
  return offers;
}

/** What still runs although a change of `teams` has taken one of its names from it. */
export function runningTrespassers(framework: Framework, registered: RegisteredDescriptions, teams: Teams): Problem[] {
  if (!teams.areOn) return [];
  const { leases, table, files } = framework;
  // A bundle whose manifest shows the fault has that as its error, and a file that is on its way is judged as it goes.
  const bundles = framework.bundles().filter(({ shipped, error }) => !shipped && error === undefined);
  const settled = files.locations().filter((location) => !table.updates.has(fileKey(location)));
  const subjects = [
    ...bundles.map(({ name, location }) => ({ kind: 'bundle', name, location }) as const),
    ...settled.map((location) => ({ kind: 'file', name: location, location }) as const),
  ];
  const offers = offersOf(subjects.map(keyOf), { snapshot: leases.snapshot, contents: table.contents, registered });
  return subjects.flatMap(({ location, ...subject }): Problem | [] => {
    const why = teams.whyNot(teams.of(subject), offers.get(keyOf(subject))?.claims ?? []);
    const message = `${location} runs only until it changes or the host restarts. ${why}`;
    return why === undefined ? [] : { code: 'UNFIT', location, message };
  });
}

/** The updates that provide a name which is not theirs. Some names are known only once a bundle's code has run. */
export function* trespassers(going: Updates, running: Running, teams: Teams): Generator<Finding> {
  if (!teams.areOn) return;
  const offers = offersOf(going.keys(), running);
  for (const [key, update] of going) {
    const reason = teams.whyNot(teams.of(update), offers.get(key)?.claims ?? []);
    if (reason !== undefined) yield { key, objection: { code: 'UNFIT', reason }, isFinal: true };
  }
}
