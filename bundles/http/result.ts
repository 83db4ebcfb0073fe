import { STATUS_CODES } from 'node:http';
import { EncodingError, nextTurn, ServiceError, textInput, type ServiceResult } from 'plugbay/sdk';
import { entityByKind } from './answer-kinds.js';
import type { HttpResponse } from './client.js';
import { withoutEchoes, withoutKeys } from './echoes.js';
import { statusFailure } from './failures.js';
import { faultText } from './fault-text.js';
import { fileNameIn } from './file-name.js';
import { rootPartOf } from './multipart-answer.js';
import { isListed, type HttpCall } from './redirect.js';
import { decompress, entityOf, headerText } from './response-body.js';
import { wiringOf } from './wiring.js';

const LARGE_BYTES = 4 * 1024 * 1024;
const ADDRESS_HEADERS = new Set(['link', 'location', 'content-location'].map((name) => `response-header-${name}`));
const [TEXT, BYTES] = ['response-entity', 'response-entity-base64'];

/** What the transport knows of a call besides its answer. */
export interface Circumstances {
  /** What the description or its connection says that the answer is written in. */
  readonly charset?: string;
  /** Whether the request can have changed something. */
  readonly writes: boolean;
}

/** `Retry-After` is a number of seconds or a date. A date is measured by the server's own clock if it tells that. */
function retryAfterOf({ headers }: HttpResponse): number | undefined {
  const value = headers['retry-after']?.trim();
  if (!value) return undefined;
  if (/^\d+(\.\d+)?$/.test(value)) return Math.min(Math.ceil(Number(value) * 1000), Number.MAX_SAFE_INTEGER);
  // The oldest of HTTP's three date forms names no zone.
  const until = /^[a-z]{3}/i.test(value) ? Date.parse(value.endsWith('GMT') ? value : `${value} GMT`) : NaN;
  return Number.isNaN(until) ? undefined : Math.max(0, until - (Date.parse(headers.date ?? '') || Date.now()));
}

/** What `Cache-Control` forbids a cache to do. */
function cachingOf({ headers }: HttpResponse): Pick<ServiceResult, 'noStore' | 'readsUser'> {
  const directives = headers['cache-control']?.toLowerCase().split(/[\s,=]+/) ?? [];
  return {
    ...(directives.includes('no-store') && { noStore: true }),
    ...(directives.includes('private') && { readsUser: true }),
  };
}

/** `read`, with a refusal that says what to set. */
function readText<T>(origin: string, read: () => T): T {
  try {
    return read();
  } catch (error) {
    if (!(error instanceof EncodingError)) throw error;
    const remedy =
      'Name its encoding, such as windows-1252, as "charset" on the connection or as "response-charset". ' +
      `If it is a file, read "${BYTES}".`;
    const fault = `${error.fault}, in line ${error.line}`;
    throw new ServiceError('TRANSPORT_FAILED', `${origin} sent an answer that cannot be read: ${fault}. ${remedy}`);
  }
}

/** Adds a failure's own words: for the caller if the description asks for those of refusals, and else for the log. */
function failureOf(
  response: HttpResponse,
  call: HttpCall,
  parameters: Record<string, string>,
  writes: boolean,
): ServiceResult {
  const { origin, status, headers } = response;
  const entity = Object.keys(parameters).includes(TEXT) ? (parameters[TEXT] ?? '') : '';
  const words = faultText(entity, headers['content-type'] ?? '', call.credentials);
  const faultCodes = textInput(call.parameters, 'response-fault-codes').match(/\d+/g);
  if (faultCodes?.includes(String(status))) {
    parameters['response-fault'] =
      words || `The far side answered ${`${status} ${STATUS_CODES[status] ?? ''}`.trim()}.`;
  }
  // The refusal of a login may quote a part of it, which no mask would find.
  const isTold = faultCodes !== null && status >= 400 && status < 500 && status !== 401 && status !== 407;
  return {
    status,
    parameters,
    message: statusFailure(origin, status, { writes, words: isTold ? words : '' }),
    ...(!isTold && words !== '' && { logDetail: words }),
    retryAfterMs: writes && status >= 500 ? undefined : retryAfterOf(response),
  };
}

/** An answer in the transport's terms. */
export async function resultOf(
  response: HttpResponse,
  call: HttpCall,
  { charset, writes }: Circumstances,
): Promise<ServiceResult> {
  const { origin, status, headers, rawHeaders } = response;
  const isCompressed = headers['content-encoding'] !== undefined && response.body.length > 0;
  const bytes = isCompressed ? await decompress(response, call) : response.body;
  // Large bodies are decoded one at a time. One wait can end before Node has read its sockets.
  if (bytes.length > LARGE_BYTES) await nextTurn().then(nextTurn);
  const type = headers['content-type'] ?? '';
  const root = /^multipart/i.test(type) ? await rootPartOf(bytes, type, origin, call.maxResponseBytes) : undefined;
  const isSuccess = status >= 200 && status < 300;
  const { read } = wiringOf(call.description);

  const parameters: Record<string, string> = { 'response-code': String(status), 'response-message': response.reason };
  // The host copies only what can be listed, so this costs or fails only a bundle that asks for it by name.
  const offer = (name: string, get: () => string): unknown => Object.defineProperty(parameters, name, { get });
  const text = (): string =>
    readText(origin, () =>
      withoutEchoes(
        root ? root.complete(entityOf(root.bytes, root.type, charset)) : entityOf(bytes, type, charset),
        call,
      ),
    );
  try {
    parameters[TEXT] = text();
  } catch (error) {
    // A download needs no text, and a failure is still told by its status.
    if (read.has(TEXT) && (isSuccess || isListed(status, call))) throw error;
    if (isSuccess) offer(TEXT, text);
  }
  if (read.has(BYTES)) parameters[BYTES] = bytes.toString('base64');
  else offer(BYTES, () => bytes.toString('base64'));
  // Node's parsed headers drop the repeats of some names.
  for (let index = 0; index < rawHeaders.length; index += 2) {
    const name = `response-header-${rawHeaders[index]?.toLowerCase()}`;
    const text = headerText(rawHeaders[index + 1] ?? '');
    const value = withoutEchoes(ADDRESS_HEADERS.has(name) ? withoutKeys(text, call.credentials?.query) : text, call);
    parameters[name] = parameters[name] === undefined ? value : `${parameters[name]},${value}`;
  }
  const disposition = headers['content-disposition'];
  if (disposition) parameters['response-file-name'] = withoutEchoes(fileNameIn(disposition), call);
  if (!isSuccess) return { ...failureOf(response, call, parameters, writes), ...cachingOf(response) };
  const needsBody = textInput(call.parameters, 'response-body-codes').match(/\d+/g)?.includes(String(status));
  if (needsBody && !/\S/.test(parameters[TEXT] ?? '')) {
    throw new ServiceError(
      'MAPPING_FAILED',
      `${origin} answered ${status} with an empty body, where one is expected. If that is right, correct the document or "response-body-codes".`,
      { transportStatus: status, mayHaveChanged: writes },
    );
  }
  const kinds = textInput(call.parameters, 'response-kinds');
  if (kinds !== '') {
    Object.assign(parameters, entityByKind(kinds, { status, type, bytes, text: () => parameters[TEXT] ?? '' }));
    // Listed twice, the body would take twice its room in the host.
    if (!read.has(TEXT)) Object.defineProperty(parameters, TEXT, { enumerable: false });
  }
  return { status, parameters, ...cachingOf(response) };
}
