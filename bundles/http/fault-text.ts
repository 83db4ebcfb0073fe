import { STATUS_CODES } from 'node:http';
import type { Credentials } from 'plugbay/sdk';

const LONGEST = 500;
/** Where servers put their words, best first. */
const KEYS = ['detail', 'message', 'error_description', 'error', 'errors', 'errormessage', 'msg', 'title'];
const LARGEST_READ = 1 << 20;

function wordsIn(value: unknown, depth: number): string {
  if (typeof value === 'string') return value.trim();
  if (typeof value !== 'object' || value === null || depth > 3) return '';
  if (Array.isArray(value))
    return value
      .slice(0, 20)
      .map((each) => wordsIn(each, depth + 1))
      .filter(Boolean)
      .join('; ');
  const members = new Map(Object.entries(value).map(([key, member]) => [key.toLowerCase(), member as unknown]));
  return KEYS.map((key) => wordsIn(members.get(key), depth + 1)).find(Boolean) ?? '';
}

function parsed(entity: string): unknown {
  try {
    const value: unknown = entity.length > LARGEST_READ ? undefined : JSON.parse(entity);
    return typeof value === 'object' ? value : undefined;
  } catch {
    return undefined;
  }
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

/** What a JSON answer says went wrong, or else its status. Nothing else of its body is repeated. */
export function faultText(status: number, entity: string, credentials: Credentials = {}): string {
  const words = wordsIn(parsed(entity), 0);
  if (words !== '') return shortened(words, credentials);
  return `The far side answered ${`${status} ${STATUS_CODES[status] ?? ''}`.trim()}.`;
}
