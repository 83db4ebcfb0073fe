import { STOPPED, type Holders } from '../permissions/holders.js';
import type { Store } from '../store/store.js';

// These are kinds of name in `names.json`, so they are part of its format.
const READ = 'store';
const UNSAVED = 'unsaved stop';

/** What this host last knew to be stopped. It is kept on its own disk, for a start at which the store is away. */
export class KnownStops {
  /** It tells stores apart, since what one has said is not true of another. */
  readonly #storeName: string;

  constructor(
    private readonly holders: Holders,
    store: Store,
  ) {
    this.#storeName = store.isShared ? store.name : 'embedded';
  }

  /** Whether `stopped` has ever been read from the store that the host has now. */
  get areOfThisStore(): boolean {
    return this.holders.of(READ, this.#storeName) !== undefined;
  }

  get stopped(): string[] {
    return [...this.holders.all(STOPPED).keys()];
  }

  /** Those of `stopped` that the store has yet to hear of. */
  get unsaved(): string[] {
    return [...this.holders.all(UNSAVED).keys()];
  }

  /** Takes `stopped` for all that the store holds. */
  noteRead(stopped: readonly string[]): void {
    this.#replace(READ, [this.#storeName]);
    this.#replace(STOPPED, stopped);
  }

  /** Writes to the disk, if anything has changed. */
  save(unsaved: readonly string[]): Promise<void> {
    this.#replace(STOPPED, [...this.stopped, ...unsaved]);
    this.#replace(UNSAVED, unsaved);
    return this.holders.save();
  }

  #replace(noun: string, names: readonly string[]): void {
    for (const name of new Set([...this.holders.all(noun).keys(), ...names]))
      this.holders.set(noun, name, names.includes(name) ? { place: '' } : undefined);
  }
}
