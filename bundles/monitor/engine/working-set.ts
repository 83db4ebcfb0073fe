import { at, Fault, quote } from '../faults/fault.js';
import { isKey, labelOf, type Context } from '../model/model.js';
import type { Query } from '../store/database.js';
import type { Lookup, StoredInstance, Table } from '../store/table.js';
import { identityOf, initialCell, stopAll, valueOf } from '../model/cells.js';
import { byTheClock, Instance, type Occasion } from '../model/instance.js';
import { nextTick } from '../model/schedule.js';

/** A search that finds more than this is not remembered. */
const MOST_REMEMBERED = 4;

/** The instances that one transaction has read or made. Each is there once, and nothing is written before `save`. */
export class WorkingSet {
  /** Parents come before their children. */
  readonly created: Instance[] = [];
  readonly #loaded = new Map<string, Instance>();
  /** What searches by key have found. Keys never change, so it holds until an instance is made or ends. */
  readonly #byKey = new Map<string, StoredInstance[]>();
  #hasEnded = false;
  /** Earlier events have made changes that the store has not seen. */
  #isAhead = false;

  constructor(
    private readonly query: Query,
    private readonly tableOf: (context: Context) => Table,
  ) {}

  create(context: Context, parent: Instance | undefined, now: number): Instance {
    const instance = new Instance(context, parent, now, new Map());
    for (const column of context.columns)
      instance.set(
        column,
        at(labelOf(column), () => initialCell(column, now)),
      );
    this.created.push(instance);
    return instance;
  }

  async get(context: Context, id: number): Promise<Instance> {
    const known = this.#loaded.get(this.#nameOf(context, id));
    return known ?? this.#take(context, await this.tableOf(context).get(this.query, id));
  }

  /** Live instances that `accept` takes, oldest first. Those that it leaves are not kept in memory. */
  async find(
    context: Context,
    lookup: Lookup,
    most = Infinity,
    accept?: (instance: Instance) => boolean,
  ): Promise<Instance[]> {
    const found: Instance[] = [];
    for await (const stored of this.#search(context, lookup)) {
      const name = this.#nameOf(context, stored.id);
      const known = this.#loaded.get(name);
      const instance = known ?? (await this.#take(context, stored));
      if (accept?.(instance) ?? true) found.push(instance);
      else if (!known) this.#loaded.delete(name);
      if (found.length >= most) break;
    }
    return found;
  }

  /** Ends an instance and its descendants. */
  async end(instance: Instance, occasion: Occasion): Promise<void> {
    if (!instance.live) return;
    instance.live = false;
    this.#hasEnded = true;
    instance.changed = true;
    for (const column of instance.context.columns)
      if (column.kind === 'stopwatch') instance.set(column, stopAll(instance.get(column), occasion.time));
    for (const child of this.created) if (child.parent === instance) await this.end(child, occasion);
    if (instance.id === undefined) return;
    for (const context of instance.context.children)
      for (const child of await this.find(context, { parent: instance.id })) await this.end(child, occasion);
  }

  /** Ends one event of several. Mere changes wait for `save`, so a row that they all count in is written once. */
  async endEvent(): Promise<void> {
    this.#isAhead = this.created.length === 0 && !this.#hasEnded;
    if (this.#isAhead) return;
    await this.save();
    this.created.length = 0;
    this.#loaded.clear();
    this.#byKey.clear();
    this.#hasEnded = false;
  }

  async save(): Promise<void> {
    await this.#update();
    for (const instance of this.created) {
      const table = this.tableOf(instance.context);
      instance.id = await table.insert(this.query, instance, keyOf(instance), this.#dueOf(instance));
      if (instance.id !== undefined) continue;
      const { modelId, id, columns } = instance.context;
      const key = columns.filter(isKey).map((column) => `${column.id} = ${quote(instance.get(column).text ?? '')}`);
      throw new Fault(
        `${modelId}/${id} already has an instance with the key ${key.join(', ')}, live or ended. Use a new key.`,
      );
    }
  }

  async #update(): Promise<void> {
    this.#isAhead = false;
    for (const instance of this.#loaded.values()) {
      if (instance.changed) await this.tableOf(instance.context).update(this.query, instance, this.#dueOf(instance));
      instance.changed = false;
    }
  }

  async *#search(context: Context, lookup: Lookup): AsyncGenerator<StoredInstance, void> {
    const table = this.tableOf(context);
    const { parent, columns = [], identities } = lookup;
    if (!columns.every(isKey)) {
      if (this.#isAhead) await this.#update();
      yield* table.find(this.query, lookup);
      return;
    }
    const name = JSON.stringify([table.name, parent, columns.map(({ id }) => id), identities]);
    const known = this.#byKey.get(name);
    if (known) return yield* known;
    const found: StoredInstance[] = [];
    for await (const stored of table.find(this.query, lookup)) {
      if (found.length <= MOST_REMEMBERED) found.push(stored);
      yield stored;
    }
    if (found.length <= MOST_REMEMBERED) this.#byKey.set(name, found);
  }

  #dueOf(instance: Instance): number | undefined {
    return nextTick(instance, this.tableOf(instance.context).since)?.due;
  }

  #nameOf(context: Context, id: number): string {
    return `${this.tableOf(context).name} ${id}`;
  }

  async #take(context: Context, { id, parent, created, cells, live }: StoredInstance): Promise<Instance> {
    const instance = new Instance(
      context,
      context.parent && (await this.get(context.parent, parent)),
      created,
      cells,
      id,
    );
    instance.live = live;
    this.#loaded.set(this.#nameOf(context, id), instance);
    return instance;
  }
}

/** In the order of their ids, so that reordering a model's keys changes nothing. */
function keyOf(instance: Instance): string[] {
  const keys = instance.context.columns.filter(isKey).sort((a, b) => (a.id < b.id ? -1 : 1));
  return keys.map((column) => {
    const value = valueOf(column, instance.get(column), byTheClock(instance.created).time);
    if (!value) throw new Fault(`${labelOf(column)}: the event gives this key no value, so it can create no instance.`);
    return identityOf(value);
  });
}
