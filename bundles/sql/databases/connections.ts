import { ServiceError, type ComponentContext, type ICredentialStore } from 'plugbay/sdk';
import { Pool } from './pool.js';
import { readSettings, type Entry, type Settings } from './settings.js';

function isSame(a: Entry, b: Entry): boolean {
  const keys = Object.keys(a);
  return keys.length === Object.keys(b).length && keys.every((key) => a[key] === b[key]);
}

/** The databases of the configuration, with one pool each, which the files and both transports share. */
export class Connections {
  /** Set by the host. */
  store!: ICredentialStore;
  readonly #read = new Map<string, { entry: Entry; settings: Settings }>();
  readonly #pools = new Map<string, Pool>();
  #stopped = false;

  activate(context: ComponentContext): void {
    const undo = this.store.onChange?.(() => this.#pools.forEach((pool) => pool.refresh()));
    if (undo) context.onDispose(undo);
  }

  deactivate(): void {
    this.#stopped = true;
    for (const pool of this.#pools.values()) pool.close();
  }

  /** The same object until the configuration changes it. Throws `SERVICE_UNAVAILABLE` if it is missing or wrong. */
  settings(name: string): Settings {
    if (this.#stopped) throw new ServiceError('SERVICE_UNAVAILABLE', 'The bundle plugbay-sql has stopped. Start it.');
    const entry = this.store.get(name) ?? {};
    let known = this.#read.get(name);
    if (!known || !isSame(known.entry, entry)) {
      this.#read.set(name, (known = { entry, settings: readSettings(name, entry) }));
    }
    return known.settings;
  }

  pool(name: string): Pool {
    let pool = this.#pools.get(name);
    if (!pool) this.#pools.set(name, (pool = new Pool(() => this.settings(name))));
    return pool;
  }
}
