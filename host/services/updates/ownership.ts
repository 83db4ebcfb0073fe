import type { Claim, Teams } from '../../config/teams.js';
import type { Finding, Proposal } from '../../framework/changes/gate.js';
import { keyOf, type PartKey, type Subject } from '../../framework/changes/parts.js';
import type { Snapshot } from '../../framework/components/snapshot.js';
import type { Framework } from '../../framework/framework.js';
import type { Generation } from '../../framework/generations/generations.js';
import type { Problem } from '../../reporting/problems.js';
import type { Catalog } from '../catalog/catalog.js';
import type { CatalogEntry } from '../catalog/entry.js';
import { claimsOf, type DeclaredCatalog } from '../catalog/manifest-catalog.js';
import { CATALOG_KEY } from '../catalog/manifest-rules.js';
import { factsOf } from '../catalog/provider-facts.js';

/** All that one bundle or loose file puts in the catalog, also what loses to another with the same id. */
export interface Offer {
  readonly claims: Claim[];
  readonly entries: Pick<CatalogEntry, 'description'>[];
}

const NOUNS = [
  ['IServiceTransport', 'transport'],
  ['IServiceCredentialsProvider', 'credentials provider'],
  ['IServiceCallInterceptor', 'policy'],
  ['IServiceCatalogGroup', 'group'],
  ['IServiceCatalog', 'group'],
] as const;

export const declaredBy = ({ extensions }: Pick<Generation, 'extensions'>): DeclaredCatalog =>
  (extensions.get(CATALOG_KEY) as DeclaredCatalog | undefined) ?? { entries: [], problems: [] };

/** Why a bundle may not even be started, as far as its manifest tells. */
export function whyNotOwned(generation: Generation, teams: Teams): string | undefined {
  const { manifest, source } = generation;
  if (source.shipped || !teams.areOn) return undefined;
  const components = manifest.components.map(({ name }): Claim => ['component', name]);
  const why = teams.whyNot(teams.ofBundle(manifest.name), [...claimsOf(declaredBy(generation)), ...components]);
  return why && `the bundle "${manifest.name}" is refused. ${why}`;
}

/** What each of `subjects` offers in `snapshot`. A loose file counts as its installer has it now. */
export function offersOf(subjects: readonly Subject[], snapshot: Snapshot, catalog: Catalog): Map<PartKey, Offer> {
  const offers = new Map(subjects.map((subject): [PartKey, Offer] => [keyOf(subject), { claims: [], entries: [] }]));
  const add = (subject: Subject, offered: Parameters<typeof claimsOf>[0]): void => {
    const offer = offers.get(keyOf(subject));
    if (!offer) return;
    for (const claim of claimsOf(offered)) offer.claims.push(claim);
    for (const entry of offered.entries) offer.entries.push(entry);
  };
  const files = subjects.filter(({ kind }) => kind === 'file').map(({ name }) => name);
  const { offered, live } = catalog.loose;
  for (const name of files) {
    const entry = offered.has(name) ? offered.get(name) : live.byLocation.get(name);
    if (entry) add({ kind: 'file', name }, { entries: [entry] });
  }
  for (const [name, { deployment }] of snapshot.bundles)
    if (!deployment.shipped) add({ kind: 'bundle', name }, declaredBy(deployment));
  const offering = new Set(files);
  for (const instance of snapshot.instances()) {
    const bundle = { kind: 'bundle', name: instance.bundle } as const;
    const { shipped } = instance.component.deployment;
    for (const set of catalog.registered.of(instance, offering)) {
      if (set.file !== undefined) add({ kind: 'file', name: set.file }, set);
      else if (!shipped) add(bundle, set);
    }
    for (const [name, noun] of shipped ? [] : NOUNS) {
      if (!instance.facts.has(name)) continue;
      offers.get(keyOf(bundle))?.claims.push([noun, factsOf(instance, name).id]);
      if (name !== 'IServiceTransport') continue;
      const { samples, defined } = factsOf(instance, name);
      add(bundle, { group: defined?.group, entries: samples.map((description) => ({ description })) });
    }
  }
  return offers;
}

/** What still runs although a change of `teams` has taken one of its names from it. */
export function runningTrespassers(framework: Framework, catalog: Catalog, teams: Teams): Problem[] {
  if (!teams.areOn) return [];
  const { snapshot } = framework.leases;
  // A bundle whose manifest shows the fault has that as its error, and a file that is on its way is judged as it goes.
  const bundles = framework.bundles().filter(({ shipped, error }) => !shipped && error === undefined);
  const arriving = new Set([...framework.installers.pending()].map(({ location }) => location));
  const files = [...framework.installers.live.keys()].filter((location) => !arriving.has(location));
  const subjects = [
    ...bundles.map(({ name, location }) => ({ kind: 'bundle', name, location }) as const),
    ...files.map((location) => ({ kind: 'file', name: location, location }) as const),
  ];
  const offers = offersOf(subjects, snapshot, catalog);
  return subjects.flatMap(({ location, ...subject }) => {
    const why = teams.whyNot(teams.of(subject), offers.get(keyOf(subject))?.claims ?? []);
    return why === undefined
      ? []
      : { location, message: `${location} runs only until it changes or the host restarts. ${why}` };
  });
}

/** The parts that provide a name which is not theirs. Some names are known only once a bundle's code has run. */
export function* trespassers({ snapshot, parts }: Proposal, catalog: Catalog, teams: Teams): Generator<Finding> {
  if (!teams.areOn) return;
  const arriving = [...parts.values()].filter(({ effect }) => effect === 'adds' || effect === 'replaces');
  const offers = offersOf(arriving, snapshot, catalog);
  for (const part of arriving) {
    const reason = teams.whyNot(teams.of(part), offers.get(keyOf(part))?.claims ?? []);
    if (reason !== undefined) yield { part: keyOf(part), objection: { reason, isLogged: false, isFailure: true } };
  }
}
