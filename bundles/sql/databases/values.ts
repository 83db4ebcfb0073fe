// How an input's text becomes the value that is sent to a database.
import { InvalidInputError } from 'plugbay/sdk';
import type { Dialect } from '../syntax/tokens.js';
import { misfit } from './failures.js';
import { Decimal, type Bound, type ValueType } from './session.js';

const ZONED = /^(\d{4}-\d\d-\d\d)[T ](\d\d:\d\d)(:\d\d)?(\.\d+)? ?(?:Z|([+-]\d\d)(?::?(\d\d))?)$/i;
/** A zone after a time, in any of the other spellings that PostgreSQL reads. */
const OTHER_ZONE = /\d:\d\d(?::\d\d)?(?:\.\d{1,9})? ?(?:[ap]m ?)?(?:[+-]\d|(?![ap]m\b|(?:z|utc|gmt|bc|ad)$)[a-z])/i;

/** Sessions are in UTC. Given an offset, a column that has no zone would drop it or refuse it. */
function inUtc(text: string): string {
  const [, date, time, seconds = ':00', fraction = '', hours = '+00', minutes = '00'] = ZONED.exec(text) ?? [];
  const moment = new Date(`${date}T${time}${seconds}${hours}:${minutes}`);
  // A day that does not exist is left for the database to refuse.
  const exists = !Number.isNaN(moment.getTime()) && new Date(`${date}`).toISOString().startsWith(`${date}`);
  return date !== undefined && exists ? moment.toISOString().slice(0, -5) + fraction : text;
}

/** Given text, MySQL would round a fraction, and store the codes of the digits in a BIT column. */
function wholeNumber(name: string, text: string): Bound {
  const [, sign, digits] = /^([+-]?)(\d+)$/.exec(text.trim()) ?? [];
  if (digits === undefined) throw misfit('It is not a whole number', name);
  // What has more than 64 bits fits no integer column, and is left for the server to compare or refuse.
  const number = digits.length <= 64 ? BigInt(`${sign}${digits}`) : undefined;
  return number !== undefined && number >= -(2n ** 63n) && number < 2n ** 64n ? number : text;
}

/** What MySQL's DECIMAL holds. */
const [MOST_DIGITS, MOST_PLACES] = [65, 30];

function exactNumber(name: string, text: string): Decimal {
  const [, sign, whole = '', fraction = '', exponent = '0'] =
    /^([+-]?)(\d*)(?:\.(\d*))?(?:e([+-]?\d{1,3}))?$/i.exec(text.trim()) ?? [];
  if (whole + fraction === '') throw misfit('It is not a number', name);
  const places = fraction.length - Number(exponent);
  const digits = ((whole + fraction).replace(/^0+/, '') + '0'.repeat(Math.max(-places, 0))).padStart(places + 1, '0');
  if (digits.length > MOST_DIGITS || places > MOST_PLACES)
    throw misfit(`MySQL calculates exactly with ${MOST_DIGITS} digits, and ${MOST_PLACES} after the point`, name);
  return new Decimal(sign + (places > 0 ? `${digits.slice(0, -places)}.${digits.slice(-places)}` : digits));
}

/** The same as `inUtc`, for a time of day. */
function timeInUtc(text: string): string {
  const moment = `2000-01-02T${text}`;
  return inUtc(moment).slice(moment.length - text.length);
}

const STRING_OR_NUMBER = /"[^"\\]*(?:\\.[^"\\]*)*"?|-?\d[\d.eE+-]*/g;
const significant = (number: string): string => /[1-9](?:\d*[1-9])?/.exec(number.replace(/[eE].*|\./g, ''))?.[0] ?? '';

/** MySQL keeps a number in JSON as an integer of 64 bits or as a double, and says nothing if that rounds it. */
function refuseRounded(name: string, json: string): void {
  for (const [token] of json.matchAll(STRING_OR_NUMBER)) {
    if (token.startsWith('"') || (/^-?\d+$/.test(token) && typeof wholeNumber(name, token) === 'bigint')) continue;
    if (significant(token) !== significant(String(Number(token))))
      throw misfit(`MySQL would round the number ${token.slice(0, 60)} in JSON, unless it is in quotes`, name);
  }
}

/** `as` is the type that the database wants, where that is known. */
export function bind(name: string, text: string, as: ValueType | undefined, dialect: Dialect): Bound {
  if (/\p{Surrogate}/u.test(text)) {
    throw new InvalidInputError(`The input "${name}" holds half of a character, which cannot be stored. Remove it.`);
  }
  if (as?.isCalculated) return exactNumber(name, text);
  if (as?.roundsNumbers) refuseRounded(name, text);
  const type = as?.type;
  if (type === 'DATETIME' || (type === 'TIME' && !as?.keepsOffset)) {
    const moment = (type === 'TIME' ? timeInUtc : inUtc)(text.trim().replace(/\s+/g, ' '));
    if (as?.keepsOffset || !OTHER_ZONE.test(moment)) return moment;
    throw misfit('Its column would drop the zone, unless that is written as in 2024-01-31T13:45:00+01:00', name);
  }
  // Given text, MariaDB would compare in floating point within IN and BETWEEN.
  if (type === 'DECIMAL' && dialect === 'mysql' && /^[+-]?\d{1,65}(?:\.\d{1,38})?$/.test(text))
    return new Decimal(text);
  if (type === 'BOOLEAN' && dialect === 'mysql') return /^(?:true|1)$/i.test(text) ? '1' : '0';
  if (type === 'INTEGER' && dialect === 'mysql') return wholeNumber(name, text);
  if (type !== 'BINARY') return text;
  if (/[^\w+/=\s-]/.test(text)) throw new InvalidInputError(`The input "${name}" is not base64. Give its bytes so.`);
  return Buffer.from(text, 'base64');
}
