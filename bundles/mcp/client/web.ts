// The `fetch` that the client is given. The host makes each request, and its answers arrive whole.
import { setTimeout as sleep } from 'node:timers/promises';
import type { FarAnswer, FarRequest } from 'plugbay/sdk';
import { markLongNumbers, restoreLongNumbers, withoutMark } from './digits.js';
import { Failure, NONSENSE } from './failures.js';

/** Sends one request to the server's address. */
export type Send = (request: Pick<FarRequest, 'method' | 'headers' | 'body'>) => Promise<FarAnswer>;

/** Says which call a request is for. It is taken off before the request is sent. */
export const CALL_HEADER = 'x-plugbay-call';
/** Only the answer to a request has one of these, and a server may keep its stream open after that. */
export const ANSWER_KEYS = ['result', 'error'];
const [MOST_RESUMPTIONS, USUAL_RETRY_MS, LONGEST_RETRY_MS] = [600, 1000, 10_000];

interface Stream {
  readonly messages: unknown[];
  lastId?: string;
  retryMs?: number;
}

function parse(json: string): unknown {
  try {
    return JSON.parse(markLongNumbers(json));
  } catch {
    throw new Failure(NONSENSE, json.slice(0, 200));
  }
}

/** Adds the messages of an answer, which is JSON or a stream of events. */
function readInto(stream: Stream, { headers, text }: FarAnswer): void {
  if (!/^text\/event-stream/i.test(headers['content-type'] ?? '')) return void stream.messages.push(parse(text));
  for (const event of text.replace(/\r\n?/g, '\n').split('\n\n')) {
    const lines = event.split('\n');
    const field = (name: string): string[] =>
      lines.flatMap((line) => (line.startsWith(`${name}:`) ? line.slice(name.length + 1).trim() : []));
    const data = field('data').join('\n');
    stream.lastId = field('id').at(-1) ?? stream.lastId;
    stream.retryMs = Number(field('retry').at(-1)) || stream.retryMs;
    if (data !== '' && (field('event').at(-1) || 'message') === 'message') stream.messages.push(parse(data));
  }
}

export function fetchThrough(
  senderOf: (call: string | undefined) => Send,
): (url: unknown, init?: RequestInit) => Promise<Response> {
  return async (_url, { method = 'GET', body: given, headers: all } = {}) => {
    // A stream that stays open has no whole answer. The protocol lets a client go without it.
    if (method === 'GET') return new Response(null, { status: 405 });
    const pairs = [...new Headers(all)].map(([name, value]): [string, string] => [name, withoutMark(value)]);
    // In a compressed stream that stays open, the answer could not be seen.
    const { [CALL_HEADER]: call, ...headers } = Object.fromEntries([
      ...pairs,
      ['accept-encoding', 'identity'] as const,
    ]);
    const body = typeof given === 'string' ? restoreLongNumbers(given) : undefined;
    const answer = await senderOf(call)({ method, headers, body });
    const { status } = answer;
    if (status >= 300) return new Response(status === 304 ? null : answer.text, { status: Math.min(status, 599) });
    const request = JSON.parse(body ?? '{}') as { id?: unknown; method?: string };
    if (request.id === undefined || request.method === undefined) return new Response(null, { status: 202 });

    const stream: Stream = { messages: [] };
    const isAnswer = (message: unknown): boolean =>
      (message as typeof request | null)?.id === request.id && !('method' in (message as object));
    const session = answer.headers['mcp-session-id'] ?? headers['mcp-session-id'];
    const ofSession: Record<string, string> = session === undefined ? {} : { 'mcp-session-id': session };
    readInto(stream, answer);
    // A server may close the stream of a long call, and give the rest to whoever asks with the last event's id.
    for (let tries = 0; !stream.messages.some(isAnswer); tries++) {
      const lost = new Failure('ended its answer without a result');
      if (stream.lastId === undefined || tries === MOST_RESUMPTIONS) throw lost;
      await sleep(Math.min(stream.retryMs ?? USUAL_RETRY_MS, LONGEST_RETRY_MS));
      const resuming = { ...headers, ...ofSession, accept: 'text/event-stream', 'last-event-id': stream.lastId };
      const rest = await senderOf(call)({ method: 'GET', headers: resuming }).catch(() => undefined);
      if (rest?.status !== 200) throw lost;
      readInto(stream, rest);
    }
    return Response.json(stream.messages, { headers: ofSession });
  };
}
