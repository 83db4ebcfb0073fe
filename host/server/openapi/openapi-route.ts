import type { FastifyInstance } from 'fastify';
import type { ServiceLayer } from '../../services/service-layer.js';
import { localeOf, queryFlag, queryText } from '../http/caller.js';
import { Documents } from './documents.js';
import { publicUrl } from '../http/public-url.js';

export function addOpenApiRoute(app: FastifyInstance, { catalog, config }: ServiceLayer): void {
  const documents = new Documents();
  app.get('/openapi.json', { config: { access: 'browse' } }, async (request, reply) => {
    const { user } = request;
    const locale = localeOf(request);
    const listing = await catalog.list({ user, locale, group: queryText(request, 'group') });
    const auth = config().data.auth !== undefined;
    return documents.send(reply, {
      listing,
      locale,
      url: publicUrl(request),
      auth,
      anonymous: user.anonymous,
      typed: queryFlag(request, 'typed'),
    });
  });
}
