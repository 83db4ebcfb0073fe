import { initialCell, type Cell } from '../model/cells.js';
import { cellName } from '../model/instance.js';
import { firesOnce } from '../model/schedule.js';
import type { ValueType } from '../expressions/values.js';
import { isKey, type Context, type Recorded } from '../model/model.js';

export interface ColumnShape {
  readonly id: string;
  readonly kind: Recorded['kind'];
  readonly type: ValueType;
  readonly isPartOfKey: boolean;
  readonly maxStringLength?: number;
  readonly valueRequired?: boolean;
  readonly isAccumulated?: boolean;
  /** What it is in instances that were made before it joined the model. So an edit rewrites no row. */
  readonly initial?: Cell;
}

interface TimerShape {
  readonly name: string;
  readonly milliseconds: number;
  /** Instances in which it has fired have no `due` for it. */
  readonly once?: true;
  readonly since: number;
}

/** What the store remembers of a context: all that gives its instances their meaning. Part of the stored format. */
export interface Shape {
  readonly parent?: string;
  readonly columns: readonly ColumnShape[];
  readonly timers: readonly TimerShape[];
  /** Rises when the timers change. Each instance says for which timetable its `due` was worked out. */
  readonly timetable: number;
}

/** The shape of a context whose instances had the shape `before`. */
export function shapeOf(context: Context, before: Shape | undefined, now: number): Shape {
  const columns = context.columns.map((column): ColumnShape => {
    const { id, kind, type } = column;
    const known = before?.columns.find((each) => each.id === id);
    return {
      ...{ id, kind, type, isPartOfKey: isKey(column) },
      ...(column.kind === 'metric' && { maxStringLength: column.maxStringLength, valueRequired: column.valueRequired }),
      ...(column.kind === 'stopwatch' && { isAccumulated: column.isAccumulated }),
      initial: known || !before ? known?.initial : initialCell(column, now),
    };
  });
  const timers = context.timers.map((timer): TimerShape => {
    const [name, { milliseconds }, once] = [cellName(timer), timer, firesOnce(timer) || undefined];
    const known = before?.timers.find(
      (each) => each.name === name && each.milliseconds === milliseconds && each.once === once,
    );
    return known ?? { name, milliseconds, once, since: now };
  });
  const same = timers.length === before?.timers.length && timers.every((timer) => before.timers.includes(timer));
  return { parent: context.parent?.id, columns, timers, timetable: (before?.timetable ?? 0) + Number(!same) };
}

/** How instances of the shape `before` would lose their data, or its meaning, in `context`. */
export function conflictsOf(before: Shape, context: Context | undefined): string[] {
  if (!context) return ['the context is removed'];
  const keysOf = (ids: readonly { id: string }[]): string =>
    ids
      .map(({ id }) => id)
      .sort()
      .join(', ');
  const [oldKeys, newKeys] = [
    keysOf(before.columns.filter((each) => each.isPartOfKey)),
    keysOf(context.columns.filter(isKey)),
  ];
  const conflicts = before.columns.flatMap(({ id, kind, type, isAccumulated }) => {
    const column = context.columns.find((each) => each.id === id);
    if (!column) return `the ${kind} "${id}" is removed (to put it out of sight, mark it "hidden")`;
    if (column.kind !== kind) return `the ${kind} "${id}" becomes a ${column.kind}`;
    if (column.type !== type) return `the metric "${id}" changes its type from ${type} to ${column.type}`;
    const stopsAccumulating = isAccumulated && column.kind === 'stopwatch' && !column.isAccumulated;
    return stopsAccumulating ? `the stopwatch "${id}" is no longer accumulated` : [];
  });
  if (oldKeys !== newKeys) conflicts.push(`the key changes from (${oldKeys}) to (${newKeys})`);
  if (before.parent !== context.parent?.id)
    conflicts.push(`the parent changes from ${before.parent ?? 'none'} to ${context.parent?.id ?? 'none'}`);
  return conflicts;
}
