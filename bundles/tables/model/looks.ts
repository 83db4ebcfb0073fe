// What a cell looks like: the name of a column, or one of the values below it.

const LONGEST_VALUE = 100;
const YEAR = /^(?:19|20)\d\d$/;
const USUAL_NAME = /^(?:id|key|code|name|title|label|value|type|description|e-?mail)$/i;

/** A number, a date, a time or an address: what columns hold, and are seldom called. Years are common names. */
export const isValue = (text: string): boolean =>
  text.length <= LONGEST_VALUE && /^[-+$€£]?\d[\d\s.,:/T%-]*$|^\S+@\S+$/.test(text) && !YEAR.test(text);

/** Longer than most names of columns. */
export const isPhrase = (text: string): boolean => text.split(/\s+/, 3).length > 2;

/** What the values of one column have in common, such as `AA-999`. Words have no form. */
function formOf(text: string): string | undefined {
  if (text.length > LONGEST_VALUE) return undefined;
  if (/^[-+$€£]?\d[\d\s,']*(?:\.[\d,]+)?\s?[%€]?$/.test(text)) return 'number';
  if (/^(?:true|false|yes|no)$/.test(text) || /^(?:true|false)$/i.test(text)) return 'boolean';
  if (/^\S+@\S+$|^https?:\/\//.test(text)) return 'address';
  if (isValue(text)) return text.replace(/\d+/g, '9');
  return /\d/.test(text) ? text.replace(/\d/g, '9').replace(/\p{Lu}/gu, 'A') : undefined;
}

const holdsForMost = (texts: readonly string[], test: (text: string) => boolean): boolean =>
  2 * texts.filter(test).length > texts.length;

/** Whether `text` is plainly one of the values `below` it. The first column is never named for a year. */
export function isOneOf(text: string, below: readonly string[], isFirst: boolean): boolean {
  if (below.filter((each) => each === text).length > 1) return true;
  if (YEAR.test(text) && !isFirst) return holdsForMost(below, (each) => YEAR.test(each));
  const form = formOf(text);
  return form !== undefined && holdsForMost(below, (each) => formOf(each) === form);
}

/** Whether `text` looks like the name of the values `below` it. */
export function isNameOf(text: string, below: readonly string[]): boolean {
  if (formOf(text) !== undefined) return false;
  return (
    USUAL_NAME.test(text) ||
    holdsForMost(below, (each) => formOf(each) !== undefined) ||
    (/^\p{Ll}/u.test(text) && below.length > 0 && below.every((each) => /^\p{Lu}/u.test(each)))
  );
}
