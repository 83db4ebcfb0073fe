import type { Decimal } from 'decimal.js';
import { Fault } from '../faults/fault.js';
import { DURATION_UNITS, durationOf, fieldsOf, moment, partsOf, secondOf, secondsOf } from './calendar.js';
import type { Duration, Moment, MomentType } from './calendar.js';
import { Exact, round } from './numbers.js';
import { toNumeric } from './operators.js';
import { boolean, cast, decimal, describe, integer, isTrue, single, string, textOf, VALUE_TYPES } from './values.js';
import type { Atom, Item, ValueType } from './values.js';

type Argument = readonly Item[];

export interface BuiltIn {
  readonly fewest: number;
  readonly most: number;
  /** `now` is in milliseconds since 1970. */
  run(args: readonly Argument[], now: number): Atom | undefined;
}

const taking = (fewest: number, most: number, run: BuiltIn['run']): BuiltIn => ({ fewest, most, run });
const onSequence = (test: (items: Argument) => boolean): BuiltIn =>
  taking(1, 1, ([items = []]) => boolean(test(items)));

/** A function that gives nothing for nothing. */
const onAtom = (run: (atom: Atom) => Atom | undefined): BuiltIn =>
  taking(1, 1, ([items = []]) => {
    const atom = single(items);
    return atom && run(atom);
  });

function text(items: Argument = []): string {
  const atom = single(items);
  return atom ? textOf(atom) : '';
}

const onText = (run: (value: string) => Atom): BuiltIn => taking(1, 1, ([items]) => run(text(items)));
const onTwoTexts = (test: (whole: string, part: string) => boolean): BuiltIn =>
  taking(2, 2, ([whole, part]) => boolean(test(text(whole), text(part))));

const onNumber = (run: (number: Decimal) => Decimal): BuiltIn =>
  onAtom((atom) => {
    const { type, number } = toNumeric(atom);
    return { type, number: run(number) };
  });

function position(items: Argument): number {
  const atom = single(items);
  if (!atom) throw new Fault('substring() is given nothing where it needs a number.');
  return round(toNumeric(atom).number).toNumber();
}

function substring([whole, from = [], length]: readonly Argument[]): Atom {
  const start = position(from) - 1;
  const end = length ? start + position(length) : Infinity;
  return string([...text(whole)].slice(Math.max(0, start), Math.max(0, end)).join(''));
}

function expect(atom: Atom, type: ValueType): Atom {
  if (atom.type === type || 'text' in atom) return cast(atom, type);
  throw new Fault(`${describe(atom)} is no ${type}. Convert it with xs:${type}().`);
}

const DATE_PARTS = {
  year: (value: Moment) => integer(fieldsOf(value).getUTCFullYear()),
  month: (value: Moment) => integer(fieldsOf(value).getUTCMonth() + 1),
  day: (value: Moment) => integer(fieldsOf(value).getUTCDate()),
};
const TIME_PARTS = {
  hours: (value: Moment) => integer(fieldsOf(value).getUTCHours()),
  minutes: (value: Moment) => integer(fieldsOf(value).getUTCMinutes()),
  seconds: (value: Moment) => decimal(secondOf(value)),
};
const timezone = ({ zone }: Moment): Atom | undefined =>
  zone === undefined ? undefined : durationOf(new Exact(zone * 60));

const extractors = (type: MomentType, parts: Record<string, (value: Moment) => Atom>): [string, BuiltIn][] =>
  Object.entries({ ...parts, timezone }).map(([part, read]) => [
    `${part}-from-${type}`,
    onAtom((atom) => read(expect(atom, type) as Moment)),
  ]);

/** By name, without `xs:`. */
export const CONSTRUCTORS: ReadonlyMap<string, BuiltIn> = new Map(
  VALUE_TYPES.map((type) => [type, onAtom((atom) => cast(atom, type))]),
);

/** By name, without `fn:`. */
export const FUNCTIONS: ReadonlyMap<string, BuiltIn> = new Map([
  ['exists', onSequence((items) => items.length > 0)],
  ['empty', onSequence((items) => items.length === 0)],
  ['not', onSequence((items) => !isTrue(items))],
  ['true', taking(0, 0, () => boolean(true))],
  ['false', taking(0, 0, () => boolean(false))],
  ['concat', taking(2, Infinity, (args) => string(args.map((each) => text(each)).join('')))],
  ['substring', taking(2, 3, substring)],
  ['string-length', onText((value) => integer([...value].length))],
  ['contains', onTwoTexts((whole, part) => whole.includes(part))],
  ['starts-with', onTwoTexts((whole, part) => whole.startsWith(part))],
  ['ends-with', onTwoTexts((whole, part) => whole.endsWith(part))],
  ['upper-case', onText((value) => string(value.toUpperCase()))],
  ['lower-case', onText((value) => string(value.toLowerCase()))],
  ['normalize-space', onText((value) => string((value.match(/[^ \t\r\n]+/g) ?? []).join(' ')))],
  ['abs', onNumber((number) => number.abs())],
  ['round', onNumber(round)],
  ['floor', onNumber((number) => number.floor())],
  ['ceiling', onNumber((number) => number.ceil())],
  ['current-dateTime', taking(0, 0, (_, now) => moment('dateTime', secondsOf(now), 0))],
  ...extractors('date', DATE_PARTS),
  ...extractors('time', TIME_PARTS),
  ...extractors('dateTime', { ...DATE_PARTS, ...TIME_PARTS }),
  ...DURATION_UNITS.map((unit): [string, BuiltIn] => [
    `${unit}-from-duration`,
    onAtom((atom) => (unit === 'seconds' ? decimal : integer)(partsOf(expect(atom, 'duration') as Duration)[unit])),
  ]),
]);
