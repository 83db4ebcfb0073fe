import type { FastifyReply, FastifyRequest } from 'fastify';
import { InvalidInputError, ServiceError } from '../../../sdk/index.js';
import { SMALL_BYTES } from '../../async/byte-budget.js';
import { assertMayBrowse, mayNotInvoke } from '../../services/access/rights.js';
import type { ServiceLayer } from '../../services/service-layer.js';
import { isChunked } from './flow.js';
import { parseJsonBody, parseLargeJsonBody } from './json-body.js';

declare module 'fastify' {
  interface FastifyRequest {
    /** For the parser of bodies, which Fastify gives only the request. */
    reply: FastifyReply;
  }
}

type Done = (error: Error | null, body?: unknown) => void;

/** Throws what the route would throw at this caller once it had the body. */
async function refuseEarly(request: FastifyRequest, { catalog, config }: ServiceLayer): Promise<void> {
  const { user, routeOptions } = request;
  if (routeOptions.config.access === 'browse') assertMayBrowse(user, config());
  if (routeOptions.url !== '/api/services/:id/invoke') return;
  const { id } = request.params as { id: string };
  if (!(await catalog.describe(id, { user, locale: 'en' })).mayInvoke) throw mayNotInvoke(id, user);
}

function read(request: FastifyRequest, layer: ServiceLayer, done: Done): void {
  request.server.flow.read(request, request.reply, (failure, bytes) => {
    if (!bytes) return done(failure);
    const { limits } = layer.config().data;
    const refuse = (error: unknown): void =>
      done(error instanceof ServiceError ? error : new InvalidInputError('The body is not JSON text in UTF-8.'));
    if (bytes.length > SMALL_BYTES) {
      // A caller who has hung up meanwhile could no longer cancel the call.
      const goOn = (body: unknown): void =>
        request.reply.raw.destroyed ? done(new InvalidInputError('The caller has hung up.')) : done(null, body);
      return void parseLargeJsonBody(bytes, limits).then(goOn, refuse);
    }
    let body: unknown;
    try {
      body = parseJsonBody(bytes, limits);
    } catch (error) {
      return refuse(error);
    }
    done(null, body);
  });
}

/** Reads a request's JSON. A caller with no token is checked first, if the body may be large. */
export function readJsonBody(request: FastifyRequest, layer: ServiceLayer, done: Done): void {
  const { user, raw } = request;
  if (!user?.anonymous || !(isChunked(raw) || Number(raw.headers['content-length']) > SMALL_BYTES))
    return read(request, layer, done);
  // With no route, nothing would use the body.
  if (request.is404) return done(null);
  refuseEarly(request, layer).then(() => read(request, layer, done), done);
}
