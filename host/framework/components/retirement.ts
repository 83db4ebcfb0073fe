import type { Log } from '../../reporting/log.js';
import type { Deadlines, Instance } from './instance.js';
import type { Leases } from './leases.js';

/** Deactivates instances once no call and no consumer holds them. */
export class Retirement {
  private readonly draining = new Map<Instance, { overdue: boolean; timer: NodeJS.Timeout }>();

  constructor(
    private readonly leases: Leases,
    private readonly deadlines: () => Deadlines,
    private readonly log: Log,
    private readonly onStopped: (instance: Instance) => void,
  ) {
    leases.released.add(() => this.advance());
  }

  /** Call `advance` after adding. */
  add(instance: Instance): void {
    if (this.draining.has(instance) || instance.state === 'stopping' || instance.state === 'stopped') return;
    const entry = {
      overdue: false,
      timer: setTimeout(() => {
        entry.overdue = true;
        this.advance();
      }, this.deadlines().drainMs),
    };
    this.draining.set(instance, entry);
  }

  advance(): void {
    for (const [instance, { overdue, timer }] of this.draining) {
      if (instance.state === 'starting') continue;
      const active = instance.state === 'active';
      if (active && this.hasConsumer(instance)) continue;
      if (active && this.leases.isHeld(instance)) {
        if (!overdue) continue;
        const fields = { bundle: instance.bundle, component: instance.component.name };
        this.log.warn(
          'Deactivating a retired component that calls still use. Raise limits.drainMs to wait longer.',
          fields,
        );
      }
      clearTimeout(timer);
      this.draining.delete(instance);
      if (!active) continue;
      void instance.stop(this.deadlines().deactivateMs).then(() => {
        this.onStopped(instance);
        this.advance();
      });
    }
  }

  private hasConsumer(provider: Instance): boolean {
    for (const consumer of provider.consumers) {
      // A running consumer does not hold up a stop-first provider: it stays bound, and its calls wait for the
      // successor.
      if (provider.closing === 'paused' && !consumer.closing) continue;
      // Instances in a cycle would wait for each other for ever, so the one that was activated last stops first.
      const closesCycle =
        consumer.id < provider.id && consumer.state === 'active' && provider.reach().includes(consumer);
      if (!closesCycle) return true;
    }
    return false;
  }
}
