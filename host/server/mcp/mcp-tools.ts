import {
  ProtocolError,
  ProtocolErrorCode,
  Server,
  WebStandardStreamableHTTPServerTransport,
  type CallToolResult,
  type ListToolsResult,
  type Tool,
} from '@modelcontextprotocol/server';
import { AjvJsonSchemaValidator } from '@modelcontextprotocol/server/validators/ajv';
import { ServiceError } from '../../../sdk/index.js';
import { UnknownServiceError } from '../../services/access/rights.js';
import type { ListedService } from '../../services/catalog/catalog.js';
import type { ServiceLayer } from '../../services/service-layer.js';
import type { CallRequest } from '../../services/invocation/call.js';
import { mayBeAlias, toolName } from '../schemas/names.js';
import { detailOf } from '../schemas/service-detail.js';
import { inputSchema, outputSchema } from '../schemas/parameter-schemas.js';
import { plugbayPackage } from '../../reporting/plugbay-package.js';

/** Who asks, and for which part of the catalog. */
export interface McpCaller {
  readonly caller: Omit<CallRequest, 'serviceId' | 'inputs'>;
  readonly group?: string;
  /** Aborts when the client hangs up. */
  readonly signal: AbortSignal;
}

/** Large, since some clients read only the first page. */
const PAGE_SIZE = 1000;
/** Each server would otherwise build its own, and there is a server for each request. */
const jsonSchemaValidator = new AjvJsonSchemaValidator();

/** The prefix is part of the message that clients have been given since the first release. */
const invalidParams = (message: string): ProtocolError =>
  new ProtocolError(ProtocolErrorCode.InvalidParams, `MCP error ${ProtocolErrorCode.InvalidParams}: ${message}`);

async function callable({ caller: { user, locale }, group }: McpCaller, layer: ServiceLayer): Promise<ListedService[]> {
  return (await layer.catalog.list({ user, locale, group })).services.filter(({ mayInvoke }) => mayInvoke);
}

function toTool(listed: ListedService, locale: string): Tool {
  const { id, name, description, inputs, outputs } = detailOf(listed, locale);
  return {
    name: toolName(id),
    title: name,
    description: description || name,
    inputSchema: inputSchema(inputs) as Tool['inputSchema'],
    outputSchema: outputSchema(outputs),
  };
}

async function listTools(cursor: string, asker: McpCaller, layer: ServiceLayer): Promise<ListToolsResult> {
  if (!/^\d{1,9}$/.test(cursor))
    throw invalidParams('The cursor is not one that this host gave. List again without one.');
  const services = await callable(asker, layer).catch((error: unknown) => {
    throw error instanceof ServiceError ? invalidParams(error.message) : error;
  });
  const end = Number(cursor) + PAGE_SIZE;
  const tools = services.slice(Number(cursor), end).map((listed) => toTool(listed, asker.caller.locale));
  return { tools, ...(end < services.length && { nextCursor: String(end) }) };
}

async function serviceIdOf(name: string, asker: McpCaller, layer: ServiceLayer): Promise<string> {
  const candidates = mayBeAlias(name) ? await callable(asker, layer) : [];
  const id = candidates.find(({ description }) => toolName(description.id) === name)?.description.id ?? name;
  if (asker.group === undefined || (await layer.catalog.describe(id, asker.caller)).group === asker.group) return id;
  throw new ServiceError('SERVICE_NOT_FOUND', `"${name}" is not in the group "${asker.group}". List the tools again.`);
}

function toolError(error: ServiceError, { caller }: McpCaller): CallToolResult {
  const { code } = error;
  const words = error instanceof UnknownServiceError ? `${error.detail} List the tools again.` : error.message;
  const remedy = code === 'CREDENTIALS_REQUIRED' ? ' A tool call cannot bring a login: use the HTTP API.' : '';
  return {
    isError: true,
    content: [{ type: 'text', text: `${words}${remedy} (${code}, request ${caller.requestId})` }],
  };
}

async function callTool(name: string, inputs: unknown, asker: McpCaller, layer: ServiceLayer): Promise<CallToolResult> {
  let serviceId: string;
  try {
    serviceId = await serviceIdOf(name, asker, layer);
  } catch (error) {
    if (error instanceof ServiceError) return toolError(error, asker);
    throw error;
  }
  asker.signal.throwIfAborted();
  const running = layer.invoker.start({ ...asker.caller, serviceId, inputs });
  asker.signal.addEventListener('abort', () => running.cancel());
  const outcome = await running.outcome;
  if (outcome.error) return toolError(outcome.error, asker);
  return { structuredContent: outcome.outputs, content: [{ type: 'text', text: JSON.stringify(outcome.outputs) }] };
}

/** Answers one POST. Nothing outlives it, so a client's next request may go to any replica. */
export async function answerMcp(
  message: unknown,
  headers: Headers,
  asker: McpCaller,
  layer: ServiceLayer,
): Promise<Response> {
  const server = new Server(
    { name: 'plugbay', version: plugbayPackage.version },
    { capabilities: { tools: { listChanged: true } }, jsonSchemaValidator },
  );
  server.setRequestHandler('tools/list', ({ params }) => listTools(params?.cursor ?? '0', asker, layer));
  server.setRequestHandler('tools/call', ({ params }) => callTool(params.name, params.arguments ?? {}, asker, layer));
  const transport = new WebStandardStreamableHTTPServerTransport({ enableJsonResponse: true });
  await server.connect(transport);
  try {
    const request = new Request('http://localhost/mcp', { method: 'POST', headers });
    return await transport.handleRequest(request, { parsedBody: message ?? null });
  } finally {
    await server.close();
  }
}
