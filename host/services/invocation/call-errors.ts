import { ServiceError, type InputError, type ServiceErrorOptions } from '../../../sdk/index.js';
import { formatDuration } from '../../async/deadline.js';
import { messageOf } from '../../reporting/problems.js';
import { afterChange, invitesRepeat } from './changes.js';
import { STATUS_BY_CODE } from './error-codes.js';
import { UnknownServiceError } from '../access/rights.js';
import type { Call } from './call.js';
import { stackOf } from '../../framework/index.js';

/** An interceptor threw something that is no `ServiceError`. The log shows the stack of that cause. */
export class PolicyFault extends Error {
  constructor(message: string, options: { readonly cause: unknown }) {
    super(message, options);
    this.stack = stackOf(options.cause);
  }
}

/** What the caller is told of a throw: a new error with only text from the old, so that it pins no generation. */
export const explain = (thrown: unknown, call: Call): ServiceError => withChanges(reword(thrown, call), call);

/** Adds whether the call may have changed something to an error that the host has just made. */
export function withChanges(error: ServiceError, call: Call): ServiceError {
  const { mayHaveChanged, steps } = call.changes;
  if (!mayHaveChanged && error.code !== 'INCOMPLETE') return Object.assign(error, { mayHaveChanged });
  if (invitesRepeat(error)) call.hiddenCause ??= error.message;
  return afterChange(error, steps);
}

/** A bundle in plain JavaScript can give anything as `errors`. */
function inputErrorsOf({ errors, errorCount }: ServiceError, call: Call): ServiceErrorOptions {
  if (!Array.isArray(errors)) return {};
  const mask = call.masker();
  const copies = (errors as InputError[]).slice(0, 100).map(({ input, message, row, column }) => ({
    input: String(input),
    message: mask(String(message)),
    ...(typeof row === 'number' && { row, column: String(column) }),
  }));
  return { errors: copies, errorCount: Number(errorCount) };
}

function reword(thrown: unknown, call: Call): ServiceError {
  const { serviceId } = call.request;
  const message = call.masker()(messageOf(thrown));
  const lacksAnother = `"${serviceId}" calls another service, which is missing.`;
  if (thrown instanceof UnknownServiceError) {
    const detail = call.masker()(thrown.detail);
    return thrown.code === 'SERVICE_NOT_FOUND' && call.authorised
      ? new UnknownServiceError('SERVICE_UNAVAILABLE', `${lacksAnother} ${detail}`)
      : new UnknownServiceError(thrown.code, detail);
  }
  // A bundle in plain JavaScript can make up a code.
  if (thrown instanceof ServiceError && Object.hasOwn(STATUS_BY_CODE, thrown.code)) {
    const { code, realm, transportStatus, retryAfterMs } = thrown;
    const details = {
      realm: typeof realm === 'string' ? realm : undefined,
      connection: typeof thrown.connection === 'string' ? thrown.connection : undefined,
      transportStatus: typeof transportStatus === 'number' ? transportStatus : undefined,
      retryAfterMs: typeof retryAfterMs === 'number' && retryAfterMs >= 0 ? retryAfterMs : undefined,
      connectionFailed: thrown.connectionFailed === true || undefined,
      ...(code === 'INVALID_INPUT' && inputErrorsOf(thrown, call)),
    };
    // The caller's own service does exist; what it lacks is one that it calls.
    if (code !== 'SERVICE_NOT_FOUND' || !call.authorised) return new ServiceError(code, message, details);
    return new ServiceError('SERVICE_UNAVAILABLE', `${lacksAnother} ${message}`);
  }
  if (thrown instanceof PolicyFault) return new ServiceError('TRANSPORT_FAILED', message);
  if (call.stage !== 'transport' && call.stage !== 'credentials') return internalFault(call);
  const culprit = call.stage === 'transport' ? 'transport' : 'credentials provider';
  return new ServiceError('TRANSPORT_FAILED', `The ${culprit} of "${serviceId}" failed: ${message}`);
}

export function internalFault({ stage, request }: Call): ServiceError {
  const detail = `The host failed in the ${stage} stage of "${request.serviceId}".`;
  return new ServiceError('INTERNAL', `${detail} Its log has the cause, under this request's id.`);
}

export function timedOut({ stage, request: { serviceId } }: Call, timeoutMs: number): ServiceError {
  const where = stage === 'find' ? 'waiting for a catalog, or for an update that stops first' : `in the ${stage} stage`;
  const detail = `"${serviceId}" did not finish within ${formatDuration(timeoutMs)}; it was ${where}.`;
  return new ServiceError('TIMEOUT', `${detail} If it needs longer, raise services.${serviceId}.timeoutMs.`);
}

/** Why a nested call ends when the signal that it was made with aborts. */
export function givenUp({ request: { serviceId } }: Call, { reason }: AbortSignal): ServiceError {
  if (reason instanceof ServiceError) return reason;
  return new ServiceError('TIMEOUT', `The service that called "${serviceId}" gave up on it: ${messageOf(reason)}`);
}
