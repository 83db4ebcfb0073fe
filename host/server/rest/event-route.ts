import type { FastifyInstance } from 'fastify';
import type { ServiceLayer } from '../../services/service-layer.js';
import { EventStreams } from '../http/event-streams.js';

const eventFor = (kind: 'bundles' | 'catalog'): string => `event: ${kind}\ndata: {"changed":"${kind}"}\n\n`;

/** `GET /api/events`. An event names only what changed, so it shows nothing that access rules would hide. */
export function addEventRoute(app: FastifyInstance, layer: ServiceLayer): void {
  const [admins, others] = [new EventStreams(), new EventStreams()];
  layer.statusChanged.add(() => admins.announce(eventFor('bundles')));
  layer.catalog.changed.add(() => {
    for (const streams of [admins, others]) streams.announce(eventFor('catalog'));
  });

  app.get('/api/events', { config: { access: 'browse' } }, (request, reply) => {
    const seesBundles = request.user.admin || layer.config().teams.joinedBy(request.user).length > 0;
    (seesBundles ? admins : others).open(reply);
  });

  app.addHook('preClose', (done) => {
    for (const streams of [admins, others]) streams.close();
    done();
  });
}
