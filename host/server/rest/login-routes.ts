import type { FastifyInstance, FastifyRequest } from 'fastify';
import { InvalidInputError } from '../../../sdk/index.js';
import { parseCookies } from '../../services/invocation/credentials.js';
import { COOKIE_PREFIX, type RealmCookie } from '../../services/invocation/realm-cookies.js';
import type { ServiceLayer } from '../../services/service-layer.js';
import { isListedOrigin } from '../http/origin-guard.js';

export function cookieHeader({ name, value }: RealmCookie, request: FastifyRequest, layer: ServiceLayer): string {
  const secure = request.headers['x-forwarded-proto'] === 'https';
  // Browsers send a cookie from another site's page only if it says so, and is Secure.
  const sameSite = secure && isListedOrigin(request, layer.config()) ? 'None' : 'Strict';
  return `${name}=${value}; Path=/; HttpOnly; SameSite=${sameSite}${secure ? '; Secure' : ''}${value === '' ? '; Max-Age=0' : ''}`;
}

function realmIn(body: unknown = {}): string | undefined {
  const { realm, ...rest } = (body ?? {}) as { realm?: unknown };
  const isPlain = typeof body === 'object' && Object.keys(rest).length === 0;
  if (isPlain && (realm === undefined || typeof realm === 'string')) return realm;
  throw new InvalidInputError('Send {"realm": "NAME"} to forget one login, or no body to forget all.');
}

/** A page cannot remove an HttpOnly cookie itself. This needs no token, since it is also asked after signing out. */
export function addLoginRoutes(app: FastifyInstance, layer: ServiceLayer): void {
  app.post('/api/logins/forget', { config: { access: 'open' } }, (request, reply) => {
    const realm = realmIn(request.body);
    const wanted = realm === undefined ? undefined : layer.invoker.realmCookies.removal(realm).name;
    const names = Object.keys(parseCookies(request.headers.cookie ?? '')).filter((name) =>
      wanted === undefined ? name.startsWith(COOKIE_PREFIX) : name === wanted,
    );
    for (const name of names) reply.header('set-cookie', cookieHeader({ name, value: '' }, request, layer));
    return { forgotten: names.length };
  });
}
