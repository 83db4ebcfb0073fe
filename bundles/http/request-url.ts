import { unescape } from 'node:querystring';
import { InvalidInputError, ServiceError, textInput, type Row } from 'plugbay/sdk';
import { isTrue, wellFormed } from './parameters.js';
import { namedValues, singleValue } from './styles.js';

const QUERY = 'request-query-';
const DOT_SEGMENT = /[/\\](?:\.|%2e){1,2}(?:\/|$)/i;
// A URL parser would drop these, read them as a slash, or cut the rest off as a fragment.
const NEVER_LITERAL = /[\0- #\\]/g;

const encode = (text: string): string => encodeURIComponent(wellFormed(text));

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

/** Some servers and proxies decode a path, even twice, or drop what follows a ";", before they resolve its dots. */
const climbsOnceDecoded = (path: string): boolean => /[/\\]\.\.(?:[/\\;]|$)/.test(unescape(unescape(path)));

const withoutEndSlashes = (path: string): string => path.replace(/(?<!\/)\/+$/, '');

/** Replaces the end of the URL's path, as "/v1 /v2" says, for an operation that has a base path of its own. */
function rebase(url: URL, written: string): void {
  const [from = '', to = ''] = written.trim().split(/\s+/).map(withoutEndSlashes);
  const path = withoutEndSlashes(url.pathname);
  if (!path.endsWith(from)) {
    throw new ServiceError(
      'SERVICE_UNAVAILABLE',
      `This operation lies under "${to}/" instead of "${from}", but its url does not end in "${from}". ` +
        'End the url with that, or have "plugbay import" write a description in which to correct "request-rebase".',
    );
  }
  url.pathname = path.slice(0, path.length - from.length) + to;
}

/** Adds `request-path`, with its `{NAME}`s filled in, to the URL's own path and query. */
function appendPath(url: URL, parameters: Row): void {
  const fill = (template: string): string =>
    template
      .replace(NEVER_LITERAL, encode)
      .replace(/\{(\+?)([^{}]+)\}/g, (_, keepsSlashes: string, written: string) => {
        const name = [written, unescape(written)].find((each) => `request-path-${each}` in parameters) ?? written;
        const value = singleValue(parameters, 'request-path-', name, encode);
        // An empty piece would make this the path of something else, such as the whole collection.
        if (value === '') throw new InvalidInputError(`The path needs a value for "${name}". Give it one.`);
        return keepsSlashes ? value.replaceAll('%2F', '/') : value;
      });
  const [, path = '', query] = /^([^?]*)(?:\?(.*))?$/s.exec(textInput(parameters, 'request-path').trim()) ?? [];
  const filled = fill(path).replace(/^(?=[^/])/, '/');
  if (DOT_SEGMENT.test(filled) || climbsOnceDecoded(filled)) {
    throw new InvalidInputError(
      'The path would have a "." or ".." segment, which leads to another path. Give another value.',
    );
  }
  if (filled !== '') url.pathname = withoutEndSlashes(url.pathname) + filled;
  if (query) url.search += (url.search === '' ? '' : '&') + fill(query);
}

/** The URL that a call's `request-url`, postfixes, path and query parameters spell. */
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
  if (parameters['request-rebase'] !== undefined) rebase(url, textInput(parameters, 'request-rebase'));
  if (parameters['request-path'] !== undefined) appendPath(url, parameters);

  const dropEmpty = isTrue(parameters, 'request-ignore-empty-query');
  let query = '';
  for (const key of Object.keys(parameters)) {
    if (!key.startsWith(QUERY)) continue;
    for (const [name, value] of namedValues(parameters, QUERY, key.slice(QUERY.length), encode))
      if (value !== '' || !dropEmpty) query += `${query && '&'}${name}=${value}`;
  }
  if (query !== '') url.search += url.search === '' || url.search.endsWith('&') ? query : `&${query}`;
  return url;
}

/** The name of a query parameter with a style that is given, but has nothing to write. */
export function emptyQueryList(parameters: Row): string | undefined {
  const names = Object.keys(parameters).flatMap((key) => (key.startsWith(QUERY) ? key.slice(QUERY.length) : []));
  const isStyled = (name: string): boolean => `request-style-query-${name}` in parameters;
  return names.find((name) => isStyled(name) && namedValues(parameters, QUERY, name, encode).length === 0);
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
