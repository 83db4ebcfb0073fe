// What a cell looks like beside the values below it: one of them, or their name.
import { hasUsualWord, howUsual, isListedWith, Usual } from './words.js';

const LONGEST_VALUE = 100;
/** What people write among numbers or codes where they have none. */
const STAND_IN =
  /^(?:[^\p{L}]*|#[A-Z/0]+[!?]?|n\/?a|n\.a\.?|nan|-?inf(?:inity)?|null|nil|none|unknown|missing|tb[acd]|all|any|other|default)$/iu;

export const isYear = (text: string): boolean => /^(?:19|20)\d\d$/.test(text);

/** A number, a date, a time or an address: what columns hold, and are seldom called. Years are common names. */
export const isValue = (text: string): boolean =>
  text.length <= LONGEST_VALUE && /^[-+$€£]?\d[\d\s.,:/T%-]*$|^\S+@\S+$/.test(text) && !isYear(text);

/** What the values of one column have in common, such as `AA-999`. Words have no form. */
export function formOf(text: string): string | undefined {
  if (text.length > LONGEST_VALUE) return undefined;
  if (/^[-+$€£]?(?:\d[\d\s,']*(?:\.[\d,]*)?|\.\d+)(?:e[-+]?\d+)?\s?[%€]?$/i.test(text)) return 'number';
  if (/^(?:true|false|yes|no)$/.test(text) || /^(?:true|false)$/i.test(text)) return 'boolean';
  if (/^\S+@\S+$|^https?:\/\//.test(text)) return 'address';
  if (isValue(text)) return text.replace(/\d+/g, '9');
  return /\d/.test(text) ? text.replace(/\d/g, '9').replace(/\p{Lu}/gu, 'A') : undefined;
}

const countOf = (texts: readonly string[], test: (text: string) => boolean): number => texts.filter(test).length;
const holdsForMost = (texts: readonly string[], test: (text: string) => boolean): boolean =>
  2 * countOf(texts, test) > texts.length;

/** Whether `text` is plainly one of the values `below` it. The first column is never named for a year. */
export function isOneOf(text: string, below: readonly string[], isFirst: boolean): boolean {
  if (countOf(below, (each) => each === text) > 1) return true;
  if (isYear(text) && !isFirst) return holdsForMost(below, isYear);
  const form = formOf(text);
  return form !== undefined && holdsForMost(below, (each) => formOf(each) === form);
}

/** How usual a name it is. That tells nothing in a list of such words, as "Customer" above "Supplier". */
export function usualAbove(text: string, below: readonly string[]): Usual {
  const usual = howUsual(text);
  if (usual === Usual.not || (usual < Usual.kind && isListedWith(text, below))) return Usual.not;
  // "ID" is also Indonesia, among other codes of two letters.
  const isCode = (each: string): boolean => each.length === text.length && /^[A-Z]{2,3}$/.test(each);
  if (isCode(text) && holdsForMost(below, isCode)) return Usual.not;
  return 3 * countOf(below, (each) => howUsual(each) >= usual) > below.length ? Usual.not : usual;
}

/** Not "Room 1" or "5 High Street", among which a value without a digit is nothing special. */
const hasStrictForm = (text: string): boolean =>
  /^(?:number|boolean|address)$|^\P{Ll}+$/u.test(formOf(text) ?? '') || (isValue(text) && !/\s/.test(text));

/** Whether it is a word above numbers, dates or codes. */
export function isWordAbove(text: string, below: readonly string[]): boolean {
  if (STAND_IN.test(text) || hasStrictForm(text) || below.includes(text)) return false;
  const values = below.filter((each) => /\d/.test(each) || !STAND_IN.test(each));
  // "HQ" may be one of the codes "B1" and "B2".
  const isLikeCode = !/\p{Ll}/u.test(text);
  return holdsForMost(values, (each) => hasStrictForm(each) && !(isLikeCode && /^\p{Lu}/u.test(each)));
}

export function caseOf(text: string): 'lower' | 'upper' | 'mixed' | undefined {
  const [hasLower, hasUpper] = [/\p{Ll}/u.test(text), /\p{Lu}/u.test(text)];
  if (hasLower) return hasUpper ? 'mixed' : 'lower';
  return hasUpper ? 'upper' : undefined;
}

export const differsInCase = (text: string, below: readonly string[]): boolean =>
  caseOf(text) !== undefined &&
  below.length > 1 &&
  below.every((each) => /\p{L}/u.test(each) && caseOf(each) !== caseOf(text));

/** The ways in which it differs from all that is below it. A first value may do so in one by chance, but hardly in two. */
export function odditiesOf(text: string, below: readonly string[]): number {
  if (STAND_IN.test(text) || below.includes(text)) return 0;
  const areFewValues = below.length > 5 && 4 * new Set(below).size <= below.length;
  const hasOwnWord = hasUsualWord(text) && 5 * countOf(below, hasUsualWord) <= below.length;
  return Number(differsInCase(text, below)) + Number(areFewValues || hasOwnWord);
}

function follows(text = '', before = ''): boolean {
  const [, stem, count] = /^(\p{L}+[\s_.-]?|(?=(?:19|20)\d\d$))(\d+)$/u.exec(before) ?? [];
  return stem !== undefined && text === `${stem}${Number(count) + 1}`;
}

/** Whether the cell at `at` in a row is named by counting: `2023` beside `2024`, `x1` beside `x2`, or `a`, `b`, `c`. */
export function isCounted(row: readonly string[], at: number): boolean {
  const isAlphabet =
    row.length > 1 && row.every((text, place) => text.toLowerCase() === String.fromCharCode(97 + place));
  return isAlphabet || follows(row[at], row[at - 1]) || follows(row[at + 1], row[at]);
}
