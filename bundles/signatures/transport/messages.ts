import { InvalidInputError, ServiceError, type ErrorCode, type IUser, type Row } from 'plugbay/sdk';
import type { Outputs } from '../operations/operation.js';

export interface Job {
  readonly service: string;
  readonly parameters: Row;
  readonly user: IUser;
  /** The `signature.` properties of each engine, best first. */
  readonly engines: readonly Readonly<Record<string, unknown>>[];
}

/** Engines and keys stay on the main thread. The worker asks them, one question at a time. */
export type Question =
  | { readonly engine: number; readonly method: 'identify' | 'sign' | 'verify'; readonly args: unknown[] }
  | { readonly engine?: undefined; readonly method: 'seal' | 'verify'; readonly args: unknown[] };

export interface Failure {
  readonly code?: ErrorCode;
  readonly message: string;
}

export type ToWorker = { readonly job: Job } | { readonly answer: unknown } | { readonly failure: Failure };
export type FromWorker =
  { readonly question: Question } | { readonly outputs: Outputs } | { readonly failure: Failure };

export const failureOf = (error: unknown): Failure => ({
  code: error instanceof ServiceError ? error.code : undefined,
  message: error instanceof Error ? error.message : String(error),
});

export function errorOf({ code, message }: Failure): Error {
  if (code === 'INVALID_INPUT') return new InvalidInputError(message);
  return code ? new ServiceError(code, message) : new Error(message);
}
