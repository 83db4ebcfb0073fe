import { InvalidInputError } from 'plugbay/sdk';
import { quoted } from '../inputs.js';
import type { Moment } from './moments.js';
import { unquote } from './number-pattern.js';
import { dateFormat, partOf } from './zones.js';

export interface DateContext {
  readonly locale: string;
  readonly timeZone: string;
  readonly calendar: 'gregory' | 'japanese';
}

interface Subject extends DateContext, Moment {
  readonly date: Date;
  /** Many languages inflect a month's name beside a day. */
  readonly showsDay: boolean;
}

type Field = (subject: Subject, count: number) => string;

const DAY_MS = 86_400_000;
const padded = (number: number, count: number): string => String(number).padStart(count, '0');
const widthOf = (count: number): 'short' | 'long' => (count < 4 ? 'short' : 'long');

function year({ calendar, wall, date }: Subject, count: number): string {
  const number =
    calendar === 'japanese'
      ? Number(partOf(dateFormat('en-US', { calendar, year: 'numeric' }), wall, 'year'))
      : date.getUTCFullYear();
  return padded(count === 2 ? number % 100 : number, count);
}

function month({ locale, wall, date, showsDay }: Subject, count: number): string {
  if (count < 3) return padded(date.getUTCMonth() + 1, count);
  const inflected = showsDay && partOf(dateFormat(locale, { month: widthOf(count), day: 'numeric' }), wall, 'month');
  return inflected && /\p{L}/u.test(inflected) ? inflected : dateFormat(locale, { month: widthOf(count) }).format(wall);
}

function offset({ wall, instant }: Subject, count: number): string {
  const total = Math.trunc(Math.abs(wall - instant) / 60_000);
  const [hours, minutes] = [(wall < instant ? '-' : '+') + padded(Math.trunc(total / 60), 2), padded(total % 60, 2)];
  return count < 4 ? hours + minutes : `GMT${hours}:${minutes}`;
}

const FIELDS: Readonly<Record<string, Field>> = {
  G: ({ locale, calendar, wall }, count) => partOf(dateFormat(locale, { calendar, era: widthOf(count) }), wall, 'era'),
  y: year,
  M: month,
  d: ({ date }, count) => padded(date.getUTCDate(), count),
  D: ({ wall }, count) => padded(Math.round((wall - new Date(wall).setUTCMonth(0, 0)) / DAY_MS), count),
  E: ({ locale, wall }, count) => dateFormat(locale, { weekday: widthOf(count) }).format(wall),
  e: ({ date }, count) => padded(date.getUTCDay() || 7, count),
  a: ({ locale, wall }) => partOf(dateFormat(locale, { hour: 'numeric', hour12: true }), wall, 'dayPeriod'),
  h: ({ date }, count) => padded(date.getUTCHours() % 12 || 12, count),
  H: ({ date }, count) => padded(date.getUTCHours(), count),
  m: ({ date }, count) => padded(date.getUTCMinutes(), count),
  s: ({ date }, count) => padded(date.getUTCSeconds(), count),
  S: ({ fraction }, count) => fraction.slice(0, count).padEnd(count, '0'),
  z: ({ locale, timeZone, instant }, count) =>
    partOf(dateFormat(locale, { timeZone, timeZoneName: widthOf(count) }), instant, 'timeZoneName'),
  Z: offset,
};

export function compileDatePattern(pattern: string, context: DateContext): (moment: Moment) => string {
  const refuse = (problem: string): never => {
    throw new InvalidInputError(`The <pattern> ${quoted(pattern)} ${problem}.`);
  };
  const pieces: string[] = pattern.match(/''|'(?:[^']|'')*'|([A-Za-z])\1*|[^]/g) ?? [];
  const writers = pieces.map((piece): ((subject: Subject) => string) => {
    if (piece === "'") refuse("has a quotation that never ends. Close it, or write '' for an apostrophe");
    if (!/^[A-Za-z]/.test(piece)) return () => (piece.startsWith("'") ? unquote(piece) : piece);
    const letter = piece.charAt(0);
    const field = piece.length > 4 && 'GMEazZ'.includes(letter) ? undefined : FIELDS[letter];
    if (!field) {
      const letters = Object.keys(FIELDS).join(' ');
      return refuse(`has the symbol ${quoted(piece)}, which is not supported. Use ${letters}, and 'quotes' for text`);
    }
    return (subject) =>
      subject.letters?.includes(letter) === false
        ? refuse(`has ${piece}, which the value ${quoted(subject.data)} does not give. Remove it, or give a whole date`)
        : field(subject, piece.length);
  });
  const showsDay = pieces.some((piece) => piece.startsWith('d'));
  return (moment) => {
    const subject = { ...context, ...moment, date: new Date(moment.wall), showsDay };
    return writers.map((write) => write(subject)).join('');
  };
}
