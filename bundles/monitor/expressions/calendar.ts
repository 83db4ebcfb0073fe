import type { Decimal } from 'decimal.js';
import { Fault } from '../faults/fault.js';
import { bounded, Exact, parseNumber, ZERO } from './numbers.js';

export type MomentType = 'date' | 'time' | 'dateTime';

/** A date, a time or both. */
export interface Moment {
  readonly type: MomentType;
  /** Seconds on its own zone's clock, since 1970; for a time, since midnight. */
  readonly local: Decimal;
  /** Minutes east of UTC. A moment with none counts as UTC. */
  readonly zone: number | undefined;
}

/** Both parts have the same sign. */
export interface Duration {
  readonly type: 'duration';
  readonly months: number;
  readonly seconds: Decimal;
}

export const DAY = 86_400;
const [YEAR_1, YEAR_10000] = [-62_135_596_800, 253_402_300_800];
const DATE = String.raw`(?<date>\d{4}-\d\d-\d\d)`;
const TIME = String.raw`(?<hour>\d\d):(?<minute>[0-5]\d):(?<second>[0-5]\d(?:\.\d{1,100})?)`;
const ZONE = String.raw`(?<zone>Z|[+-](?:(?:0\d|1[0-3]):[0-5]\d|14:00))?`;
const FORMS: Record<MomentType, RegExp> = {
  date: new RegExp(`^${DATE}${ZONE}$`),
  time: new RegExp(`^${TIME}${ZONE}$`),
  dateTime: new RegExp(`^${DATE}T${TIME}${ZONE}$`),
};
const DURATION =
  /^(-)?P(?!$)(?:(\d{1,9})Y)?(?:(\d{1,9})M)?(?:(\d+)D)?(?:T(?!$)(?:(\d+)H)?(?:(\d+)M)?(?:(\d+(?:\.\d+)?)S)?)?$/;

const midnightOf = (local: Decimal): Decimal => local.div(DAY).floor().times(DAY);
const twoDigits = (number: number): string => String(number).padStart(2, '0');

/** Keeps of `local` what belongs to the type. */
export function moment(type: MomentType, local: Decimal, zone: number | undefined): Moment {
  if (type === 'time') return { type, local: local.minus(midnightOf(local)), zone };
  if (!(local.gte(YEAR_1) && local.lt(YEAR_10000))) throw new Fault('a date lies outside the years 1 to 9999.');
  return { type, local: type === 'date' ? midnightOf(local) : local, zone };
}

/** Seconds since 1970 in UTC, by which moments compare. */
export const instantOf = ({ local, zone = 0 }: Moment): Decimal => local.minus(zone * 60);
export const secondsOf = (milliseconds: number): Decimal => new Exact(milliseconds).div(1000);
export const durationOf = (seconds: Decimal, months = 0): Duration => ({ type: 'duration', months, seconds });

/** Its UTC fields are the moment's own, to the second. */
export const fieldsOf = ({ local }: Moment): Date => new Date(local.floor().toNumber() * 1000);
export const secondOf = ({ local }: Moment): Decimal => local.minus(midnightOf(local)).mod(60);

function parseZone(text: string | undefined): number | undefined {
  if (text === undefined) return undefined;
  return text === 'Z' ? 0 : Number(`${text[0]}1`) * (Number(text.slice(1, 3)) * 60 + Number(text.slice(4)));
}

export function parseMoment(type: MomentType, text: string): Moment | undefined {
  const parts = FORMS[type].exec(text)?.groups;
  if (!parts) return undefined;
  const { date = '1970-01-01', hour = 0, minute = 0, second = 0, zone } = parts;
  const midnight = new Date(`${date}T00:00:00Z`);
  const time = new Exact(second).plus(Number(hour) * 3600 + Number(minute) * 60);
  // Date takes 30 February for a day in March.
  if (midnight.getUTCDate() !== Number(date.slice(-2)) || time.gt(DAY)) return undefined;
  return moment(type, time.plus(midnight.getTime() / 1000), parseZone(zone));
}

function formatZone(zone: number | undefined): string {
  if (!zone) return zone === undefined ? '' : 'Z';
  return `${zone < 0 ? '-' : '+'}${twoDigits(Math.floor(Math.abs(zone) / 60))}:${twoDigits(Math.abs(zone) % 60)}`;
}

export function formatMoment(value: Moment): string {
  const iso = fieldsOf(value).toISOString();
  const date = iso.slice(0, 10);
  const time = iso.slice(11, 19) + value.local.minus(value.local.floor()).toFixed().slice(1);
  return { date, time, dateTime: `${date}T${time}` }[value.type] + formatZone(value.zone);
}

/** Months first; the 31st becomes the last day of a shorter month. */
export function shift(value: Moment, { months, seconds }: Duration): Moment {
  let { local } = value;
  if (months !== 0 && value.type !== 'time') {
    const [from, to] = [fieldsOf(value), fieldsOf(value)];
    to.setUTCMonth(from.getUTCMonth() + months + 1, 0);
    to.setUTCDate(Math.min(from.getUTCDate(), to.getUTCDate()));
    local = local.plus((to.getTime() - from.getTime()) / 1000);
  }
  return moment(value.type, local.plus(seconds), value.zone);
}

export function parseDuration(text: string): Duration | undefined {
  const match = text.length > 300 ? null : DURATION.exec(text);
  if (!match) return undefined;
  const sign = match[1] ? -1 : 1;
  const part = (index: number, unit: number): Decimal => (parseNumber(match[index] ?? '0') ?? ZERO).times(unit * sign);
  const months = part(2, 12).plus(part(3, 1)).toNumber();
  // These limits hold for the sums as well, so that what is written can be read again.
  if (Math.abs(months) >= 12e9) return undefined;
  return durationOf(bounded(Exact.sum(part(4, DAY), part(5, 3600), part(6, 60), part(7, 1))), months);
}

export const DURATION_UNITS = ['years', 'months', 'days', 'hours', 'minutes', 'seconds'] as const;

export function partsOf({ months, seconds }: Duration): Record<(typeof DURATION_UNITS)[number], Decimal> {
  return {
    years: new Exact(months).divToInt(12),
    months: new Exact(months).mod(12),
    days: seconds.divToInt(DAY),
    hours: seconds.mod(DAY).divToInt(3600),
    minutes: seconds.mod(3600).divToInt(60),
    seconds: seconds.mod(60),
  };
}

export function formatDuration(value: Duration): string {
  const parts = partsOf(value);
  const written = DURATION_UNITS.map((unit) =>
    parts[unit].isZero() ? '' : parts[unit].abs().toFixed() + unit.charAt(0).toUpperCase(),
  );
  const [date, time] = [written.slice(0, 3).join(''), written.slice(3).join('')];
  if (date + time === '') return 'PT0S';
  return `${value.months < 0 || value.seconds.lt(0) ? '-' : ''}P${date}${time && `T${time}`}`;
}
