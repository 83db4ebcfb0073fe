import type { FastifyInstance } from 'fastify';
import type { ServiceLayer } from '../../services/service-layer.js';
import { localeOf, queryFlag, queryTexts } from '../http/caller.js';
import { Documents } from './documents.js';
import { publicUrl } from '../http/public-url.js';

export function addOpenApiRoute(app: FastifyInstance, { catalog, config }: ServiceLayer): void {
  const documents = new Documents();
  app.get('/openapi.json', { config: { access: 'browse' } }, async (request, reply) => {
    const { user } = request;
    const locale = localeOf(request);
    const groups = queryTexts(request, 'group');
    const listings = await Promise.all(
      (groups.length > 0 ? groups : [undefined]).map((group) => catalog.list({ user, locale, group })),
    );
    const listing = {
      services: listings.flatMap(({ services }) => services),
      warnings: [...new Set(listings.flatMap(({ warnings }) => warnings))],
    };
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
