import { hash } from 'node:crypto';
import { isDeepStrictEqual } from 'node:util';
import type { ReferenceDeclaration } from '../manifest/manifest.js';
import type { Setup } from '../manifest/setup.js';
import type { Bounds } from './bounds.js';
import { componentsOf, outranks, passesTarget, ProviderIndex, type ComponentSettings } from './component.js';
import { compareRunnables, type Runnable } from './runnable.js';
import type { Recipe, Wiring } from './instance.js';
import type { Interner } from './interner.js';
import {
  isWired,
  placementIn,
  placementsOf,
  type Attempt,
  type BundlePlacement,
  type Placement,
  type Plan,
} from './snapshot.js';
import { ImportResolver } from './import-resolver.js';

/** What a plan is made from, besides the runnables. */
export interface PlanningBasis {
  readonly live: Plan;
  readonly settings: (runnable: Runnable) => ComponentSettings;
  readonly bounds: (runnable: Runnable) => Bounds | undefined;
  readonly setups: (runnable: Runnable) => readonly Setup[];
  /** Interfaces whose providers are activated at once, even if they are delayed components. */
  readonly eagerInterfaces: ReadonlySet<string>;
  readonly recipes: Interner<Recipe>;
  readonly wirings: Interner<Wiring>;
  readonly attempts: Interner<Attempt>;
}

type Statics = Recipe['statics'];

const staticsKey = (statics: Statics): string => statics.map((targets) => targets.map(({ id }) => id).join()).join(';');
const signaturesOf = (recipes: readonly Recipe[]): string => recipes.map(({ signature }) => signature).join();

/**
 * Works out what should run if these runnables were installed, keeping every live instance that the rules allow.
 * It starts and stops nothing, so a plan can be made just to see what would happen.
 */
export function makePlan(runnables: ReadonlyMap<string, Runnable>, basis: PlanningBasis): Plan {
  const imports = new ImportResolver(runnables, basis.live, basis.wirings, basis.bounds);
  const plan = new Map<string, BundlePlacement>();
  for (const runnable of [...runnables.values()].sort(compareRunnables)) {
    const components = new Map<string, Placement>();
    const [settings, bounds, setups] = [basis.settings(runnable), basis.bounds(runnable), basis.setups(runnable)];
    for (const component of setups.flatMap((setup) => componentsOf(runnable, settings, bounds, setup))) {
      components.set(component.name, { component, state: 'waiting', anchors: [], bindings: [], demanded: false });
    }
    const { wiring, unmet } = imports.wire(runnable);
    plan.set(runnable.manifest.name, { runnable, wiring, unmet, setups, components });
  }
  new Planner(plan, basis).run();
  return plan;
}

class Planner {
  private readonly providers: ProviderIndex<Placement>;
  private readonly decided = new Set<Placement>();
  private readonly inProgress = new Set<Placement>();
  /**
   * Components that found no provider while a consumer further up the recursion was still undecided. That may only be
   * due to a cycle, so they are tried again whenever another component is satisfied.
   */
  private readonly blocked = new Set<Placement>();

  constructor(
    private readonly plan: Plan,
    private readonly basis: PlanningBasis,
  ) {
    this.providers = new ProviderIndex(placementsOf(plan));
  }

  run(): void {
    const all = [...placementsOf(this.plan)];
    for (const placement of all) this.resolve(placement);
    const satisfied = all.filter(({ state }) => state === 'satisfied');
    for (const placement of satisfied) {
      placement.bindings = placement.component.references.map((reference, index) =>
        reference.dynamic ? this.dynamicTargets(placement, reference, index) : (placement.recipe?.statics[index] ?? []),
      );
    }
    this.demand(satisfied.filter((placement) => this.isWantedItself(placement)));
  }

  /**
   * The recipe of a component, if it can run. One that is already being decided further up the recursion counts as
   * unable to run, which breaks cycles.
   */
  private resolve(placement: Placement): Recipe | undefined {
    if (!this.decided.has(placement)) {
      if (this.inProgress.has(placement) || this.blocked.has(placement)) return undefined;
      this.inProgress.add(placement);
      this.decide(placement);
      this.inProgress.delete(placement);
      if (placement.state === 'satisfied' && this.blocked.size > 0) this.blocked.clear();
      const final = placement.state !== 'waiting' || this.inProgress.size === 0;
      (final ? this.decided : this.blocked).add(placement);
    }
    return placement.state === 'satisfied' ? placement.recipe : undefined;
  }

  private decide(placement: Placement): void {
    const { obstacle, runnable } = placement.component;
    const bundle = this.plan.get(runnable.manifest.name);
    const wiring = isWired(bundle) ? bundle?.wiring : undefined;
    if (!wiring || (obstacle && obstacle.state !== 'failed')) {
      placement.error = bundle?.wiring?.error;
      placement.state = obstacle?.state ?? (placement.error === undefined ? 'waiting' : 'failed');
      return;
    }
    const before = this.before(placement);
    const earlier = before?.recipe?.wiring === wiring ? before.recipe : undefined;
    // An instance must not keep what it had under other bounds by failing to start, or by taking new properties.
    const isAsBound = isDeepStrictEqual(before?.component.bounds, placement.component.bounds);
    const current = before?.instance?.closing || !isAsBound ? undefined : earlier;
    if (obstacle) return this.fail(placement, obstacle.reason, current);
    if (!this.findAnchors(placement)) return;
    // `mayKeep` resolves providers as a side effect, and the order of resolving decides where a cycle is broken. So it
    // runs even when the instance is paused and cannot be kept: otherwise pausing it would change the plan.
    if (earlier && this.mayKeep(placement, earlier) && current) return this.satisfy(placement, current);

    const statics = this.bestStatics(placement);
    if (!statics) return;
    const { id: componentId, name } = placement.component;
    const same =
      before?.component === placement.component && current && staticsKey(current.statics) === staticsKey(statics);
    const create = (id: number): Recipe => {
      const parts = [wiring.id, componentId, ...statics.map(signaturesOf)];
      return { id, bundle: runnable.manifest.name, name, wiring, statics, signature: hash('sha1', parts.join(';')) };
    };
    const recipe = same
      ? current
      : this.basis.recipes.get(`${wiring.id}:${componentId}:${staticsKey(statics)}`, create);
    placement.recipe = recipe;
    placement.attempt = this.basis.attempts.get(signaturesOf([recipe, ...placement.anchors]), () => ({}));
    const { error } = placement.attempt;
    if (error === undefined) this.satisfy(placement, recipe);
    else this.fail(placement, error, current);
  }

  private satisfy(placement: Placement, recipe: Recipe): void {
    placement.state = 'satisfied';
    placement.recipe = recipe;
  }

  /** If the new instance cannot start, the running one is kept, provided that its own providers all stay. */
  private fail(placement: Placement, error: string, current: Recipe | undefined): void {
    placement.error = error;
    placement.state = 'failed';
    const before = this.before(placement);
    if (!current || !before?.instance || !this.isIntact(current)) return;
    const wanted = placement.component;
    placement.component = before.component;
    if (this.findAnchors(placement)) this.satisfy(placement, current);
    else placement.component = wanted;
  }

  private before({ component }: Placement): Placement | undefined {
    return this.basis.live.get(component.runnable.manifest.name)?.components.get(component.name);
  }

  private stays(recipe: Recipe): boolean {
    const placement = placementIn(this.plan, recipe);
    return (
      placement !== undefined &&
      this.plan.get(recipe.bundle)?.wiring === recipe.wiring &&
      this.resolve(placement) === recipe
    );
  }

  private isIntact(recipe: Recipe): boolean {
    return recipe.statics.every((targets) => targets.every((target) => this.stays(target)));
  }

  private mayKeep(placement: Placement, current: Recipe): boolean {
    const before = this.before(placement);
    if (!before?.instance || (before.component !== placement.component && !before.instance.modifiable)) return false;
    // `modified` is for properties. Settings are fixed for the life of a component.
    if (before.component.declaration.setup !== placement.component.declaration.setup) return false;
    if (!this.isIntact(current)) return false;
    return placement.component.references.every((reference, index) => {
      if (reference.dynamic) return true;
      const bound = (current.statics[index] ?? []).flatMap((target) => placementIn(this.plan, target) ?? []);
      if (!bound.every(({ component }) => passesTarget(reference, component))) return false;
      if (!reference.greedy) return true;
      const toBeat = reference.multiple ? undefined : bound[0]?.component;
      return !this.providers
        .matching(reference)
        .filter((other) => !bound.includes(other) && (!toBeat || outranks(other.component, toBeat)))
        .some((other) => this.target(reference, other));
    });
  }

  /**
   * The filter is tried after resolving: a provider whose new instance failed keeps its old one, and so its old
   * properties.
   */
  private target(reference: ReferenceDeclaration, provider: Placement): Recipe | undefined {
    const recipe = this.resolve(provider);
    return recipe && passesTarget(reference, provider.component) ? recipe : undefined;
  }

  private best(reference: ReferenceDeclaration, all: boolean, except?: Placement): Recipe[] {
    const found: Recipe[] = [];
    for (const provider of this.providers.of(reference.interface)) {
      const earlier = provider.error === undefined ? this.before(provider)?.component : undefined;
      const possible = passesTarget(reference, provider.component) || (earlier && passesTarget(reference, earlier));
      const recipe = possible && provider !== except ? this.target(reference, provider) : undefined;
      if (recipe) found.push(recipe);
      if (recipe && !all) break;
    }
    return found;
  }

  private findAnchors(placement: Placement): boolean {
    const anchors: Recipe[] = [];
    for (const reference of placement.component.references) {
      if (!reference.dynamic || reference.optional) continue;
      const [anchor] = this.best(reference, false);
      if (!anchor) return false;
      anchors.push(anchor);
    }
    placement.anchors = anchors;
    return true;
  }

  /** Mandatory references go first, so that a component which cannot run has no say in how a cycle is broken. */
  private bestStatics({ component: { references } }: Placement): Statics | undefined {
    const needed = references.filter(({ dynamic, optional }) => !dynamic && !optional);
    if (needed.some((reference) => this.best(reference, false).length === 0)) return undefined;
    return references.map((reference) => (reference.dynamic ? [] : this.best(reference, reference.multiple)));
  }

  private dynamicTargets(placement: Placement, reference: ReferenceDeclaration, index: number): Recipe[] {
    const best = this.best(reference, reference.multiple, placement);
    const instance = this.before(placement)?.instance;
    const bound = instance?.recipe === placement.recipe ? instance?.bound[index]?.[0]?.recipe : undefined;
    if (reference.multiple || !bound || !this.stays(bound)) return best;
    const [kept, rival] = [bound, best[0] ?? bound].map((recipe) => placementIn(this.plan, recipe)?.component);
    if (!kept || !rival || !passesTarget(reference, kept)) return best;
    return reference.greedy && outranks(rival, kept) ? best : [bound];
  }

  private isWantedItself(placement: Placement): boolean {
    const { immediate, provides } = placement.component.declaration;
    const eager = provides.some((name) => this.basis.eagerInterfaces.has(name));
    return immediate || eager || this.before(placement)?.instance !== undefined;
  }

  private demand(pending: Placement[]): void {
    for (let placement = pending.pop(); placement; placement = pending.pop()) {
      if (placement.demanded) continue;
      placement.demanded = true;
      const running =
        placement.recipe?.instance !== undefined && placement.recipe.instance === this.before(placement)?.instance;
      for (const recipe of [...placement.bindings.flat(), ...(running ? [] : placement.anchors)]) {
        const provider = placementIn(this.plan, recipe);
        if (provider) pending.push(provider);
      }
    }
  }
}
