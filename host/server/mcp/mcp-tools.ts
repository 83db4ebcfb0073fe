import {
  ProtocolError,
  ProtocolErrorCode,
  type CallToolResult,
  type ListToolsResult,
  type Tool,
} from '@modelcontextprotocol/server';
import { ServiceError, TimeSlice, type ServiceEffect } from '../../../sdk/index.js';
import type { ListedService } from '../../services/catalog/catalog.js';
import { mayBeAlias, portableName } from '../schemas/names.js';
import { inputSchema, outputSchema } from '../schemas/parameter-schemas.js';
import { detailOf } from '../schemas/service-detail.js';
import { callService, failureOf, type McpExchange } from './mcp-calls.js';
import { callable, type McpCaller } from './mcp-scope.js';
import { fitted, outputsInOutline } from './outlines.js';
import { withDeclaredIds, withPortableIds } from './portable-inputs.js';
import { SEARCH_TOOL_RUNNERS, searchTools } from './search-tools.js';

/** Large, since some clients read only the first page. */
const PAGE_SIZE = 1000;

const invalidParams = (message: string, data?: object): ProtocolError =>
  new ProtocolError(ProtocolErrorCode.InvalidParams, message, data);

const HINTS: Readonly<Record<ServiceEffect, Tool['annotations']>> = {
  read: { readOnlyHint: true, idempotentHint: true, destructiveHint: false },
  idempotent: { readOnlyHint: false, idempotentHint: true, destructiveHint: true },
  write: { readOnlyHint: false, idempotentHint: false, destructiveHint: true },
};

function toTool(listed: ListedService, { caller: { locale, typed = false } }: McpCaller): Tool {
  const { id, name, description, inputs, outputs, effect, deprecated } = detailOf(listed, locale);
  const style = { dialect: 'json-schema', typed } as const;
  return fitted({
    name: portableName(id),
    title: name,
    description: (description || name) + (deprecated === undefined ? '' : `\n\nDeprecated: ${deprecated}`),
    annotations: effect && HINTS[effect],
    inputSchema: inputSchema(withPortableIds(inputs), style) as Tool['inputSchema'],
    outputSchema: outputsInOutline(outputSchema(outputs, style)),
  });
}

export async function listTools(cursor: string, { asker, layer }: McpExchange): Promise<ListToolsResult> {
  if (asker.searches) return { tools: searchTools(asker) };
  if (!/^\d{1,9}$/.test(cursor))
    throw invalidParams('The cursor is not one that this host gave. List again without one.');
  const services = await callable(asker, layer).catch((error: unknown) => {
    throw error instanceof ServiceError ? invalidParams(error.message) : error;
  });
  const end = Number(cursor) + PAGE_SIZE;
  const slice = new TimeSlice();
  const tools: Tool[] = [];
  for (const listed of services.slice(Number(cursor), end)) {
    if (slice.isOver) await slice.pause();
    tools.push(toTool(listed, asker));
  }
  return { tools, ...(end < services.length && { nextCursor: String(end) }) };
}

async function callByName(name: string, given: unknown, exchange: McpExchange): Promise<CallToolResult> {
  const { asker, layer } = exchange;
  const candidates = mayBeAlias(name) ? await callable(asker, layer) : [];
  const id = candidates.find(({ description }) => portableName(description.id) === name)?.description.id ?? name;
  const located = await layer.catalog.locate(id, asker.caller);
  const inputs = withDeclaredIds(given, located.entry?.description.inbound.parameters ?? []);
  return callService(id, inputs, exchange, located);
}

/** A failed call is a result that the assistant reads. A tool that does not exist is an error of the protocol. */
export async function callTool(
  name: string,
  given: Readonly<Record<string, unknown>>,
  exchange: McpExchange,
): Promise<CallToolResult> {
  const { asker } = exchange;
  const runner = asker.searches ? SEARCH_TOOL_RUNNERS.get(name) : undefined;
  if (asker.searches && !runner)
    throw invalidParams(`There is no tool "${name.slice(0, 200)}". Call a service with call_service.`);
  try {
    return await (runner ? runner(given, exchange) : callByName(name, given, exchange));
  } catch (error) {
    if (!(error instanceof ServiceError)) throw error;
    const { text, fields } = failureOf(error, asker);
    if (!runner && error.code === 'SERVICE_NOT_FOUND') throw invalidParams(text, fields);
    return { isError: true, content: [{ type: 'text', text }], _meta: fields };
  }
}
