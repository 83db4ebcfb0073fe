// What passes between the host and `defineService`. It is no part of the public SDK, so it can change with both.
import type { LocalizedText } from './description.js';
import type { SendRequest } from './outbound.js';
import type { ServiceCall, TransportMetadata } from './transport.js';
import type { Row } from './values.js';

export const ANY_NAME = 'the-name-that-was-asked-for';

export interface DefinedMetadata extends TransportMetadata {
  readonly defined?: {
    readonly group?: { readonly id: string; readonly name?: string | LocalizedText };
  };
}

export interface DefinedCall extends ServiceCall {
  readonly settings?: Readonly<Record<string, unknown>>;
  /** In an instance of a bundle: by the name that the bundle uses, the connection that is meant. */
  readonly connectionNames?: Readonly<Record<string, string>>;
  readonly configured: Readonly<Record<'values' | 'secrets', Readonly<Record<string, string>>>>;
  /** Set for a confined bundle. `refusal` is for a name that is not `granted`, and has `ANY_NAME` in its place. */
  readonly grant?: { readonly granted: readonly string[]; readonly refusal: string };
  readonly send: SendRequest;
  invoke(this: void, id: string, inputs: Readonly<Record<string, unknown>>): Promise<Row>;
  /** Whether its code has waited for something other than `invoke`, which may have been a write. */
  mayHaveWritten?(): boolean;
  log(level: 'debug' | 'info' | 'warn' | 'error', message: string, fields?: Readonly<Record<string, unknown>>): void;
}
