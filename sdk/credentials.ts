import type { Awaitable, IUser } from './values.js';

/** What a transport presents to the far side. The host masks all but `username` and `realm` in traces and errors. */
export interface Credentials {
  readonly username?: string;
  readonly password?: string;
  readonly headers?: Readonly<Record<string, string>>;
  readonly cookies?: Readonly<Record<string, string>>;
  /** Query parameters, not yet encoded. */
  readonly query?: Readonly<Record<string, string>>;
  /** Set when the caller supplied them. A refusal then asks the caller again, and a success is kept in a cookie. */
  readonly realm?: string;
}

/** What a credentials provider may draw on. */
export interface CredentialsRequest {
  readonly serviceId: string;
  /** The `<property>` elements under the description's `<credentials>`. */
  readonly properties: Readonly<Record<string, string>>;
  readonly user: IUser;
  /** From the request's body, else from the cookie of the realm: `properties.realm`, or else the service's id. */
  readonly supplied?: { readonly username: string; readonly password: string };
  /** The caller's headers by lower-case name, without `cookie` or the token that authenticated the call. */
  readonly headers: Readonly<Record<string, string>>;
  /** The caller's cookies, without the host's own. */
  readonly cookies: Readonly<Record<string, string>>;
  /** Where the call is going: the values of the transport's `addressParameters`. */
  readonly addresses: readonly string[];
  /** The far side answered 401. If the provider now gives different credentials, the call is made once more. */
  readonly refresh: boolean;
  /** With `refresh`: the credentials that were refused. */
  readonly refused?: Credentials;
  readonly signal: AbortSignal;
  /** The operator's egress rules, for a provider that calls a server itself. Throws `ForbiddenError`. */
  checkAddress(url: string, method?: string): Promise<void>;
}

/** Facts about a credentials provider, read once when it activates. */
export interface CredentialsProviderMetadata {
  /**
   * The properties that name a stored secret: a description with none of them uses no stored secret. If this is left
   * out, every description counts as using one whenever the provider refers to `ICredentialStore`.
   */
  readonly storedSecretProperties?: readonly string[];
}

/** Supplies credentials to the descriptions that name its id as `providerId`. */
export interface IServiceCredentialsProvider {
  getId(): string;
  getMetadata?(): CredentialsProviderMetadata;
  /**
   * Why a description with these properties cannot be called under the present configuration, with the remedy. It is
   * asked often, so it answers at once. An isolated provider's answer is not used, so `resolve` must refuse too.
   */
  whyUnavailable?(properties: Readonly<Record<string, string>>): string | undefined;
  /** To ask the caller, throw a `ServiceError` with the code `CREDENTIALS_REQUIRED` and a `realm`. */
  resolve(request: CredentialsRequest): Awaitable<Credentials>;
  /** The far side answered 403 to these. The call is not repeated, but a provider that keeps them may drop them. */
  reportForbidden?(credentials: Credentials): Awaitable<void>;
}

/** Provided by the host: the operator's entries under `credentials` and `connections`. Ask on each use, since they rotate. */
export interface ICredentialStore {
  get(alias: string): Readonly<Record<string, string>> | undefined;
  /** The same, but only for an entry under `connections`. */
  getConnection(name: string): Readonly<Record<string, string>> | undefined;
  /** Calls `listener` whenever an entry may have changed. It returns its own undo: pass that to `onDispose`. */
  onChange(listener: () => Awaitable<unknown>): () => void;
  /** The operator's egress rules, for dialling a connection outside any call. Throws `ForbiddenError`. */
  checkAddress(url: string): Promise<void>;
}
