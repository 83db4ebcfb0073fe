/** Why a call failed. The codes are stable, and the HTTP API gives them as `code`. Later releases may add more. */
export type ErrorCode =
  | 'INVALID_INPUT'
  | 'TOO_LARGE'
  | 'UNAUTHENTICATED'
  | 'CREDENTIALS_REQUIRED'
  | 'FORBIDDEN'
  | 'NOT_FOUND'
  | 'SERVICE_NOT_FOUND'
  | 'GROUP_NOT_FOUND'
  | 'CONFLICT'
  | 'DEPLOY_REFUSED'
  | 'SERVICE_FAULT'
  | 'INTERNAL'
  | 'TRANSPORT_FAILED'
  | 'MAPPING_FAILED'
  | 'SERVICE_UNAVAILABLE'
  | 'OVERLOADED'
  | 'RATE_LIMITED'
  | 'TIMEOUT';

/** What a {@link ServiceError} may say besides its code and message. */
export interface ServiceErrorOptions {
  readonly cause?: unknown;
  /** With `CREDENTIALS_REQUIRED`: whose name and password the caller must supply. */
  readonly realm?: string;
  /** With `TRANSPORT_FAILED`: the status that the transport gave. */
  readonly transportStatus?: number;
  /** How long to wait before the next try. */
  readonly retryAfterMs?: number;
  /**
   * With `TRANSPORT_FAILED`: no connection could be made, or it broke, so another try may work. The far side may have
   * got the request all the same.
   */
  readonly connectionFailed?: boolean;
}

/**
 * A failed call. The caller reads the message, so it names culprit, cause and remedy, and holds no secret.
 * Anything else that a transport throws becomes `TRANSPORT_FAILED`.
 */
export class ServiceError extends Error {
  readonly code: ErrorCode;
  readonly realm?: string;
  readonly transportStatus?: number;
  readonly retryAfterMs?: number;
  readonly connectionFailed?: boolean;

  constructor(code: ErrorCode, message: string, options: ServiceErrorOptions = {}) {
    super(message, 'cause' in options ? { cause: options.cause } : undefined);
    this.name = new.target.name;
    this.code = code;
    this.realm = options.realm;
    this.transportStatus = options.transportStatus;
    this.retryAfterMs = options.retryAfterMs;
    this.connectionFailed = options.connectionFailed;
  }
}

/** Blames the caller's inputs: 400 `INVALID_INPUT`. */
export class InvalidInputError extends ServiceError {
  constructor(message: string, options?: { readonly cause?: unknown }) {
    super('INVALID_INPUT', message, options);
  }
}

/** The caller may not do this: 403 `FORBIDDEN`. */
export class ForbiddenError extends ServiceError {
  constructor(message: string, options?: { readonly cause?: unknown }) {
    super('FORBIDDEN', message, options);
  }
}
