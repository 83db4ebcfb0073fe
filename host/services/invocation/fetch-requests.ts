// What a bundle asks the host to send, and where that may go. The request may come from a sandbox, so nothing of it is believed.
import { unescape } from 'node:querystring';
import { ForbiddenError, ServiceError, type Credentials, type FarAnswer } from '../../../sdk/index.js';
import { withQueryOf, type OutboundAnswer, type OutboundRequest } from '../../../sdk/outbound.js';
import { isBelow } from '../../config/origins.js';
import { maskerFor, passwordsIn, storedSecretsIn } from './masking.js';

const [LONGEST_URL, MOST_HEADERS, LONGEST_HEAD] = [64 * 1024, 200, 64 * 1024];
/** With these, a server or a proxy before it would answer for another address than the one that was checked. */
export const STEERING_HEADERS = /^(?:host|forwarded|x-forwarded-host|x-(?:original|rewrite)-url)$/i;
/** The host decides how bytes get there, and must be able to read the answer to mask it. */
const HOSTS_HEADERS = /^(?:accept-encoding|te|keep-alive|proxy-.*)$/i;
/** A shorter secret may be an ordinary word or number. The transport masks those where their name stands beside them. */
const UNMISTAKABLE = 8;

const isText = (value: unknown, longest: number): value is string =>
  typeof value === 'string' && value.length <= longest;
const isList = (value: unknown): boolean => Array.isArray(value);
const isHeader = (pair: unknown): boolean =>
  Array.isArray(pair) && pair.length === 2 && pair.every((each) => typeof each === 'string');

export function readRequest(given: unknown): OutboundRequest {
  const { connection, url, method, headers, body, follows } = Object(given) as OutboundRequest;
  const isSound =
    (connection === undefined || isText(connection, 256)) &&
    isText(url, LONGEST_URL) &&
    isText(method, 20) &&
    (body === undefined || ArrayBuffer.isView(body)) &&
    isList(headers) &&
    headers.length <= MOST_HEADERS &&
    headers.every(isHeader) &&
    headers.flat().join('').length <= LONGEST_HEAD;
  if (!isSound) {
    throw new TypeError(
      `A request takes a connection's name as text, an address of up to 64 KB, and up to ${MOST_HEADERS} headers of 64 KB in all.`,
    );
  }
  const own = headers.filter(([name]) => !HOSTS_HEADERS.test(name) && !STEERING_HEADERS.test(name));
  return { connection, url, method: method.toUpperCase(), headers: own, body, follows: follows === true };
}

export function httpUrl(text: string | undefined, base?: URL): URL | undefined {
  const url = text === undefined ? null : URL.parse(text, base?.href);
  return url?.protocol === 'http:' || url?.protocol === 'https:' ? url : undefined;
}

const folderOf = ({ pathname }: URL): string => pathname.replace(/(?<!\/)\/+$/, '');

/** Some servers decode a path, even twice, or drop what follows a ";", before they resolve its dots. */
const climbs = (path: string): boolean => /(?:^|[/\\])\.\.(?:[/\\;]|$)/.test(unescape(unescape(path)));

/** A connection's URL with a path and a query added. A whole address, such as that of a next page, must lie below it. */
export function addressIn(name: string, base: URL, given: string): URL {
  const [, path = '', query = ''] = /^([^?#]*)(?:\?([^#]*))?/.exec(given) ?? [];
  const whole = httpUrl(given);
  const url = whole ?? new URL(base);
  if (!whole && path !== '') url.pathname = `${folderOf(base)}/${path.replace(/^\//, '')}`;
  if (!whole) url.search = query;
  if (climbs(path) || !isBelow(url, base.href))
    throw new ForbiddenError(
      `A request to the connection "${name}" cannot leave its url. Give a path below it, without "..".`,
    );
  return withQueryOf(base, url);
}

/** A login, with what of it the operator wrote into the connection's URL. */
export function withLoginOf(base: URL, credentials: Credentials): Credentials {
  const secrets = passwordsIn(base.href);
  const query = Object.fromEntries([...base.searchParams].filter(([, value]) => secrets.includes(value)));
  const isInUrl = credentials.username === undefined && (base.username !== '' || base.password !== '');
  return {
    ...credentials,
    ...(isInUrl && { username: unescape(base.username), password: unescape(base.password) }),
    query: { ...query, ...credentials.query },
  };
}

/** The transport's result as an answer, without the logins that were sent and any session that they have opened. */
export function readAnswer(
  parameters: Readonly<Record<string, unknown>> = {},
  logins: readonly Credentials[],
): OutboundAnswer {
  const { 'response-head': head, 'response-entity-base64': base64 } = parameters;
  if (typeof head !== 'string' || typeof base64 !== 'string') {
    throw new ServiceError(
      'SERVICE_UNAVAILABLE',
      "A bundle's requests need the shipped HTTPServiceTransport, and another has taken its place. Give that one another id.",
    );
  }
  const answer = { ...(JSON.parse(head) as Omit<OutboundAnswer, 'body'>), body: Buffer.from(base64, 'base64') };
  if (logins.length === 0) return answer;
  const mask = maskerOf(logins);
  return {
    status: answer.status,
    statusText: mask(answer.statusText),
    headers: maskedHeaders(answer.headers, mask),
    body: Buffer.from(mask(answer.body.toString('latin1')), 'latin1'),
  };
}

/** The same for the parts of a stream that is still open. */
export function eventsWithout(
  logins: readonly Credentials[],
  onEvents: (part: FarAnswer) => void,
): (part: FarAnswer) => void {
  const mask = maskerOf(logins);
  return ({ status, headers, text }) =>
    onEvents({ status, headers: Object.fromEntries(maskedHeaders(Object.entries(headers), mask)), text: mask(text) });
}

function maskerOf(logins: readonly Credentials[]): (text: string) => string {
  const secrets = logins.flatMap(storedSecretsIn).filter(({ length }) => length >= UNMISTAKABLE);
  return maskerFor([...secrets, ...secrets.map((each) => Buffer.from(each).toString('latin1'))]);
}

const maskedHeaders = (headers: OutboundAnswer['headers'], mask: (text: string) => string): OutboundAnswer['headers'] =>
  headers.flatMap(([name, value]) => (/^set-cookie2?$/i.test(name) ? [] : [[name, mask(value)] as [string, string]]));

export const locationIn = ({ headers }: OutboundAnswer, asked: URL): URL | undefined =>
  httpUrl(headers.find(([name]) => name.toLowerCase() === 'location')?.[1], asked);

/** The request that follows a redirect, if that can be made as the standard `fetch` would. */
export function redirected(request: OutboundRequest, { status }: OutboundAnswer): OutboundRequest | undefined {
  const isSafe = request.method === 'GET' || request.method === 'HEAD';
  if (status === 307 || status === 308 || (isSafe && [301, 302, 303].includes(status))) return request;
  // After 301 or 302, a GET would report success for a write that was never made.
  if (status !== 303) return undefined;
  const headers = request.headers.filter(([name]) => !/^(?:content-|if-)/i.test(name));
  return { ...request, method: 'GET', body: undefined, headers };
}
