import {
  ForbiddenError,
  InvalidInputError,
  ServiceError,
  type ErrorCode,
  type ServiceErrorOptions,
} from '../../../sdk/index.js';
import { stackOf } from '../runtime/stack-traces.js';
import { messageOf, SourceError } from '../../reporting/problems.js';

/** An error on its way between processes. Cloning alone would lose its class and its code. */
export interface PackedError {
  readonly message: string;
  readonly stack: string;
  readonly name?: string;
  readonly code?: string;
  readonly service?: ServiceErrorOptions & { readonly code: ErrorCode };
  readonly source?: { readonly file: string; readonly line?: number; readonly reason: string };
}

export function packError(error: unknown): PackedError {
  const words = { message: messageOf(error), stack: stackOf(error) };
  if (error instanceof ServiceError) {
    const { code, realm, transportStatus, retryAfterMs, connectionFailed, mayHaveChanged, steps } = error;
    const { errors, errorCount, connection } = error;
    return {
      ...words,
      service: {
        code,
        realm,
        connection,
        transportStatus,
        retryAfterMs,
        connectionFailed,
        mayHaveChanged,
        steps,
        errors,
        errorCount,
      },
    };
  }
  if (error instanceof SourceError)
    return { ...words, source: { file: error.file, line: error.line, reason: error.reason } };
  if (!(error instanceof Error)) return words;
  const { code } = error as { code?: unknown };
  return { ...words, name: String(error.name), code: typeof code === 'string' ? code : undefined };
}

function rebuild({ message, name = 'Error', code, service, source }: PackedError): Error {
  if (source) return new SourceError(source.file, source.line, source.reason);
  if (service?.code === 'INVALID_INPUT') return new InvalidInputError(message, service);
  if (service?.code === 'FORBIDDEN') return new ForbiddenError(message, service);
  if (service) return new ServiceError(service.code, message, service);
  return Object.assign(new Error(message), { name }, code === undefined ? {} : { code });
}

export function unpackError(packed: PackedError): Error {
  return Object.assign(rebuild(packed), { stack: packed.stack });
}
