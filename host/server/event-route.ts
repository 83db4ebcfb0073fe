import type { OutgoingHttpHeaders, ServerResponse } from 'node:http';
import type { FastifyInstance } from 'fastify';
import type { Core } from '../services/core.js';
import { assertMayBrowse } from '../services/invocation/access.js';

/** One update causes several changes in a row, and clients should fetch once. */
const BURST_MS = 50;
/** Keeps proxies from closing a quiet stream. */
const HEARTBEAT_MS = 25_000;

type Kind = 'bundles' | 'catalog';

/** `GET /api/events`. An event names only what changed, so it shows nothing that access rules would hide. */
export function addEventRoute(app: FastifyInstance, core: Core): void {
  const clients = new Map<ServerResponse, { admin: boolean }>();
  const due = new Set<Kind>();

  const announce = (kind: Kind): void => {
    if (clients.size === 0) return;
    if (due.size === 0) setTimeout(flush, BURST_MS).unref();
    due.add(kind);
  };
  const flush = (): void => {
    for (const [response, { admin }] of clients) {
      // A client that has stopped reading would only fill memory. It reconnects if it is still there.
      if (response.writableNeedDrain) response.destroy();
      for (const kind of due)
        if (admin || kind === 'catalog') response.write(`event: ${kind}\ndata: {"changed":"${kind}"}\n\n`);
    }
    due.clear();
  };
  core.statusChanged.add(() => announce('bundles'));
  core.catalog.changed.add(() => announce('catalog'));

  app.get('/api/events', (request, reply) => {
    assertMayBrowse(request.user, core.config());
    const response = reply.hijack().raw;
    response.writeHead(200, {
      ...(reply.getHeaders() as OutgoingHttpHeaders),
      'content-type': 'text/event-stream',
      'cache-control': 'no-store',
      'x-accel-buffering': 'no',
    });
    response.write('retry: 1000\n: connected\n\n');
    clients.set(response, { admin: request.user.admin });
    const heartbeat = setInterval(() => response.write(': still here\n\n'), HEARTBEAT_MS).unref();
    response.on('close', () => {
      clearInterval(heartbeat);
      clients.delete(response);
    });
  });

  app.addHook('preClose', (done) => {
    for (const response of clients.keys()) response.end();
    clients.clear();
    done();
  });
}
