import { stackOf } from '../runtime/stack-traces.js';
import { Listeners } from '../../async/listeners.js';
import type { Log } from '../../reporting/log.js';
import { formatPosition, messageOf, SourceError, type FilePosition } from '../../reporting/problems.js';
import type { Runnable } from './runnable.js';
import { Instance, type Deadlines, type InterfaceContract, type Recipe, type Wiring } from './instance.js';
import type { Leases } from './leases.js';
import { Retirement } from './retirement.js';
import type { BundleRuntime } from '../runtime/driver.js';
import { placementIn, type Attempt, type Placement, type Plan } from './snapshot.js';

/**
 * How long a component waits for the provider of an optional dynamic reference to start, before it starts without it.
 */
const OPTIONAL_WAIT_MS = 1000;

const isUsable = (recipe: Recipe): boolean => recipe.instance?.state === 'active' && !recipe.instance.closing;

/** Owns every evaluated bundle and every instance, from its start beside the live ones to its end. */
export class Activations {
  /** An activation or deactivation has ended, or has proved slow. */
  readonly progressed = new Listeners();
  /** How many loads and activations have thrown. The reconciler plans again whenever this changes. */
  errorCount = 0;
  private readonly alive = new Set<Instance>();
  private readonly unpublished = new Set<Instance>();
  /**
   * Activations that began less than `OPTIONAL_WAIT_MS` ago. While there are any, components that still miss an
   * optional provider wait.
   */
  private readonly recentlyStarted = new Set<Instance>();
  private readonly loaded = new Set<Wiring>();
  private readonly disposals = new Set<Promise<void>>();
  private readonly retirement: Retirement;

  constructor(
    leases: Leases,
    private readonly contracts: readonly InterfaceContract[],
    private readonly deadlines: () => Deadlines,
    private readonly log: Log,
  ) {
    this.retirement = new Retirement(leases, deadlines, log, (instance) => {
      this.alive.delete(instance);
      this.progressed.notify();
    });
  }

  get isEmpty(): boolean {
    return this.alive.size === 0 && this.loaded.size === 0 && this.disposals.size === 0;
  }

  /** Evaluates a wiring's code, its exporters' first. False if that failed just now, which outdates the plan. */
  load(wiring: Wiring): boolean {
    if (wiring.runtime || wiring.error !== undefined) return true;
    const exporters = new Map<string, BundleRuntime>();
    for (const [packageName, exporter] of wiring.exporters) {
      if (!this.load(exporter) || !exporter.runtime) return false;
      exporters.set(packageName, exporter.runtime);
    }
    try {
      wiring.runtime = wiring.runnable.open(exporters);
      this.loaded.add(wiring);
      return true;
    } catch (error) {
      this.errorCount++;
      const { name, file } = wiring.runnable.manifest;
      wiring.error = describeError(error, wiring.runnable, { file }, 'Its code threw while loading');
      this.log.error(wiring.error, { bundle: name, stack: stackOf(error) });
      return false;
    }
  }

  /** Starts each of these that has all it needs. */
  startReady(placements: readonly Placement[]): void {
    const ready = placements.filter(
      ({ recipe, anchors, demanded }) =>
        demanded && recipe && !recipe.instance && [...recipe.statics.flat(), ...anchors].every(isUsable),
    );
    const complete = ready.filter(({ bindings }) => bindings.flat().every(isUsable));
    for (const placement of complete) this.start(placement);
    if (this.recentlyStarted.size === 0) for (const placement of ready) this.start(placement);
  }

  /** Whether instances of a bundle are still on their way out. */
  isClosing(bundle: string): boolean {
    for (const instance of this.alive) if (instance.closing && instance.bundle === bundle) return true;
    return false;
  }

  markPublished(instances: readonly Instance[]): void {
    for (const instance of instances) this.unpublished.delete(instance);
  }

  /** Deactivates instances as soon as nothing holds them. */
  drain(instances: readonly Instance[]): void {
    for (const instance of instances) this.retirement.add(instance);
    this.retirement.advance();
  }

  /** Retires the unpublished instances that `plan` has no use for, or that were given something now on its way out. */
  discardUnplanned(plan: Plan): void {
    const discarded: Instance[] = [];
    // Providers were started before their consumers, so one pass reaches all.
    for (const instance of this.unpublished) {
      const placement = placementIn(plan, instance.recipe);
      const planned = placement?.recipe === instance.recipe && placement.demanded;
      if (planned && !instance.bound.flat().some(({ closing }) => closing)) continue;
      this.unpublished.delete(instance);
      instance.closing = 'retired';
      instance.recipe.instance = undefined;
      discarded.push(instance);
    }
    if (discarded.length > 0) this.drain(discarded);
  }

  /** Disposes of the code that none of `plans`, no instance and no importer uses. */
  unloadUnused(...plans: Plan[]): void {
    const unused = new Set<Wiring>();
    for (const wiring of this.loaded) {
      const { name } = wiring.runnable.manifest;
      if (!plans.some((plan) => plan.get(name)?.wiring === wiring)) unused.add(wiring);
    }
    if (unused.size === 0) return;
    for (const { recipe } of this.alive) unused.delete(recipe.wiring);
    // Importers were loaded after their exporters, so going backwards settles each before what it imports.
    for (const wiring of [...this.loaded].reverse()) {
      if (unused.has(wiring)) this.unload(wiring);
      else for (const exporter of wiring.exporters.values()) unused.delete(exporter);
    }
  }

  abandonActivations(): void {
    for (const instance of this.alive) instance.abandon();
  }

  private unload(wiring: Wiring): void {
    this.loaded.delete(wiring);
    const disposal = wiring.runtime?.dispose();
    wiring.runtime = undefined;
    if (!disposal) return;
    this.disposals.add(disposal);
    void disposal.then(() => {
      this.disposals.delete(disposal);
      this.progressed.notify();
    });
  }

  private start({ recipe, component, bindings, anchors, attempt = {} }: Placement): void {
    const runtime = recipe?.wiring.runtime;
    if (!recipe || !runtime || recipe.instance) return;
    const pendingAnchors = [...anchors];
    const bound = component.references.map((reference, index) => {
      const anchor = reference.dynamic && !reference.optional ? pendingAnchors.shift() : undefined;
      const usable = (bindings[index] ?? []).filter(isUsable);
      return (usable.length === 0 && anchor ? [anchor] : usable).flatMap(({ instance }) => instance ?? []);
    });
    const instance = new Instance(recipe, component, runtime.driverFor(component.declaration));
    recipe.instance = instance;
    for (const set of [this.alive, this.unpublished, this.recentlyStarted]) set.add(instance);
    const timeout = setTimeout(() => {
      this.recentlyStarted.delete(instance);
      this.progressed.notify();
    }, OPTIONAL_WAIT_MS);
    void instance
      .start(bound, this.contracts, this.deadlines())
      .catch((error: unknown) => this.failed(instance, error, attempt))
      .then(() => {
        clearTimeout(timeout);
        this.recentlyStarted.delete(instance);
        this.retirement.advance();
        this.progressed.notify();
      });
  }

  private failed(instance: Instance, error: unknown, attempt: Attempt): void {
    const { recipe, component } = instance;
    const what = `Component "${component.name}" failed to activate`;
    const message = describeError(error, component.runnable, component.declaration.declaredAt, what);
    if (recipe.instance === instance) {
      recipe.instance = undefined;
      attempt.error = message;
      this.errorCount++;
      this.log.error(message, {
        bundle: recipe.bundle,
        component: component.name,
        stack: error instanceof SourceError ? undefined : stackOf(error),
      });
    }
    this.unpublished.delete(instance);
    this.alive.delete(instance);
  }
}

/** Only text is kept: an error object refers to the bundle's code, and would keep that in memory. */
function describeError(error: unknown, { location }: Runnable, declaredAt: FilePosition, what: string): string {
  if (error instanceof SourceError) return error.message;
  const frames = stackOf(error).split('\n');
  const own = frames.find((line) => /^\s+at /.test(line) && line.includes(location));
  const thrownAt = own?.slice(own.indexOf(location)).replace(/:\d+\)?$/, '');
  return `${thrownAt ?? formatPosition(declaredAt)}: ${what}: ${messageOf(error)}`;
}
