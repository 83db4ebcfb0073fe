import { unescape } from 'node:querystring';
import { InvalidInputError, textInput, type Row } from 'plugbay/sdk';
import { isTrue, repeatedWithPrefix } from './parameters.js';

const DOT_SEGMENT = /[/\\](?:\.|%2e){1,2}(?:\/|$)/i;
// A URL parser would drop these, read them as a slash, or cut the rest off as a fragment.
const NEVER_LITERAL = /[\0- #\\]/g;

// Half a surrogate pair has no UTF-8 form and would make encodeURIComponent throw.
const encode = (text: string): string => encodeURIComponent(text.replace(/\p{Surrogate}/gu, '\uFFFD'));

/** The URL that `text` gives, if it is an http or https one. */
export function parseHttpUrl(text: string, base?: URL): URL | undefined {
  try {
    const url = new URL(text, base);
    return url.protocol === 'http:' || url.protocol === 'https:' ? url : undefined;
  } catch {
    return undefined;
  }
}

function postfixPart(parameters: Row, name: string): string | undefined {
  if (parameters[name] === undefined) return undefined;
  const text = textInput(parameters, name);
  return isTrue(parameters, `${name}-encoded`) ? text.replace(NEVER_LITERAL, encode) : encode(text);
}

function postfixOf(parameters: Row): string {
  const plain = postfixPart(parameters, 'request-url-postfix');
  if (plain !== undefined) return plain;
  let postfix = '';
  for (let n = 0; ; n++) {
    const part = postfixPart(parameters, `request-url-postfix-${n}`);
    if (part === undefined) return postfix;
    postfix += part;
  }
}

function appendPostfix(address: string, base: URL, postfix: string): URL {
  const url = parseHttpUrl(address + postfix);
  if (url?.origin !== base.origin || url.username !== base.username || url.password !== base.password) {
    throw new InvalidInputError(
      `"request-url-postfix" would take the request away from ${base.origin}. End "request-url" with "/".`,
    );
  }
  const lastSegment = address.slice(Math.max(address.lastIndexOf('/'), address.lastIndexOf('\\')));
  if (!address.includes('?') && DOT_SEGMENT.test((lastSegment + postfix).split('?', 1)[0] ?? '')) {
    throw new InvalidInputError(
      '"request-url-postfix" would form a "." or ".." segment, which leads to another path. Give another value.',
    );
  }
  return url;
}

/** The URL that a call's `request-url`, postfixes and query parameters spell. */
export function requestUrl(parameters: Row): URL {
  const address = textInput(parameters, 'request-url').split('#', 1)[0]?.trim();
  if (!address) throw new InvalidInputError('"request-url" is missing. Map an http or https address to it.');
  const base = parseHttpUrl(address);
  if (!base) {
    throw new InvalidInputError(
      '"request-url" is not an http or https address. Write it in full, as in https://example.com/path.',
    );
  }
  const postfix = postfixOf(parameters);
  const url = postfix === '' ? base : appendPostfix(address, base, postfix);

  const dropEmpty = isTrue(parameters, 'request-ignore-empty-query');
  const query = repeatedWithPrefix(parameters, 'request-query-')
    .filter(([, value]) => value !== '' || !dropEmpty)
    .map(([name, value]) => `${encode(name)}=${encode(value)}`)
    .join('&');
  if (query !== '') url.search += url.search === '' || url.search.endsWith('&') ? query : `&${query}`;
  return url;
}

/** Puts `query` in place of the parameters with its names, and leaves the others as they are written. */
export function setQuery(url: URL, query: Readonly<Record<string, string>>): void {
  const others = url.search
    .slice(1)
    .split('&')
    .filter((pair) => pair !== '' && !Object.hasOwn(query, unescape(pair.split('=', 1)[0] ?? '')));
  const own = Object.entries(query).map(([name, value]) => `${encode(name)}=${encode(value)}`);
  url.search = [...others, ...own].join('&');
}
