import type { FastifyInstance, FastifyRequest } from 'fastify';
import type { ServiceLayer } from '../../services/service-layer.js';
import { localeOf, queryFlag, queryText } from '../http/caller.js';

/** The address that the caller used. Anyone can send these headers, but they shape only the sender's own answer. */
function publicUrl({ headers }: FastifyRequest): string {
  const forwarded = (name: string): string =>
    String(headers[`x-forwarded-${name}`] ?? '')
      .split(',')[0]
      ?.trim() ?? '';
  const scheme = forwarded('proto') === 'https' ? 'https' : 'http';
  const url = URL.parse(`${scheme}://${forwarded('host') || (headers.host ?? 'localhost')}`);
  if (!url) return '/';
  url.pathname = forwarded('prefix');
  return url.origin + url.pathname.replace(/\/$/, '');
}

export function addOpenApiRoute(app: FastifyInstance, { catalog, config }: ServiceLayer): void {
  app.get('/openapi.json', { config: { access: 'browse' } }, async (request, reply) => {
    const { user } = request;
    const locale = localeOf(request);
    const [listing, { openApiDocument }] = await Promise.all([
      catalog.list({ user, locale, group: queryText(request, 'group') }),
      import('./openapi.js'),
    ]);
    reply.header('cache-control', 'no-store');
    const auth = config().data.auth !== undefined;
    return openApiDocument({
      listing,
      locale,
      url: publicUrl(request),
      auth,
      anonymous: user.anonymous,
      typed: queryFlag(request, 'typed'),
    });
  });
}
