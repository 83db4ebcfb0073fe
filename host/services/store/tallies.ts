import { randomUUID } from 'node:crypto';
import pLimit from 'p-limit';
import { memo } from '../../async/memo.js';
import { idFor, Records } from './records.js';
import { StoreAway, type Store } from './store.js';

const SAVE_AFTER_MS = 2000;
const MOST_WAITING = 100_000;
const BATCHES_KEPT = 16;
const RECORDS_AT_ONCE = 200;
/** A record can become visible a little after one that was written later. */
const OVERLAP_MS = 5000;
/** For so long after its last change, a tally that no key opens is left for the host that has its key. */
const SPARED_MS = 30 * 86_400_000;

/** A part of the store's format. */
interface Tally<Item> {
  readonly service: string;
  readonly items: Item[];
  /** The last batches that were added, so that one whose answer was lost is not added twice. */
  readonly batches: readonly string[];
}

export interface TallyRules<Item> {
  readonly kind: string;
  /** How long a service's tally is kept after its last change. */
  readonly keepMs: number;
  /** Adds an item to a list, which it keeps short. It may replace items, but not change them. */
  add(this: void, items: Item[], item: Item): void;
  /** Hears of each tally that is read or written. */
  onSeen?(this: void, service: string, items: readonly Item[]): void;
}

/** A short list for each service, to which all replicas add. What is added gathers in memory, and is saved later. */
export class Tallies<Item> {
  readonly #records: Records<Tally<Item>>;
  readonly #oneAtATime = pLimit(1);
  readonly #waiting = new Map<string, Item[]>();
  readonly #sending = new Map<string, { readonly batch: string; readonly items: readonly Item[] }>();
  #readUpTo = 0;
  #timer?: NodeJS.Timeout;

  constructor(
    private readonly store: Store,
    private readonly rules: TallyRules<Item>,
  ) {
    this.#records = new Records(store, rules.kind);
  }

  add(service: string, item: Item): void {
    if (this.#waiting.size >= MOST_WAITING && !this.#waiting.has(service)) return;
    this.rules.add(
      memo(this.#waiting, service, () => []),
      item,
    );
    this.#saveSoon();
  }

  /** Adds items that may have been added before, under the same `batch`. Call it before anything else is added. */
  addOnce(service: string, items: readonly Item[], batch: string): void {
    this.#sending.set(service, { batch, items });
  }

  /** `stored`, and what has not been saved yet. */
  withUnsaved(service: string, stored: readonly Item[] = []): Item[] {
    const items = [...stored];
    for (const item of [...(this.#sending.get(service)?.items ?? []), ...(this.#waiting.get(service) ?? [])])
      this.rules.add(items, item);
    return items;
  }

  /** As the store has it now. Nothing while that is away. */
  read(service: string): Promise<Item[] | undefined> {
    return this.#unlessAway(async () => {
      const found = this.store.exists ? await this.#records.get(idFor(service)) : undefined;
      return this.withUnsaved(service, found?.value?.items);
    });
  }

  /** The items of all services that pass `test`. While the store is away, only those that have not been saved. */
  async find(test: (item: Item) => boolean): Promise<[service: string, item: Item][]> {
    const stored = new Map<string, Item[]>();
    await this.#unlessAway(() => this.#readSince(0, ({ service, items }) => stored.set(service, items.filter(test))));
    return [...new Set([...stored.keys(), ...this.#sending.keys(), ...this.#waiting.keys()])].flatMap((service) =>
      this.withUnsaved(service, stored.get(service))
        .filter(test)
        .map((item): [string, Item] => [service, item]),
    );
  }

  /** Tells `onSeen` of all that has changed since it last did. Gives false if the store is away. */
  async readChanged(): Promise<boolean> {
    const isRead = await this.#unlessAway(async () => {
      await this.#readSince(this.#readUpTo - OVERLAP_MS, ({ service, items }, expires) => {
        this.rules.onSeen?.(service, items);
        this.#readUpTo = expires;
      });
      return true;
    });
    return isRead === true;
  }

  /** Gives false if the store is away. It is then tried again by itself. */
  async save(): Promise<boolean> {
    clearTimeout(this.#timer);
    this.#timer = undefined;
    for (const service of new Set([...this.#sending.keys(), ...this.#waiting.keys()])) {
      if (await this.#unlessAway(() => this.#saveFor(service))) continue;
      this.#saveSoon();
      return false;
    }
    return true;
  }

  async #readSince(expires: number, onTally: (tally: Tally<Item>, expires: number) => void): Promise<void> {
    if (this.store.exists) await this.#records.each(expires, RECORDS_AT_ONCE, (_, tally, at) => onTally(tally, at));
  }

  #saveSoon(): void {
    this.#timer ??= setTimeout(() => void this.save(), SAVE_AFTER_MS).unref();
  }

  async #saveFor(service: string): Promise<true> {
    const { add, keepMs, onSeen } = this.rules;
    // First what an earlier try has left, and then what waits.
    for (let isLast = false; !isLast;) {
      isLast = !this.#sending.has(service);
      if (isLast) {
        const items = this.#waiting.get(service);
        if (!items) break;
        this.#sending.set(service, { batch: randomUUID(), items });
        this.#waiting.delete(service);
      }
      for (let sending; (sending = this.#sending.get(service));) {
        const found = await this.#records.get(idFor(service));
        if (found && !found.value && Number(found.expires) - keepMs + SPARED_MS > Date.now()) return true;
        const { items = [], batches = [] } = found?.value ?? {};
        if (!batches.includes(sending.batch)) {
          for (const item of sending.items) add(items, item);
          const tally = { service, items, batches: [...batches, sending.batch].slice(-BATCHES_KEPT) };
          if (!(await this.#records.set(idFor(service), tally, { over: found?.stamp ?? 'none', keepMs }))) continue;
        }
        this.#sending.delete(service);
        onSeen?.(service, items);
      }
    }
    return true;
  }

  #unlessAway<T>(work: () => Promise<T>): Promise<T | undefined> {
    return this.#oneAtATime(work).catch((error: unknown) => {
      if (error instanceof StoreAway) return undefined;
      throw error;
    });
  }
}
