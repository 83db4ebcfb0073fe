import { InvalidInputError } from 'plugbay/sdk';
import { quoted } from '../inputs.js';
import type { DateType } from './settings.js';
import { offsetAt, offsetIn, standardDay } from './zones.js';

/** A value of a date type. */
export interface Moment {
  /** What clock and calendar show, as if in UTC. */
  readonly wall: number;
  /** The same moment in UTC, which gives the zone's name and offset. */
  readonly instant: number;
  /** The digits after the seconds. */
  readonly fraction: string;
  /** The pattern letters that the value can fill, if not all. */
  readonly letters?: string;
  readonly data: string;
}

const DATE = /^(\d{4})(-?)(\d\d)\2(\d\d)$/;
const TIME = /^([01]\d|2[0-3])(:?)([0-5]\d)(?:\2([0-5]\d)(?:[.,](\d+))?)?(Z|[+-](?:[01]\d|2[0-3])(?::?[0-5]\d)?)?$/i;

const WANTED: Readonly<Record<DateType, string>> = {
  date: 'an ISO 8601 date such as 2024-01-31',
  time: 'an ISO 8601 time such as 13:45:00',
  date_time: 'an ISO 8601 date and time such as 2024-01-31T13:45:00Z',
  year: 'a number from 1 to 9999, or a date such as 2024-01-31',
  month: 'a number from 1 to 12, or a date such as 2024-01-31',
  day_of_month: 'a number from 1 to 31, or a date such as 2024-01-31',
  day_of_week: 'a number from 1 (Monday) to 7, or a date such as 2024-01-31',
};

/** The start of the day, if there is such a day. `Date.UTC` would take the year 50 for 1950. */
function dayAt(year: number, month: number, day: number): number | undefined {
  const date = new Date(0);
  date.setUTCFullYear(year, month - 1, day);
  return year > 0 && date.getUTCMonth() === month - 1 && date.getUTCDate() === day ? date.getTime() : undefined;
}

/** A day that has the number as its year, month, day or weekday. 2001 began on a Monday. */
function fromNumber(type: DateType, number: number): [day: number | undefined, letters?: string] {
  if (type === 'year') return [dayAt(number, 12, 31)];
  if (type === 'month') return [dayAt(2001, number, 1), 'M'];
  if (type === 'day_of_month') return [dayAt(2001, 1, number), 'd'];
  return [type === 'day_of_week' && number <= 7 ? dayAt(2001, 1, number) : undefined, 'Ee'];
}

function readDay(text: string): number | undefined {
  const [, year, , month, day] = DATE.exec(text) ?? [];
  return year === undefined ? undefined : dayAt(Number(year), Number(month), Number(day));
}

function fromIso(type: DateType, text: string, timeZone: string): Moment | undefined {
  const isBareTime = type === 'time' && TIME.test(text.replace(/^T/i, ''));
  const [date = '', time, ...rest] = isBareTime ? ['', text.replace(/^T/i, '')] : text.split(/[T ]/i);
  const day = isBareTime ? standardDay(timeZone) : readDay(date);
  const clock = TIME.exec(time ?? (type === 'time' ? '' : '00:00'));
  if (day === undefined || !clock || rest.length > 0) return undefined;

  const [, hours, , minutes, seconds = 0, fraction = '', offset] = clock;
  const written = day + (Number(hours) * 3600 + Number(minutes) * 60 + Number(seconds)) * 1000;
  const known = { fraction, letters: isBareTime ? 'ahHmsSzZ' : undefined, data: text };
  if (offset === undefined && type !== 'date_time') {
    return { ...known, wall: written, instant: written - offsetAt(written - offsetAt(written, timeZone), timeZone) };
  }
  const instant = written - offsetIn(offset ?? '');
  const inUtc = new Date(instant).toISOString().replace('.000', fraction && `.${fraction}`);
  return { ...known, wall: instant + offsetAt(instant, timeZone), instant, data: type === 'date_time' ? inUtc : text };
}

export function readMoment(type: DateType, text: string, timeZone: string): Moment {
  const [day, letters] = /^\d{1,4}$/.test(text) ? fromNumber(type, Number(text)) : [];
  const moment =
    day === undefined
      ? fromIso(type, text, timeZone)
      : { wall: day, instant: day - offsetAt(day, timeZone), fraction: '', letters, data: text };
  if (moment) return moment;
  throw new InvalidInputError(`The value ${quoted(text)} does not fit the type ${type}. Give ${WANTED[type]}.`);
}
