// What the two ways of speaking MCP over HTTP share. The host makes each request.
import type { FarAnswer, FarRequest } from 'plugbay/sdk';
import { Failure } from './failures.js';

/** Sends one request to the server. */
export type Send = (request: Omit<FarRequest, 'connection' | 'url'>) => Promise<FarAnswer>;
/** The `Send` of the call with this id, or without one that of the session. */
export type SenderOf = (call?: string) => Send;

/** Says which call a request is for. It is taken off before the request is sent. */
export const CALL_HEADER = 'x-plugbay-call';
const MOST_REPLIES = 100;

export const isEventStream = ({ headers }: FarAnswer): boolean =>
  /^text\/event-stream/i.test(headers['content-type'] ?? '');

/** A server that asks without pause, and is slow to take the replies, must not tie up all of the host's connections. */
export function forReplies(senderOf: SenderOf): Send {
  let underWay = 0;
  return (request) => {
    if (underWay === MOST_REPLIES) return Promise.reject(new Failure('asks faster than it takes the replies'));
    underWay++;
    return senderOf()(request).finally(() => underWay--);
  };
}
