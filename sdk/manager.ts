import type { CatalogQuery } from './catalog.js';
import type { IServiceDescription } from './description.js';
import type { ErrorCode } from './errors.js';
import type { ServiceCall } from './transport.js';
import type { Awaitable, ExactRow, Row } from './values.js';

/** Provided by the host: the whole catalog, for bundles that build on other services. Access rules apply. */
export interface IServiceManager {
  /** Called from inside a catalog, it skips that catalog. With no `user`, it lists what an anonymous caller sees. */
  list(query?: Partial<CatalogQuery>): Promise<IServiceDescription[]>;
  /**
   * Calls a service and gives its outputs, or rejects with a `ServiceError`. It inherits the user, deadline and
   * generations of `call`, to a depth of 8. With no `call`, the caller is anonymous.
   */
  invoke(id: string, inputs: Readonly<Record<string, unknown>>, call?: ServiceCall): Promise<Row>;
  /**
   * The same, for handing values on: nulls are kept, and every `JSON` value is JSON text. With `undoes`, a transport
   * that has that in its metadata can make the call even after its own has been aborted.
   */
  invokeExactly(
    id: string,
    inputs: Readonly<Record<string, unknown>>,
    call: ServiceCall,
    options?: { readonly undoes?: boolean },
  ): Promise<ExactRow>;
  /** Tells clients that a coded catalog would now answer differently. */
  catalogChanged(): void;
}

/** A call that has ended. It holds none of the call's values. */
export interface FinishedCall {
  readonly serviceId: string;
  readonly groupId: string;
  readonly transportId: string;
  readonly requestId: string;
  readonly userId: string;
  readonly outcome: 'OK' | ErrorCode;
  /** Milliseconds since 1970. */
  readonly startedAt: number;
  readonly durationMs: number;
}

/** Hears of each finished call, after its caller has been answered. A throw is logged and changes nothing. */
export interface IServiceCallListener {
  callFinished(call: FinishedCall): Awaitable<void>;
}
