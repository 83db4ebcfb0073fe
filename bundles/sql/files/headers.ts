// The lines with which a query is named, here and by other tools.
import { MOST_SQL_BYTES } from '../syntax/tokens.js';

const NAME = String.raw`([A-Za-z_][\w-]*)`;
/** What sqlc, HugSQL and aiosql write after a name, such as `:one`, `:? :1`, `^`, `<!` or `(id)`. */
const MARKS = String.raw`(?:\([\w ,]*\))?[!^$#?<*]{0,2}(?: :\S+){0,3}`;
const HEADER = new RegExp(
  String.raw`^(?:--+|/\*+|#+) ?(?:[:@]name-?:? |name ?[:=] ?|name )${NAME}${MARKS};?(?: ?\*+/)?$`,
  'i',
);
const LONGEST_HEADER = 300;
const DUMP = /^-- (?:PostgreSQL database|MySQL|MariaDB) dump/m;

/** The name that a comment gives, if it is a header of any tool, or ours with a slip. */
export function foreignName(comment: string): string | undefined {
  const [first = ''] = comment.slice(0, LONGEST_HEADER).split('\n', 1);
  return HEADER.exec(first.replace(/\s+/g, ' ').trim())?.[1];
}

/** Whether a file is meant to hold named queries, even if its headers are not ours or its bytes are not text. */
export function hasNamedQueries(bytes: Uint8Array): boolean {
  // A header is ASCII but for its spaces, so this finds it whatever the encoding.
  const head = bytes.subarray(0, MOST_SQL_BYTES);
  const text = Buffer.from(head)
    .toString('latin1')
    .replaceAll('\0', '')
    .replace(/[\x80-\xff]/g, ' ');
  if (DUMP.test(text.slice(0, 512))) return false;
  for (const [line] of text.matchAll(/^[ \t]*[-/#].*/gm)) if (foreignName(line) !== undefined) return true;
  return false;
}
