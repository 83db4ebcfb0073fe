/** Why a call failed. The codes are stable, and the HTTP API gives them as `code`. Later releases may add more. */
export type ErrorCode =
  | 'INVALID_INPUT'
  | 'TOO_LARGE'
  | 'UNAUTHENTICATED'
  | 'CREDENTIALS_REQUIRED'
  | 'CONNECT_REQUIRED'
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
  | 'INCOMPLETE'
  | 'SERVICE_UNAVAILABLE'
  | 'OVERLOADED'
  | 'RATE_LIMITED'
  | 'TIMEOUT';

/** A call that a service made to another. It is `RUNNING` if the service did not wait for its end. */
export interface CallStep {
  readonly service: string;
  readonly outcome: 'OK' | 'RUNNING' | ErrorCode;
}

/** What is wrong with one input. */
export interface InputError {
  /** Its id, or for a cell of a list its path, such as `lines[2].sku`. */
  readonly input: string;
  readonly message: string;
  /** For a cell: its row, from 0, and its column. */
  readonly row?: number;
  readonly column?: string;
}

/** What a {@link ServiceError} may say besides its code and message. */
export interface ServiceErrorOptions {
  readonly cause?: unknown;
  /** With `CREDENTIALS_REQUIRED`: whose name and password the caller must supply. */
  readonly realm?: string;
  /** With `CONNECT_REQUIRED`: the connection for which the user must connect an account. */
  readonly connection?: string;
  /** With `TRANSPORT_FAILED`: the status that the transport gave. */
  readonly transportStatus?: number;
  /** How long to wait before the next try. */
  readonly retryAfterMs?: number;
  /**
   * With `TRANSPORT_FAILED`: no connection could be made, or it broke, so another try may work. The far side may have
   * got the request all the same.
   */
  readonly connectionFailed?: boolean;
  /**
   * Whether the work may have changed something before it failed. Give `false` if nothing was sent or all was rolled
   * back, and `true` if the far side may have acted. Left out, it is `false` for a code that refuses a call, such as
   * `INVALID_INPUT`, and otherwise follows from the service's `effect`.
   */
  readonly mayHaveChanged?: boolean;
  /** Set by the host: the calls that the service made and its caller may know of, in the order in which they began. */
  readonly steps?: readonly CallStep[];
  /** With `INVALID_INPUT`: the first 100 inputs that are wrong, and how many there are. */
  readonly errors?: readonly InputError[];
  readonly errorCount?: number;
}

/**
 * A failed call. The caller reads the message, so it names culprit, cause and remedy, and holds no secret.
 * Anything else that a transport throws becomes `TRANSPORT_FAILED`.
 */
export class ServiceError extends Error {
  readonly code: ErrorCode;
  readonly realm?: string;
  readonly connection?: string;
  readonly transportStatus?: number;
  readonly retryAfterMs?: number;
  readonly connectionFailed?: boolean;
  /** Always set when the host gives the error, as `invoke` and an interceptor's `next` do. */
  readonly mayHaveChanged?: boolean;
  readonly steps?: readonly CallStep[];
  readonly errors?: readonly InputError[];
  readonly errorCount?: number;

  constructor(code: ErrorCode, message: string, options: ServiceErrorOptions = {}) {
    super(message, 'cause' in options ? { cause: options.cause } : undefined);
    this.name = new.target.name;
    this.code = code;
    this.realm = options.realm;
    this.connection = options.connection;
    this.transportStatus = options.transportStatus;
    this.retryAfterMs = options.retryAfterMs;
    this.connectionFailed = options.connectionFailed;
    this.mayHaveChanged = options.mayHaveChanged;
    this.steps = options.steps;
    this.errors = options.errors;
    this.errorCount = options.errorCount ?? options.errors?.length;
  }
}

/** Blames the caller's inputs: 400 `INVALID_INPUT`. */
export class InvalidInputError extends ServiceError {
  constructor(
    message: string,
    options?: Pick<ServiceErrorOptions, 'cause' | 'mayHaveChanged' | 'errors' | 'errorCount'>,
  ) {
    super('INVALID_INPUT', message, options);
  }
}

/** The caller may not do this: 403 `FORBIDDEN`. */
export class ForbiddenError extends ServiceError {
  constructor(message: string, options?: Pick<ServiceErrorOptions, 'cause' | 'mayHaveChanged'>) {
    super('FORBIDDEN', message, options);
  }
}
