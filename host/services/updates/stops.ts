import pLimit from 'p-limit';
import type { Config } from '../../config/config.js';
import type { BundleStatus, Framework } from '../../framework/index.js';
import type { Problem } from '../../reporting/problems.js';
import { WAIT_FOR_STORE } from '../catalog/wait.js';
import type { Holders } from '../permissions/holders.js';
import { idFor, Records, type StoredRecord } from '../store/records.js';
import { StoreAway, type Store } from '../store/store.js';
import { KnownStops } from './known-stops.js';

const FOLLOW_EVERY_MS = 1000;

interface Stop {
  readonly bundle: string;
}

const whyWaiting = (bundle: string): string =>
  'It waits until this host has read its store, which tells whether it is stopped. It starts by itself when that is ' +
  `back, unless it is stopped. To run it now, and end any stop, use "plugbay start ${bundle}".`;

/** The bundles that somebody has stopped. The store keeps them through a restart, and tells the other replicas. */
export class Stops {
  readonly #records: Records<Stop>;
  readonly #known: KnownStops;
  readonly #oneAtATime = pLimit(1);
  /** By bundle, whether it was stopped or started here, until the store has heard of that. */
  readonly #unsaved = new Map<string, boolean>();
  /** The ids of the stops that none of this host's keys opens. */
  #unopened = new Set<string>();
  #isCurrent = false;
  #timer?: NodeJS.Timeout;

  constructor(
    private readonly store: Store,
    private readonly framework: Framework,
    private readonly config: () => Config,
    holders: Holders,
  ) {
    this.#records = new Records(store, 'stop');
    this.#known = new KnownStops(holders, store);
  }

  /** Call it once the holders are loaded, and before the framework starts. */
  async load(): Promise<void> {
    for (const bundle of this.#known.stopped) this.framework.switched.set(bundle, false);
    for (const bundle of this.#known.unsaved) this.#unsaved.set(bundle, true);
    await this.#exchange();
    if (!this.#known.areOfThisStore) this.framework.admission.close(whyWaiting);
    const follow = async (): Promise<void> => {
      if (this.store.isShared || !this.#isCurrent) await this.#exchange();
      this.#timer?.refresh();
    };
    this.#timer = setTimeout(() => void follow(), FOLLOW_EVERY_MS).unref();
  }

  /** It holds here at once, also while the store is away. */
  async set(bundle: string, isStopped: boolean): Promise<BundleStatus | undefined> {
    if (!this.framework.bundle(bundle)) return undefined;
    this.#unsaved.set(bundle, isStopped);
    const [status] = await Promise.all([this.framework.setEnabled(bundle, !isStopped), this.#exchange()]);
    return status;
  }

  /** A stop that cannot be opened does not give its bundle's name, but is still found by that name. */
  hasUnopened(bundle: string): boolean {
    return this.#unopened.size > 0 && this.#unopened.has(idFor(bundle));
  }

  problems(): Problem[] {
    if (this.#known.areOfThisStore || this.framework.admission.awaited.length === 0) return [];
    return [{ code: 'STORAGE', location: this.store.name, message: `${this.store.name}: ${WAIT_FOR_STORE}` }];
  }

  async close(): Promise<void> {
    clearTimeout(this.#timer);
    this.#timer = undefined;
    await this.#oneAtATime(() => {});
  }

  #exchange(): Promise<void> {
    return this.#oneAtATime(async () => {
      this.#isCurrent = false;
      try {
        for (const [bundle, isStopped] of this.#unsaved) {
          if (isStopped) await this.#records.set(idFor(bundle), { bundle }, { over: 'any' });
          else if (this.store.exists) await this.#records.remove(idFor(bundle));
          if (this.#unsaved.get(bundle) === isStopped) this.#unsaved.delete(bundle);
        }
        this.#follow(this.store.exists ? await this.#records.list() : []);
        this.#isCurrent = this.#unsaved.size === 0;
      } catch (error) {
        if (!(error instanceof StoreAway)) throw error;
      }
      // A start is not noted until the store has heard of it, so that a restart cannot undo a later stop with it.
      await this.#known.save([...this.#unsaved].flatMap(([bundle, isStopped]) => (isStopped ? bundle : [])));
    });
  }

  #follow(stored: readonly StoredRecord<Stop>[]): void {
    const { framework } = this;
    const ids = new Set(stored.map(({ id }) => id));
    const unopened = new Set(stored.flatMap(({ id, value }) => (value ? [] : id)));
    const bundles = new Set([
      ...stored.flatMap(({ value }) => value?.bundle ?? []),
      ...framework.switched.keys(),
      ...(unopened.size + this.#unopened.size > 0 ? framework.bundles().map(({ name }) => name) : []),
    ]);
    const stopped = [...bundles].filter((bundle) => ids.has(idFor(bundle)));
    for (const bundle of bundles) {
      const isStopped = stopped.includes(bundle);
      if (this.#unsaved.has(bundle) || isStopped === framework.isStopped(bundle)) continue;
      void framework.setEnabled(bundle, !isStopped && this.config().bundle(bundle).enabled);
      // That does nothing for a bundle that has not been seen yet.
      if (isStopped) framework.switched.set(bundle, false);
      else framework.switched.delete(bundle);
    }
    this.#unopened = unopened;
    if (!this.#known.areOfThisStore && framework.admission.isClosed) void framework.admission.admit();
    this.#known.noteRead(stopped);
  }
}
