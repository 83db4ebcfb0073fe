// Streamable HTTP: the official transport, with a `fetch` whose requests the host makes.
import { setMaxListeners } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import { StreamableHTTPClientTransport, type JSONRPCMessage } from '@modelcontextprotocol/client';
import { createParser } from 'eventsource-parser';
import type { FarAnswer } from 'plugbay/sdk';
import { restoreLongNumbers, withoutMark } from './digits.js';
import { Failure, isCut, NONSENSE } from './failures.js';
import { messageIn } from './messages.js';
import { CALL_HEADER, forReplies, isEventStream, type Send, type SenderOf } from './requests.js';

const [MOST_RESUMPTIONS, USUAL_RETRY_MS, LONGEST_RETRY_MS] = [600, 1000, 10_000];
/** Most servers end a stream after its answer, and then the connection can be kept. */
const LINGER_MS = 50;
/** Some servers do not confirm a stream until they have an event for it. */
const CONFIRM_MS = 1000;
const SESSION = 'mcp-session-id';
/** A server has not yet noticed that the last stream has ended. */
const STILL_OPEN = 409;

/** A refusal for the moment only, mostly a proxy's. */
const isPassing = ({ status }: FarAnswer): boolean => [STILL_OPEN, 408, 429, 502, 503, 504].includes(status);

/** The messages of one stream, which may take several requests. */
class Stream {
  lastId?: string;
  retryMs = USUAL_RETRY_MS;
  /** The first thing in it that was no message. */
  fault?: Failure;

  constructor(private readonly onMessage: (message: JSONRPCMessage) => void) {}

  get resuming(): Record<string, string> {
    return { accept: 'text/event-stream', ...(this.lastId !== undefined && { 'last-event-id': this.lastId }) };
  }

  /** Takes whole events, or an answer in JSON. */
  read(part: FarAnswer): void {
    if (!isEventStream(part)) return this.#take(part.text);
    let isUnfinished = false;
    const parser = createParser({
      onRetry: (ms) => (this.retryMs = Math.min(ms || USUAL_RETRY_MS, LONGEST_RETRY_MS)),
      onEvent: ({ id, event = 'message', data }) => {
        // Half an event has to be sent again. A whole one may lack only its closing line.
        if (isUnfinished && !messageIn(data)) return;
        this.lastId = id ?? this.lastId;
        if (event === 'message' && data.trim() !== '') this.#take(data);
      },
    });
    parser.feed(part.text);
    isUnfinished = true;
    parser.feed('\n\n');
  }

  #take(text: string): void {
    const message = messageIn(text);
    if (message) this.onMessage(message);
    else this.fault ??= new Failure(NONSENSE, text.slice(0, 200));
  }
}

/** One session's requests. The client gets a server's own messages as they arrive, so that it can reply to them. */
export class Web {
  // The host knows the address.
  readonly transport = new StreamableHTTPClientTransport(new URL('http://server.invalid'), {
    fetch: (_url, init) => this.#fetch(init),
    redirectPolicy: 'follow',
  });
  readonly #reply: Send;
  readonly #ownStream = new Stream((message) => this.transport.onmessage?.(message));
  readonly #ending = new AbortController();
  /** As the server last named it, which may be before the transport has learnt it. */
  #ofSession: Record<string, string> = {};
  #listening?: Promise<void>;

  constructor(
    private readonly senderOf: SenderOf,
    /** Whether a call is in flight. */
    private readonly isInUse: () => boolean,
  ) {
    this.#reply = forReplies(senderOf);
  }

  /** Opens the stream on which a server says what belongs to no one request. Without it, a ping from there is lost. */
  listen(): Promise<void> {
    if (this.transport.sessionId === undefined) return Promise.resolve();
    return (this.#listening ??= new Promise((resolve) => {
      setTimeout(resolve, CONFIRM_MS).unref();
      void this.#listen(resolve).then(resolve);
    }));
  }

  /** Tells the server that the session is over. It never rejects. */
  async end(): Promise<void> {
    this.#ending.abort();
    await this.transport.terminateSession().catch(() => {});
    await this.transport.close();
  }

  async #listen(onOpen: () => void): Promise<void> {
    const [stream, { protocolVersion }, { signal }] = [this.#ownStream, this.transport, this.#ending];
    const version = protocolVersion !== undefined && { 'mcp-protocol-version': protocolVersion };
    const headers = { ...this.#ofSession, ...version, ...stream.resuming };
    const onEvents = (part: FarAnswer): void => (onOpen(), stream.read(part));
    const answer = await this.senderOf()({ method: 'GET', headers, signal, onEvents }).catch(() => undefined);
    // A server need not offer this stream.
    if (answer?.status === 200 && isEventStream(answer)) stream.read(answer);
    else if (answer && !isPassing(answer)) {
      if (stream.lastId === undefined) return;
      stream.lastId = undefined;
    }
    this.#listening = undefined;
    setTimeout(() => this.isInUse() && !signal.aborted && void this.listen(), stream.retryMs).unref();
  }

  async #fetch({ method = 'GET', body: given, headers: all, signal }: RequestInit = {}): Promise<Response> {
    // The transport would open the server's own stream too late for the first call, and keep reopening it when idle.
    if (method === 'GET') return new Response(null, { status: 405 });
    const pairs = [...new Headers(all)].map(([name, value]): [string, string] => [name, withoutMark(value)]);
    const { [CALL_HEADER]: call, ...headers } = Object.fromEntries(pairs);
    const body = typeof given === 'string' ? restoreLongNumbers(given) : undefined;
    const message = JSON.parse(body ?? '{}') as { id?: unknown; method?: string };
    if (message.id !== undefined && message.method !== undefined)
      return this.#ask(message.id, { method, headers, body }, call, signal ?? undefined);
    const send = message.id === undefined ? this.senderOf(call) : this.#reply;
    const answer = await send({ method, headers: { ...this.#ofSession, ...headers }, body });
    return answer.status >= 300 ? refusalOf(answer) : new Response(null, { status: 202 });
  }

  /** Sends a request, and gives its answer as plain JSON, however the server has sent that. */
  async #ask(id: unknown, first: Parameters<Send>[0], call?: string, signal?: AbortSignal): Promise<Response> {
    const ending = new AbortController();
    const end = (): void => ending.abort(signal?.reason);
    let result: JSONRPCMessage | undefined;
    const stream = new Stream((message) => {
      if ('method' in message || message.id !== id) this.transport.onmessage?.(message);
      else result ??= message;
    });
    let lingering: NodeJS.Timeout | undefined;
    let lost: Error = new Failure('ended its answer without a result');
    let hasOpened = false;
    const read = (part: FarAnswer): void => {
      hasOpened = true;
      const session = part.headers[SESSION];
      if (session !== undefined) this.#ofSession = { [SESSION]: session };
      stream.read(part);
      if (result ?? stream.fault) lingering ??= setTimeout(end, LINGER_MS);
    };
    /** Gives nothing for a stream that has opened and then broken off. */
    const send = async (request: Parameters<Send>[0]): Promise<FarAnswer | undefined> => {
      hasOpened = false;
      try {
        const answer = await this.senderOf(call)({ ...request, signal: ending.signal, onEvents: read });
        if (answer.status < 300) read(answer);
        return answer;
      } catch (error) {
        if (!hasOpened || !isCut(error)) throw error;
        lost = error as Error;
        return undefined;
      }
    };
    // All the calls of a session share this signal.
    if (signal) setMaxListeners(0, signal);
    signal?.addEventListener('abort', end);
    try {
      const answer = await send(first);
      if (answer && answer.status >= 300) return refusalOf(answer);
      // A server or a proxy may end the stream of a long call. The rest goes to whoever asks with the last event's id.
      for (let tries = 0; !result; tries++) {
        if (stream.fault || stream.lastId === undefined || tries === MOST_RESUMPTIONS) throw lost;
        await sleep(stream.retryMs);
        const headers = { ...first.headers, ...this.#ofSession, ...stream.resuming };
        const rest = await send({ method: 'GET', headers }).catch(() => Promise.reject(lost));
        if (rest && rest.status !== 200 && rest.status !== STILL_OPEN) throw lost;
      }
    } catch (error) {
      // What a server has answered holds, even if its stream then breaks or has to be cut.
      if (!result) throw stream.fault ?? error;
    } finally {
      clearTimeout(lingering);
      signal?.removeEventListener('abort', end);
    }
    return Response.json(result, { headers: this.#ofSession });
  }
}

const refusalOf = ({ status, text }: FarAnswer): Response =>
  new Response(status === 304 ? null : text, { status: Math.min(status, 599) });
