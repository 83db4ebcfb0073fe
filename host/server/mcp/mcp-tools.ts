import { randomUUID } from 'node:crypto';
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
import { ServiceError, type ServiceEffect } from '../../../sdk/index.js';
import { UnknownServiceError } from '../../services/access/rights.js';
import type { ListedService } from '../../services/catalog/catalog.js';
import type { ServiceLayer } from '../../services/service-layer.js';
import type { CallRequest } from '../../services/invocation/call.js';
import { mayBeAlias, toolName } from '../schemas/names.js';
import { detailOf } from '../schemas/service-detail.js';
import { inputSchema, outputSchema } from '../schemas/parameter-schemas.js';
import { plugbayPackage } from '../../reporting/plugbay-package.js';
import { typedJson } from '../schemas/typed-outputs.js';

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

const HINTS: Readonly<Record<ServiceEffect, Tool['annotations']>> = {
  read: { readOnlyHint: true, idempotentHint: true, destructiveHint: false },
  idempotent: { readOnlyHint: false, idempotentHint: true, destructiveHint: true },
  write: { readOnlyHint: false, idempotentHint: false, destructiveHint: true },
};

function toTool(listed: ListedService, { locale, typed = false }: McpCaller['caller']): Tool {
  const { id, name, description, inputs, outputs, effect, deprecated } = detailOf(listed, locale);
  const style = { dialect: 'json-schema', typed } as const;
  return {
    name: toolName(id),
    title: name,
    description: (description || name) + (deprecated === undefined ? '' : `\n\nDeprecated: ${deprecated}`),
    annotations: effect && HINTS[effect],
    inputSchema: inputSchema(inputs, style) as Tool['inputSchema'],
    outputSchema: outputSchema(outputs, style),
  };
}

async function listTools(cursor: string, asker: McpCaller, layer: ServiceLayer): Promise<ListToolsResult> {
  if (!/^\d{1,9}$/.test(cursor))
    throw invalidParams('The cursor is not one that this host gave. List again without one.');
  const services = await callable(asker, layer).catch((error: unknown) => {
    throw error instanceof ServiceError ? invalidParams(error.message) : error;
  });
  const end = Number(cursor) + PAGE_SIZE;
  const tools = services.slice(Number(cursor), end).map((listed) => toTool(listed, asker.caller));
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

/** Typed outputs as JSON text, by the stand-in that holds their place while the library writes the answer. */
type ExactJson = Map<string, string>;

async function callTool(
  name: string,
  inputs: unknown,
  asker: McpCaller,
  layer: ServiceLayer,
  exact: ExactJson,
): Promise<CallToolResult> {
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
  const { outputs } = outcome;
  if (!asker.caller.typed)
    return { structuredContent: outputs, content: [{ type: 'text', text: JSON.stringify(outputs) }] };
  const text = typedJson(running.call.entry?.description.outbound.parameters ?? [], outputs);
  // The library would round long numbers.
  const standIn = { [randomUUID()]: true };
  exact.set(JSON.stringify(standIn), text);
  return { structuredContent: standIn, content: [{ type: 'text', text }] };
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
  const exact: ExactJson = new Map();
  server.setRequestHandler('tools/list', ({ params }) => listTools(params?.cursor ?? '0', asker, layer));
  server.setRequestHandler('tools/call', ({ params }) =>
    callTool(params.name, params.arguments ?? {}, asker, layer, exact),
  );
  const transport = new WebStandardStreamableHTTPServerTransport({ enableJsonResponse: true });
  await server.connect(transport);
  try {
    const request = new Request('http://localhost/mcp', { method: 'POST', headers });
    const answer = await transport.handleRequest(request, { parsedBody: message ?? null });
    if (exact.size === 0) return answer;
    const text = [...exact].reduce((body, [standIn, json]) => body.replace(standIn, () => json), await answer.text());
    return new Response(text, { status: answer.status });
  } finally {
    await server.close();
  }
}
