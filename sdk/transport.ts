import type { Credentials } from './credentials.js';
import type { IServiceDescription } from './description.js';
import type { Awaitable, IUser, Row } from './values.js';

/** One call, as a transport sees it. */
export interface ServiceCall {
  /** What the inbound mapping wrote, in its order; with no mapping, the caller's inputs. */
  readonly parameters: Row;
  /** The parameters that the mapping wrote as an XML or JSON document. */
  readonly documentTypes: Readonly<Record<string, 'xml' | 'json'>>;
  readonly description: IServiceDescription;
  readonly credentials?: Credentials;
  readonly user: IUser;
  readonly locale: string;
  readonly requestId: string;
  /** The W3C trace context to pass on. */
  readonly traceparent?: string;
  /** Aborts at the deadline, or when the caller hangs up. */
  readonly signal: AbortSignal;
  /** The most that a transport should read from the far side. */
  readonly maxResponseBytes: number;
  /** The operator's egress rules. Ask before each connection, redirects included. Throws `ForbiddenError`. */
  checkAddress(url: string, method?: string): Promise<void>;
  /** Adds a step to the call's trace, if one was asked for. The host masks the secrets that it knows. */
  trace(label: string, text: string): void;
}

/** What a transport answers. */
export interface ServiceResult {
  /** 200 unless given. One outside 200-299 fails the call. */
  readonly status?: number;
  /** Why it failed. The caller reads this, so leave out the far side's body. */
  readonly message?: string;
  /**
   * Numbers and booleans become their text, dates ISO 8601, bytes base64, arrays of objects lists, other objects and
   * arrays JSON text, and null and undefined `""`.
   */
  readonly parameters?: Readonly<Record<string, unknown>>;
}

/** Facts about a transport, read once when it activates. */
export interface TransportMetadata {
  /** The credentials providers that its descriptions may name. Absent: none. `'*'`: any. */
  readonly allowableCredentialsProviderIds?: readonly string[];
  /** The parameters that say where a call goes. The host keeps stored secrets from addresses that a caller sets. */
  readonly addressParameters?: readonly string[];
}

/** Runs the calls of every description that names its id as `transportId`. */
export interface IServiceTransport {
  getId(): string;
  getMetadata?(): TransportMetadata;
  /** Services that come with the transport. They are read once, and listed under the group `general`. */
  getSampleServiceDescriptions?(): Awaitable<readonly IServiceDescription[]>;
  run(call: ServiceCall): Awaitable<ServiceResult>;
}
