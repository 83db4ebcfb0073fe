import type { FastifyInstance, FastifyRequest } from 'fastify';
import { InvalidInputError, ServiceError } from '../../../sdk/index.js';
import type { ServiceLayer } from '../../services/service-layer.js';
import { StoreAway } from '../../services/store/store.js';
import type { TeamView } from '../../services/teams/team-view.js';
import { forMembers, queryCount, queryFlag, queryTexts } from '../http/caller.js';
import type { FoundRequest, HealthPage } from '../schemas/answers.js';
import { viewFor } from './bundle-routes.js';

const MOST_WITH_RECENT = 200;

/** What is wrong right now, and what became of one request. Admins see all, and members their team's services. */
export function addHealthRoutes(app: FastifyInstance, layer: ServiceLayer): void {
  const { catalog, health, callLog, recentLines, store } = layer;
  // A service that has gone is taken for that of the team which owns its id.
  const seesService = ({ rights }: TeamView, id: string): boolean => {
    const entry = catalog.view.get(id) ?? catalog.view.coded.get(id);
    return rights.isWithin(entry ? rights.teams.ofService(entry) : rights.teams.ownerOf(id));
  };
  const pageOf = (request: FastifyRequest): { offset: number; limit: number; withRecent: boolean } => {
    const withRecent = queryFlag(request, 'recent');
    const limit = queryCount(request, 'limit') ?? (withRecent ? MOST_WITH_RECENT : Infinity);
    if (withRecent && limit > MOST_WITH_RECENT)
      throw new InvalidInputError(
        `With "recent", "limit" can be ${MOST_WITH_RECENT} at most. For more, give "offset".`,
      );
    return { offset: queryCount(request, 'offset') ?? 0, limit, withRecent };
  };

  app.get('/api/health', forMembers, async (request): Promise<HealthPage> => {
    const [view, { offset, limit, withRecent }] = [viewFor(request, layer), pageOf(request)];
    const named = new Set(queryTexts(request, 'service'));
    const all = await health.services(
      (id) => (named.size === 0 || named.has(id)) && (request.user.admin || seesService(view, id)),
    );
    const page = all.slice(offset, offset + limit);
    return {
      services: view.texts(withRecent ? page.map((each) => ({ ...each, recent: health.recent(each.id) })) : page),
      total: all.length,
      failing: all.filter(({ failing }) => failing).length,
      partial: store.isAway || undefined,
    };
  });

  app.get<{ Params: { id: string } }>('/api/requests/:id', forMembers, async (request): Promise<FoundRequest> => {
    const [view, { id }] = [viewFor(request, layer), request.params];
    const failures = (await callLog.failuresWith(id)).filter(({ service }) => seesService(view, service));
    const lines = await recentLines.ofRequest(id, (subject) => view.rights.sees(subject));
    if (failures.length + lines.length > 0) return view.texts({ requestId: id, failures, lines });
    if (store.isAway) throw new StoreAway(false);
    throw new ServiceError(
      'NOT_FOUND',
      `No call with the request id "${id}" is known. The host keeps each service's last 20 failures, and this replica's last lines. For an older call, search the host's log.`,
    );
  });
}
