import type { ClientRequest, OutgoingHttpHeaders } from 'node:http';
import type { Got, PlainResponse, RequestError } from 'got';
import type { ServiceCall } from 'plugbay/sdk';
import { ArrivingBody } from './arriving-body.js';
import { networkFailure, oversized } from './failures.js';
import { openStream, type PassEvents } from './open-stream.js';
import { isSafe, mayWrite, type HttpRequest } from './request.js';
import { Routes, type Route } from './routes.js';
import type { HttpSettings } from './settings.js';
import { ConnectionShares } from './connection-shares.js';

/** A whole answer, with its body as it was sent. */
export interface HttpResponse {
  readonly origin: string;
  readonly status: number;
  readonly reason: string;
  readonly headers: PlainResponse['headers'];
  readonly rawHeaders: readonly string[];
  readonly body: Buffer;
}

/** An answer up to this size is read without asking the host for room. A longer one asks in steps of it. */
export const UNRESERVED_BYTES = 256 * 1024;
const USUAL_MAX_SOCKETS = 1024;
const USUAL_SPELLINGS = new Map(['Content-Type', 'Authorization', 'Cookie'].map((name) => [name.toLowerCase(), name]));

/** They go past got, which puts every name in lower case: some servers know a header by one spelling only. */
function headersToSend({ headers, spellings, body }: HttpRequest, { onEvents }: ServiceCall): OutgoingHttpHeaders {
  const sent: OutgoingHttpHeaders = {};
  if (headers['user-agent'] === undefined) sent['User-Agent'] = 'Plugbay';
  // The events of a compressed stream could not be read until its end.
  if (headers['accept-encoding'] === undefined) sent['Accept-Encoding'] = onEvents ? 'identity' : 'gzip, deflate, br';
  for (const name in headers) sent[spellings.get(name) ?? USUAL_SPELLINGS.get(name) ?? name] = headers[name];
  if (body) sent['Content-Length'] = body.length;
  return sent;
}

async function loadGot(): Promise<Got> {
  const { got } = await import('got');
  // Streams are got's cheapest mode and never retry. Redirects and decompression are ours, to check and limit them.
  const client = got.extend({
    isStream: true,
    followRedirect: false,
    decompress: false,
    throwHttpErrors: false,
    mutableDefaults: true,
  });
  // There is no cache. Unless these are empty, Node 20 takes 40 µs to build each request's options on top of them.
  client.defaults.options.cacheOptions = {};
  return client;
}

/** Gives nothing if a kept connection turned out to be closed and the request is safe to send again. */
function exchange(got: Got, route: Route, request: HttpRequest, call: ServiceCall): Promise<HttpResponse | undefined> {
  const { url, method, body } = request;
  const { maxResponseBytes, signal } = call;
  const { origin } = url;
  const writes = mayWrite(request, call);
  signal.throwIfAborted();

  return new Promise((resolve, reject) => {
    let isConnected = false;
    const start = (to: URL): ClientRequest => {
      const started = route.request(to, method, headersToSend(request, call));
      // Node would drop the headers after the first thousand. Their size is limited already.
      started.maxHeadersCount = 0;
      started.once('socket', (socket) => {
        isConnected = !socket.connecting;
        if (!isConnected) socket.once('encrypted' in socket ? 'secureConnect' : 'connect', () => (isConnected = true));
      });
      return started;
    };
    const stream = got(url, { method, body, request: start, isStream: true });
    let arriving = new ArrivingBody();
    let passEvents: PassEvents | undefined;
    let [declared, room] = [0, UNRESERVED_BYTES];
    const stop = (): void => {
      stopListening();
      stream.destroy();
    };
    const fail = (error: Error): void => {
      stop();
      reject(error);
    };
    const abort = (): void => fail(signal.reason as Error);
    const stopListening = (): void => signal.removeEventListener('abort', abort);
    signal.addEventListener('abort', abort);
    const failOnNetwork = (code: string, cause?: unknown): void =>
      fail(networkFailure(origin, code, { proxy: route.proxy, cause, mayHaveChanged: writes && isConnected }));

    stream.on('error', ({ code, cause }: RequestError) => {
      const wasStale = stream.reusedSocket && !stream.response && (code === 'ECONNRESET' || code === 'EPIPE');
      if (!wasStale || writes || !isSafe(method)) return failOnNetwork(code, cause);
      stop();
      resolve(undefined);
    });
    stream.on('upgrade', (_response, socket: { destroy(): void }) => {
      socket.destroy();
      failOnNetwork('HPE_UNASKED_UPGRADE');
    });
    stream.on('response', (response: PlainResponse) => {
      const { statusCode: status, statusMessage: reason = '', headers, rawHeaders } = response;
      declared = method === 'HEAD' ? 0 : Number(headers['content-length'] ?? 0);
      if (declared > maxResponseBytes) return fail(oversized(origin, maxResponseBytes));
      stream.on('end', () => {
        stopListening();
        resolve({ origin, status, reason, headers, rawHeaders, body: arriving.take() });
      });
      passEvents = openStream(response, call);
    });
    stream.on('data', (chunk: Buffer) => {
      arriving.add(chunk, declared);
      const { size } = arriving;
      if (size > maxResponseBytes) return fail(oversized(origin, maxResponseBytes));
      try {
        arriving = passEvents?.(arriving, chunk) ?? arriving;
      } catch (error) {
        return fail(new Error(`The events of ${origin} cannot be read: ${(error as Error).message}`));
      }
      if (size <= room && declared <= room) return;
      room = declared >= size ? declared : size + UNRESERVED_BYTES;
      stream.pause();
      call.reserveBytes(room).then(() => stream.resume(), fail);
    });
    // got waits for a body to be written unless the method rules one out.
    if (!isSafe(method) && !body) stream.end();
  });
}

/** Sends single requests with got, over kept connections. */
export class HttpClient {
  readonly #routes: Routes;
  readonly #shares: ConnectionShares;
  #got?: Got;

  constructor(settings: HttpSettings) {
    this.#routes = new Routes(settings);
    this.#shares = new ConnectionShares(settings.maxSockets ?? USUAL_MAX_SOCKETS, settings.maxSockets !== undefined);
  }

  async send(request: HttpRequest, call: ServiceCall): Promise<HttpResponse> {
    const got = (this.#got ??= await loadGot());
    let response: HttpResponse | undefined;
    const { origin } = request.url;
    // A stream that only listens would keep its share from the requests whose answers it waits for.
    const shares = call.onEvents && request.method === 'GET' ? undefined : this.#shares;
    const waiting = shares?.enter(origin, call);
    if (waiting) await waiting;
    try {
      // At most twice: a fresh connection is never stale.
      for (let fresh = false; !response; fresh = true) {
        const route = this.#routes.to(request.url, fresh);
        response = await exchange(got, route instanceof Promise ? await route : route, request, call);
      }
    } finally {
      shares?.leave(origin, call);
    }
    call.trace('http', `${request.method} ${response.origin}: ${response.status}, ${response.body.length} bytes`);
    return response;
  }

  close(): void {
    this.#routes.close();
  }
}
