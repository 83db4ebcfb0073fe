import { STATUS_CODES } from 'node:http';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { textInput, type ServiceCall, type ServiceResult } from 'plugbay/sdk';
import type { HttpResponse } from './client.js';
import { statusFailure } from './failures.js';
import { faultText } from './fault-text.js';
import { rootEntity } from './multipart-answer.js';
import { decompress, entityOf, headerText } from './response-body.js';
import { wiringOf } from './wiring.js';

const LARGE_BYTES = 4 * 1024 * 1024;
const BYTES = 'response-entity-base64';

let lastTurn: Promise<void> = Promise.resolve();

/** Large bodies are decoded one at a time. It waits twice, since one wait can end before Node has read its sockets. */
const turnToDecode = (): Promise<void> => (lastTurn = lastTurn.then(() => nextTurn()).then(() => nextTurn()));

/** The outputs of a call. The host copies only own properties, so the base64 is made only for one who asks. */
class Outputs {
  [name: string]: string;
  readonly #bytes: Buffer;

  constructor(bytes: Buffer) {
    this.#bytes = bytes;
  }

  get [BYTES](): string {
    return this.#bytes.toString('base64');
  }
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

/** An answer in the transport's terms. */
export async function resultOf(response: HttpResponse, call: ServiceCall): Promise<ServiceResult> {
  const { origin, status, headers, rawHeaders } = response;
  const limit = call.maxResponseBytes;
  const isCompressed = headers['content-encoding'] !== undefined && response.body.length > 0;
  const bytes = isCompressed ? await decompress(response, call) : response.body;
  if (bytes.length > LARGE_BYTES) await turnToDecode();
  const type = headers['content-type'] ?? '';
  const root = /^multipart\/related\b/i.test(type) ? rootEntity(bytes, type, origin, limit) : undefined;

  const parameters = new Outputs(bytes);
  parameters['response-code'] = String(status);
  parameters['response-message'] = response.reason;
  parameters['response-entity'] = root ?? entityOf(bytes, type);
  if (wiringOf(call.description).read.has(BYTES)) {
    Object.defineProperty(parameters, BYTES, { value: parameters[BYTES], enumerable: true, writable: true });
  }
  // Node's parsed headers drop the repeats of some names.
  for (let index = 0; index < rawHeaders.length; index += 2) {
    const name = `response-header-${rawHeaders[index]?.toLowerCase()}`;
    const value = headerText(rawHeaders[index + 1] ?? '');
    parameters[name] = parameters[name] === undefined ? value : `${parameters[name]},${value}`;
  }
  if (status >= 200 && status < 300) return { status, parameters };
  if (textInput(call.parameters, 'response-fault-codes').match(/\d+/g)?.includes(String(status))) {
    parameters['response-fault'] = faultText(status, parameters['response-entity'], call.credentials);
  }
  const message = statusFailure(origin, status, STATUS_CODES[status]);
  return { status, parameters, message, retryAfterMs: retryAfterOf(response) };
}
