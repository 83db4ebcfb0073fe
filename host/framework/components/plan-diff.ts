import { placementIn, type BundlePlacement, type Placement, type Plan } from './snapshot.js';
import type { Instance, Recipe } from './instance.js';

/** How a plan differs from what is live, by bundle. */
export class PlanDiff {
  /** Each changed bundle, with the changed bundles that must be published with it or before it. */
  private readonly needs = new Map<string, Set<string>>();

  constructor(
    private readonly live: Plan,
    private readonly plan: Plan,
  ) {
    for (const name of live.keys()) if (!plan.has(name)) this.needs.set(name, new Set());
    for (const [name, bundle] of plan) if (differs(live.get(name), bundle)) this.needs.set(name, new Set());
    if (this.needs.size < 2) return;
    for (const name of this.needs.keys()) this.needProviders(name);
    for (const name of live.keys()) this.tieToChangedProviders(name);
  }

  get bundles(): string[] {
    return [...this.needs.keys()];
  }

  /** The changed bundles that can be published now: those that are ready, and need none that is not. */
  publishable(isReady: (name: string) => boolean): string[] {
    const neededBy = this.inverse();
    const blocked = new Set(this.bundles.filter((name) => !isReady(name)));
    for (const name of blocked) for (const other of neededBy.get(name) ?? []) blocked.add(other);
    return this.bundles.filter((name) => !blocked.has(name));
  }

  /** The published instances of a bundle that the plan does not keep. */
  outgoing(name: string): Instance[] {
    return [...(this.live.get(name)?.components.values() ?? [])].flatMap(({ instance }) =>
      instance && this.isOutgoing(instance.recipe) ? [instance] : [],
    );
  }

  /** The sets of bundles that must stop before their successors start, because one of them says `stop-first`. */
  stopFirstRenewals(): Set<string>[] {
    const renewals: Set<string>[] = [];
    let neededBy: Map<string, string[]> | undefined;
    for (const name of this.needs.keys()) {
      const [before, after] = [this.live.get(name), this.plan.get(name)];
      if (![before, after].some((bundle) => bundle?.runnable.manifest.update === 'stop-first')) continue;
      const starts = [...(after?.components.values() ?? [])].some(
        ({ demanded, recipe }) => demanded && recipe && this.isIncoming(recipe),
      );
      if (!starts || this.outgoing(name).length === 0 || renewals.some((renewal) => renewal.has(name))) continue;
      neededBy ??= this.inverse();
      const renewal = new Set([name]);
      for (const member of renewal) {
        for (const other of [...(this.needs.get(member) ?? []), ...(neededBy.get(member) ?? [])]) {
          if (this.outgoing(other).length > 0) renewal.add(other);
        }
      }
      renewals.push(renewal);
    }
    return renewals;
  }

  private inverse(): Map<string, string[]> {
    const neededBy = new Map<string, string[]>(this.bundles.map((name) => [name, []]));
    for (const [name, needed] of this.needs) for (const other of needed) neededBy.get(other)?.push(name);
    return neededBy;
  }

  private need(name: string, other: string): void {
    if (name !== other && this.needs.has(other)) this.needs.get(name)?.add(other);
  }

  private isOutgoing(recipe: Recipe): boolean {
    const planned = placementIn(this.plan, recipe);
    return planned?.recipe !== recipe || planned.state !== 'satisfied';
  }

  private isIncoming(recipe: Recipe): boolean {
    const [before, after] = [placementIn(this.live, recipe), placementIn(this.plan, recipe)];
    return !before || !after || placementDiffers(before, after);
  }

  /** A bundle is not published before the bundles that provide its imports and its static or mandatory references. */
  private needProviders(name: string): void {
    const bundle = this.plan.get(name);
    if (!bundle?.wiring) return;
    for (const exporter of bundle.wiring.exporters.values()) {
      const exporterName = exporter.runnable.manifest.name;
      if (this.live.get(exporterName)?.wiring !== exporter) this.need(name, exporterName);
    }
    for (const { name: required } of bundle.runnable.manifest.requiredBundles) {
      if (this.live.get(required)?.wiring !== this.plan.get(required)?.wiring) this.need(name, required);
    }
    for (const { recipe, anchors } of bundle.components.values()) {
      for (const provider of recipe ? [...recipe.statics.flat(), ...anchors] : []) {
        if (this.isIncoming(provider)) this.need(name, provider.bundle);
      }
    }
  }

  /** What a provider's change forces on its consumers is published in the same step as that change. */
  private tieToChangedProviders(name: string): void {
    const bundle = this.live.get(name);
    const tie = (other: string): void => {
      this.need(other, name);
      this.need(name, other);
    };
    for (const exporter of bundle?.wiring?.exporters.values() ?? []) {
      const exporterName = exporter.runnable.manifest.name;
      if (this.plan.get(exporterName)?.wiring !== exporter) tie(exporterName);
    }
    for (const { instance, recipe, component } of bundle?.components.values() ?? []) {
      if (!recipe) continue;
      const planned = placementIn(this.plan, recipe);
      for (const [index, reference] of component.references.entries()) {
        const providers = instance?.bound[index]?.map((target) => target.recipe) ?? recipe.statics[index] ?? [];
        for (const provider of providers.filter((each) => this.isOutgoing(each) || this.isIncoming(each))) {
          if (this.isOutgoing(recipe)) {
            tie(provider.bundle);
            continue;
          }
          // A dynamic consumer keeps running, so its old provider may not go before the next one is ready.
          for (const replacement of (reference.multiple ? planned?.anchors : planned?.bindings[index]) ?? []) {
            if (this.isIncoming(replacement)) this.need(provider.bundle, replacement.bundle);
          }
        }
      }
    }
  }
}

function placementDiffers(before: Placement, after: Placement): boolean {
  return (
    before.component !== after.component ||
    before.state !== after.state ||
    before.recipe !== after.recipe ||
    before.error !== after.error ||
    (before.instance !== undefined) !== after.demanded
  );
}

function differs(before: BundlePlacement | undefined, after: BundlePlacement): boolean {
  if (before?.runnable !== after.runnable || before.wiring !== after.wiring) return true;
  if (before.setups.length !== after.setups.length || before.setups.some((each) => !after.setups.includes(each)))
    return true;
  if (before.unmet.map(({ name }) => name).join() !== after.unmet.map(({ name }) => name).join()) return true;
  for (const [name, placement] of after.components) {
    const earlier = before.components.get(name);
    if (!earlier || placementDiffers(earlier, placement)) return true;
  }
  return false;
}
