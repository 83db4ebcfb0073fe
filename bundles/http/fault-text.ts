import type { Credentials } from 'plugbay/sdk';

const LONGEST = 500;
const LARGEST_READ = 1 << 20;
const MOST_ITEMS = 20;
const DEEPEST = 4;
/** Where servers put their words, best first. */
const WORDS = [
  'detail',
  'message',
  'error_description',
  'error',
  'errormessage',
  'defaultmessage',
  'msg',
  'title',
  'reason',
];
/** Where they list what is wrong with each field. */
const LISTS = [
  'detail',
  'error',
  'errors',
  'errormessages',
  'details',
  'causes',
  'fielderrors',
  'violations',
  'invalid-params',
  'modelstate',
];
/** Where an item of such a list names its field. */
const FIELDS = ['field', 'loc', 'param', 'pointer', 'propertypath', 'property', 'target', 'name'];
const XML_WORDS = /<(?:[\w.-]+:)?(?:message|errormessage|detail|description|error|reason)(?:\s[^<>]*)?>([^<]+)</gi;
const XML_ENTITIES = new Map(Object.entries({ amp: '&', lt: '<', gt: '>', quot: '"', apos: "'" }));

const isWords = (value: unknown): value is string => typeof value === 'string' && value.trim() !== '';
const isStep = (value: unknown): value is string | number => isWords(value) || typeof value === 'number';
const about = (field: string | undefined, words: string): string => (field ? `${field}: ${words}` : words);

/** The sentences in a JSON value. In a list of errors, `isListed`, an object's keys may be the names of fields. */
function sentencesIn(value: unknown, depth: number, isListed: boolean): string[] {
  if (isWords(value)) return [value.trim()];
  if (typeof value !== 'object' || value === null || depth > DEEPEST) return [];
  if (Array.isArray(value)) return value.slice(0, MOST_ITEMS).flatMap((each) => sentencesIn(each, depth + 1, isListed));
  const entries = Object.entries(value as Record<string, unknown>);
  const byField = (): string[] =>
    entries
      .slice(0, MOST_ITEMS)
      .flatMap(([field, words]) => sentencesIn(words, depth + 1, false).map((each) => about(field, each)));
  if (
    isListed ||
    entries.every(([key, each]) => !LISTS.includes(key.toLowerCase()) && Array.isArray(each) && each.every(isWords))
  )
    return byField();

  const members = new Map(entries.map(([key, member]) => [key.toLowerCase(), member]));
  const place =
    depth === 0 ? undefined : FIELDS.map((key) => [members.get(key)].flat().filter(isStep).join('.')).find(Boolean);
  const words = [...WORDS, ...(place ? ['code'] : [])].map((key) => members.get(key)).find(isWords);
  const listed = [...new Set([...LISTS, 'message'])].flatMap((key) => {
    const list = members.get(key);
    if (typeof list !== 'object') return words === undefined ? sentencesIn(list, depth + 1, false) : [];
    return sentencesIn(list, depth + 1, /^(?:errors|fielderrors|modelstate)$/.test(key) && !Array.isArray(list));
  });
  return [...(words === undefined ? [] : [about(place, words.trim())]), ...listed];
}

function sentencesOf(entity: string, type: string): string[] {
  const text = entity.length > LARGEST_READ ? '' : entity.trim();
  if (/^[[{"]/.test(text)) {
    try {
      return sentencesIn(JSON.parse(text), 0, false);
    } catch {
      // It is plain text that starts with a bracket.
    }
  }
  if (!text.startsWith('<')) return /^(?:text\/plain|$)/i.test(type) && text !== '' ? [text] : [];
  if (!/xml/i.test(type)) return [];
  return Array.from(text.matchAll(XML_WORDS), ([, words = '']) =>
    words.trim().replace(/&(\w+);/g, (whole, name: string) => XML_ENTITIES.get(name) ?? whole),
  ).filter(Boolean);
}

/** The host masks whole secrets, so the cut must not leave the start of one behind. */
function shortened(text: string, { password, headers, cookies, query }: Credentials): string {
  if (text.length <= LONGEST) return text;
  const secrets = [password ?? '', ...[headers, cookies, query].flatMap((each) => Object.values(each ?? {}))];
  const masked = secrets
    .map((secret) => secret.replace(/^\w+ /, ''))
    .filter(Boolean)
    .reduce((sofar, secret) => sofar.replaceAll(secret, '****'), text);
  return `${masked.slice(0, LONGEST - 1).replace(/(?<![!-~])[!-~]{1,200}$|\p{Surrogate}$/u, '')}…`;
}

/** What an answer says went wrong, with the fields that it blames, or `""`. Nothing else of its body is repeated. */
export const faultText = (entity: string, type: string, credentials: Credentials = {}): string =>
  shortened([...new Set(sentencesOf(entity, type))].join('; '), credentials);
