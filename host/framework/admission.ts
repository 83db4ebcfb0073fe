import pLimit from 'p-limit';
import { bundleLocations } from './history/last-good.js';
import type { BundleCandidate } from './generations/generations.js';
import type { Overlay } from './sources/overlay.js';
import type { StartMeans } from './start.js';

const NONE: readonly BundleCandidate[] = [];

/** Keeps the bundles of the watched folders from running until the layer above can tell which of them may. */
export class Admission {
  private readonly oneAtATime = pLimit(1);
  private reasonFor?: (bundle: string) => string;
  private readonly admitted = new Map<string, 'starting' | 'started'>();

  constructor(
    private readonly means: () => StartMeans,
    private readonly isSwitchedOff: (bundle: string) => boolean,
  ) {}

  get isClosed(): boolean {
    return this.reasonFor !== undefined;
  }

  /** The bundles that would run by now, had they not been kept waiting. */
  get awaited(): readonly BundleCandidate[] {
    if (!this.isClosed) return NONE;
    return [...this.means().table.selection.candidates.values()].filter(
      ({ name, shipped }) => !shipped && this.admitted.get(name) !== 'started' && !this.isSwitchedOff(name),
    );
  }

  /** Call it before the framework starts. */
  close(reasonFor: (bundle: string) => string): void {
    this.reasonFor = reasonFor;
  }

  whyWaiting(name: string): string | undefined {
    if (!this.reasonFor || this.admitted.has(name)) return undefined;
    return this.means().table.selection.candidates.get(name)?.shipped ? undefined : this.reasonFor(name);
  }

  /** Resolves when no last good version stands in for a bundle that is being admitted. */
  async idle(): Promise<void> {
    await this.oneAtATime(() => {});
  }

  /**
   * Lets one bundle run, or else all. The folder may hold a version that is broken, or that the replicas hold back.
   * So the last good one is started first, and the folder's is then judged as an update of that.
   */
  admit(only?: string): Promise<void> {
    return this.oneAtATime(async () => {
      const { table, history, overlays, offer, until, rest } = this.means();
      if (!(await until(() => !table.isStarting)) || !this.isClosed) return;
      const lastGood = await this.lastGood(only);
      overlays.add(lastGood);
      await offer();
      const names = only === undefined ? [...table.selection.candidates.keys()] : [only];
      for (const name of names) if (!this.admitted.has(name)) this.admitted.set(name, 'starting');
      table.retry();
      if (!(await rest())) return;
      for (const name of names) this.admitted.set(name, 'started');
      if (only === undefined) this.reasonFor = undefined;
      overlays.delete(lastGood);
      await offer();
      table.retry();
      if ((await rest()) && only === undefined) history.removeOutdatedMarks();
    });
  }

  /** Of these bundles, and of the loose files that have no reader yet, since one of the bundles may bring that. */
  private async lastGood(only?: string): Promise<Overlay> {
    const { table, history, inventory, policy } = this.means();
    const locationOf = (name: string): string | undefined => table.selection.candidates.get(name)?.location;
    const running = [...this.admitted.keys()].map(locationOf);
    const locations = bundleLocations(inventory()).filter(
      (location) => !running.includes(location) && (only === undefined || location === locationOf(only)),
    );
    const doubts = locations.map((location) => ({ kind: 'bundle', location }) as const);
    const { bundles = [], files = [] } = (await history.lastGood(doubts, inventory(), policy())) ?? {};
    const claimed = new Set(table.files.locations());
    return {
      bundles: bundles.filter(({ location }) => locations.includes(location)),
      files: files.filter(({ location }) => !claimed.has(location)),
      removed: [],
    };
  }
}
