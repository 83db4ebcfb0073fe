import http from 'node:http';
import { unescape } from 'node:querystring';
import { InvalidInputError, textInput, type ServiceCall } from 'plugbay/sdk';
import { isTrue, wellFormed, withPrefix } from './parameters.js';
import { bodyOf, uploadIn } from './request-body.js';
import { emptyQueryList, requestUrl, setQuery } from './request-url.js';

export type Method = 'GET' | 'HEAD' | 'DELETE' | 'PUT' | 'POST' | 'PATCH';

/** A name and password with which to answer a challenge. */
export interface Login {
  readonly username: string;
  readonly password: string;
  /** Send Basic at once, for a server that never challenges. */
  readonly preemptive: boolean;
}

export interface HttpRequest {
  readonly url: URL;
  readonly method: Method;
  /** By lower-case name. */
  readonly headers: Readonly<Record<string, string>>;
  /** How the description or the credentials spelt those names. */
  readonly spellings: ReadonlyMap<string, string>;
  readonly body?: Buffer;
  readonly login?: Login;
}

const METHODS: readonly Method[] = ['GET', 'HEAD', 'DELETE', 'PUT', 'POST', 'PATCH'];
/** A bundle's own client may use others too, but none that opens a tunnel or echoes the login. */
const BUNDLES_METHODS = http.METHODS.filter((method) => method !== 'CONNECT' && method !== 'TRACE') as Method[];
const TAKES_BODY = new Set<Method>(['PUT', 'POST', 'PATCH']);
const HEADER_NAME = /^[\w!#$%&'*+.^`|~-]+$/;
// These describe the connection. A wrong one would let a body pass for a second request.
const FRAMING_HEADERS = new Set(['content-length', 'transfer-encoding', 'connection', 'upgrade', 'expect', 'trailer']);

/** The headers that every request carries, whatever its origin. */
export function ownHeaders({ traceparent, tracestate }: ServiceCall): Record<string, string> {
  if (traceparent === undefined) return {};
  return tracestate ? { traceparent, tracestate } : { traceparent };
}

function setHeader(headers: Record<string, string>, name: string, value: string): void {
  if (!HEADER_NAME.test(name)) {
    throw new InvalidInputError(`${JSON.stringify(name)} is not a header name. Use letters, digits and hyphens.`);
  }
  if (/[^\t -~\x80-\uffff]/.test(value)) {
    throw new InvalidInputError(`The header "${name}" holds a line break or another control character. Remove it.`);
  }
  const key = name.toLowerCase();
  if (FRAMING_HEADERS.has(key)) return;
  // Node writes one byte a character, so text beyond ISO-8859-1 goes as its UTF-8 bytes.
  headers[key] = /[\u0100-\uffff]/.test(value) ? Buffer.from(wellFormed(value)).toString('latin1') : value;
}

/** A caller's headers reach a provider in lower case, so the description's own list of them tells their spelling. */
function spellingOf(name: string, { description }: ServiceCall): string {
  const listed = description.credentials?.properties.headers?.split(/[\s,]+/);
  return listed?.find((each) => each.toLowerCase() === name) ?? name;
}

function headersOf(call: ServiceCall, spellings: Map<string, string>): Record<string, string> {
  const headers = ownHeaders(call);
  for (const [name, value] of withPrefix(call.parameters, 'request-header-')) {
    setHeader(headers, name, value);
    spellings.set(name.toLowerCase(), name);
  }
  // The caller's state belongs to the caller's trace, not to one that the description names.
  if (headers.traceparent !== call.traceparent && !spellings.has('tracestate')) delete headers.tracestate;
  if (!call.credentials) return headers;
  for (const [name, value] of Object.entries(call.credentials.headers ?? {})) {
    setHeader(headers, name, value);
    if (name !== 'authorization') spellings.set(name.toLowerCase(), spellingOf(name, call));
  }
  // A semicolon in a value would start another cookie.
  const cookies = Object.entries(call.credentials.cookies ?? {}).map(([name, value]) =>
    `${name}=${value}`.replaceAll(';', '%3B'),
  );
  if (cookies.length > 0) setHeader(headers, 'cookie', [headers.cookie, ...cookies].filter(Boolean).join('; '));
  return headers;
}

function loginOf({ parameters, credentials }: ServiceCall, url: URL): Login | undefined {
  const username = textInput(parameters, 'request-http-auth-username');
  const password = textInput(parameters, 'request-http-auth-password');
  const preemptive = isTrue(parameters, 'request-http-auth-preemptive');
  if (username || password) return { username, password, preemptive };
  if (credentials?.username || credentials?.password) {
    return { username: credentials.username ?? '', password: credentials.password ?? '', preemptive };
  }
  if (!url.username && !url.password) return undefined;
  return { username: unescape(url.username), password: unescape(url.password), preemptive };
}

/** Throws if the description's own choice of method would lose an upload, or what the caller gave for the body. */
function takesBody(method: Method, call: ServiceCall): boolean {
  if (TAKES_BODY.has(method)) return true;
  // A description that serves every method maps its entity for the ones that need it.
  const { callerParameters, parameters, documentTypes } = call;
  const hasOwnEntity = callerParameters.includes('request-entity') && Boolean(parameters['request-entity']?.length);
  if (callerParameters.includes('request-method'))
    return method === 'DELETE' && hasOwnEntity && !documentTypes['request-entity'];
  if (!isSafe(method)) return true;
  const upload = hasOwnEntity ? 'request-entity' : uploadIn(call);
  if (upload === undefined) return false;
  throw new InvalidInputError(`A ${method} cannot carry "${upload}". Set "request-method" to POST, PUT or PATCH.`);
}

function methodOf({ parameters, forBundle }: ServiceCall & { forBundle?: boolean }): Method {
  const wanted = textInput(parameters, 'request-method').trim().toUpperCase() || 'GET';
  const method = (forBundle ? BUNDLES_METHODS : METHODS).find((known) => known === wanted);
  if (method) return method;
  const shown = JSON.stringify(wanted.slice(0, 40));
  throw new InvalidInputError(`The method ${shown} is unknown. Set "request-method" to one of ${METHODS.join(', ')}.`);
}

export const isSafe = (method: Method): boolean => method === 'GET' || method === 'HEAD';

/** Whether the far side may change something for this request: by the description's effect, or else by the method. */
export function mayWrite({ method }: HttpRequest, { description: { effect } }: ServiceCall): boolean {
  return effect === undefined ? !isSafe(method) : effect !== 'read';
}

/** The request that a call's parameters and credentials describe. */
export function requestOf(call: ServiceCall): HttpRequest {
  const url = requestUrl(call.parameters);
  const method = methodOf(call);
  const lost = isSafe(method) ? undefined : emptyQueryList(call.parameters);
  if (lost !== undefined) {
    throw new InvalidInputError(
      `The list "${lost}" is empty, which a query cannot say, so the ${method} might apply to everything. Give it an item, or leave it out.`,
    );
  }
  const spellings = new Map<string, string>();
  const headers = headersOf(call, spellings);
  const login = loginOf(call, url);
  if (url.username || url.password) url.username = url.password = '';
  if (call.credentials?.query) setQuery(url, call.credentials.query);

  const body = takesBody(method, call) ? bodyOf(call, headers['content-type']) : undefined;
  if (body?.bytes.length) headers['content-type'] = body.type;
  else if (!TAKES_BODY.has(method)) return { url, method, headers, spellings, login };
  return { url, method, headers, spellings, login, body: body?.bytes };
}
