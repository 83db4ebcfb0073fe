import type { FastifyInstance } from 'fastify';
import { ServiceError } from '../../../sdk/index.js';
import { didYouMean } from '../../reporting/suggest.js';
import type { ServiceLayer } from '../../services/service-layer.js';
import { explain } from '../../services/observe/why.js';
import type { HostStatus } from '../schemas/answers.js';

const forAdmins = { config: { access: 'admin' } } as const;

export function addBundleRoutes(app: FastifyInstance, layer: ServiceLayer): void {
  const { framework } = layer;
  app.get('/api/bundles', forAdmins, (): HostStatus => ({ bundles: framework.bundles(), problems: layer.problems() }));

  for (const action of ['start', 'stop']) {
    app.post<{ Params: { name: string } }>(`/api/bundles/:name/${action}`, forAdmins, async (request) => {
      const { name } = request.params;
      const status = await framework.setEnabled(name, action === 'start');
      if (status)
        layer.log.info(`Bundle "${name}" was told to ${action}`, {
          bundle: name,
          user: request.user.id,
          requestId: request.id,
        });
      if (status) return status;
      const names = framework.bundles().map((bundle) => bundle.name);
      throw new ServiceError(
        'NOT_FOUND',
        `There is no bundle "${name}".${didYouMean(name, names) || ' GET /api/bundles lists them.'}`,
      );
    });
  }

  app.get<{ Params: { name: string } }>('/api/bundles/:name/history', forAdmins, async ({ params: { name } }) => ({
    versions: await layer.versions.history(name),
  }));

  app.post<{ Params: { name: string } }>(
    '/api/bundles/:name/approve',
    forAdmins,
    async ({ params: { name }, user, id }) => {
      const outcome = await layer.versions.approve(name, user.id);
      layer.log.info(`The update of "${name}" was approved`, { user: user.id, requestId: id });
      return outcome;
    },
  );

  app.get<{ Params: { id: string } }>('/api/services/:id/usage', forAdmins, async ({ params: { id }, user }) => {
    const callers = layer.usage.callersOf(id);
    // A service that has gone still shows who relied on it.
    if (callers.length === 0) await layer.catalog.describe(id, { user, locale: 'en' });
    return { callers };
  });

  app.get<{ Params: { name: string } }>('/api/why/:name', forAdmins, (request) =>
    explain(request.params.name, request.user, layer),
  );
}
