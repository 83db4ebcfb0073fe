import { formatDuration } from '../../async/deadline.js';
import { runAs } from '../runtime/faults.js';
import type { Listeners } from '../../async/listeners.js';
import { outranks, passesTarget, type Component, type ProviderIndex } from './component.js';
import { HOST_BUNDLE } from './host-bundle.js';
import { PLAIN, type Setup } from '../manifest/setup.js';
import type { Runnable, Sender } from './runnable.js';
import type { BundleRuntime, ComponentDriver, Target } from '../runtime/driver.js';

/** What the framework's user asks of everything that provides an interface. */
export interface InterfaceContract {
  readonly name: string;
  /** A class that lacks one fails at activation. */
  readonly methods: readonly string[];
  /** Methods whose answer never changes. Across a process boundary they are asked once, and stay synchronous. */
  readonly constants?: readonly string[];
  /** For a service of the host's own that a child process has a copy of: the state that the copy needs. */
  readonly share?: (consumer: Sender) => unknown;
  /** The methods of the host's own object that such a copy calls. A sandbox can call no others. */
  readonly asked?: readonly string[];
  /** The methods by which the host keeps and drops something under a key. What it keeps for a sandbox is bounded. */
  readonly keeps?: { readonly set: string; readonly delete: string };
  /** Makes a sandbox's arguments safe to act on. `served` are those of the calls that the sandbox is working on. */
  readonly vet?: (method: string, args: unknown[], served: readonly Readonly<Record<string, unknown>>[]) => unknown[];
  /** Takes out of the arguments for a sandboxed provider what that may not have. */
  readonly withhold?: (method: string, args: unknown[]) => unknown[];
  /** Its providers are activated at once, even if they are delayed components. */
  readonly eager: boolean;
  /** Runs after `activate` and before publication. The result is kept in `facts`; a throw fails the activation. */
  prepare?(instance: Instance): unknown;
}

export interface Deadlines {
  readonly activateMs: number;
  readonly deactivateMs: number;
  /** How long calls may keep a retired instance alive. */
  readonly drainMs: number;
}

/** An object of the host's that is made anew for each instance that refers to it. */
export class PerConsumer {
  constructor(readonly make: (consumer: Instance) => object) {}
}

/** A runnable with its imports settled. Its code is evaluated once for each wiring. */
export interface Wiring {
  readonly id: number;
  readonly runnable: Runnable;
  readonly exporters: ReadonlyMap<string, Wiring>;
  runtime?: BundleRuntime;
  /** Why its code could not be evaluated. */
  error?: string;
}

/** All that makes an instance what it is. While a component's recipe stays the same, so does its instance. */
export interface Recipe {
  readonly id: number;
  readonly bundle: string;
  readonly name: string;
  readonly wiring: Wiring;
  /** The targets of each static reference; for a dynamic one, empty. */
  readonly statics: readonly (readonly Recipe[])[];
  /** The same for two recipes that would give the same instance, as before and after a restart. */
  readonly signature: string;
  instance?: Instance;
}

let lastId = 0;
let bindingVersion = 0;

/** One activation of a component. It is never started twice. */
export class Instance {
  /** Also the order of activation. */
  readonly id = ++lastId;
  state: 'starting' | 'active' | 'stopping' | 'stopped' = 'starting';
  /** `paused`: still published, but new calls wait for its successor. `retired`: withdrawn, or never to be published. */
  closing?: 'paused' | 'retired';
  service: object = {};
  modifiable = false;
  restarted?: Listeners;
  /** What each contract's `prepare` gave, by interface. */
  readonly facts = new Map<string, unknown>();
  /** The targets of each reference. */
  bound: (readonly Instance[])[] = [];
  readonly consumers = new Set<Instance>();
  /** The calls that hold it. */
  holds = 0;
  /** The ticks of the lease clock between which calls could find it. */
  publishedAt = Infinity;
  closedAt = Infinity;
  private given: (readonly Target[])[] = [];
  private reached?: { version: number; instances: readonly Instance[] };
  private giveUp?: (reason: Error) => void;

  constructor(
    readonly recipe: Recipe,
    public component: Component,
    private readonly driver: ComponentDriver,
  ) {}

  get bundle(): string {
    return this.recipe.bundle;
  }

  get setup(): Setup {
    return this.component.declaration.setup ?? PLAIN;
  }

  /** Its bundle and setup, as the rules for what is confined know them. */
  get sender(): Sender {
    const { manifest, location, shipped } = this.component.runnable;
    return { manifest, location, shipped, setup: this.setup };
  }

  get isHostsOwn(): boolean {
    return this.bundle === HOST_BUNDLE;
  }

  /** Runs code that uses the service, on its bundle's account. */
  use<Service, Result>(work: (service: Service) => Result): Result {
    if (this.isHostsOwn) return work(this.service as Service);
    return runAs(this.bundle, () => work(this.service as Service));
  }

  /** If it rejects, all is undone and the instance is stopped. */
  async start(bound: Instance[][], contracts: readonly InterfaceContract[], deadlines: Deadlines): Promise<void> {
    this.setBound(bound);
    this.given = bound.map((targets) => targets.map((target) => toTarget(target, this)));
    let activated = false;
    const activation = this.driver.start(this.component.properties, this.given);
    const work = async (): Promise<void> => {
      ({ service: this.service, modifiable: this.modifiable, restarted: this.restarted } = await activation);
      activated = true;
      for (const contract of contracts) {
        if (this.state !== 'starting' || !this.component.declaration.provides.includes(contract.name)) continue;
        this.facts.set(contract.name, await contract.prepare?.(this));
      }
    };
    const limit = formatDuration(deadlines.activateMs);
    const timer = setTimeout(() => {
      this.giveUp?.(new Error(`it did not finish within ${limit}. Start slow work later, or raise limits.activateMs.`));
    }, deadlines.activateMs);
    try {
      await new Promise((resolve, reject) => {
        this.giveUp = reject;
        work().then(resolve, reject);
      });
      this.state = 'active';
    } catch (error) {
      const stopping = this.stop(deadlines.deactivateMs);
      // An activation that was given up on may yet finish, and then it too is owed a deactivation.
      if (!activated)
        Promise.all([activation, stopping]).then(
          () => this.driver.stop(deadlines.deactivateMs),
          () => {},
        );
      await stopping;
      throw error;
    } finally {
      clearTimeout(timer);
      this.giveUp = undefined;
    }
  }

  /** Stops waiting for `activate`. */
  abandon(): void {
    this.giveUp?.(new Error('the host is stopping.'));
  }

  async stop(deadlineMs: number): Promise<void> {
    this.state = 'stopping';
    await this.driver.stop(deadlineMs);
    this.setBound([]);
    this.given = [];
    this.state = 'stopped';
  }

  reconfigure(component: Component): void {
    this.component = component;
    this.driver.modify(component.properties);
  }

  /** Brings its references up to date with what is published. Returns the instances that it has newly bound. */
  rebind(registry: ProviderIndex<Instance>): Instance[] {
    const gained: Instance[] = [];
    for (const [index, reference] of this.component.references.entries()) {
      const before = this.bound[index] ?? [];
      const next = reference.dynamic ? this.dynamicTargets(index, registry) : before;
      const given = this.given[index] ?? [];
      const same = (target: Instance, at: number): boolean =>
        given[at]?.id === target.id && given[at].properties === target.component.published;
      if (next.length === given.length && next.every(same)) continue;
      gained.push(...next.filter((target) => !before.includes(target)));
      this.setBound(this.bound.with(index, next));
      this.given = this.given.with(
        index,
        next.map((target) => toTarget(target, this)),
      );
      this.driver.rebind(index, this.given[index] ?? []);
    }
    return gained;
  }

  /** Itself and everything that it is bound to, transitively. */
  reach(): readonly Instance[] {
    if (this.reached?.version !== bindingVersion) {
      const instances = new Set<Instance>([this]);
      for (const each of instances) for (const target of each.bound.flat()) instances.add(target);
      this.reached = { version: bindingVersion, instances: [...instances] };
    }
    return this.reached.instances;
  }

  /** Drops what `reach` remembered, which may name retired instances. */
  forgetReach(): void {
    this.reached = undefined;
  }

  private dynamicTargets(index: number, registry: ProviderIndex<Instance>): readonly Instance[] {
    const reference = this.component.references[index];
    const before = this.bound[index] ?? [];
    if (!reference) return before;
    const offered = registry
      .matching(reference)
      .filter((other) => other !== this && (!other.closing || before.includes(other)));
    if (offered.length === 0) return reference.optional ? [] : before;
    if (reference.multiple) return offered;
    const [current] = before;
    const [best = current] = offered;
    if (!current || !best || !offered.includes(current) || !passesTarget(reference, current.component)) {
      return offered.slice(0, 1);
    }
    return reference.greedy && outranks(best.component, current.component) ? [best] : before;
  }

  private setBound(bound: (readonly Instance[])[]): void {
    for (const target of this.bound.flat()) target.consumers.delete(this);
    for (const target of bound.flat()) target.consumers.add(this);
    this.bound = bound;
    bindingVersion++;
  }
}

function toTarget({ id, service: shared, component, isHostsOwn: hostsOwn }: Instance, consumer: Instance): Target {
  const service = shared instanceof PerConsumer ? shared.make(consumer) : shared;
  return { id, service, properties: component.published, interfaces: component.declaration.provides, hostsOwn };
}
