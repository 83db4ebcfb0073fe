import type { FastifyInstance } from 'fastify';
import type { ServiceLayer } from '../../services/service-layer.js';
import { localeOf, queryFlag, queryText } from '../http/caller.js';
import { publicUrl } from '../http/public-url.js';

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
