import pLimit from 'p-limit';
import type { Config } from '../../config/config.js';
import type { BundleStatus, Framework } from '../../framework/index.js';
import { idFor, Records } from '../store/records.js';
import { StoreAway, type Store } from '../store/store.js';

const FOLLOW_EVERY_MS = 1000;

/** The bundles that somebody has stopped. The store keeps them through a restart, and tells the other replicas. */
export class Stops {
  readonly #records: Records<{ bundle: string }>;
  readonly #oneAtATime = pLimit(1);
  /** By bundle, whether it was stopped or started here, until the store has heard of that. */
  readonly #unsaved = new Map<string, boolean>();
  #isCurrent = false;
  #timer?: NodeJS.Timeout;

  constructor(
    private readonly store: Store,
    private readonly framework: Framework,
    private readonly config: () => Config,
  ) {
    this.#records = new Records(store, 'stop');
  }

  /** Call it before the framework starts. */
  async load(): Promise<void> {
    await this.#exchange();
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
        const stored = this.store.exists ? await this.#records.list() : [];
        this.#follow(new Set(stored.flatMap(({ value }) => value?.bundle ?? [])));
        this.#isCurrent = this.#unsaved.size === 0;
      } catch (error) {
        if (!(error instanceof StoreAway)) throw error;
      }
    });
  }

  #follow(stopped: ReadonlySet<string>): void {
    const { framework } = this;
    for (const bundle of new Set([...stopped, ...framework.switched.keys()])) {
      const isStopped = stopped.has(bundle);
      if (this.#unsaved.has(bundle) || isStopped === (framework.switched.get(bundle) === false)) continue;
      void framework.setEnabled(bundle, !isStopped && this.config().bundle(bundle).enabled);
      // That does nothing for a bundle that has not been seen yet.
      if (isStopped) framework.switched.set(bundle, false);
      else framework.switched.delete(bundle);
    }
  }
}
