// Whether a text is a usual name for a column.
import { JOINED_KIND, KINDS, LISTED, LISTED_WITH, QUALIFIERS, THINGS } from './vocabulary.js';

const LONGEST_NAME = 60;
/** These kinds also begin values, such as "Code review" and "Key West". Others begin only names, such as "Name French". */
const BEGINS_VALUES = /^(?:code|key|type|kind|status|title|value|label|date|number|valor)$/;
/** As in "Reason for absence". Other nouns begin values in that way: "Cost of sales". */
const ASKED_OF = /^(?:reason|cause|purpose|place|country|time|method|mode|level|phase|unit|source)$/;
const OF = /^(?:of|de|du|des|del|di|da|do|der|van)$/;

/** How surely a text names a column. A plural may as well be a title, and a listed word one of the values. */
export const Usual = { not: 0, plural: 1, listed: 2, thing: 3, kind: 4 } as const;
export type Usual = (typeof Usual)[keyof typeof Usual];

/** Without a unit in brackets or the count of `name1`, and split also where `camelCase` is. A long text is no name, and has none. */
const wordsOf = (text: string): string[] =>
  (text.length > LONGEST_NAME ? '' : text)
    .replace(/(?<=.)[([].*/s, '')
    .replace(/(?<=\p{Ll})(?=\p{Lu})/gu, ' ')
    .toLowerCase()
    .replaceAll('ß', 'ss')
    .normalize('NFD')
    .replace(/[\u0300-\u036f]/g, '')
    .normalize()
    .replace(/(?<=\p{L}{3})\d$/u, '')
    .match(/[\p{L}\p{M}\p{N}]+/gu) ?? [];

const singularsOf = (word: string): string[] =>
  word.length < 4 ? [] : [word.replace(/ies$/, 'y'), word.replace(/(?:es|en|er)$/, ''), word.replace(/[sn]$/, '')];

const isNoun = (word: string): boolean => THINGS.has(word) || LISTED.has(word) || KINDS.has(word);

function usualOf(words: readonly string[]): Usual {
  const [first = '', second = ''] = words;
  const last = words.at(-1) ?? '';
  if (KINDS.has(last) || (KINDS.has(first) && OF.test(second))) return Usual.kind;
  if (words.some(isNoun) && words.every((word) => isNoun(word) || QUALIFIERS.has(word)))
    return LISTED.has(last) ? Usual.listed : Usual.thing;
  if (ASKED_OF.test(first) && /^(?:of|for)$/.test(second)) return Usual.thing;
  if (KINDS.has(first) && !BEGINS_VALUES.test(first)) return Usual.thing;
  return JOINED_KIND.test(last) || (last === 'no' && isNoun(first)) ? Usual.thing : Usual.not;
}

export function howUsual(text: string): Usual {
  const words = wordsOf(text);
  const isPlural = (): boolean =>
    singularsOf(words.at(-1) ?? '').some((singular) => usualOf(words.with(-1, singular)) !== Usual.not);
  return usualOf(words) || (isPlural() ? Usual.plural : Usual.not);
}

/** Such as "Hiring department", but also "Head office". */
export const hasUsualWord = (text: string): boolean => wordsOf(text).some(isNoun);

/** Whether it is of a kind with one of the `others`, as "Owner" is with "Editor". */
export function isListedWith(text: string, others: readonly string[]): boolean {
  const endsIn = (each: string, words: ReadonlySet<string>): boolean => {
    const last = wordsOf(each).at(-1) ?? '';
    return [last, ...singularsOf(last)].some((word) => words.has(word));
  };
  return endsIn(text, LISTED) && others.some((each) => endsIn(each, LISTED) || endsIn(each, LISTED_WITH));
}
