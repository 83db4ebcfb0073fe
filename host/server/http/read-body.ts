import type { FastifyReply, FastifyRequest } from 'fastify';
import { InvalidInputError, nextTurn } from '../../../sdk/index.js';
import { SMALL_BYTES } from '../../async/byte-budget.js';
import { assertMayBrowse, mayNotInvoke } from '../../services/access/rights.js';
import type { ServiceLayer } from '../../services/service-layer.js';
import { isChunked } from './flow.js';
import { parseJsonBody, scanJsonBody } from './json-body.js';

declare module 'fastify' {
  interface FastifyRequest {
    /** For the parser of bodies, which Fastify gives only the request. */
    reply: FastifyReply;
  }
}

/** Longer bodies take turns, since two hundred that arrive together would hold up every other call. */
const SCANNED_AT_ONCE = 32 * 1024;

type Done = (error: Error | null, body?: unknown) => void;

/** Throws what the route would throw at this caller once it had the body. */
async function refuseEarly(request: FastifyRequest, { catalog, config }: ServiceLayer): Promise<void> {
  const { user, routeOptions } = request;
  if (routeOptions.config.access === 'browse') assertMayBrowse(user, config());
  if (routeOptions.url !== '/api/services/:id/invoke') return;
  const { id } = request.params as { id: string };
  if (!(await catalog.describe(id, { user, locale: 'en' })).mayInvoke) throw mayNotInvoke(id, user);
}

/** A body of many rows takes far more memory than its text, so it waits for that much room before it is parsed. */
async function parse(bytes: Buffer, { server, reply, headers }: FastifyRequest, layer: ServiceLayer): Promise<unknown> {
  const [coding] = /\b(?:gzip|deflate|br|zstd)\b/i.exec(headers['content-encoding'] ?? '') ?? [];
  if (coding && bytes.length > 0)
    throw new InvalidInputError(
      `The body is compressed with ${coding}. Send it as plain JSON, with no Content-Encoding.`,
    );
  if (bytes.length > SCANNED_AT_ONCE) await nextTurn();
  const scanned = scanJsonBody(bytes, layer.config().data.limits);
  if (scanned.weight > SMALL_BYTES) {
    await server.flow.reserve(reply, scanned.weight);
    await nextTurn();
    if (reply.raw.destroyed) throw new InvalidInputError('The caller has hung up.');
  }
  return parseJsonBody(scanned);
}

function read(request: FastifyRequest, layer: ServiceLayer, done: Done): void {
  request.server.flow.read(request, request.reply, (failure, bytes) => {
    if (bytes) parse(bytes, request, layer).then((body) => done(null, body), done);
    else done(failure);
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
