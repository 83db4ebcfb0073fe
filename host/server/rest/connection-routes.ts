import type { FastifyInstance } from 'fastify';
import { openConnections } from '../../authoring/saving/connections.js';
import { connectionsInUse } from '../../services/connections/overview.js';
import { tryConnection, type Trial } from '../../services/connections/trial.js';
import type { ServiceLayer } from '../../services/service-layer.js';
import { forAdmins, queryFlag } from '../http/caller.js';
import type { Named } from './bundle-routes.js';

export function addConnectionRoutes(app: FastifyInstance, layer: ServiceLayer): void {
  const { catalog, framework, invoker, config, log } = layer;
  app.get('/api/connections', forAdmins, async (request) => ({
    connections: queryFlag(request, 'all')
      ? await connectionsInUse(config(), catalog.view, framework.bundles())
      : openConnections(config()),
  }));

  app.post<Named>('/api/connections/:name/test', forAdmins, async ({ params: { name }, user, id }): Promise<Trial> => {
    const means = { catalog, leases: framework.leases, fetcher: invoker.fetcher, config: config(), user };
    const trial = await tryConnection(name, means);
    log.info(`The connection "${name}" was tested`, { user: user.id, requestId: id, outcome: trial.outcome });
    return trial;
  });
}
