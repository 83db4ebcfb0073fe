import { STATUS_CODES } from 'node:http';
import type { FastifyReply, FastifyRequest } from 'fastify';
import { InvalidInputError, ServiceError, type CallStep, type ErrorCode, type InputError } from '../../../sdk/index.js';
import { afterChange } from '../../services/invocation/changes.js';
import { isRefusal, STATUS_BY_CODE } from '../../services/invocation/error-codes.js';
import { connectUrlOf } from './public-url.js';

/** An RFC 9457 problem. */
export interface ProblemBody {
  readonly type: 'about:blank';
  readonly title: string;
  readonly status: number;
  readonly code: ErrorCode;
  readonly detail: string;
  readonly requestId: string;
  readonly realm?: string;
  readonly connection?: string;
  readonly connectUrl?: string;
  readonly transportStatus?: number;
  /** Every failed call has it. */
  readonly mayHaveChanged?: boolean;
  readonly steps?: readonly CallStep[];
  readonly errors?: readonly InputError[];
  readonly errorCount?: number;
}

/** The request that a problem answers. */
type Asker = Pick<FastifyRequest, 'id' | 'headers'> & { readonly user: { readonly id: string } };

export function toProblem(error: ServiceError, { id: requestId, headers, user }: Asker): ProblemBody {
  const { code } = error;
  const status = STATUS_BY_CODE[code];
  const { message: detail, realm, transportStatus, steps, errors, errorCount } = error;
  return {
    type: 'about:blank',
    title: STATUS_CODES[status] ?? '',
    status,
    code,
    detail,
    requestId,
    realm,
    connection: error.connection,
    connectUrl: connectUrlOf(error, headers, user),
    transportStatus,
    mayHaveChanged: error.mayHaveChanged ?? (isRefusal(code) ? false : undefined),
    steps,
    errors,
    errorCount,
  };
}

export function sendProblem(reply: FastifyReply, error: ServiceError, extras?: object): FastifyReply {
  const { changedBy } = reply.request;
  const problem = toProblem(changedBy ? afterChange(error, changedBy) : error, reply.request);
  if (problem.code === 'UNAUTHENTICATED') reply.header('www-authenticate', 'Bearer realm="plugbay"');
  const waitMs = error.retryAfterMs ?? (problem.code === 'OVERLOADED' ? 1000 : undefined);
  if (waitMs !== undefined && !problem.mayHaveChanged) reply.header('retry-after', String(Math.ceil(waitMs / 1000)));
  return reply
    .code(problem.status)
    .type('application/problem+json; charset=utf-8')
    .send(JSON.stringify({ ...problem, ...extras }));
}

/** What Fastify refuses before a route runs, in the host's own words. */
export function fromFastify(error: unknown): ServiceError | undefined {
  const { code, statusCode = 500 } = error as { code?: string; statusCode?: number };
  if (statusCode >= 500) return undefined;
  if (code === 'FST_ERR_BAD_URL')
    return new InvalidInputError('The path  has a malformed percent escape. Encode it with encodeURIComponent.');
  if (statusCode === 415) return new InvalidInputError('The Content-Type header is malformed. Send application/json.');
  return new InvalidInputError(`The request is malformed: ${(error as Error).message}`);
}
