import { TimeSlice } from 'plugbay/sdk';
import { Fault, quote } from '../faults/fault.js';
import { isKey, labelOf, type Context, type InboundEvent, type Model, type Timer } from '../model/model.js';
import { adopt } from '../store/adopt.js';
import type { Database, Query } from '../store/database.js';
import { isFirstSight, recordFailure, takeUnseen } from '../store/events.js';
import { migrate } from '../store/format.js';
import type { JournalEntry } from '../store/journal.js';
import type { Table } from '../store/table.js';
import { arrivalsOf, deliver } from './deliver.js';
import { parseEvent } from './event.js';
import { byTheClock, type Instance } from '../model/instance.js';
import { run } from './run.js';
import { nextTick } from '../model/schedule.js';
import { WorkingSet } from './working-set.js';

/** How many instances an event reached and, if none, why. */
export interface Receipt {
  readonly delivered: number;
  readonly note: string;
}

const IGNORED = 'It reached no instance: the model says to ignore it, by whenNone, whenOne or whenSeveral.';

function notTaken(type: string | undefined, subscriptions: readonly InboundEvent[]): string {
  const types = [...new Set(subscriptions.map(({ extensionName }) => extensionName))];
  if (types.includes(undefined) || types.includes(type)) return 'Nothing took this event: no filter let it through.';
  const cause = type ? `no model has the type ${quote(type)}` : 'it has no predefinedData.extensionName';
  return `Nothing took this event: ${cause}. The models take: ${types.slice(0, 20).join(', ')}${types.length > 20 ? ' and more' : ''}.`;
}

/** Runs models on an open store. Its methods are called one at a time. */
export class Engine {
  readonly #tables = new WeakMap<Context, Table>();

  private constructor(
    readonly database: Database,
    private readonly clock: () => number,
  ) {}

  /** Brings the store to this release's format. */
  static async on(database: Database, clock: () => number): Promise<Engine> {
    await database.transaction((query) => migrate(query));
    return new Engine(database, clock);
  }

  readonly tableOf = (context: Context): Table => {
    const table = this.#tables.get(context);
    if (!table) throw new Error(`The model ${context.modelId} has not been adopted.`);
    return table;
  };

  /** Makes the store fit the model. Throws a `Fault`, with nothing changed, if stored data would suffer. */
  async adopt(model: Model): Promise<void> {
    const tables = await this.database.transaction((query) => adopt(query, model, this.clock()));
    for (const [context, table] of tables) this.#tables.set(context, table);
  }

  /** Gives the number of instances reached, once that is stored. A `Fault` is thrown once the failure is stored. */
  async send(text: string, subscriptions: readonly InboundEvent[]): Promise<Receipt> {
    const now = this.clock();
    try {
      const event = parseEvent(text, now);
      const arrivals = arrivalsOf(event, subscriptions, now);
      // Its id is not noted, so it can be sent again once a model wants it.
      if (arrivals.length === 0) return { delivered: 0, note: notTaken(event.extensionName, subscriptions) };
      const { globalInstanceId: id } = event;
      return await this.database.transaction(async (query) => {
        if (id !== undefined && !(await isFirstSight(query, id, now)))
          return {
            delivered: 0,
            note: `An event with the globalInstanceId ${quote(id)} was taken before, so this one was left out.`,
          };
        const set = this.#workingSet(query);
        const reached = await deliver(set, arrivals);
        await set.save();
        return { delivered: reached, note: reached === 0 ? IGNORED : '' };
      });
    } catch (error) {
      if (error instanceof Fault)
        await this.database.transaction((query) => recordFailure(query, now, text, error.message));
      throw error;
    }
  }

  /** Stores those of the events that are not stored yet, in one transaction. The result is that of sending each in turn. */
  async sendAll(entries: readonly JournalEntry[], subscriptions: readonly InboundEvent[]): Promise<void> {
    try {
      await this.database.transaction(async (query) => {
        const set = this.#workingSet(query);
        const slice = new TimeSlice();
        for (const { event } of await takeUnseen(query, entries)) {
          const now = this.clock();
          await deliver(set, arrivalsOf(parseEvent(event, now), subscriptions, now));
          // Most events of a batch need no answer from the store, and a long run of those must not keep calls waiting.
          if (slice.isOver) await slice.pause();
        }
        await set.save();
      });
    } catch (error) {
      if (!(error instanceof Fault)) throw error;
      // All of it was undone. One at a time, only the faulty events fail, and they are listed.
      if (entries.length > 1) {
        for (const entry of entries) await this.sendAll([entry], subscriptions);
        return;
      }
      await this.database.transaction(async (query) => {
        for (const { event } of await takeUnseen(query, entries))
          await recordFailure(query, this.clock(), event, error.message);
      });
    }
  }

  /** Some of the instances whose timers need attention. */
  findDue(context: Context): Promise<number[]> {
    return this.tableOf(context).findDue(this.database.query, this.clock());
  }

  /** Runs an instance's next tick, unless another replica has done so since `findDue`. */
  tick(context: Context, id: number): Promise<void> {
    return this.database.transaction(async (query) => {
      const occasion = byTheClock(this.clock());
      const begin = async (): Promise<{ set: WorkingSet; instance: Instance; timers: Timer[] }> => {
        const set = this.#workingSet(query);
        const instance = await set.get(context, id);
        const next = nextTick(instance, this.tableOf(context).since);
        const timers = next && next.due <= occasion.now ? next.timers : [];
        for (const timer of timers) instance.set(timer, { ticked: occasion.now });
        instance.changed = true;
        return { set, instance, timers };
      };
      const { set, instance, timers } = await begin();
      try {
        // Two timers of one trigger that come due together evaluate it once.
        const distinct = new Map(timers.map((timer) => [timer.trigger, timer])).values();
        for (const ending of [...distinct].flatMap((timer) => run(timer, instance, occasion)))
          await set.end(ending, occasion);
        await set.save();
      } catch (error) {
        if (!(error instanceof Fault)) throw error;
        // Only the timers move on, or the same tick would fail again at once.
        await (await begin()).set.save();
        const key = context.columns.filter(isKey).map((column) => [column.id, instance.get(column).text] as const);
        const extendedData = { triggers: timers.map(labelOf), key: Object.fromEntries(key) };
        const event = JSON.stringify({ predefinedData: { extensionName: 'plugbay.tick' }, extendedData });
        await recordFailure(query, occasion.now, event, error.message);
      }
    });
  }

  #workingSet(query: Query): WorkingSet {
    return new WorkingSet(query, this.tableOf);
  }
}
