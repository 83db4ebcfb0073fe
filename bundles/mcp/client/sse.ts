// MCP's older transport, HTTP+SSE: one stream brings all that the server says, and names the address for our messages.
// The client's own class for it would replace a broken stream unnoticed, and leave its calls waiting on a lost session.
import { SdkErrorCode, SdkHttpError, type JSONRPCMessage, type Transport } from '@modelcontextprotocol/client';
import { createParser } from 'eventsource-parser';
import { ServiceError, type FarAnswer } from 'plugbay/sdk';
import { restoreLongNumbers } from './digits.js';
import { CHECK_URL, Failure, LostStream } from './failures.js';
import { messageIn } from './messages.js';
import { CALL_HEADER, forReplies, type Send, type SenderOf } from './requests.js';

const ENDPOINT_MS = 20_000;
const SILENT = `named no endpoint on its stream. If a proxy stands before it, turn off its buffering. ${CHECK_URL}`;

const refusalOf = ({ status, text }: FarAnswer): Error =>
  new SdkHttpError(SdkErrorCode.ClientHttpNotImplemented, text, { status });

/** The stream is a read, so what its own error says of changes does not hold for the calls that waited on it. */
function lossThrough(error: Error): Failure {
  const cause = error.message.replace(/\.$/, '');
  if (error instanceof ServiceError && error.connectionFailed) return new LostStream(`lost its stream: ${cause}`);
  return error instanceof Failure ? error : new Failure(`lost its stream: ${cause}`);
}

/** One stream, and so one session. */
export class Sse implements Transport {
  onmessage?: Transport['onmessage'];
  onclose?: () => void;
  /** The server has answered with a stream, or with nothing at all, as when a proxy holds a stream back. */
  mayHaveOpened = false;
  /** As the server has written it. Whoever sends to it sees that it stays on the server's origin. */
  endpoint?: string;
  /** Set once the stream has ended. */
  failure?: Error;
  #version?: string;
  readonly #reply: Send;
  readonly #stream = new AbortController();
  readonly #requests = new Set<AbortController>();

  constructor(
    private readonly senderOf: SenderOf,
    /** It has sent something other than a message. */
    private readonly onStray: () => void,
  ) {
    this.#reply = forReplies(senderOf);
  }

  start(): Promise<void> {
    const { signal } = this.#stream;
    const timer = setTimeout(() => {
      this.mayHaveOpened = true;
      this.#end(new Failure(SILENT));
    }, ENDPOINT_MS);
    return new Promise<void>((resolve, reject) => {
      signal.addEventListener('abort', () => reject(signal.reason as Error));
      const parser = createParser({
        onEvent: ({ event = 'message', data }) => {
          if (event === 'message') this.#take(data);
          if (event !== 'endpoint') return;
          this.endpoint = data.trim();
          resolve();
        },
      });
      const onEvents = ({ text }: FarAnswer): void => {
        this.mayHaveOpened = true;
        parser.feed(text);
      };
      this.senderOf()({ method: 'GET', headers: { accept: 'text/event-stream' }, signal, onEvents }).then(
        (answer) => {
          if (this.endpoint !== undefined) this.#end(new LostStream('closed its stream'));
          else if (answer.status >= 300 && answer.status !== 400) this.#end(refusalOf(answer));
          else this.#end(new Failure(this.mayHaveOpened ? SILENT : `opened no stream of events. ${CHECK_URL}`));
        },
        (error: Error) => {
          if (this.endpoint !== undefined) this.#end(lossThrough(error));
          else if (!this.mayHaveOpened) this.#end(error);
          else this.#end(new Failure(SILENT, error instanceof Failure ? `It ${error.message}.` : error.message));
        },
      );
    }).finally(() => clearTimeout(timer));
  }

  async send(message: JSONRPCMessage, options?: Parameters<Transport['send']>[1]): Promise<void> {
    if (this.failure) throw this.failure;
    const request = new AbortController();
    // A server may keep a request open while it works on it. A cancellation, though, should outlast the stream.
    if ('id' in message) this.#requests.add(request);
    const send = 'method' in message ? this.senderOf(options?.headers?.[CALL_HEADER]) : this.#reply;
    const answer = await send({
      method: 'POST',
      target: this.endpoint,
      headers: { 'content-type': 'application/json', ...(this.#version && { 'mcp-protocol-version': this.#version }) },
      body: restoreLongNumbers(JSON.stringify(message)),
      signal: request.signal,
    }).finally(() => this.#requests.delete(request));
    if (answer.status >= 300) throw refusalOf(answer);
  }

  setProtocolVersion(version: string): void {
    this.#version = version;
  }

  close(): Promise<void> {
    this.#end(undefined);
    return Promise.resolve();
  }

  #take(data: string): void {
    const message = messageIn(data);
    if (message) this.onmessage?.(message);
    else if (data.trim() !== '') this.onStray();
  }

  #end(failure: Error | undefined): void {
    if (this.#stream.signal.aborted) return;
    this.failure = failure;
    for (const each of [this.#stream, ...this.#requests]) each.abort(failure ?? new Failure('was stopped'));
    this.onclose?.();
  }
}
