// A workbook stores dates, codes and percentages all as numbers. Only a cell's format tells which it is.
import { Decimal } from 'decimal.js';
import * as numfmt from 'numfmt';

const DAY_MS = 86_400_000;
/** What spreadsheets calculate with. Further digits are the noise of binary fractions. */
const DIGITS = 15;
const LAST_YEAR = 9999;

/** The day from which a workbook counts. Only Excel's 1900 has a 29 February, which never was. */
export type Calendar = '1904' | '1900 in Excel' | '1900';

/** Gives a stored number as text, or nothing if it is no date that exists. */
export type Format = (stored: string) => string | undefined;

/** Formats that a workbook names only by number, and that differ by country. Any of the same kind will do. */
function builtIn(id: number): string {
  const isIn = (...ranges: [number, number][]): boolean => ranges.some(([from, to]) => id >= from && id <= to);
  if (isIn([32, 35], [75, 76], [78, 78], [80, 80])) return 'h:mm:ss';
  if (isIn([27, 31], [36, 36], [50, 58], [71, 74], [77, 77], [81, 81])) return 'yyyy-mm-dd';
  return id === 79 ? '[h]:mm:ss' : (numfmt.getFormatFromId(id) ?? 'General');
}

function durationOf(days: number): string {
  const ms = Math.round(Math.abs(days) * DAY_MS);
  const parts = { H: Math.floor(ms / 3_600_000), M: Math.floor(ms / 60_000) % 60, S: (ms % 60_000) / 1000 };
  const text = Object.entries(parts).map(([unit, count]) => (count > 0 ? `${count}${unit}` : ''));
  return `${days < 0 && ms > 0 ? '-' : ''}PT${text.join('') || '0S'}`;
}

function momentOf(days: number, calendar: Calendar, shows: { date: boolean; time: boolean }): string | undefined {
  const ms = Math.round(days * DAY_MS);
  const isClock = ms >= 0 && ms < DAY_MS && !(shows.date && calendar === '1904');
  if (isClock) return new Date(ms).toISOString().slice(11, -1).replace('.000', '');
  // A sum of hours that is shown as a time of day.
  if (!shows.date && days < 366) return durationOf(days);
  const isEarly = calendar === '1900 in Excel' && days > 0 && days < 61;
  const epoch = calendar === '1904' ? Date.UTC(1904, 0, 1) : Date.UTC(1899, 11, isEarly ? 31 : 30);
  const moment = new Date(epoch + ms);
  if ((isEarly && days >= 60) || !(moment.getUTCFullYear() >= 1 && moment.getUTCFullYear() <= LAST_YEAR))
    return undefined;
  const text = moment.toISOString().slice(0, -1).replace('.000', '');
  return shows.time || ms % DAY_MS !== 0 ? text : text.slice(0, 10);
}

/** With every digit that was meant, and no exponent. */
function plain(stored: string, isPercent = false): string {
  if (!isPercent && /^-?(?:0|[1-9]\d*)$|^(?=.{3,16}$)-?(?:0|[1-9]\d*)\.\d*[1-9]$/.test(stored)) return stored;
  const number = Number(stored);
  const exact = Number.isSafeInteger(number) ? new Decimal(number) : new Decimal(number).toSignificantDigits(DIGITS);
  return (isPercent ? exact.times(100) : exact).toFixed();
}

/** It keeps the zeros that the format adds and its percent sign, but never rounds, and has no grouping or currency. */
function numberFormat(code: string, types: readonly string[]): Format {
  const { TOKEN_ZERO, TOKEN_HASH, TOKEN_POINT, TOKEN_PERCENT, TOKEN_EXP, TOKEN_QMARK, TOKEN_GROUP, TOKEN_SCALE } =
    numfmt;
  const has = (...wanted: string[]): boolean => wanted.some((type) => types.includes(type));
  if (has(TOKEN_EXP, TOKEN_SCALE) || !has(TOKEN_ZERO, TOKEN_HASH)) return (stored) => plain(stored);
  const point = has(TOKEN_POINT) ? types.indexOf(TOKEN_POINT) : types.length;
  const zerosIn = (part: readonly string[]): number => part.filter((type) => type === TOKEN_ZERO).length;
  const [wholeDigits, decimals] = [zerosIn(types.slice(0, point)), zerosIn(types.slice(point))];
  const isPercent = has(TOKEN_PERCENT);
  const digits = types.map((type) => (type === TOKEN_ZERO || type === TOKEN_HASH ? '0' : '-')).join('');
  // Such as "K-"000, a postal code or a telephone number.
  const isCode =
    !has(TOKEN_POINT, TOKEN_GROUP, TOKEN_PERCENT, TOKEN_QMARK) &&
    (wholeDigits > 1 || /0-+0/.test(digits)) &&
    !isGrouped(code);
  return (stored) => {
    const text = plain(stored, isPercent);
    if (isCode && /^\d{1,15}$/.test(text)) return numfmt.format(code, Number(text), { nbsp: false }).trim();
    const [, sign, whole = '', fraction = ''] = /^(-?)(\d+)\.?(\d*)$/.exec(text) ?? [];
    const after = fraction.padEnd(decimals, '0');
    return `${sign}${whole.padStart(wholeDigits, '0')}${after && `.${after}`}${isPercent ? '%' : ''}`;
  };
}

/** Thousands that are set apart by a space or an apostrophe, as in `# ##0`. */
const isGrouped = (code: string): boolean => /#\\?[\s']##0/.test(code);

/** `code` is absent for a built-in format. It throws if the code cannot be understood. */
export function formatOf(id: number, code: string | undefined, calendar: Calendar): Format {
  const pattern = code || builtIn(id);
  const all = numfmt.tokenize(pattern).map(({ type }): string => type);
  // Later sections are for negative numbers, zero and text.
  const types = all.includes(numfmt.TOKEN_BREAK) ? all.slice(0, all.indexOf(numfmt.TOKEN_BREAK)) : all;
  if (types.includes(numfmt.TOKEN_DURATION)) return (stored) => durationOf(Number(stored));
  if (!types.includes(numfmt.TOKEN_DATETIME)) return numberFormat(pattern, types);
  const { type } = numfmt.getFormatInfo(pattern);
  const shows = { date: type !== 'time', time: type === 'time' || type === 'datetime' };
  return (stored) => momentOf(Number(stored), calendar, shows);
}
