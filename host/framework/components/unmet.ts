import { memo } from '../../async/memo.js';
import type { ReferenceDeclaration } from '../manifest/manifest.js';
import type { Version } from '../manifest/version.js';
import { passesFilter, passesTarget, ProviderIndex, whyBarred } from './component.js';
import { placementsOf, type BundlePlacement, type Placement, type Plan, type UnmetRequirement } from './snapshot.js';

const indexes = new WeakMap<Plan, ProviderIndex<Placement>>();

/** Every component of a plan that declares an interface, whether or not it can run. */
export function declaredProviders(plan: Plan): ProviderIndex<Placement> {
  return memo(indexes, plan, () => new ProviderIndex(placementsOf(plan)));
}

/** The mandatory references of a component that nothing meets. */
export function unmetReferences(placement: Placement, plan: Plan): ReferenceDeclaration[] {
  const meets = (reference: ReferenceDeclaration, other: Placement): boolean =>
    other !== placement && other.state === 'satisfied' && passesTarget(reference, other.component);
  return placement.component.references.filter(
    (reference) =>
      !reference.optional &&
      !declaredProviders(plan)
        .of(reference.interface)
        .some((other) => meets(reference, other)),
  );
}

export function describeReference({ name, interface: interfaceName, target }: ReferenceDeclaration): string {
  return `${interfaceName ?? 'a service'}${target ? ` matching ${target.text}` : ''} (reference "${name}")`;
}

/** The shortest route that leads from `start` back to itself. */
function cycleFrom<Node>(start: Node, next: (node: Node) => readonly Node[]): Node[] | undefined {
  const routes = new Map([[start, [start]]]);
  for (const [node, route] of routes) {
    for (const other of next(node)) {
      if (other === start) return [...route, start];
      if (!routes.has(other)) routes.set(other, [...route, other]);
    }
  }
  return undefined;
}

/** The shortest chain of unmet references that leads from a component back to itself. */
export function referenceCycle(start: Placement, plan: Plan): string[] | undefined {
  const awaitedBy = (placement: Placement): Placement[] =>
    unmetReferences(placement, plan)
      .flatMap((reference) => declaredProviders(plan).matching(reference))
      .filter((provider) => provider === start || provider.state === 'waiting');
  return cycleFrom(start, awaitedBy)?.map(({ component }) => component.name);
}

/** Why bounds keep a reference from every component that would meet it. */
function whyAllBarred(reference: ReferenceDeclaration, plan: Plan): string | undefined {
  const reasons = declaredProviders(plan)
    .of(reference.interface)
    .flatMap(({ component }) => (passesFilter(reference, component) ? [whyBarred(reference, component)] : []));
  return reasons.every(Boolean) ? reasons[0] : undefined;
}

/** Why a component does not run, in a sentence or two. */
export function whyNotRunning(placement: Placement, plan: Plan): string {
  const { obstacle, runnable } = placement.component;
  const bundle = plan.get(runnable.manifest.name);
  const known = placement.error ?? obstacle?.reason;
  if (known !== undefined) return known;
  if (bundle && !bundle.wiring) return whyNotLoaded(bundle, plan);
  const unmet = unmetReferences(placement, plan);
  if (unmet.length === 0) return 'It is about to start.';
  const cycle = referenceCycle(placement, plan);
  const remedy = cycle
    ? `These mandatory references form a cycle: ${cycle.join(' -> ')}. Make one of them optional.`
    : (unmet.map((reference) => whyAllBarred(reference, plan)).find(Boolean) ??
      'It starts when a running component provides that.');
  return `It waits for ${unmet.map(describeReference).join(' and ')}. ${remedy}`;
}

/** The bundles that have what a requirement names, in any version. */
export function bundlesProviding(
  requirement: UnmetRequirement,
  plan: Plan,
): { bundle: BundlePlacement; version: Version }[] {
  return [...plan.values()].flatMap((bundle) => {
    const { manifest } = bundle.runnable;
    const provided = requirement.kind === 'bundle' ? [manifest] : manifest.exports;
    return provided.filter(({ name }) => name === requirement.name).map(({ version }) => ({ bundle, version }));
  });
}

export function describeRequirement({ kind, name, range }: UnmetRequirement): string {
  return `the ${kind} "${name}"${range.text === '' ? '' : ` ${range.text}`}`;
}

function importCycle(start: BundlePlacement, plan: Plan): string[] | undefined {
  const awaitedBy = ({ unmet }: BundlePlacement): BundlePlacement[] =>
    unmet
      .flatMap((needed) => bundlesProviding(needed, plan).filter(({ version }) => needed.range.includes(version)))
      .map(({ bundle }) => bundle);
  return cycleFrom(start, awaitedBy)?.map(({ runnable }) => runnable.manifest.name);
}

/** Why a bundle's code is not evaluated. */
export function whyNotLoaded(bundle: BundlePlacement, plan: Plan): string {
  if (bundle.wiring?.error !== undefined) return bundle.wiring.error;
  const needs = bundle.unmet.map((requirement) => {
    const found = bundlesProviding(requirement, plan).map(({ version }) => version.text);
    return describeRequirement(requirement) + (found.length > 0 ? ` (found ${found.join(', ')})` : '');
  });
  const cycle = importCycle(bundle, plan);
  const remedy = cycle
    ? `These bundles import each other: ${cycle.join(' -> ')}. Move what they share into a third.`
    : (bundle.unmet.find(({ barred }) => barred)?.barred ?? 'It starts when a running bundle offers that.');
  return `It waits for ${needs.join(' and ')}. ${remedy}`;
}
