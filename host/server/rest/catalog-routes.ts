import type { FastifyInstance } from 'fastify';
import { TeamRights } from '../../services/access/team-rights.js';
import { searchByWords } from '../../services/catalog/word-search.js';
import { parseCookies, realmOf } from '../../services/invocation/credentials.js';
import type { ServiceLayer } from '../../services/service-layer.js';
import { localeOf, queryChoice, queryCount, queryFlag, queryText } from '../http/caller.js';
import type { Listing } from '../schemas/answers.js';
import { detailOf, summarize, type ServiceDetail } from '../schemas/service-detail.js';

const PATIENCE_OF_PROXIES_MS = 30_000;

const DEFAULT_LIMIT = 200;

export function addCatalogRoutes(app: FastifyInstance, { catalog, invoker }: ServiceLayer): void {
  app.get('/api/groups', async (request) => ({
    groups: await catalog.groups({ user: request.user, locale: localeOf(request) }),
  }));

  app.get('/api/services', { config: { access: 'browse' } }, async (request): Promise<Listing> => {
    const { user } = request;
    const locale = localeOf(request);
    const [offset, limit] = [queryCount(request, 'offset') ?? 0, queryCount(request, 'limit') ?? DEFAULT_LIMIT];
    const { services: listed, warnings } = await catalog.list({
      user,
      locale,
      group: queryText(request, 'group'),
      text: queryText(request, 'text'),
      includeDescription: queryFlag(request, 'includeDescription'),
      status: queryChoice(request, 'status', ['available', 'unavailable', 'all']),
    });
    const services = searchByWords(listed, queryText(request, 'q') ?? '', locale);
    const page = services.slice(offset, offset + limit).map((each) => summarize(each, locale));
    return { services: page, total: services.length, warnings };
  });

  app.get<{ Params: { id: string } }>('/api/services/:id', async (request): Promise<ServiceDetail> => {
    const { user, headers, params } = request;
    const locale = localeOf(request);
    const service = await catalog.describe(params.id, { user, locale });
    const { id, credentials, steps } = service.description;
    const [own] = catalog.view.confinementsOf(service.entry, catalog.view.config);
    const realm = credentials && realmOf(id, credentials.properties, own);
    const isRemembered =
      realm !== undefined && invoker.realmCookies.open(realm, user, parseCookies(headers.cookie ?? ''));
    const isOwn = new TeamRights(user, catalog.view.config.teams).isWithin(service.owner);
    const { timeoutMs } = catalog.view.config.service(id, service.entry.groupId);
    return {
      ...detailOf(service, locale),
      ...(timeoutMs > PATIENCE_OF_PROXIES_MS && { mayTakeLong: true, timeoutMs }),
      ...(isRemembered && { rememberedLogin: realm }),
      ...(isOwn && { source: service.entry.file ?? service.entry.bundle, steps }),
    };
  });
}
