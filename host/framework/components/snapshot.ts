import type { Requirement } from '../manifest/manifest.js';
import type { Setup } from '../manifest/setup.js';
import { ProviderIndex, type Component } from './component.js';
import type { Runnable } from './runnable.js';
import type { Instance, Recipe, Wiring } from './instance.js';

/**
 * The outcome of activating given code with given properties and providers. If it threw, it is not tried again until
 * one of those changes.
 */
export interface Attempt {
  error?: string;
}

/** What a plan or a snapshot says of one component: whether it can run, and what it is bound to. */
export interface Placement {
  component: Component;
  state: 'satisfied' | 'waiting' | 'failed' | 'disabled';
  recipe?: Recipe;
  attempt?: Attempt;
  /** One target for each mandatory dynamic reference, chosen so that they form no cycle. */
  anchors: readonly Recipe[];
  /** The targets of each reference, static or dynamic. */
  bindings: readonly (readonly Recipe[])[];
  /** It is to be activated, because it is immediate or something uses it. */
  demanded: boolean;
  /** Why it failed, or why it still runs as it did before a change. */
  error?: string;
  /** Set when it is published. */
  instance?: Instance;
}

/** What a plan or a snapshot says of one bundle. */
export interface BundlePlacement {
  readonly runnable: Runnable;
  /** Absent while it has `unmet` requirements. */
  readonly wiring?: Wiring;
  readonly unmet: readonly UnmetRequirement[];
  readonly setups: readonly Setup[];
  readonly components: ReadonlyMap<string, Placement>;
}

export interface UnmetRequirement extends Requirement {
  readonly kind: 'package' | 'bundle';
  /** Why it may not have the package, although a bundle offers it. */
  readonly barred?: string;
}

/** What should run, by bundle name. */
export type Plan = ReadonlyMap<string, BundlePlacement>;

export function* placementsOf(plan: Plan): Generator<Placement> {
  for (const bundle of plan.values()) yield* bundle.components.values();
}

/** The placement that a recipe's component has in a plan, whether or not it still has that recipe. */
export function placementIn(plan: Plan, { bundle, name }: Recipe): Placement | undefined {
  return plan.get(bundle)?.components.get(name);
}

/** The names of the bundles that a bundle imports from, requires or is bound to. */
export function* bundlesUsedBy({ wiring, runnable, components }: BundlePlacement): Generator<string> {
  for (const exporter of wiring?.exporters.values() ?? []) yield exporter.runnable.manifest.name;
  for (const { name } of runnable.manifest.requiredBundles) yield name;
  for (const { bindings, anchors } of components.values())
    for (const recipe of [...bindings.flat(), ...anchors]) yield recipe.bundle;
}

/** Whether its code is, or can be, evaluated. */
export function isWired(bundle: BundlePlacement | undefined): boolean {
  return bundle?.wiring !== undefined && bundle.wiring.error === undefined;
}

/** Whether its `error` is a throw from the bundle's code. `Activations` logs each of those as it happens. */
export function hasThrown({ error, attempt }: Placement): boolean {
  return error !== undefined && error === attempt?.error;
}

/** What runs at one moment. An update makes a new snapshot and swaps one pointer. */
export class Snapshot {
  private index?: ProviderIndex<Instance>;

  constructor(readonly bundles: Plan = new Map()) {}

  /** The published instances. */
  get registry(): ProviderIndex<Instance> {
    return (this.index ??= new ProviderIndex(this.instances()));
  }

  *instances(): Generator<Instance> {
    for (const { instance } of placementsOf(this.bundles)) if (instance) yield instance;
  }
}
