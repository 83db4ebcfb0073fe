import type { IncomingHttpHeaders } from 'node:http';
import {
  createMcpHandler,
  isLegacyRequest,
  Server,
  WebStandardStreamableHTTPServerTransport,
} from '@modelcontextprotocol/server';
import { AjvJsonSchemaValidator } from '@modelcontextprotocol/server/validators/ajv';
import { plugbayPackage } from '../../reporting/plugbay-package.js';
import type { ServiceLayer } from '../../services/service-layer.js';
import type { McpExchange } from './mcp-calls.js';
import type { McpCaller } from './mcp-scope.js';
import { callTool, listTools } from './mcp-tools.js';
import { JsonPlaceholders } from './json-placeholders.js';
import { answerPlainCall, isPlainCall } from './plain-call.js';

export interface McpAnswer {
  readonly status: number;
  /** In pieces that are each quick to make. */
  readonly json?: Iterable<string>;
  /** For a client that asked to hear of changes. */
  readonly subscription?: { readonly events: ReadableStream<Uint8Array>; announce(): void; close(): Promise<void> };
}

/** Each server would otherwise build its own, and there is a server for each request. */
const jsonSchemaValidator = new AjvJsonSchemaValidator();

function serverFor(exchange: McpExchange): Server {
  const server = new Server(
    { name: 'plugbay', version: plugbayPackage.version },
    { capabilities: { tools: { listChanged: true } }, jsonSchemaValidator },
  );
  server.setRequestHandler('tools/list', ({ params }) => listTools(params?.cursor ?? '0', exchange));
  server.setRequestHandler('tools/call', ({ params }) => callTool(params.name, params.arguments ?? {}, exchange));
  return server;
}

/** The MCP library refuses other `accept` and `content-type` headers. We always read and answer JSON, so we set them. */
function headersForSdk(headers: IncomingHttpHeaders): Headers {
  const own = Object.entries(headers).filter(([name]) => name.startsWith('mcp-') && name !== 'mcp-session-id');
  return new Headers({
    accept: 'application/json, text/event-stream',
    'content-type': 'application/json',
    ...Object.fromEntries(own.map(([name, value]) => [name, String(value)])),
  });
}

async function whole(response: Response, { placeholders }: McpExchange): Promise<McpAnswer> {
  const text = response.body ? await response.text() : undefined;
  return { status: response.status, json: text ? placeholders.fill(text) : undefined };
}

/** For the revisions that begin with `initialize`. */
async function answerOlder(request: Request, parsedBody: unknown, exchange: McpExchange): Promise<McpAnswer> {
  const server = serverFor(exchange);
  const transport = new WebStandardStreamableHTTPServerTransport({ enableJsonResponse: true });
  await server.connect(transport);
  try {
    return await whole(await transport.handleRequest(request, { parsedBody }), exchange);
  } finally {
    await server.close();
  }
}

/** Answers one POST. No state outlives it, so a client's next request may go to any replica. */
export async function answerMcp(
  message: unknown,
  headers: IncomingHttpHeaders,
  asker: McpCaller,
  layer: ServiceLayer,
): Promise<McpAnswer> {
  const exchange: McpExchange = { asker, layer, placeholders: new JsonPlaceholders(), isBatch: Array.isArray(message) };
  if (isPlainCall(message, headers))
    return { status: 200, json: exchange.placeholders.fill(await answerPlainCall(message, exchange)) };
  // Each call of a batch listens for the client's hanging up.
  asker.response.setMaxListeners(0);
  const request = new Request('http://localhost/mcp', { method: 'POST', headers: headersForSdk(headers) });
  const parsedBody = message ?? null;
  if (parsedBody === null || (await isLegacyRequest(request, parsedBody)))
    return answerOlder(request, parsedBody, exchange);

  const handler = createMcpHandler(() => serverFor(exchange), { legacy: 'reject' });
  const response = await handler.fetch(request, { parsedBody });
  if (response.body && response.headers.get('content-type')?.includes('text/event-stream')) {
    const subscription = {
      events: response.body,
      announce: () => handler.notify.toolsChanged(),
      close: () => handler.close(),
    };
    return { status: response.status, subscription };
  }
  return whole(response, exchange).finally(() => handler.close());
}
