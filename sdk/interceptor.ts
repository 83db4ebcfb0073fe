import type { IServiceDescription } from './description.js';
import type { Awaitable, IUser, Row } from './values.js';

/**
 * Whom an answer holds for: `anyone` who gives the same inputs, this `user`, or only the `login` that the caller brought.
 * One that must not be kept at all counts as `login`.
 */
export type MadeFor = 'anyone' | 'user' | 'login';

/** A call's outputs, on their way back through the interceptors. */
export interface InterceptedAnswer {
  readonly outputs: Row;
  /** Plain data that tells the host which empty outputs are null. A cache keeps it with them. */
  readonly nulls?: unknown;
  /** As far as the host can see, now that the call has run. */
  readonly madeFor?: MadeFor;
}

/** A call that has passed the access rules and the input check. */
export interface InterceptedCall {
  readonly description: IServiceDescription;
  /** The checked inputs: text, lists of rows, and `null` where a nullable input was given one. */
  readonly inputs: Readonly<Record<string, unknown>>;
  /** What the operator wrote under the interceptor's id. */
  readonly settings: unknown;
  /** The settings stand under the service's own id, and not under its group or `"*"`. */
  readonly setForService: boolean;
  readonly user: IUser;
  readonly locale: string;
  readonly requestId: string;
  /** Whom the answer will hold for, as far as the host can see before the call has run. */
  readonly madeFor: MadeFor;
  /** Its transport or credentials provider is not a shipped one, and so may read the user unseen. */
  readonly runsOwnCode: boolean;
  /** Changes whenever the description, its transport, its credentials provider or the configuration does. */
  readonly revision: string;
  /** When the call will time out, in milliseconds since 1970. It moves with the clock, so read it where you use it. */
  readonly deadline: number;
  /** Aborts at the deadline, or when the caller hangs up. */
  readonly signal: AbortSignal;
  /** Says what the policy did. `event` is one of a few fixed words, and is counted in the metrics. Both show in a trace. */
  report(event: string, detail?: string): void;
  /**
   * Only with a store that replicas share: counts this call among those of its user, service and policy, of which
   * `calls` may pass in any span of `perMs`. It gives 0 if this one may, else the milliseconds until one may, and
   * nothing while the store is away.
   */
  takeTurn?(this: void, calls: number, perMs: number): Promise<number | undefined>;
}

/** A policy: it wraps the calls of each service for which the operator names its id under `policies`. */
export interface IServiceCallInterceptor {
  getId(): string;
  /** Throws to refuse the settings, which makes the services that have them unavailable. */
  checkSettings(settings: unknown): Awaitable<void>;
  /** `next` runs the rest of the call, or rejects with a `ServiceError`. Call it once, again after a failure, or never. */
  intercept(call: InterceptedCall, next: () => Promise<InterceptedAnswer>): Awaitable<InterceptedAnswer>;
}
