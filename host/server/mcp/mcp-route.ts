import type { FastifyInstance, FastifyReply, FastifyRequest } from 'fastify';
import type { ServiceLayer } from '../../services/service-layer.js';
import { callerOf, queryFlag, queryText } from '../http/caller.js';
import { ToolChanges } from './mcp-changes.js';

function refuseMethod(reply: FastifyReply, message: string): FastifyReply {
  const error = { code: -32000, message };
  return reply.code(405).header('allow', 'GET, POST').send({ jsonrpc: '2.0', id: null, error });
}

/** The MCP library refuses other `accept` and `content-type` headers. We always read and answer JSON, so we set them. */
function headersForSdk({ headers }: FastifyRequest): Headers {
  const version = headers['mcp-protocol-version'];
  return new Headers({
    accept: 'application/json, text/event-stream',
    'content-type': 'application/json',
    ...(version !== undefined && { 'mcp-protocol-version': String(version) }),
  });
}

/** `/mcp`: Streamable HTTP with no sessions. */
export function addMcpRoutes(app: FastifyInstance, layer: ServiceLayer): void {
  const changes = new ToolChanges();
  layer.catalog.changed.add(() => changes.announce());
  app.addHook('preClose', (done) => {
    changes.close();
    done();
  });

  app.post('/mcp', { config: { access: 'browse' } }, async (request, reply) => {
    const hungUp = new AbortController();
    reply.raw.on('close', () => reply.raw.writableEnded || hungUp.abort());
    const asker = {
      caller: { ...callerOf(request), typed: queryFlag(request, 'typed'), share: () => app.flow.shareOf(reply) },
      group: queryText(request, 'group'),
      signal: hungUp.signal,
    };
    const { answerMcp } = await import('./mcp-tools.js');
    const answer = await answerMcp(request.body, headersForSdk(request), asker, layer);
    reply.code(answer.status);
    return answer.body ? reply.type('application/json').send(await answer.text()) : reply.send();
  });

  app.get('/mcp', { config: { access: 'browse' }, exposeHeadRoute: false }, (request, reply) => {
    if (request.headers.accept?.includes('text/event-stream')) return changes.open(reply);
    return refuseMethod(reply, 'This is an MCP server. Give its URL to a client that speaks Streamable HTTP.');
  });

  app.delete('/mcp', (_, reply) => refuseMethod(reply, 'This server keeps no sessions, so there is none to end.'));
}
