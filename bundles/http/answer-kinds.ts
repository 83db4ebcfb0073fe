import { InvalidInputError } from 'plugbay/sdk';
import { isTextType, mediaTypeOf } from './media-types.js';

interface Answer {
  readonly status: number;
  readonly type: string;
  readonly bytes: Buffer;
  /** It throws for bytes that are not text. */
  readonly text: () => string;
}

/** What is text by its type is given as that, and anything else as base64. */
const byRealType = ({ type, bytes, text }: Answer): string =>
  type === '' || isTextType(type) ? text() : bytes.toString('base64');

function isJson({ type, text }: Answer): boolean {
  // Servers often leave the type off their JSON, or call it plain text.
  const isSaid = /[/+]json$/.test(mediaTypeOf(type)?.essence ?? '');
  if (!isSaid && !((type === '' || isTextType(type)) && /^\s*[[{]/.test(text()))) return false;
  try {
    JSON.parse(text());
    return true;
  } catch {
    return isSaid;
  }
}

const READERS = new Map<string, (answer: Answer) => string>([
  ['json', ({ text }) => text()],
  [
    'value',
    (answer) => (answer.bytes.length === 0 || isJson(answer) ? answer.text() : JSON.stringify(byRealType(answer))),
  ],
  ['text', byRealType],
  ['file', ({ bytes }) => bytes.toString('base64')],
]);

/**
 * The one output `response-entity-KIND` of a successful answer. `kinds` gives the kind for each status, as in
 * "200=json 202=text", and its first entry holds for any other.
 */
export function entityByKind(kinds: string, answer: Answer): Record<string, string> {
  const entries = kinds
    .trim()
    .split(/[\s,]+/)
    .map((entry) => entry.split('='));
  const [, kind = ''] = entries.find(([status]) => status === String(answer.status)) ?? entries[0] ?? [];
  const read = READERS.get(kind);
  if (read) return { [`response-entity-${kind}`]: read(answer) };
  const known = [...READERS.keys()].join(', ');
  throw new InvalidInputError(`"response-kinds" has an unknown kind. Write entries such as 200=json, with ${known}.`, {
    mayHaveChanged: true,
  });
}
