import type { FastifyReply, FastifyRequest } from 'fastify';
import { ForbiddenError } from '../../../sdk/index.js';
import type { Config } from '../../config/config.js';
import { isLoopback } from '../../config/origins.js';

const PROXY_HEADER = /^(?:forwarded|via|x-real-ip|x-forwarded(?:-.*)?|x-client-ip|true-client-ip|cf-connecting-ip)$/;

const withoutPort = (host: string): string => host.replace(/:\d*$/, '').toLowerCase();

/** With no `auth`, the Host header is checked: a foreign page could point its own name here (DNS rebinding). */
function checkHost(host: string, { data: { auth, server } }: Config): void {
  if (auth && server.allowedHosts.length === 0) return;
  const name = withoutPort(host);
  if (isLoopback(name) || server.allowedHosts.some((allowed) => withoutPort(allowed) === name)) return;
  throw new ForbiddenError(
    `This host does not answer to the name "${name}". Use localhost, or add the name to server.allowedHosts.`,
  );
}

/** With no `auth` every caller is an admin, which is safe only while every caller is on this machine. */
function refuseProxied({ headers }: FastifyRequest): void {
  const sign = Object.keys(headers).find((name) => PROXY_HEADER.test(name));
  if (sign === undefined) return;
  throw new ForbiddenError(
    `The header "${sign}" shows that this request came through a proxy, and with no "auth" every caller would be an admin. Add "auth" to the configuration.`,
  );
}

/** Whether the request comes from a page of a listed origin other than the host's own. */
export function isListedOrigin({ headers: { origin } }: FastifyRequest, config: Config): boolean {
  const url = origin === undefined ? null : URL.parse(origin);
  return url !== null && config.data.server.corsOrigins.some((pattern) => config.matchesOrigin(pattern, url));
}

/** Refuses pages of other sites, and lets listed ones in. True if it has answered a preflight itself. */
export function guardOrigin(request: FastifyRequest, reply: FastifyReply, config: Config): boolean {
  const { host = 'localhost', origin } = request.headers;
  checkHost(host, config);
  if (!config.data.auth) refuseProxied(request);
  if (origin === undefined) return false;
  if (!isListedOrigin(request, config)) {
    const url = URL.parse(origin);
    // A proxy may rewrite Host, but a browser does not let a page set Sec-Fetch-Site.
    const own =
      url?.host === host.toLowerCase() || (config.data.auth && request.headers['sec-fetch-site'] === 'same-origin');
    if (own) return false;
    throw new ForbiddenError(`Pages from ${origin} may not use this host. Add the origin to server.corsOrigins.`);
  }
  reply.headers({
    'access-control-allow-origin': origin,
    'access-control-allow-credentials': 'true',
    'access-control-expose-headers':
      'x-request-id, mcp-session-id, www-authenticate, retry-after, location, idempotent-replayed',
    vary: 'Origin',
  });
  if (request.method !== 'OPTIONS') return false;
  void reply
    .code(204)
    .headers({
      'access-control-allow-methods': 'GET, POST, PUT, DELETE',
      'access-control-allow-headers': request.headers['access-control-request-headers'] ?? '',
      'access-control-max-age': '600',
    })
    .send();
  return true;
}
