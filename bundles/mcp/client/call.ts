// One call of a tool. A read is tried once more if its session has gone. A write is sent once, whatever happens.
import { hash } from 'node:crypto';
import type { Tool } from '@modelcontextprotocol/client';
import {
  deriveCall,
  resolveTarget,
  ServiceError,
  textInput,
  type IServiceTransport,
  type ServiceCall,
  type ServiceResult,
} from 'plugbay/sdk';
import { parametersOf } from './content.js';
import { markLongNumbers } from './digits.js';
import { causeOf, explain, Failure, isAnswer, isCut, statusOf } from './failures.js';
import type { Send } from './requests.js';
import type { Server } from './server.js';
import type { Session } from './session.js';

const SHARED_REQUEST_MS = 30_000;
const HEADER = 'response-header-';

function targetAt(address: string, target: string): string {
  try {
    return resolveTarget(address, target).href;
  } catch (error) {
    throw new Failure(`cannot be called: ${(error as Error).message.replace(/\.$/, '')}`);
  }
}

class ToolCall {
  /** The server may have got the call itself. */
  #isSent = false;
  #retryAfterMs?: number;

  constructor(
    private readonly server: Server,
    private readonly call: ServiceCall,
    private readonly http: IServiceTransport,
  ) {}

  async run(): Promise<ServiceResult> {
    const { call, server } = this;
    for (let isRepeat = false; ; isRepeat = true) {
      let session: Session | undefined;
      try {
        const own = (session = server.session(server.place.web && this.#login()));
        return { parameters: await own.use(() => this.#through(own)) };
      } catch (error) {
        if (causeOf(call.signal.reason, ServiceError)?.code === 'TIMEOUT') session?.retireIfHung();
        call.signal.throwIfAborted();
        // The protocol says 404 for a session that the server has forgotten, and many servers say 400.
        const isLost = session?.hasId === true && [400, 404].includes(statusOf(error) ?? 0);
        // What has dropped one connection may have dropped the stream as well, and that can go unnoticed.
        if (isLost || (isCut(error) && session?.isOneStream)) session?.retire();
        const mayRepeat = !isRepeat && (!this.#isSent || call.description.effect === 'read');
        if (!mayRepeat || !(isLost || isCut(error))) return this.#failed(error, isLost);
      }
    }
  }

  async #through(session: Session): Promise<ServiceResult['parameters']> {
    const { call, server } = this;
    const { signal } = call;
    const text = (name: string): string => textInput(call.parameters, name);
    await Promise.race([session.opened, new Promise((resolve) => signal.addEventListener('abort', resolve))]);
    signal.throwIfAborted();
    if (!('tool' in call.parameters)) {
      server.lastTools = await session.listTools(signal);
      server.onChange();
      return { text: (JSON.parse(server.lastTools) as Tool[]).map(({ name }) => name).join('\n'), files: [] };
    }
    // A write that finds its session gone could not be sent again, so this finds that out first.
    if (session.hasId && call.description.effect !== 'read') await session.ping(signal);
    await session.listen();
    const inputSchema = JSON.parse(text('input-schema') || '{"type":"object"}') as Tool['inputSchema'];
    const inputs = JSON.parse(markLongNumbers(text('request-entity') || '{}')) as Record<string, unknown>;
    const send = server.place.web && this.#sender(call);
    this.#isSent = true;
    const result = await session.callTool({ name: text('tool'), inputSchema }, inputs, signal, send);
    const parameters = parametersOf(result, text('structured') !== '');
    const bytes = Buffer.byteLength(JSON.stringify(parameters));
    if (bytes <= call.maxResponseBytes) return parameters;
    throw new Failure(`answered with ${bytes} bytes. Ask for less, or raise limits.maxResponseBytes`);
  }

  /** A session is shared by the calls with one address and login. What it sends for itself must not end with any one. */
  #login(): { login: string; send: Send } {
    const { call } = this;
    const send: Send = (request) => {
      const deadline = new AbortController();
      const late = (): void => deadline.abort(new Failure('did not answer in time'));
      // A GET opens a stream, which lasts as long as the session.
      const timer = request.method === 'GET' ? undefined : setTimeout(late, SHARED_REQUEST_MS).unref();
      const apart: ServiceCall = {
        ...call,
        description: { ...call.description, effect: 'read' },
        signal: deadline.signal,
        reserveBytes: () => Promise.resolve(),
        trace: () => {},
      };
      return this.#sender(apart)(request).finally(() => clearTimeout(timer));
    };
    const login = hash('sha256', JSON.stringify([call.parameters['request-url'], call.credentials]));
    return { login, send };
  }

  #sender(call: ServiceCall): Send {
    return async ({ method, target, headers, body, signal, onEvents }) => {
      const address = textInput(call.parameters, 'request-url');
      const all = Object.entries({ ...this.server.place.web?.headers, ...headers });
      const result = await this.#run({
        ...deriveCall(call, { signal: signal ?? call.signal, onEvents }),
        parameters: {
          'request-url': target === undefined ? address : targetAt(address, target),
          'request-method': method,
          'request-http-auth-preemptive': 'true',
          ...Object.fromEntries(all.map(([name, value]) => [`request-header-${name}`, value])),
          ...(body !== undefined && { 'request-entity': body }),
        },
        nulls: [],
        callerParameters: [],
        documentTypes: {},
      });
      const { status = 200, parameters = {} } = result;
      const answered = Object.entries(parameters).filter(([name]) => name.startsWith(HEADER));
      this.#retryAfterMs = result.retryAfterMs;
      return {
        status,
        headers: Object.fromEntries(answered.map(([name, value]) => [name.slice(HEADER.length), value as string])),
        text:
          status < 300 || Object.keys(parameters).includes('response-entity')
            ? (parameters['response-entity'] as string)
            : '',
      };
    };
  }

  /** An error without a code, as for an answer that is too long, would otherwise pass for the client's own. */
  async #run(call: ServiceCall): Promise<ServiceResult> {
    try {
      return await this.http.run(call);
    } catch (error) {
      if (error instanceof ServiceError || call.signal.aborted) throw error;
      throw new Failure(`cannot be read: ${(error as Error).message.replace(/\.$/, '')}`);
    }
  }

  #failed(error: unknown, isLost: boolean): ServiceResult {
    const { server } = this;
    const unsent = this.#isSent ? {} : { mayHaveChanged: false };
    const known = causeOf(error, ServiceError);
    if (known) throw new ServiceError(known.code, known.message, { ...known, ...unsent });
    if (this.#isSent && isAnswer(error)) {
      // It may no longer have this tool, or take other inputs.
      server.onChange();
      return { parameters: { fault: error.message.trim() || `The server answered with the error ${error.code}.` } };
    }
    const { message, detail } = explain(error, server.place.name);
    const status = statusOf(error);
    if (status === undefined) {
      if (detail !== undefined) this.call.trace('mcp', detail);
      throw new ServiceError('TRANSPORT_FAILED', message, unsent);
    }
    const lost = `The MCP server "${server.place.name}" has forgotten the session. The next call opens a new one.`;
    return { status, message: isLost ? lost : message, logDetail: detail, retryAfterMs: this.#retryAfterMs, ...unsent };
  }
}

export const callServer = (server: Server, call: ServiceCall, http: IServiceTransport): Promise<ServiceResult> =>
  new ToolCall(server, call, http).run().finally(() => server.isReleased && server.release());
