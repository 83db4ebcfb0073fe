// Reads what a server sends, whichever way it comes.
import { deserializeMessage, type JSONRPCMessage } from '@modelcontextprotocol/client';
import { markLongNumbers } from './digits.js';
import { NONSENSE, UNREADABLE } from './failures.js';

/** Nothing, if the text is no message. A faulty one that has an id still counts, since someone is waiting on it. */
export function messageIn(text: string): JSONRPCMessage | undefined {
  const json = markLongNumbers(text);
  try {
    return deserializeMessage(json);
  } catch {
    return standInFor(json);
  }
}

function standInFor(json: string): JSONRPCMessage | undefined {
  try {
    const { id, jsonrpc, method } = JSON.parse(json) as Record<string, unknown>;
    if (jsonrpc === undefined || (typeof id !== 'number' && typeof id !== 'string')) return undefined;
    if (typeof method === 'string') return { jsonrpc: '2.0', id, method };
    return { jsonrpc: '2.0', id, error: { code: UNREADABLE, message: `It ${NONSENSE}.` } };
  } catch {
    return undefined;
  }
}
