import type { Credentials } from './credentials.js';
import type { IServiceDescription } from './description.js';
import type { ErrorCode } from './errors.js';
import type { FarAnswer } from './far-side.js';
import type { Awaitable, ExactRow, IUser, Row } from './values.js';

/** What has become of one of a description's `steps`. */
export interface StepReport {
  readonly id: string;
  readonly outcome: 'RUNNING' | 'OK' | 'SKIPPED' | ErrorCode;
  /** How many of its calls have succeeded. After a failure, how many of those were taken back, and how many may stand. */
  readonly calls: number;
  readonly undone: number;
  readonly standing: number;
}

/** One call, as a transport sees it. */
export interface ServiceCall {
  /** What the inbound mapping wrote, in its order; with no mapping, the caller's inputs. */
  readonly parameters: Row;
  /** Only for a service that its reader derives: the checked inputs, with their nulls. They must not be changed. */
  readonly inputs?: ExactRow;
  /** The parameters that the caller set to an explicit null. They are absent from `parameters`. */
  readonly nulls: readonly string[];
  /** The inputs that the caller gave as `""`, or as null though they are not nullable. They may look left out. */
  readonly emptyInputs: readonly string[];
  /** The parameters that the caller's inputs can reach. The description fixes all others. */
  readonly callerParameters: readonly string[];
  /** The parameters that the mapping wrote as an XML or JSON document. */
  readonly documentTypes: Readonly<Record<string, 'xml' | 'json'>>;
  readonly description: IServiceDescription;
  readonly credentials?: Credentials;
  readonly user: IUser;
  readonly locale: string;
  readonly requestId: string;
  /** The W3C trace context to pass on. */
  readonly traceparent?: string;
  readonly tracestate?: string;
  /** Tells the host which call this is when it, or a copy of it, is passed to `IServiceManager.invoke`. */
  readonly callId: string;
  /** Set if something in the service is confined: the only origins at which the transport may use a login of its own. */
  readonly loginOrigins?: readonly string[];
  /**
   * Set if the caller gave an `Idempotency-Key`: a UUID that is derived from that, the user, the service and its inputs.
   * Pass it to a far side that takes such keys.
   */
  readonly idempotencyKey?: string;
  /** Aborts at the deadline, or when the caller hangs up. */
  readonly signal: AbortSignal;
  /** The most that a transport should read from the far side. */
  readonly maxResponseBytes: number;
  /**
   * Waits until the host has room for this call to hold `total` bytes of answer. Ask before you read more than 256 KB,
   * and again as the answer grows. The room is given back when the call ends.
   */
  reserveBytes(total: number): Promise<void>;
  /**
   * The operator's egress rules. Ask before each connection, redirects included. Throws `ForbiddenError`.
   * Give an HTTP request's `method`: by it the host knows that a GET which timed out has changed nothing.
   */
  checkAddress(url: string, method?: string): Promise<void>;
  /** Adds a step to the call's trace, if one was asked for. The host masks the secrets that it knows. */
  trace(label: string, text: string): void;
  /** Only in a traced call of a service that its reader derives. A later report on a step replaces the earlier. */
  readonly reportStep?: (report: StepReport) => void;
  /**
   * Set this on a call that you hand to the HTTP transport, to read a `text/event-stream` while it is open. It is called
   * with no text once that opens, and then with whole events as they arrive. The result's body has only what it did
   * not get, and `maxResponseBytes` holds for each event.
   */
  readonly onEvents?: (part: FarAnswer) => void;
}

/**
 * A changed copy that is still the same call, for handing on to another transport or to `IServiceManager.invoke`.
 * A new `signal` can end the work sooner, but not later than the call's own.
 */
export function deriveCall(
  call: ServiceCall,
  changes: Partial<Omit<ServiceCall, 'callId' | 'user' | 'requestId'>>,
): ServiceCall {
  const signal = changes.signal ? AbortSignal.any([call.signal, changes.signal]) : call.signal;
  return { ...call, ...changes, signal };
}

/** What a transport answers. */
export interface ServiceResult {
  /** 200 unless given. One outside 200-299 fails the call. */
  readonly status?: number;
  /** What the far side really answered, if `status` says something else. Logins are judged by this. */
  readonly farStatus?: number;
  /** How long the far side asked to be left alone, as in `Retry-After`. */
  readonly retryAfterMs?: number;
  /**
   * Whether the far side may have changed something. Left out, it is `false` for a status of 400-499, and otherwise
   * follows from the service's `effect`. It also counts if the status is good and the call fails later.
   */
  readonly mayHaveChanged?: boolean;
  /** The answer depends on `call.user`, so a cache must not give it to anyone else. */
  readonly readsUser?: boolean;
  /** The answer must not be kept or shared, as with `Cache-Control: no-store`. */
  readonly noStore?: boolean;
  /** The far side's own words for a failure. They go, masked, to the log and `plugbay why`, and never to the caller. */
  readonly logDetail?: string;
  /** Why it failed. The caller reads this, so leave out the far side's body. */
  readonly message?: string;
  /**
   * Numbers and booleans become their text, dates ISO 8601, bytes base64, arrays of objects lists, other objects and
   * arrays JSON text, and undefined `""`. So does null, except for a typed call.
   */
  readonly parameters?: Readonly<Record<string, unknown>>;
}

/** Facts about a transport, read once when it activates. */
export interface TransportMetadata {
  /** The credentials providers that its descriptions may name. Absent: none. `'*'`: any. */
  readonly allowableCredentialsProviderIds?: readonly string[];
  /** The parameters that say where a call goes. The host keeps stored secrets from addresses that a caller sets. */
  readonly addressParameters?: readonly string[];
  /** The parameters that a caller may never set, such as a statement. A description that lets one is unavailable. */
  readonly fixedParameters?: readonly string[];
  /**
   * The parameters that name a connection, each with the name that it takes if that is empty. The host checks them
   * against the grant of a confined description. A shipped transport that gives this is open to such descriptions.
   */
  readonly connectionParameters?: Readonly<Record<string, string>>;
  /** Every parameter that it reads, where `*` stands for any text. The host warns of a mapping to any other. */
  readonly parameters?: readonly string[];
  /** It changes nothing by itself, but only through the services that it calls. So a refusal of those stays one. */
  readonly onlyInvokes?: boolean;
  /**
   * It takes back its nested calls when it fails. The host then waits up to a minute for it after `signal` has aborted,
   * and believes an error of its own that says `mayHaveChanged: false`.
   */
  readonly undoes?: boolean;
}

/** Runs the calls of every description that names its id as `transportId`. */
export interface IServiceTransport {
  getId(): string;
  getMetadata?(): TransportMetadata;
  /** Services that come with the transport. They are read once, and listed under the group `general`. */
  getSampleServiceDescriptions?(): Awaitable<readonly IServiceDescription[]>;
  run(call: ServiceCall): Awaitable<ServiceResult>;
  /**
   * For the console's Test button: reaches the server of a connection and logs in, and changes nothing. It throws the
   * cause if that fails, and gives false for a kind of connection that is not its own. `call` has no parameters.
   */
  testConnection?(name: string, call: ServiceCall): Awaitable<boolean>;
}
