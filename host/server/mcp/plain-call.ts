// The MCP library takes longer over a request than the host does over the call in it. So the one request that comes
// all the time is answered here. Whatever is in any way unusual is left to the library, which knows how to refuse it.
import type { IncomingHttpHeaders } from 'node:http';
import { ProtocolError, ProtocolErrorCode, SUPPORTED_PROTOCOL_VERSIONS } from '@modelcontextprotocol/server';
import { messageOf } from '../../reporting/problems.js';
import type { McpExchange } from './mcp-calls.js';
import { callTool } from './mcp-tools.js';

type Members = Readonly<Record<string, unknown>>;

interface PlainCall {
  readonly id: string | number;
  readonly params: { readonly name: string; readonly arguments?: Members };
}

/** From this revision on, each request and each result has an envelope. */
const FIRST_WITH_ENVELOPE = '2026-07-28';
const PLAIN_VERSIONS = new Set<unknown>(SUPPORTED_PROTOCOL_VERSIONS.filter((each) => each < FIRST_WITH_ENVELOPE));

const isObject = (value: unknown): value is Members =>
  typeof value === 'object' && value !== null && Object.getPrototypeOf(value) === Object.prototype;
const hasOnly = (value: unknown, keys: readonly string[]): value is Members =>
  isObject(value) && Object.keys(value).every((key) => keys.includes(key));
const isToken = (value: unknown): boolean => typeof value === 'string' || Number.isSafeInteger(value);

/** Clients add notes of their own. Those of the protocol have a meaning. */
const saysNothing = (meta: unknown): boolean =>
  isObject(meta) &&
  isToken(meta.progressToken ?? 0) &&
  meta.progressToken !== null &&
  !Object.keys(meta).some((key) => key.startsWith('io.modelcontextprotocol/'));

/** Whether a message is one well-formed `tools/call`, of a revision that begins with `initialize`. */
export function isPlainCall(message: unknown, headers: IncomingHttpHeaders): message is PlainCall {
  const version = headers['mcp-protocol-version'];
  if (version !== undefined && !PLAIN_VERSIONS.has(version)) return false;
  if (!hasOnly(message, ['jsonrpc', 'id', 'method', 'params'])) return false;
  const { jsonrpc, id, method, params } = message;
  return (
    jsonrpc === '2.0' &&
    method === 'tools/call' &&
    isToken(id) &&
    hasOnly(params, ['name', 'arguments', '_meta']) &&
    typeof params.name === 'string' &&
    (params.arguments === undefined || isObject(params.arguments)) &&
    (params._meta === undefined || saysNothing(params._meta))
  );
}

/** The JSON of the answer, with placeholders. */
export async function answerPlainCall({ id, params }: PlainCall, exchange: McpExchange): Promise<string> {
  try {
    return JSON.stringify({
      result: await callTool(params.name, params.arguments ?? {}, exchange),
      jsonrpc: '2.0',
      id,
    });
  } catch (thrown) {
    const { code, data } =
      thrown instanceof ProtocolError ? thrown : { code: ProtocolErrorCode.InternalError, data: undefined };
    return JSON.stringify({ jsonrpc: '2.0', id, error: { code, message: messageOf(thrown), data } });
  }
}
