import { randomUUID } from 'node:crypto';
import type { CallToolResult } from '@modelcontextprotocol/server';
import { ServiceError, type IServiceParameter, type Row } from '../../../sdk/index.js';
import { UnknownServiceError } from '../../services/access/rights.js';
import type { ListedService } from '../../services/catalog/catalog.js';
import type { ServiceLayer } from '../../services/service-layer.js';
import { typedJson } from '../schemas/typed-outputs.js';
import { isBounded, withinScope, type McpCaller } from './mcp-scope.js';

/** One request's surroundings. */
export interface McpExchange {
  readonly asker: McpCaller;
  readonly layer: ServiceLayer;
  /** Typed outputs as JSON text, by the stand-in that holds their place while the library writes the answer. */
  readonly exact: Map<string, string>;
}

export function wordsOfError(error: ServiceError, { caller, searches }: McpCaller): string {
  const { code } = error;
  const again = searches ? 'Find its id with search_services.' : 'List the tools again.';
  const words = error instanceof UnknownServiceError ? `${error.detail} ${again}` : error.message;
  const remedy = code === 'CREDENTIALS_REQUIRED' ? ' A tool call cannot bring a login: use the HTTP API.' : '';
  return `${words}${remedy} (${code}, request ${caller.requestId})`;
}

/** A service, if the caller may know of it and the address takes it in. */
export async function serviceInScope(id: string, { asker, layer }: McpExchange): Promise<ListedService> {
  const service = await layer.catalog.describe(id, asker.caller);
  if (withinScope([service], asker).length > 0) return service;
  const { groups, text, readsOnly } = asker;
  const bounds = [
    groups.length > 0 && `in the group ${groups.map((group) => `"${group}"`).join(' or ')}`,
    text !== undefined && `a match for "${text}"`,
    readsOnly && 'marked as one that only reads',
  ];
  throw new ServiceError(
    'SERVICE_NOT_FOUND',
    `"${id}" is not ${bounds.filter(Boolean).join(' and ')}. List the tools again.`,
  );
}

/** The outputs that are pictures, by their own media type or else by the output `mediaType`. */
function imagesIn(
  outputs: Row,
  declared: readonly IServiceParameter[],
): [string, { type: 'image'; data: string; mimeType: string }][] {
  return declared.flatMap(({ id, type, mediaType }) => {
    const data = outputs[id];
    const mimeType = /^image\/[\w.+-]+/i.exec(
      typeof outputs.mediaType === 'string' && outputs.mediaType ? outputs.mediaType : (mediaType ?? ''),
    )?.[0];
    const isImage =
      type === 'BINARY' && mimeType && typeof data === 'string' && data !== '' && !/[^A-Za-z0-9+/=]/.test(data);
    return isImage ? [[id, { type: 'image', data, mimeType: mimeType.toLowerCase() }]] : [];
  });
}

/** Runs a service, and throws its `ServiceError`. */
export async function callService(serviceId: string, inputs: unknown, exchange: McpExchange): Promise<CallToolResult> {
  const { asker, layer, exact } = exchange;
  if (isBounded(asker)) await serviceInScope(serviceId, exchange);
  asker.signal.throwIfAborted();
  const running = layer.invoker.start({ ...asker.caller, serviceId, inputs });
  asker.signal.addEventListener('abort', () => running.cancel());
  const outcome = await running.outcome;
  if (outcome.error) throw outcome.error;
  const { outputs } = outcome;
  const declared = running.call.entry?.description.outbound.parameters ?? [];
  const jsonOf = (row: Row): string => (asker.caller.typed ? typedJson(declared, row) : JSON.stringify(row));
  const images = imagesIn(outputs, declared);
  const text = jsonOf({ ...outputs, ...Object.fromEntries(images.map(([id]) => [id, '(the attached image)'])) });
  const content: CallToolResult['content'] = [{ type: 'text', text }, ...images.map(([, image]) => image)];
  if (!asker.caller.typed) return { structuredContent: outputs, content };
  // The library would round long numbers.
  const standIn = { [randomUUID()]: true };
  exact.set(JSON.stringify(standIn), images.length > 0 ? jsonOf(outputs) : text);
  return { structuredContent: standIn, content };
}
