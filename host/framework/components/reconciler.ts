import { Listeners } from '../../async/listeners.js';
import type { Log } from '../../reporting/log.js';
import type { Objection } from '../../reporting/problems.js';
import { PlanDiff } from './plan-diff.js';
import { compareRunnables, type Runnable } from './runnable.js';
import type { PlanningBasis } from './planner.js';
import { PLAIN } from '../manifest/setup.js';
import { choosePlan } from './safe-updates.js';
import type { Deadlines, InterfaceContract, Recipe, Wiring } from './instance.js';
import { Interner } from './interner.js';
import type { Leases } from './leases.js';
import { placementIn, Snapshot, type Attempt, type BundlePlacement, type Placement, type Plan } from './snapshot.js';
import { Activations } from './activations.js';

/** What a round could publish. */
export interface Round {
  readonly live: Plan;
  readonly plan: Plan;
  readonly changes: PlanDiff;
  /** The updates that the plan leaves out, and why. */
  readonly heldBack: ReadonlyMap<string, Objection>;
  /** Whether all that the plan wants of a bundle is active. */
  isReady(this: void, name: string): boolean;
  /** What would run if these bundles were published. */
  preview(this: void, bundles: readonly string[]): Snapshot;
}

/** What a round does publish. */
export interface Publication {
  readonly bundles: readonly string[];
  /** Makes the rest of the step live, before any call or component can see the new snapshot. */
  readonly commit?: () => void;
}

export interface ReconcilerOptions {
  /** Chooses the step, or gives none if it has changed what is wanted. By default, all that is ready is published. */
  readonly decide?: (round: Round) => Publication | undefined;
  readonly contracts: readonly InterfaceContract[];
  readonly deadlines: () => Deadlines;
  readonly log: Log;
}

const isActive = (bundle: BundlePlacement | undefined): boolean =>
  [...(bundle?.components.values() ?? [])].every(
    ({ demanded, recipe }) => !demanded || recipe?.instance?.state === 'active',
  );

const allThatIsReady = ({ changes, isReady }: Round): Publication => ({ bundles: changes.publishable(isReady) });

/**
 * Moves what runs toward what is wanted. Each round is synchronous: it plans afresh, starts what can start beside the
 * live instances, and publishes whatever is complete. Anything that ends, fails or changes just causes another round.
 */
export class Reconciler {
  /** A round has ended. */
  readonly rounds = new Listeners();
  /** The updates that wait, and why. */
  heldBack: ReadonlyMap<string, Objection> = new Map();
  /** What should run. It equals the live snapshot once everything has settled. */
  plan: Plan = new Map();
  private wanted: ReadonlyMap<string, Runnable> = new Map();
  private settings: PlanningBasis['settings'] = () => ({});
  private terms: Pick<PlanningBasis, 'bounds' | 'setups'> = { bounds: () => undefined, setups: () => [PLAIN] };
  /** What the last plan was made from, and how it differs from what is live. */
  private lastPlanning?: { readonly basis: readonly unknown[]; readonly changes: PlanDiff };
  private scheduled = false;
  /** The bundles whose change is not yet published. */
  private pending: ReadonlySet<string> = new Set();
  /** What was wanted in the last round. */
  private planned = this.wanted;
  private readonly recipes = new Interner<Recipe>();
  private readonly attempts = new Interner<Attempt>();
  private readonly wirings = new Interner<Wiring>();
  private readonly eagerInterfaces: ReadonlySet<string>;
  private readonly activations: Activations;

  constructor(
    readonly leases: Leases,
    private readonly options: ReconcilerOptions,
  ) {
    this.eagerInterfaces = new Set(options.contracts.filter(({ eager }) => eager).map(({ name }) => name));
    this.activations = new Activations(this.leases, options.contracts, options.deadlines, options.log);
    this.activations.progressed.add(() => this.schedule());
  }

  /** All that is wanted is published, or is known not to work. Retired instances may still be draining. */
  get isSettled(): boolean {
    return this.pending.size === 0 && !this.scheduled;
  }

  /** No round is due. Activations may still be under way. */
  get isIdle(): boolean {
    return !this.scheduled;
  }

  hasSettled(bundle: string): boolean {
    return !this.pending.has(bundle) && this.wanted.get(bundle) === this.planned.get(bundle);
  }

  want(runnables: ReadonlyMap<string, Runnable>, settings = this.settings, terms = this.terms): void {
    this.wanted = runnables;
    this.settings = settings;
    this.terms = terms;
    this.schedule();
  }

  /** Deactivates everything, consumers first. */
  async close(): Promise<void> {
    this.want(new Map());
    const timeout = setTimeout(() => this.activations.abandonActivations(), this.options.deadlines().deactivateMs);
    while (!this.isSettled || !this.activations.isEmpty) await this.rounds.next();
    clearTimeout(timeout);
  }

  /** Asks for a round. */
  schedule(): void {
    if (this.scheduled) return;
    this.scheduled = true;
    setImmediate(() => {
      this.scheduled = false;
      this.round();
      this.rounds.notify();
    });
  }

  private round(): void {
    const { recipes, wirings, attempts } = this;
    const { plan, changes } = this.currentPlan();
    this.activations.discardUnplanned(plan);

    const changed = changes.bundles.flatMap((name) => plan.get(name) ?? []);
    const notLoaded = changed.filter(({ wiring }) => wiring && !this.activations.load(wiring));
    const { decide = allThatIsReady } = this.options;
    const live = this.leases.snapshot.bundles;
    const isReady = (name: string): boolean => isActive(plan.get(name));
    const preview = (names: readonly string[]): Snapshot => this.snapshotWith(names);
    const step =
      notLoaded.length > 0 ? undefined : decide({ live, plan, changes, heldBack: this.heldBack, isReady, preview });
    const done = new Set(step?.bundles);
    this.pending = new Set(changes.bundles.filter((name) => !done.has(name)));
    if (!step) {
      this.schedule();
    } else {
      this.startSuccessors(changes, changed);
      if (done.size > 0) this.publish(step, changes);
      else step.commit?.();
    }

    // The interners forget what is published, since the planner finds that through the snapshot. Otherwise a later plan
    // that needs a fresh instance or wiring could be handed the one that it is meant to replace.
    const published = this.leases.snapshot.bundles;
    const settled = changes.bundles.length === 0;
    recipes.endRound((recipe) => placementIn(published, recipe)?.recipe !== recipe, settled);
    attempts.endRound(() => true, settled);
    wirings.endRound((wiring) => published.get(wiring.runnable.manifest.name)?.wiring !== wiring, settled);
    this.activations.unloadUnused(published, plan);
  }

  /** The last round's plan still holds if all that has happened since is that activations succeeded. */
  private currentPlan(): { plan: Plan; changes: PlanDiff } {
    const { wanted, settings, terms, eagerInterfaces, recipes, wirings, attempts, leases, activations } = this;
    const basis = [wanted, settings, leases.tick, activations.errorCount];
    if (
      !this.lastPlanning ||
      this.pending.size === 0 ||
      basis.some((each, at) => each !== this.lastPlanning?.basis[at])
    ) {
      const live = leases.snapshot.bundles;
      const planning = { live, settings, ...terms, eagerInterfaces, recipes, wirings, attempts };
      ({ plan: this.plan, heldBack: this.heldBack } = choosePlan(wanted, planning));
      this.planned = wanted;
      this.lastPlanning = { basis, changes: new PlanDiff(live, this.plan) };
    }
    return { plan: this.plan, changes: this.lastPlanning.changes };
  }

  private startSuccessors(changes: PlanDiff, changed: readonly BundlePlacement[]): void {
    const mustWait = new Set<string>();
    for (const renewal of changes.stopFirstRenewals()) {
      const outgoing = [...renewal].flatMap((name) => changes.outgoing(name));
      const running = outgoing.filter(({ closing }) => !closing);
      if (running.length > 0) {
        this.leases.pause(running);
        this.activations.drain(running);
      }
      if ([...renewal].some((name) => this.activations.isClosing(name))) for (const name of renewal) mustWait.add(name);
    }
    const placements: Placement[] = [];
    for (const { runnable, components } of changed) {
      const { name, update } = runnable.manifest;
      if (mustWait.has(name) || (update === 'stop-first' && this.activations.isClosing(name))) continue;
      placements.push(...components.values());
    }
    this.activations.startReady(placements);
  }

  private snapshotWith(names: readonly string[]): Snapshot {
    if (names.length === 0) return this.leases.snapshot;
    const next = new Map(this.leases.snapshot.bundles);
    for (const name of names) {
      const bundle = this.plan.get(name);
      if (bundle) next.set(name, bundle);
      else next.delete(name);
      for (const placement of bundle?.components.values() ?? [])
        placement.instance = placement.demanded ? placement.recipe?.instance : undefined;
    }
    return new Snapshot(new Map([...next].sort(([, a], [, b]) => compareRunnables(a.runnable, b.runnable))));
  }

  private publish({ bundles: names, commit }: Publication, changes: PlanDiff): void {
    const snapshot = this.snapshotWith(names);
    const outgoing = names.flatMap((name) => changes.outgoing(name));
    const placements = names.flatMap((name) => [...(this.plan.get(name)?.components.values() ?? [])]);
    const incoming = placements.flatMap(({ instance }) => (instance?.publishedAt === Infinity ? instance : []));
    const modified = placements.filter(({ instance, component }) => instance && instance.component !== component);
    this.leases.publish(snapshot, incoming, outgoing);
    this.activations.markPublished(incoming);
    for (const instance of outgoing) instance.closing ??= 'retired';

    commit?.();
    for (const { instance, component } of modified) instance?.reconfigure(component);
    for (const instance of snapshot.instances()) {
      if (instance.bound.length === 0 || instance.closing) continue;
      instance.forgetReach();
      this.leases.extend(instance, instance.rebind(snapshot.registry));
    }
    this.leases.published.notify();
    this.activations.drain(outgoing);
    // What is now live may change what the rules ask for, as when a greedy reference sees it.
    this.schedule();
  }
}
