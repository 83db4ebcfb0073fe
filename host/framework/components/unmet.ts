import type { ReferenceDeclaration } from '../manifest/manifest.js';
import type { Version } from '../manifest/version.js';
import { passesTarget, ProviderIndex } from './component.js';
import { placementsOf, type BundlePlacement, type Placement, type Plan, type UnmetRequirement } from './snapshot.js';

const indexes = new WeakMap<Plan, ProviderIndex<Placement>>();

/** Every component of a plan that declares an interface, whether or not it can run. */
export function declaredProviders(plan: Plan): ProviderIndex<Placement> {
  const index = indexes.get(plan) ?? new ProviderIndex(placementsOf(plan));
  indexes.set(plan, index);
  return index;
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

/** The shortest chain of unmet references that leads from a component back to itself. */
export function referenceCycle(start: Placement, plan: Plan): string[] | undefined {
  const routes = new Map<Placement, string[]>([[start, [start.component.name]]]);
  for (const [placement, route] of routes) {
    for (const reference of unmetReferences(placement, plan)) {
      for (const provider of declaredProviders(plan).matching(reference)) {
        if (provider === start) return [...route, start.component.name];
        if (provider.state === 'waiting' && !routes.has(provider)) {
          routes.set(provider, [...route, provider.component.name]);
        }
      }
    }
  }
  return undefined;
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
    : 'It starts when a running component provides that.';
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
  const nameOf = (bundle: BundlePlacement): string => bundle.runnable.manifest.name;
  const routes = new Map([[start, [nameOf(start)]]]);
  for (const [importer, route] of routes) {
    for (const requirement of importer.unmet) {
      for (const { bundle, version } of bundlesProviding(requirement, plan)) {
        if (!requirement.range.includes(version)) continue;
        if (bundle === start) return [...route, nameOf(start)];
        if (!routes.has(bundle)) routes.set(bundle, [...route, nameOf(bundle)]);
      }
    }
  }
  return undefined;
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
    : 'It starts when a running bundle offers that.';
  return `It waits for ${needs.join(' and ')}. ${remedy}`;
}
