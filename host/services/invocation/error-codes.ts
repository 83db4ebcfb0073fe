import type { ErrorCode } from '../../../sdk/index.js';

/** The one registry of error codes. docs/reference/http-api.md lists the same, and a test compares them. */
export const STATUS_BY_CODE: Readonly<Record<ErrorCode, number>> = {
  INVALID_INPUT: 400,
  UNAUTHENTICATED: 401,
  CREDENTIALS_REQUIRED: 401,
  CONNECT_REQUIRED: 401,
  FORBIDDEN: 403,
  NOT_FOUND: 404,
  SERVICE_NOT_FOUND: 404,
  GROUP_NOT_FOUND: 404,
  CONFLICT: 409,
  TOO_LARGE: 413,
  SERVICE_FAULT: 422,
  DEPLOY_REFUSED: 422,
  RATE_LIMITED: 429,
  INTERNAL: 500,
  TRANSPORT_FAILED: 502,
  MAPPING_FAILED: 502,
  INCOMPLETE: 502,
  SERVICE_UNAVAILABLE: 503,
  OVERLOADED: 503,
  TIMEOUT: 504,
};

const FAILURES_OF_WORK: ReadonlySet<ErrorCode> = new Set([
  'SERVICE_FAULT',
  'INTERNAL',
  'TRANSPORT_FAILED',
  'MAPPING_FAILED',
  'INCOMPLETE',
  'TIMEOUT',
]);

/** Every other code tells the caller that nothing was done. */
export const isRefusal = (code: ErrorCode): boolean => !FAILURES_OF_WORK.has(code);
