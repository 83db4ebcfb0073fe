import type { FastifyInstance, FastifyReply, FastifyRequest } from 'fastify';
import { InvalidInputError } from '../../../sdk/index.js';
import type { ServiceLayer } from '../../services/service-layer.js';
import type * as Answering from './mcp-answer.js';
import { ToolChanges } from './mcp-changes.js';
import { mcpCallerOf } from './mcp-scope.js';
import { addSignInDiscovery, pointToSignIn } from './sign-in-discovery.js';

function refuseMethod(reply: FastifyReply, message: string): FastifyReply {
  const error = { code: -32000, message };
  return reply.code(405).header('allow', 'GET, POST').send({ jsonrpc: '2.0', id: null, error });
}

/** A body that could not be parsed never reaches the route. Other errors go on to the host's own handler. */
function refuseMalformed(error: Error, request: FastifyRequest, reply: FastifyReply): void {
  if (!(error instanceof InvalidInputError) || request.body !== undefined) throw error;
  const message = 'Parse error: the body is not JSON. Send a JSON-RPC message.';
  void reply.code(400).send({ jsonrpc: '2.0', id: null, error: { code: -32700, message } });
}

/** `/mcp`: Streamable HTTP with no sessions. */
export function addMcpRoutes(app: FastifyInstance, layer: ServiceLayer): void {
  const changes = new ToolChanges();
  layer.catalog.changed.add(() => changes.announce());
  app.addHook('preClose', (done) => {
    changes.close();
    done();
  });

  addSignInDiscovery(app, layer);
  const options = { config: { access: 'browse' }, onSend: pointToSignIn(layer) } as const;

  let answering: typeof Answering | undefined;
  app.post('/mcp', { ...options, errorHandler: refuseMalformed }, async (request, reply) => {
    const asker = mcpCallerOf(reply);
    const { answerMcp } = (answering ??= await import('./mcp-answer.js'));
    const { status, json, subscription } = await answerMcp(request.body, request.headers, asker, layer);
    if (subscription) return changes.subscribe(reply, subscription);
    reply.code(status);
    if (!json) return reply.send();
    const chunks = await app.flow.gather(reply, json);
    reply.type('application/json; charset=utf-8');
    return reply.send(chunks.length === 1 ? chunks[0] : app.flow.metered(reply, chunks));
  });

  app.get('/mcp', { ...options, exposeHeadRoute: false }, (request, reply) => {
    if (request.headers.accept?.includes('text/event-stream')) return changes.open(reply);
    return refuseMethod(reply, 'This is an MCP server. Give its URL to a client that speaks Streamable HTTP.');
  });

  app.delete('/mcp', (_, reply) => refuseMethod(reply, 'This server keeps no sessions, so there is none to end.'));
}
