import { Listeners } from '../../async/listeners.js';
import type { Instance } from './instance.js';
import { Snapshot } from './snapshot.js';

/** The published snapshot, and the calls that are using it or an earlier one. */
export class Leases {
  snapshot = new Snapshot();
  /** Advances whenever what a new call would find changes. */
  tick = 0;
  readonly open = new Set<Lease>();
  readonly released = new Listeners();
  readonly published = new Listeners();

  /** A lease on the newest snapshot, or on the one that `parent` pins. */
  take(parent?: Lease): Lease {
    const inherits = parent?.pinned === true && this.open.has(parent);
    const lease = inherits
      ? new Lease(this, parent.snapshot, parent.tick, parent)
      : new Lease(this, this.snapshot, this.tick);
    lease.pinned = inherits;
    this.open.add(lease);
    return lease;
  }

  /** From now on, new calls that need these instances wait for the next snapshot. */
  pause(instances: readonly Instance[]): void {
    this.tick++;
    for (const instance of instances) {
      instance.closing = 'paused';
      instance.closedAt = this.tick;
    }
  }

  /** Makes an update live, in one step: calls that begin after this see `snapshot`. */
  publish(snapshot: Snapshot, incoming: readonly Instance[], outgoing: readonly Instance[]): void {
    this.tick++;
    for (const instance of incoming) instance.publishedAt = this.tick;
    for (const instance of outgoing) instance.closedAt = Math.min(instance.closedAt, this.tick);
    this.snapshot = snapshot;
  }

  /** A call that holds a consumer may go on to use what the consumer has just bound. */
  extend(consumer: Instance, gained: readonly Instance[]): void {
    for (const lease of consumer.holds > 0 ? this.open : []) {
      if (lease.has(consumer)) for (const instance of gained) lease.add(instance);
    }
  }

  isHeld(instance: Instance): boolean {
    if (instance.holds > 0) return true;
    for (const lease of this.open) if (lease.pins(instance)) return true;
    return false;
  }
}

/** One call's view of the host. What it holds is not deactivated until it is released. */
export class Lease {
  /**
   * A pinned lease keeps every instance of its snapshot alive, for a call that cannot tell in advance what it will
   * need.
   */
  pinned = false;
  private readonly held = new Set<Instance>();

  constructor(
    private readonly leases: Leases,
    readonly snapshot: Snapshot,
    readonly tick: number,
    private readonly parent?: Lease,
  ) {}

  /**
   * Holds an instance and all that it is bound to. False if one of them has stopped, or is paused for a stop-first
   * update: the caller then waits for the next snapshot and looks again.
   */
  hold(instance: Instance): boolean {
    if (!this.admits(instance)) return false;
    this.add(instance);
    return true;
  }

  admits(instance: Instance): boolean {
    for (const each of instance.reach()) {
      const admitted = each.closing !== 'paused' || this.held.has(each) || this.pins(each);
      if (each.state !== 'active' || !admitted) return false;
    }
    return true;
  }

  unpin(): void {
    this.pinned = false;
    this.leases.released.notify();
  }

  /** Whether anything has been published since this lease's snapshot. */
  get outdated(): boolean {
    return this.snapshot !== this.leases.snapshot;
  }

  release(): void {
    if (!this.leases.open.delete(this)) return;
    for (const instance of this.held) instance.holds--;
    this.held.clear();
    this.leases.released.notify();
  }

  has(instance: Instance): boolean {
    return this.held.has(instance);
  }

  /** Whether this lease keeps `instance` alive by being pinned to a snapshot that published it. */
  pins(instance: Instance): boolean {
    if (!this.pinned || this.tick < instance.publishedAt || this.tick >= instance.closedAt) return false;
    // New calls are blocked until a paused (stop-first) instance has stopped, so it must not wait for every pinned
    // lease. It waits only for those that hold a paused instance, since they delay the update in any case.
    return instance.closing !== 'paused' || this.holdsPaused();
  }

  private holdsPaused(): boolean {
    for (const { closing } of this.held) if (closing === 'paused') return true;
    return this.parent?.holdsPaused() ?? false;
  }

  add(instance: Instance): void {
    if (!this.leases.open.has(this)) return;
    for (const each of instance.reach()) {
      if (this.held.has(each)) continue;
      this.held.add(each);
      each.holds++;
    }
  }
}
