import type { Objection } from '../../reporting/problems.js';
import type { Runnable } from './runnable.js';
import { whyNotRunning, whyNotLoaded } from './unmet.js';
import { makePlan, type PlanningBasis } from './planner.js';
import { bundlesUsedBy, hasThrown, isWired, type BundlePlacement, type Plan } from './snapshot.js';

export interface Choice {
  readonly plan: Plan;
  /** The bundles that stay at their running generation, and why. */
  readonly heldBack: ReadonlyMap<string, Objection>;
}

export function isServing(bundle: BundlePlacement): boolean {
  const states = [...bundle.components.values()].map(({ state }) => state);
  return isWired(bundle) && (states.includes('satisfied') || states.every((state) => state === 'disabled'));
}

/**
 * Plans all the wanted runnables, except updates that would break something which works. Those are tried together
 * first, so that a library and its importer can cross a major version, and then one by one.
 */
export function choosePlan(wanted: ReadonlyMap<string, Runnable>, basis: PlanningBasis): Choice {
  const running = new Map<string, Runnable>();
  for (const [name, bundle] of basis.live) {
    if (wanted.has(name) && wanted.get(name) !== bundle.runnable && isServing(bundle)) {
      running.set(name, bundle.runnable);
    }
  }
  const planWithout = (held: Iterable<string>): Plan => {
    const runnables = new Map(wanted);
    for (const name of held) runnables.set(name, running.get(name) as Runnable);
    return makePlan(runnables, basis);
  };
  let baseline: Plan | undefined;
  const withoutUpdates = (): Plan => (baseline ??= planWithout(running.keys()));
  const attempt = (held: ReadonlySet<string>): { plan: Plan; objections: Map<string, Objection> } => {
    const updates = new Set([...running.keys()].filter((name) => !held.has(name)));
    if (updates.size === 0) return { plan: withoutUpdates(), objections: new Map() };
    const plan = planWithout(held);
    return { plan, objections: findObjections(plan, updates, basis.live, withoutUpdates) };
  };

  const heldBack = new Map<string, Objection>();
  let { plan, objections } = attempt(new Set());
  while (objections.size > 0) {
    for (const [name, objection] of objections) heldBack.set(name, objection);
    ({ plan, objections } = attempt(new Set(heldBack.keys())));
  }
  for (const name of heldBack.size > 1 ? [...heldBack.keys()] : []) {
    const retry = attempt(new Set([...heldBack.keys()].filter((other) => other !== name)));
    if (retry.objections.size > 0) continue;
    heldBack.delete(name);
    plan = retry.plan;
  }
  return { plan, heldBack };
}

function findObjections(
  plan: Plan,
  updates: ReadonlySet<string>,
  live: Plan,
  baseline: () => Plan,
): Map<string, Objection> {
  const objections = new Map<string, Objection>();
  const damaged = new Map<string, Objection>();
  for (const [name, bundle] of plan) {
    const damage = damageTo(name, bundle, plan, updates.has(name), live, baseline);
    if (damage !== undefined) (updates.has(name) ? objections : damaged).set(name, damage);
  }
  // An update that is broken itself explains the damage to its consumers; the others are tried again without it.
  if (objections.size > 0) return objections;
  const blame = (culprits: (name: string) => Iterable<string>): void => {
    for (const [name, damage] of damaged) {
      const reason = `It would break the bundle "${name}". ${damage.reason} Update the two together, or stop "${name}".`;
      for (const culprit of culprits(name))
        if (!objections.has(culprit)) objections.set(culprit, { ...damage, reason });
    }
  };
  // Blame the updates that a damaged bundle depends on most directly. If a cycle leaves none, blame them all.
  blame((name) => updatesBelow(name, updates, damaged, baseline()));
  if (objections.size === 0) blame(() => updates);
  return objections;
}

/** What works in a bundle now, and would go on working without the updates, but does not in `plan`. */
function damageTo(
  name: string,
  bundle: BundlePlacement,
  plan: Plan,
  isUpdate: boolean,
  live: Plan,
  baseline: () => Plan,
): Objection | undefined {
  if (!isWired(live.get(name))) return undefined;
  if (!isWired(bundle)) {
    if (!isUpdate && !isWired(baseline().get(name))) return undefined;
    return { code: 'HELD_BACK', reason: whyNotLoaded(bundle, plan), isLogged: bundle.wiring?.error !== undefined };
  }
  const damage: string[] = [];
  for (const [componentName, placement] of bundle.components) {
    if (placement.state === 'satisfied' || placement.state === 'disabled') continue;
    const before = live.get(name)?.components.get(componentName);
    const isNew = isUpdate && (!before || before.state === 'disabled');
    const harmed = isNew
      ? placement.component.obstacle?.state !== 'waiting'
      : before?.state === 'satisfied' && baseline().get(name)?.components.get(componentName)?.state === 'satisfied';
    if (!harmed) continue;
    if (placement.state === 'failed')
      return { code: 'HELD_BACK', reason: whyNotRunning(placement, plan), isLogged: hasThrown(placement) };
    damage.push(`Component "${componentName}" cannot start. ${whyNotRunning(placement, plan)}`);
  }
  return damage.length > 0 ? { code: 'HELD_BACK', reason: damage.join(' ') } : undefined;
}

/** The nearest updated bundles that `name` depends on, other than through bundles that are damaged themselves. */
function updatesBelow(
  name: string,
  updates: ReadonlySet<string>,
  damaged: ReadonlyMap<string, Objection>,
  plan: Plan,
): string[] {
  const reached = new Set([name]);
  for (const each of reached) {
    const bundle = plan.get(each);
    if (!bundle || updates.has(each) || (each !== name && damaged.has(each))) continue;
    for (const used of bundlesUsedBy(bundle)) reached.add(used);
  }
  return [...reached].filter((each) => updates.has(each));
}
