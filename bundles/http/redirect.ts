import { ServiceError, type IServiceMapping, type ServiceCall } from 'plugbay/sdk';
import type { HttpResponse } from './client.js';
import { isTrue } from './parameters.js';
import { parseHttpUrl, setQuery } from './request-url.js';
import { isSafe, ownHeaders, type HttpRequest } from './request.js';

/** A call as the transport with error support hands it on. */
export interface HttpCall extends ServiceCall {
  /** The statuses that the description lists as answers, or `*`. A redirect with such a code is not followed. */
  readonly listedStatuses?: readonly string[];
  /** The host makes this one request for a bundle's own `fetch`, and wants the whole answer, whatever its status. */
  readonly forBundle?: boolean;
}

export const isListed = (status: number, { listedStatuses = [] }: HttpCall): boolean =>
  listedStatuses.includes(String(status)) || listedStatuses.includes('*');

/** Whether a redirect says that the request has been carried out, and its answer lies elsewhere. */
export const saysDone = ({ status }: HttpResponse, { parameters }: HttpCall): boolean =>
  status === 303 || (status === 302 && isTrue(parameters, 'request-302-as-303'));

/** A GET would not do what was asked, and after a 302 the same request might do it twice. */
function unfollowed({ method }: HttpRequest, { origin, status }: HttpResponse, to: URL): ServiceError {
  const done = status === 302 ? ' If that is how it answers finished work, set "request-302-as-303" to true.' : '';
  return new ServiceError(
    'TRANSPORT_FAILED',
    `${origin} answered the ${method} with ${status} and the new address ${to.origin}${to.pathname}, ` +
      `where nothing was sent. If the service has moved, correct its url.${done}`,
    { transportStatus: status, mayHaveChanged: status === 302 },
  );
}

const REDIRECTS = new Set([301, 302, 303, 307, 308]);

/** Whether a mapping, or one inside it, takes a secret into the body. Children inherit their source and target. */
function putsSecretInBody(mapping: IServiceMapping | undefined, fromSecret = false, toBody = false): boolean {
  if (!mapping) return false;
  const reads = mapping.source?.trim() ? /^\s*secret\s*:/i.test(mapping.source) : fromSecret;
  const writes = mapping.target?.trim() ? /:\s*request-(entity|part-)/.test(mapping.target) : toBody;
  return (reads && writes) || mapping.mappings.some((child) => putsSecretInBody(child, reads, writes));
}

/** The request that a response redirects to, if it does. */
export function redirectOf(request: HttpRequest, response: HttpResponse, call: HttpCall): HttpRequest | undefined {
  const { status, headers: answered } = response;
  if (!REDIRECTS.has(status) || !answered.location || call.listedStatuses?.includes(String(status))) return undefined;
  const url = parseHttpUrl(Buffer.from(answered.location, 'latin1').toString(), request.url);
  if (!url) {
    throw new ServiceError(
      'TRANSPORT_FAILED',
      `${response.origin} redirected to something that is not an http or https address. Have that server corrected.`,
    );
  }
  url.username = url.password = '';

  const becomesGet = saysDone(response, call) && request.method !== 'HEAD';
  if (status < 303 && !becomesGet && !isSafe(request.method)) throw unfollowed(request, response, url);
  const body = becomesGet ? undefined : request.body;
  const sameOrigin = url.origin === request.url.origin;
  if (body && !sameOrigin && putsSecretInBody(call.description.inbound.mapping)) {
    throw new ServiceError(
      'TRANSPORT_FAILED',
      `${response.origin} redirected to ${url.origin}, but the body holds a secret. If you trust that server, give it as "request-url".`,
      { mayHaveChanged: false },
    );
  }
  if (sameOrigin && call.credentials?.query) setQuery(url, call.credentials.query);
  const { 'content-type': contentType, ...others } = request.headers;
  const headers = sameOrigin ? others : ownHeaders(call);
  // A write's conditions, and what it says of its body, do not hold for the GET of its answer (RFC 9110, 15.4).
  const ofTheWrite = becomesGet && !isSafe(request.method) ? Object.keys(headers) : [];
  for (const name of ofTheWrite) if (/^(?:content-|if-|digest$)/.test(name)) delete headers[name];
  if (body && contentType) headers['content-type'] = contentType;
  return {
    url,
    method: becomesGet ? 'GET' : request.method,
    headers,
    spellings: request.spellings,
    body,
    login: sameOrigin ? request.login : undefined,
  };
}
