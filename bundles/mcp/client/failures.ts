import { ProtocolError, SdkError, SdkErrorCode, SdkHttpError } from '@modelcontextprotocol/client';
import { ServiceError } from 'plugbay/sdk';

/** A server's fault, in words that follow its name. `detail` is for operators only. */
export class Failure extends Error {
  constructor(
    cause: string,
    readonly detail?: string,
  ) {
    super(cause);
  }
}

/** The stream that was to bring an answer has gone. A new one may work. */
export class LostStream extends Failure {}

export const CHECK_URL = 'Check its url and its type: that of "http" mostly ends in /mcp, and that of "sse" in /sse';
export const NONSENSE = 'gave an answer that is not MCP';
/** No server has this JSON-RPC error code. It ends a request whose answer could not be read. */
export const UNREADABLE = -1_032_700;

/** The error of this class that `error` is, or that the client has wrapped in it. */
export function causeOf<T>(error: unknown, kind: abstract new (...args: never[]) => T): T | undefined {
  if (error instanceof kind) return error;
  return error instanceof Error ? causeOf(error.cause, kind) : undefined;
}

export const statusOf = (error: unknown): number | undefined => causeOf(error, SdkHttpError)?.status;
export const isLoginRefused = (error: unknown): boolean => [401, 403].includes(statusOf(error) ?? 0);
export const isWrongAddress = (error: unknown): boolean => [404, 405].includes(statusOf(error) ?? 0);
/** How a server of the older transport refuses the newer one. */
export const mayBeOlder = (error: unknown): boolean => isWrongAddress(error) || statusOf(error) === 400;
export const isCut = (error: unknown): boolean =>
  error instanceof LostStream || causeOf(error, ServiceError)?.connectionFailed === true;
export const isTimeout = (error: unknown): boolean => causeOf(error, SdkError)?.code === SdkErrorCode.RequestTimeout;
/** The server has understood the request, and answered it with an error. */
export const isAnswer = (error: unknown): error is ProtocolError =>
  error instanceof ProtocolError && Number(error.code) !== UNREADABLE;

function whatItDid(error: unknown): Failure {
  const status = statusOf(error);
  if (isLoginRefused(error))
    return new Failure(`refused the login with ${status}. Give its connection one that it takes`);
  if (isWrongAddress(error)) return new Failure(`answered ${status}. ${CHECK_URL}`);
  if (status !== undefined && status < 400)
    return new Failure(`answered ${status}, so it has moved. Give its new address as the url`);
  if (status !== undefined) return new Failure(`answered ${status}`, (error as Error).message);
  if (isTimeout(error)) return new Failure('did not answer in time');
  if (isAnswer(error)) return new Failure(`answered with the error ${error.code}`, error.message);
  if (causeOf(error, SdkError)?.code === SdkErrorCode.UnsupportedResultType)
    return new Failure('wants to ask its user something, which a service cannot');
  return causeOf(error, Failure) ?? new Failure(NONSENSE, (error as Error).message);
}

/** What went wrong, for a caller and for the log. */
export function explain(error: unknown, server: string): { message: string; detail?: string } {
  const known = causeOf(error, ServiceError);
  if (known) return { message: known.message };
  const { message, detail } = whatItDid(error);
  return { message: `The MCP server "${server}" ${message}.`, detail: detail?.replace(/\s+/g, ' ').slice(-1000) };
}
