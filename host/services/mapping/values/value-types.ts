import type { ParameterType } from '../../../../sdk/index.js';
import { jsonNumber } from './numbers.js';

const DATE = String.raw`(\d{4})-(\d\d)-(\d\d)`;
const TIME = String.raw`(?:(?:[01]\d|2[0-3]):[0-5]\d(?::[0-5]\d(?:\.\d+)?)?|24:00(?::00)?)`;
const ZONE = String.raw`(?:Z|[+-](?:0\d|1[0-4])(?::?[0-5]\d)?)?`;
const DECIMAL = String.raw`[+-]?(?:\d+(?:\.\d*)?|\.\d+)`;
const DURATION = String.raw`-?P(?!$)(?:\d+Y)?(?:\d+M)?(?:\d+W)?(?:\d+D)?(?:T(?!$)(?:\d+H)?(?:\d+M)?(?:\d+(?:\.\d+)?S)?)?`;
const MOMENT_PARTS = /^(\d{4}-\d\d-\d\dT?)?(?:(\d\d:\d\d)(:[\d.]+)?)?(Z|[+-]\d\d)?:?(\d\d)?$/;

interface ValueType {
  accepts(text: string): boolean;
  /** Finishes "Give …". */
  readonly wanted: string;
}

function matching(source: string, wanted: string, flags = ''): ValueType {
  const pattern = new RegExp(`^(?:${source})$`, flags);
  return { accepts: (text) => pattern.test(text), wanted };
}

function dated(source: string, wanted: string): ValueType {
  const pattern = new RegExp(`^${source}$`);
  const accepts = (text: string): boolean => {
    const [year = NaN, month = NaN, day = NaN] = pattern.exec(text)?.slice(1).map(Number) ?? [];
    const date = new Date(0);
    date.setUTCFullYear(year, month - 1, day);
    return date.getUTCMonth() === month - 1 && date.getUTCDate() === day;
  };
  return { accepts, wanted };
}

const FLOATING = matching(String.raw`${DECIMAL}(?:[eE][+-]?\d+)?`, 'a number, such as 12.5 or 1.25e3');

/** In lines or not, but padded, so that ordinary words do not pass for it. */
function isBase64(text: string): boolean {
  const joined = text.replace(/[\r\n]+/g, '');
  return joined.length % 4 === 0 && /^[A-Za-z\d+/]*={0,2}$/.test(joined);
}

export const isNumberType = (type: ParameterType | undefined): boolean =>
  type === 'INTEGER' || type === 'DECIMAL' || type === 'FLOAT' || type === 'DOUBLE';

/** The value as JSON spells it, for the types that JSON writes without quotes. `text` must be of its type. */
export function literalOf(type: ParameterType | undefined, text: string): string | undefined {
  if (type === 'BOOLEAN') return String(/^(true|1)$/i.test(text));
  return isNumberType(type) ? jsonNumber(text) : undefined;
}

/** The value as XML Schema spells it, which allows fewer forms than an input may have. `text` must be of its type. */
export function schemaTextOf(type: ParameterType | undefined, text: string): string {
  if (type === 'BOOLEAN') return literalOf(type, text) ?? text;
  if (type === 'DURATION') {
    return text.replace(
      /(?<!\d)(\d{1,30})W(?:(\d{1,30})D)?/,
      (_, weeks: string, days = '0') => `${BigInt(weeks) * 7n + BigInt(days as string)}D`,
    );
  }
  if (type !== 'DATE' && type !== 'TIME' && type !== 'DATETIME') return text;
  const [, day = '', minute, seconds = ':00', zone = '', zoneMinutes = '00'] = MOMENT_PARTS.exec(text) ?? [];
  return day + (minute ? minute + seconds : '') + (zone.length > 1 ? `${zone}:${zoneMinutes}` : zone);
}

const RFC_3339_TIME = String.raw`(?:[01]\d|2[0-3]):[0-5]\d(?::(?:[0-5]\d|60)(?:\.\d+)?)?(?:Z|[+-](?:[01]\d|2[0-3])(?::?[0-5]\d)?)`;

/** What an input with `rfc3339` must look like, in upper case. */
export const RFC_3339_TYPES: Partial<Record<ParameterType, ValueType>> = {
  DATE: dated(DATE, 'a date that exists and has no zone, written as 2024-01-31'),
  DATETIME: dated(
    `${DATE}T${RFC_3339_TIME}`,
    'a date and time that exist, with their zone, such as 2024-01-31T13:45:00Z or 2024-01-31T14:45:00+01:00',
  ),
};

/** What the text of an input must look like. `STRING` takes any. */
export const VALUE_TYPES: Partial<Record<ParameterType, ValueType>> = {
  BOOLEAN: matching('true|false|1|0', 'true or false', 'i'),
  INTEGER: matching(String.raw`[+-]?\d+`, 'a whole number, such as 42'),
  DECIMAL: matching(DECIMAL, 'a number with a point and no separators, such as 1234.50'),
  FLOAT: FLOATING,
  DOUBLE: FLOATING,
  DATE: dated(DATE + ZONE, 'a date that exists, written as 2024-01-31'),
  TIME: matching(TIME + ZONE, 'a time, such as 13:45:00'),
  DATETIME: dated(`${DATE}T${TIME}${ZONE}`, 'a date and time that exist, written as 2024-01-31T13:45:00Z'),
  DURATION: matching(DURATION, 'an ISO 8601 duration, such as P1DT2H'),
  BINARY: { accepts: isBase64, wanted: 'the bytes in base64, such as aGk=, with no "data:" in front' },
};
