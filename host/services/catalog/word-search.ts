import { localize, type IServiceDescription } from '../../../sdk/index.js';
import { foldForSearch } from '../../../sdk/locale.js';
import type { ListedService } from './search.js';

/** What is searched of one service. */
interface Texts {
  readonly locale: string;
  readonly group: string;
  /** Its name and description as they are written. */
  readonly shownName: string;
  readonly about: string;
  /** The words of its name and id, each between spaces. */
  readonly words: string;
  /** These have no spaces or punctuation, so that "lookup" finds "look-up". */
  readonly name: string;
  readonly id: string;
  /** Its group and description, with no punctuation, between spaces. */
  readonly rest: string;
}

const MOST_WORDS = 20;
/** Folding a long run of combining marks takes time that grows with its square. */
const LONGEST_QUERY = 1000;
const SCORES = { whole: 100, word: 8, start: 6, part: 3, otherNumber: 2, elsewhere: 1 };
const known = new WeakMap<IServiceDescription, Texts>();

const wordsOf = (text: string): string[] => foldForSearch(text).match(/[\p{L}\p{N}\p{M}]+/gu) ?? [];

/** What the plural or the singular of a folded English word may be, where looking for the word itself misses it. */
function otherNumbersOf(word: string): string[] {
  if (word.length < 4) return [];
  if (word.endsWith('Y')) return [`${word.slice(0, -1)}IES`];
  if (!/[^S]S$/.test(word)) return [];
  const others = [word.slice(0, -1)];
  if (word.endsWith('IES')) others.push(`${word.slice(0, -3)}Y`);
  if (/(?:S|X|CH|SH)ES$/.test(word)) others.push(word.slice(0, -2));
  return others;
}

function textsOf({ description, name, group }: ListedService, locale: string): Texts {
  let texts = known.get(description);
  if (texts?.locale === locale && texts.group === group) return texts;
  const about = localize(description.description, locale, description.defaultLocale);
  // Most services read the same in every language.
  if (texts?.group === group && texts.shownName === name && texts.about === about) return texts;
  const nameWords = wordsOf(name);
  const idWords = wordsOf(description.id.replace(/(\p{Ll})(\p{Lu})/gu, '$1 $2'));
  texts = {
    locale,
    group,
    shownName: name,
    about,
    words: ` ${[...nameWords, ...idWords].join(' ')} `,
    name: nameWords.join(''),
    id: idWords.join(''),
    rest: foldForSearch(` ${group} ${about} `)
      .replace(/[\p{P}\p{S}]/gu, '')
      .replace(/[\r\n]/g, ' '),
  };
  known.set(description, texts);
  return texts;
}

/** The services that have every word of `query`, best match first. Equal ones keep their order. */
export function searchByWords(
  services: readonly ListedService[],
  query: string,
  locale: string,
): readonly ListedService[] {
  const words = wordsOf(query.slice(0, LONGEST_QUERY)).slice(0, MOST_WORDS);
  if (words.length === 0) return query.trim() === '' ? services : [];
  const whole = words.join('');
  const wanted = words.map((word) => ({
    word,
    start: ` ${word}`,
    alone: ` ${word} `,
    others: otherNumbersOf(word).map((other) => ` ${other} `),
  }));
  const scoreOf = (texts: Texts): number => {
    let score = texts.id === whole ? 2 * SCORES.whole : texts.name === whole ? SCORES.whole : 0;
    for (const { word, start, alone, others } of wanted) {
      if (texts.words.includes(start)) score += texts.words.includes(alone) ? SCORES.word : SCORES.start;
      else if (texts.name.includes(word) || texts.id.includes(word)) score += SCORES.part;
      else if (others.some((other) => texts.words.includes(other))) score += SCORES.otherNumber;
      else if (texts.rest.includes(word) || others.some((other) => texts.rest.includes(other)))
        score += SCORES.elsewhere;
      else return 0;
    }
    return score;
  };
  const found: { service: ListedService; score: number }[] = [];
  for (const service of services) {
    const score = scoreOf(textsOf(service, locale));
    if (score > 0) found.push({ service, score });
  }
  return found.sort((a, b) => b.score - a.score).map(({ service }) => service);
}
