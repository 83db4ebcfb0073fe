import { Engine } from './engine/engine.js';
import type { Model } from './model/model.js';
import { Unreachable, type Database } from './store/database.js';
import { openDatabase, type StoreLocation } from './store/open.js';

const PAUSE_AFTER_FAILURE_MS = 1000;

/** Opens the store when it is needed, and again after it has failed. Its methods are called one at a time. */
export class StoreKeeper {
  #database?: Database;
  #engine?: Engine;
  #failure?: { error: Unreachable; until: number };
  #closing?: Promise<void>;
  #stopped = false;

  constructor(
    private readonly place: StoreLocation,
    private readonly clock: () => number,
    private readonly onMaking: () => void,
  ) {}

  /** The engine, if it is ready. */
  get current(): Engine | undefined {
    return this.#database?.broken ? undefined : this.#engine;
  }

  /** A store is being made, which is slow. */
  get isMaking(): boolean {
    return !this.#engine && (this.#database?.isNew ?? false);
  }

  /** `running` are the models that an engine before this one had adopted. */
  async engine(running: Iterable<Model>): Promise<Engine> {
    if (this.current) return this.current;
    if (this.#failure && performance.now() < this.#failure.until) throw this.#failure.error;
    await this.close();
    try {
      this.#checkRunning();
      this.#database = await openDatabase(this.place);
      this.#checkRunning();
      if (this.isMaking) this.onMaking();
      const engine = await Engine.on(this.#database, this.clock);
      for (const model of running) await engine.adopt(model);
      return (this.#engine = engine);
    } catch (error) {
      await this.close();
      if (error instanceof Unreachable) this.#failure = { error, until: performance.now() + PAUSE_AFTER_FAILURE_MS };
      throw error;
    }
  }

  async close(): Promise<void> {
    const database = this.#database;
    this.#database = this.#engine = undefined;
    if (database) this.#closing = database.close();
    await this.#closing;
  }

  /** Closes for good. This one may be called at any time. */
  stop(): Promise<void> {
    this.#stopped = true;
    return this.close();
  }

  #checkRunning(): void {
    if (this.#stopped) throw new Unreachable('The monitor is stopping.');
  }
}
