import type { Decimal } from 'decimal.js';
import { durationOf, instantOf } from '../expressions/calendar.js';
import { evaluate } from '../expressions/evaluate.js';
import { Exact, ZERO } from '../expressions/numbers.js';
import { cast, describe, fromText, isMoment, single, textOf, type Atom } from '../expressions/values.js';
import { Fault } from '../faults/fault.js';
import type { Action, Metric, Recorded } from './model.js';

/** What an instance stores for one element. This is part of the stored format. Numbers are text, to stay exact. */
export interface Cell {
  /** A metric's or counter's lexical value; absent if unset. */
  readonly text?: string;
  /** The number by which it sorts, where that is not its text. For a stopwatch: `total` less all of `starts`. */
  readonly rank?: string;
  /** A stopwatch's seconds from timings that have ended. */
  readonly total?: string;
  /** When its open timings began, oldest first, in seconds since 1970. */
  readonly starts?: readonly string[];
  /** A trigger has fired, and its condition has not been false since. */
  readonly fired?: boolean;
  /** When a timer last came due, in milliseconds since 1970. */
  readonly ticked?: number;
}

const AVERAGE_MONTH = 2_629_746;
/** PostgreSQL holds neither U+0000 nor half a surrogate pair. */
const UNSTORABLE = /[\0\p{Surrogate}]/gu;

export const storable = (text: string): string => text.replace(UNSTORABLE, '\uFFFD');

function rankOf(atom: Atom): string | undefined {
  if (isMoment(atom)) return instantOf(atom).toFixed();
  return atom.type === 'duration' ? atom.seconds.plus(atom.months * AVERAGE_MONTH).toFixed() : undefined;
}

/** The same for values that are equal, such as one instant in two zones. */
export const identityOf = (atom: Atom): string => (isMoment(atom) ? instantOf(atom).toFixed() : textOf(atom));

/** Throws a `Fault` if the metric cannot hold the value. */
export function metricCell(metric: Metric, value: Atom | undefined): Cell {
  if (!value) {
    if (metric.valueRequired) throw new Fault('it requires a value, and its expression gave none.');
    return {};
  }
  if (metric.type === 'integer' && value.type === 'decimal' && !value.number.isInteger())
    throw new Fault(`${describe(value)} is no integer. Use round(), or xs:integer() to cut it.`);
  const atom = cast(value, metric.type);
  const text = textOf(atom);
  if (metric.type === 'string') {
    const length = text.length > metric.maxStringLength ? [...text].length : 0;
    if (length > metric.maxStringLength)
      throw new Fault(`the value has ${length} characters, and "maxStringLength" is ${metric.maxStringLength}.`);
    if (storable(text) !== text) throw new Fault('the value holds U+0000 or half a surrogate pair, which is not text.');
  }
  return { text, rank: rankOf(atom) };
}

function stopwatchCell(total: Decimal, starts: readonly string[]): Cell {
  return { total: total.toFixed(), starts, rank: starts.reduce((rest, start) => rest.minus(start), total).toFixed() };
}

export function initialCell(column: Recorded, now: number): Cell {
  if (column.kind === 'counter') return { text: '0' };
  if (column.kind === 'stopwatch') return stopwatchCell(ZERO, []);
  const { defaultValue } = column;
  return defaultValue ? metricCell(column, single(evaluate(defaultValue, { now, read: () => undefined }))) : {};
}

const elapsed = ({ total = '0' }: Cell, starts: readonly string[], time: Decimal): Decimal =>
  starts.reduce((sum, start) => sum.plus(Exact.max(0, time.minus(start))), new Exact(total));

/** A running stopwatch counts up to `time`. */
export function valueOf(column: Recorded, cell: Cell, time: Decimal): Atom | undefined {
  if (column.kind === 'stopwatch') return durationOf(elapsed(cell, cell.starts ?? [], time));
  return cell.text === undefined ? undefined : fromText(cell.text, column.type);
}

export const stopAll = (cell: Cell, time: Decimal): Cell => stopwatchCell(elapsed(cell, cell.starts ?? [], time), []);

/** The cell after an action; the same one if the action is redundant. */
export function act(action: Action, cell: Cell, time: Decimal, isAccumulated: boolean): Cell {
  const { text = '0', total = '0', starts = [] } = cell;
  switch (action) {
    case 'setToZeroWhen':
      return { text: '0' };
    case 'incrementedWhen':
    case 'decrementedWhen':
      return { text: String(BigInt(text) + (action === 'incrementedWhen' ? 1n : -1n)) };
    case 'resetWhen':
      return stopwatchCell(ZERO, []);
    case 'stoppedWhen':
      return starts.length === 0 ? cell : stopwatchCell(elapsed(cell, starts.slice(0, 1), time), starts.slice(1));
    case 'startedWhen':
      return starts.length > 0 && !isAccumulated ? cell : stopwatchCell(new Exact(total), [...starts, time.toFixed()]);
  }
}
