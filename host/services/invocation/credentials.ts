import {
  ForbiddenError,
  ServiceError,
  type Credentials,
  type CredentialsRequest,
  type IServiceCredentialsProvider,
  type IServiceDescription,
} from '../../../sdk/index.js';
import type { Instance } from '../../framework/index.js';
import type { Config } from '../../config/config.js';
import type { UserLogins } from '../accounts/user-logins.js';
import { withLogins } from '../../config/logins.js';
import type { Call } from './call.js';
import { checkEgress, checkLoginStaysHome } from '../access/egress.js';
import { bearerToken } from '../access/identity.js';
import { COOKIE_PREFIX, type RealmCookies } from './realm-cookies.js';
import type { Confinement } from '../permissions/confinement.js';
import { factsOf } from '../catalog/provider-facts.js';

export function parseCookies(header: string): Record<string, string> {
  const pairs = header.split(';').flatMap((pair): [string, string][] => {
    const at = pair.indexOf('=');
    return at > 0 ? [[pair.slice(0, at).trim(), pair.slice(at + 1).trim()]] : [];
  });
  // Of two cookies with one name, browsers send the more specific first.
  return Object.fromEntries(pairs.reverse());
}

/** The services of one realm share a caller's login. What is confined has realms of its own, whatever it calls them. */
export const realmOf = (serviceId: string, properties: CredentialsRequest['properties'], own?: Confinement): string =>
  `${properties.realm || serviceId}${own ? ` (asked for by ${own.party})` : ''}`;

/** A provider in plain JavaScript may give nulls and numbers. */
function readCredentials(given: unknown): Credentials {
  const present = (value: unknown): [string, unknown][] =>
    Object.entries(value ?? {}).filter(([, each]) => each != null);
  const texts = (value: unknown): object =>
    Object.fromEntries(present(value).map(([name, each]) => [name, String(each)]));
  const read = (key: string, value: unknown): unknown => {
    if (['username', 'password', 'realm'].includes(key)) return String(value);
    return ['headers', 'cookies', 'query'].includes(key) ? texts(value) : value;
  };
  return Object.freeze(Object.fromEntries(present(given).map(([key, value]) => [key, read(key, value)])));
}

/** The connection that a description's credentials name, if that calls as the user. */
export function perUserConnection({ credentials }: IServiceDescription, config: Config): string | undefined {
  const name = credentials?.properties.alias?.trim();
  return name !== undefined && config.perUser(name) ? name : undefined;
}

/** One call's dealings with its credentials provider. */
export class CredentialsExchange {
  private readonly request: CredentialsRequest;
  private readonly realm: string;
  private readonly fromCookie: boolean;

  constructor(
    private readonly call: Call,
    private readonly provider: Instance,
    private readonly realmCookies: RealmCookies,
    addresses: readonly string[],
    private readonly forUser: { readonly userLogins: UserLogins; readonly transport: Instance },
  ) {
    const { serviceId, user } = call.request;
    const written = call.entry?.description.credentials?.properties ?? {};
    this.realm = realmOf(serviceId, written, call.confined?.owner);
    const properties = call.confined?.owner ? { ...written, realm: this.realm } : written;
    // A login that a nested call has inherited may have been meant for any realm.
    const supplied = call.confined && call.parent ? undefined : call.request.supplied;
    const headers: Record<string, string> = {};
    let cookie = '';
    for (const [name, value = ''] of Object.entries(call.request.headers ?? {})) {
      const text = Array.isArray(value) ? value.join(', ') : value;
      if (name === 'cookie') cookie = text;
      else headers[name] = text;
    }
    const authenticated = call.config.data.auth !== undefined && bearerToken(headers.authorization) !== undefined;
    if (authenticated && !call.settings.forwardAuthorization) delete headers.authorization;
    const named = factsOf(provider, 'IServiceCredentialsProvider').storedSecretProperties ?? Object.keys(properties);
    for (const name of named.map((property) => properties[property]?.trim() ?? '')) {
      if (Object.hasOwn(call.config.data.connections, name)) checkLoginStaysHome(addresses, name, call.config);
    }
    const cookies = parseCookies(cookie);
    const remembered = supplied ? undefined : realmCookies.open(this.realm, user, cookies);
    this.fromCookie = remembered !== undefined;
    this.request = {
      serviceId,
      properties,
      user,
      supplied: supplied ?? remembered,
      headers,
      cookies: Object.fromEntries(
        Object.entries(cookies).filter(([name]) => !name.toLowerCase().startsWith(COOKIE_PREFIX)),
      ),
      addresses,
      refresh: false,
      signal: call.controller.signal,
      checkAddress: (url, method) => new Promise((resolve) => resolve(checkEgress(url, method, call.config))),
    };
  }

  async resolve(refused?: Credentials): Promise<Credentials> {
    this.call.enter('credentials');
    const request = refused ? { ...this.request, refresh: true, refused } : this.request;
    const { entry, config } = this.call;
    const connection = entry && perUserConnection(entry.description, config);
    const credentials = await (connection === undefined ? this.provided(request) : this.asUser(connection, request));
    this.call.credentials.push(credentials);
    const { username, headers = {}, cookies = {}, query = {} } = credentials;
    const parts = [
      username === undefined ? '' : `the name "${username}" and a password`,
      ...Object.keys(headers).map((name) => `the header ${name}`),
      ...Object.keys(cookies).map((name) => `the cookie ${name}`),
      ...Object.keys(query).map((name) => `the query parameter ${name}`),
    ];
    const label = this.call.entry?.description.credentials?.providerId ?? '';
    this.call.note({ stage: 'credentials', label, text: parts.filter(Boolean).join(', ') || 'nothing' });
    return credentials;
  }

  /** The far side took them: those that came in the request's body are kept for the realm. */
  accepted({ realm }: Credentials): void {
    const { supplied, user } = this.request;
    if (realm !== undefined && supplied && !this.fromCookie)
      this.call.cookie = this.realmCookies.seal(this.realm, user, supplied);
  }

  async forbidden(credentials: Credentials): Promise<void> {
    await this.provider.use((provider: IServiceCredentialsProvider) => provider.reportForbidden?.(credentials));
  }

  refusal(realm: string): ServiceError {
    if (this.fromCookie) this.call.cookie = this.realmCookies.removal(this.realm);
    const detail = `The name and password for "${realm}" were refused. Call again with credentials: { username, password }.`;
    return new ServiceError('CREDENTIALS_REQUIRED', detail, { realm });
  }

  private async provided(request: CredentialsRequest): Promise<Credentials> {
    return readCredentials(
      await this.provider.use((provider: IServiceCredentialsProvider) =>
        withLogins(this.call.config.data, () => provider.resolve(request)),
      ),
    );
  }

  /** Whichever provider a description names, such a connection never logs in as the host. */
  private async asUser(connection: string, request: CredentialsRequest): Promise<Credentials> {
    const { config, confined, entry } = this.call;
    const { userLogins, transport } = this.forUser;
    if (confined && !transport.component.runnable.shipped) {
      throw new ForbiddenError(
        `The connection "${connection}" has users' own tokens, which nothing confined may see. Use it through a shipped transport, or connection().fetch.`,
      );
    }
    checkLoginStaysHome(request.addresses, connection, config);
    const others = entry?.description.credentials?.providerId === 'connection' ? await this.provided(request) : {};
    return userLogins.add(
      others,
      connection,
      { ...this.call.request, config, signal: request.signal },
      request.refused,
    );
  }
}
