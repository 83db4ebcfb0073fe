// A sandbox has no network. In it, each socket that code opens leads to a server in the same process, which hands
// every HTTP request to the host. The host checks the grant and does TLS. Code that undoes this reaches nothing.
import { AsyncLocalStorage } from 'node:async_hooks';
import type { IncomingMessage, ServerResponse } from 'node:http';
import { createRequire, syncBuiltinESMExports } from 'node:module';
import net from 'node:net';
import { buffer } from 'node:stream/consumers';
import tls from 'node:tls';
import { threadId } from 'node:worker_threads';
import { ServiceError } from '../../../sdk/index.js';
import type { SendRequest } from '../../../sdk/outbound.js';

type Options = { host?: string; port?: number | string; path?: string; socket?: unknown };

const MOST_HEADER_BYTES = 64 * 1024;
const require = createRequire(import.meta.url);

/** The host's reasons for the requests that it has not answered. */
const reasons = new WeakSet<object>();

/** The host's own error, if `error` is an HTTP client's wrapping of it. Words such as "fetch failed" would hide it. */
export function refusalIn(error: unknown): Error | undefined {
  const { cause } = Object(error) as Error;
  return !(error instanceof ServiceError) && reasons.has(cause as object) ? (cause as Error) : undefined;
}

/** The several ways of calling `connect`. Node's own functions pass them on as one array. */
function readArguments(given: unknown[]): { options: Options; onConnect?: () => void } {
  const all = (Array.isArray(given[0]) ? given[0] : given) as unknown[];
  const [first, second] = all;
  const object = all.find((each) => typeof each === 'object' && each !== null) as Options | undefined;
  const isPort = typeof first === 'number' || (typeof first === 'string' && /^\d+$/.test(first));
  const host = typeof second === 'string' ? { host: second } : {};
  return {
    options: { ...object, ...(isPort ? { port: first, ...host } : typeof first === 'string' && { path: first }) },
    onConnect: all.find((each) => typeof each === 'function') as (() => void) | undefined,
  };
}

async function relay(
  send: SendRequest,
  origin: string,
  request: IncomingMessage,
  response: ServerResponse,
): Promise<void> {
  const gone = new AbortController();
  response.once('close', () => gone.abort(new Error('The request was given up.')));
  const body = await buffer(request);
  const { method = 'GET', url = '/', rawHeaders } = request;
  const headers = rawHeaders.flatMap((name, at) => (at % 2 === 0 ? [[name, rawHeaders[at + 1] ?? ''] as const] : []));
  // A client that was told to use a proxy asks that for a whole address.
  const address = url.startsWith('/') ? origin + url : url;
  const answer = await send({ url: address, method, headers, body: body.length > 0 ? body : undefined }, gone.signal);
  response.sendDate = false;
  response.statusCode = answer.status;
  response.statusMessage = answer.statusText;
  for (const [name, value] of answer.headers) response.appendHeader(name, value);
  response.end(answer.body);
}

/** Makes `fetch`, `node:http`, `node:https` and all that builds on their sockets go through `send`. */
export function routeThroughHost(send: SendRequest): void {
  const connect = Reflect.get(net.Socket.prototype, 'connect') as (this: net.Socket, options: object) => net.Socket;
  let connections = 0;

  const open = (client: net.Socket, scheme: string, { host, port }: Options): net.Socket => {
    const name = host || 'localhost';
    const origin = `${scheme}://${net.isIPv6(name) ? `[${name}]` : name}:${port}`;
    const http = require('node:http') as typeof import('node:http');
    // A kept socket serves one call after another, so a request is made for the call that wrote it.
    let asWriter = AsyncLocalStorage.snapshot();
    const server = http.createServer(
      { maxHeaderSize: MOST_HEADER_BYTES, requireHostHeader: false },
      (request, response) => {
        asWriter(relay, send, origin, request, response).catch((error: Error) => {
          reasons.add(error);
          client.destroy(error);
        });
      },
    );
    const refuse = (): unknown =>
      client.destroy(
        new Error(`Only HTTP/1 requests leave the sandbox, and what was sent to ${name}:${port} is none.`),
      );
    server.on('clientError', refuse).on('upgrade', refuse).on('connect', refuse);
    // The client decides how long to keep a connection, so none is closed under its next request.
    server.keepAliveTimeout = 0;
    const path = `\0plugbay-${threadId}-${++connections}`;
    const door = net.createServer((socket) => {
      door.close();
      server.emit('connection', socket);
    });
    door.listen(path).unref();
    client.once('close', () => door.close());
    connect.call(client, { path });
    const write = client.write.bind(client) as (...given: unknown[]) => boolean;
    client.write = (...given: unknown[]) => {
      asWriter = AsyncLocalStorage.snapshot();
      return write(...given);
    };
    return client;
  };

  net.Socket.prototype.connect = function (this: net.Socket, ...given: unknown[]): net.Socket {
    const { options, onConnect } = readArguments(given);
    if (onConnect) this.once('connect', onConnect);
    return options.path ? connect.call(this, options) : open(this, 'http', options);
  };

  tls.connect = (...given: unknown[]): tls.TLSSocket => {
    const { options, onConnect } = readArguments(given);
    const client = Object.assign(new net.Socket(), {
      encrypted: true,
      authorized: true,
      alpnProtocol: 'http/1.1',
      getPeerCertificate: () => ({}),
      getSession: () => undefined,
      isSessionReused: () => false,
    });
    if (onConnect) client.once('secureConnect', onConnect);
    client.once('connect', () => client.emit('secureConnect'));
    return open(client, 'https', options) as tls.TLSSocket;
  };
  syncBuiltinESMExports();

  const { fetch } = globalThis;
  globalThis.fetch = (...given) =>
    fetch(...given).catch((error: Error) => {
      throw refusalIn(error) ?? error;
    });
}
