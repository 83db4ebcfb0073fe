import type { IServiceDescription } from './description.js';
import type { Awaitable, IUser, Row } from './values.js';

/** A call that has passed the access rules and the input check. */
export interface InterceptedCall {
  readonly description: IServiceDescription;
  /** The checked inputs: text, lists of rows, and `null` where a nullable input was given one. */
  readonly inputs: Readonly<Record<string, unknown>>;
  /** What the operator wrote under the interceptor's id. */
  readonly settings: unknown;
  readonly user: IUser;
  readonly locale: string;
  readonly requestId: string;
  /** Aborts at the deadline, or when the caller hangs up. */
  readonly signal: AbortSignal;
  /** Adds a step to the call's trace, if one was asked for. */
  trace(label: string, text: string): void;
}

/** A policy: it wraps the calls of each service for which the operator names its id under `policies`. */
export interface IServiceCallInterceptor {
  getId(): string;
  /** Throws to refuse the settings, which makes the services that have them unavailable. */
  checkSettings(settings: unknown): Awaitable<void>;
  /** `next` runs the rest of the call and gives its outputs. It may be called several times, or not at all. */
  intercept(call: InterceptedCall, next: () => Promise<Row>): Awaitable<Row>;
}
