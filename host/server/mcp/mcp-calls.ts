import type { CallToolResult } from '@modelcontextprotocol/server';
import { nextTurn, ServiceError, type IServiceParameter } from '../../../sdk/index.js';
import type { InputRow } from '../../services/mapping/rows.js';
import { SMALL_BYTES } from '../../async/byte-budget.js';
import { aboutChanges } from '../../reporting/words.js';
import { UnknownServiceError } from '../../services/access/rights.js';
import type { Catalog, ListedService } from '../../services/catalog/catalog.js';
import { explain } from '../../services/invocation/call-errors.js';
import type { Call, CallOutcome, CallRequest } from '../../services/invocation/call.js';
import { revived, type KeptAnswer } from '../../services/kept/call-record.js';
import { sizeOf } from '../../services/offload/pieces.js';
import type { ServiceLayer } from '../../services/service-layer.js';
import { keyIn } from '../http/caller.js';
import { connectUrlOf } from '../http/public-url.js';
import { UNSENT } from '../http/flow.js';
import { outputsJson, stringJson } from '../schemas/outputs-json.js';
import { typedJson } from '../schemas/typed-outputs.js';
import { hasPlace, isBounded, withinScope, type McpCaller } from './mcp-scope.js';
import type { JsonPlaceholders } from './json-placeholders.js';

/** One request's surroundings. */
export interface McpExchange {
  readonly asker: McpCaller;
  readonly layer: ServiceLayer;
  readonly placeholders: JsonPlaceholders;
  /** The request holds several messages, as older revisions allow. */
  readonly isBatch: boolean;
}

/** A failure as an assistant reads it, and as fields for a program. */
export function failureOf(
  error: ServiceError,
  { caller, searches }: McpCaller,
): { text: string; fields: Record<string, unknown> } {
  const { code, mayHaveChanged = false, steps, errors } = error;
  const { requestId } = caller;
  const connectUrl = connectUrlOf(error, caller.headers ?? {}, caller.user);
  const again = searches ? 'Find its id with search_services.' : 'List the tools again.';
  const words = [
    error instanceof UnknownServiceError ? `${error.detail} ${again}` : error.message,
    code === 'CREDENTIALS_REQUIRED' && 'A tool call cannot bring a login: use the HTTP API.',
    connectUrl && `Ask the user to open ${connectUrl}`,
    ...aboutChanges(error),
    `(${code}, request ${requestId})`,
  ];
  return {
    text: words.filter(Boolean).join(' '),
    fields: { code, requestId, mayHaveChanged, steps, errors, connection: error.connection, connectUrl },
  };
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
  outputs: InputRow,
  declared: readonly IServiceParameter[],
): [string, { type: 'image'; data: string; mimeType: string }][] {
  return declared
    .filter(({ type }) => type === 'BINARY')
    .flatMap(({ id, mediaType }) => {
      const data = outputs[id];
      const mimeType = /^image\/[\w.+-]+/i.exec(
        typeof outputs.mediaType === 'string' && outputs.mediaType ? outputs.mediaType : (mediaType ?? ''),
      )?.[0];
      const isImage = mimeType && typeof data === 'string' && data !== '' && !/[^A-Za-z0-9+/=]/.test(data);
      return isImage ? [[id, { type: 'image', data, mimeType: mimeType.toLowerCase() }]] : [];
    });
}

type Ended = { readonly call: Call; readonly outcome: CallOutcome };

async function untilHangUp(request: CallRequest, { invoker }: ServiceLayer, { response }: McpCaller): Promise<Ended> {
  const running = invoker.start(request);
  const cancel = (): void => running.cancel();
  response.on('close', cancel);
  const outcome = await running.outcome;
  // The listener would keep even a refused answer in memory until the whole batch has ended.
  response.off('close', cancel);
  return { call: running.call, outcome };
}

async function once(request: CallRequest, { keptCalls }: ServiceLayer, key: string): Promise<Ended> {
  const started = await keptCalls.start(request, { key, isLong: false, waitMs: 0 }, (row) => JSON.stringify(row));
  if ('outcome' in started) return started;
  // Only a long call is given back before it has an answer.
  const answer = started.answer as KeptAnswer;
  const outcome = answer.error ? { error: revived(answer.error) } : { outputs: JSON.parse(answer.outputs) as InputRow };
  return { call: started.call, outcome };
}

/** Runs a service and counts its answer, in which the outputs stand twice. Throws its `ServiceError`. */
async function outputsOf(
  serviceId: string,
  inputs: unknown,
  { asker, layer, isBatch }: McpExchange,
): Promise<[InputRow, declared: readonly IServiceParameter[], isLarge: boolean]> {
  const { caller } = asker;
  // The calls of a batch run side by side, so each needs room of its own.
  const own = isBatch ? layer.invoker.budget.share(caller.share()) : undefined;
  const request = Object.assign({ serviceId, inputs }, caller, own && { share: () => own });
  const key = keyIn(caller.headers);
  const { call, outcome } = await (key === undefined ? untilHangUp(request, layer, asker) : once(request, layer, key));
  const isLarge = !outcome.error && 2 * sizeOf(outcome.outputs, SMALL_BYTES) > SMALL_BYTES;
  if (isLarge) await nextTurn();
  own?.release();
  if (outcome.error) throw outcome.error;
  try {
    if (isLarge) caller.share()[isBatch ? 'add' : 'settle'](2 * sizeOf(outcome.outputs), UNSENT);
  } catch (refusal) {
    throw explain(refusal, call);
  }
  return [outcome.outputs, call.entry?.description.outbound.parameters ?? [], isLarge];
}

type Located = Awaited<ReturnType<Catalog['locate']>>;

/** True only if it is sure, which spares most calls the making of a listed service. */
const isInScope = ({ entry, view }: Located, asker: McpCaller): boolean =>
  entry !== undefined &&
  asker.text === undefined &&
  hasPlace({ group: view.groupOf(entry), description: entry.description }, asker);

/** Runs a service, and throws its `ServiceError`. */
export async function callService(
  serviceId: string,
  inputs: unknown,
  exchange: McpExchange,
  located?: Located,
): Promise<CallToolResult> {
  const { asker, placeholders } = exchange;
  if (isBounded(asker) && !(located && isInScope(located, asker))) await serviceInScope(serviceId, exchange);
  if (asker.response.closed) throw new ServiceError('TIMEOUT', 'The caller hung up before the answer was ready.');
  const [outputs, declared, isLarge] = await outputsOf(serviceId, inputs, exchange);
  const types = asker.caller.typed ? declared : undefined;
  const images = imagesIn(outputs, declared);
  if (!isLarge && images.length === 0) {
    const json = types ? typedJson(types, outputs) : JSON.stringify(outputs);
    const text = placeholders.text([JSON.stringify(json)]);
    return { structuredContent: placeholders.object([json]), content: [{ type: 'text', text }] };
  }
  const shown = { ...outputs, ...Object.fromEntries(images.map(([id]) => [id, '(the attached image)'])) };
  return {
    structuredContent: placeholders.object(outputsJson(outputs, types)),
    content: [
      { type: 'text', text: placeholders.text(stringJson(outputsJson(shown, types))) },
      ...images.map(([, image]) => ({ ...image, data: placeholders.text(stringJson([image.data])) })),
    ],
  };
}
