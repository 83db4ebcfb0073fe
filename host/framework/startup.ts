import type { Reviewer } from './changes/gate.js';
import { bundleKey, fileKey } from './changes/parts.js';
import type { Rollout } from './changes/rollout.js';
import type { Doubt, History } from './history/history.js';
import { NO_STAND_INS, withStandIns, type StandIns } from './history/stand-ins.js';
import type { Installers } from './loose-files/installers.js';
import type { DeployPolicy, Inventory } from './sources/inventory.js';
import { Trials } from './uploads/trials.js';

export interface StartupOptions {
  readonly rollout: Rollout;
  readonly history: History;
  readonly installers: Installers;
  readonly reviewer: () => Reviewer;
  readonly policy: () => DeployPolicy;
  /** Whether a bundle has been published, and does not work. */
  hasFailed(this: void, name: string): boolean;
  /** Tells the reconciler what is wanted now. */
  apply(this: void): void;
  /** Waits until all that is wanted runs, or is known not to. False if the host is stopping. */
  rest(this: void): Promise<boolean>;
}

/**
 * Passes inventories on to the rollout, and at start decides what stands in. If something fails that has a last good
 * version, the host goes back to the last good versions of all that has changed, and then takes the folders as one
 * change. So it ends as a host would that had been running all along.
 */
export class Startup {
  /** `trying`: what the folders hold is started. `over`: whatever differs in them is an update, for the gate to judge. */
  phase: 'scanning' | 'trying' | 'standing in' | 'over' = 'scanning';
  readonly trials = new Trials();
  /** What the folders hold. */
  inventory: Inventory = { bundles: [], files: [], refused: [], incomplete: [], leaving: [] };
  private standIns = NO_STAND_INS;

  constructor(private readonly options: StartupOptions) {}

  /** `settingsSeenAt` is set if a new configuration came with the inventory. */
  take(inventory: Inventory, settingsSeenAt: number | undefined): void {
    this.inventory = inventory;
    this.options.history.noteInventory(inventory);
    if (this.phase !== 'scanning' || settingsSeenAt !== undefined) void this.rollOut(settingsSeenAt);
  }

  /** To be called after the first inventory. */
  async run(): Promise<void> {
    const { rollout, history, installers, rest } = this.options;
    // Nothing is activated yet, but what cannot be read or compiled shows already.
    await this.rollOut();
    let standIns = await this.findStandIns();
    if (!standIns) {
      this.phase = 'trying';
      await this.rollOut();
      if (!(await rest())) return;
      standIns = await this.findStandIns();
    }
    if (standIns) {
      [this.phase, this.standIns] = ['standing in', standIns];
      rollout.gate.retry();
      await this.rollOut();
    }
    if (!(await rest())) return;
    [this.phase, this.standIns] = ['over', NO_STAND_INS];
    rollout.gate.isOpen = false;
    history.follow(this.inventory, installers.live);
    await this.rollOut();
    if (await rest()) history.removeOutdatedMarks();
  }

  /** Resolves once what is to run has been compiled. */
  async rollOut(settingsSeenAt?: number): Promise<void> {
    const { bundles, files } = this.standIns;
    await this.options.rollout.take(this.trials.over(withStandIns(this.inventory, bundles)), files, settingsSeenAt);
    this.options.apply();
  }

  private findStandIns(): Promise<StandIns | undefined> {
    return this.options.history.standIns([...this.doubts()], this.inventory, this.options.policy());
  }

  private *doubts(): Generator<Doubt> {
    const { rollout, installers, reviewer, hasFailed } = this.options;
    const { refused, incomplete } = this.inventory;
    const doubted = reviewer().doubted();
    for (const location of [...refused.map((each) => each.location), ...incomplete]) yield { kind: 'bundle', location };
    for (const { name, location, shipped, error, generation } of rollout.selection.candidates.values()) {
      if (shipped) continue;
      if (error !== undefined || rollout.gate.holds.has(bundleKey(name))) yield { kind: 'bundle', location };
      else if (hasFailed(name) || doubted.has(bundleKey(name)))
        yield { kind: 'bundle', location, content: generation?.source };
    }
    // Until the bundles run, a file may be with an installer that is not meant for it.
    if (this.phase === 'scanning') return;
    for (const { location } of [...installers.problems(), ...rollout.problems()]) yield { kind: 'file', location };
    for (const [location, content] of installers.live)
      if (doubted.has(fileKey(location))) yield { kind: 'file', location, content };
  }
}
