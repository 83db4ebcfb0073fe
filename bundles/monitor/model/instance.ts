import type { Decimal } from 'decimal.js';
import { secondsOf } from '../expressions/calendar.js';
import type { Scope } from '../expressions/evaluate.js';
import type { Field } from '../expressions/values.js';
import type { Context, Recorded, Timer, Trigger } from './model.js';
import { valueOf, type Cell } from './cells.js';

/** When something happens, and what brought it about. */
export interface Occasion {
  /** The server's clock, in milliseconds since 1970. */
  readonly now: number;
  /** What stopwatches go by, in seconds since 1970. */
  readonly time: Decimal;
  readonly event?: Field;
}

type Stateful = Recorded | Trigger | Timer;

export const byTheClock = (now: number): Occasion => ({ now, time: secondsOf(now) });

/** No id has a colon, so what a removed trigger leaves behind is never taken for a metric. */
export function cellName(element: Stateful): string {
  if (element.kind === 'timer') return `${element.form}:${element.id}`;
  return element.kind === 'trigger' ? `trigger:${element.id}` : element.id;
}

/** One monitored thing, as a transaction sees it. */
export class Instance {
  changed = false;
  live = true;

  constructor(
    readonly context: Context,
    readonly parent: Instance | undefined,
    /** Milliseconds since 1970. */
    readonly created: number,
    /** It may hold cells that only another replica's newer model knows. They are kept. */
    readonly cells: Map<string, Cell>,
    /** Absent until it is stored. */
    public id?: number,
  ) {}

  get(element: Stateful): Cell {
    return this.cells.get(cellName(element)) ?? {};
  }

  set(element: Stateful, cell: Cell): void {
    this.cells.set(cellName(element), cell);
    this.changed = true;
  }

  /** Itself, or its ancestor in that context. */
  within(context: Context): Instance {
    if (context === this.context) return this;
    if (!this.parent) throw new Error(`An instance has no ancestor in the context ${context.id}.`);
    return this.parent.within(context);
  }

  scope({ now, time, event }: Occasion): Scope<Recorded> {
    return { now, event, read: (column) => valueOf(column, this.within(column.context).get(column), time) };
  }
}
