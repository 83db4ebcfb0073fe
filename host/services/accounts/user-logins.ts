import { LRUCache } from 'lru-cache';
import { ForbiddenError, ServiceError, type Credentials, type IUser } from '../../../sdk/index.js';
import type { Config } from '../../config/config.js';
import { bearerToken, HOST_USER } from '../access/identity.js';
import { idFor } from '../store/records.js';
import { audienceOf, providerOf, type Accounts } from './accounts.js';
import type { Tokens } from './provider.js';

/** For an exchanged token that does not say how long it lasts. */
const USUAL_LIFE_MS = 300_000;

/** The call that needs a login. */
export interface Asker {
  readonly user: IUser;
  readonly headers?: Readonly<Record<string, string | string[] | undefined>>;
  readonly config: Config;
  readonly signal: AbortSignal;
}

/** Gives the logins of connections that call as the user. The host does that itself, so no provider sees a token. */
export class UserLogins {
  readonly #exchanged = new LRUCache<string, { readonly tokens: Promise<Tokens>; until: number }>({ max: 10_000 });

  constructor(private readonly accounts: Accounts) {}

  /** `others` is the rest of the connection's login, such as an API key. */
  async add(others: Credentials, name: string, asker: Asker, refused?: Credentials): Promise<Credentials> {
    const { user, config, signal } = asker;
    if (user.anonymous || user === HOST_USER) {
      const remedy = config.data.auth
        ? 'Sign in, and call again.'
        : 'An operator must add "auth" to the configuration.';
      throw new ServiceError(
        'UNAUTHENTICATED',
        `The connection "${name}" calls as the user, so it needs one. ${remedy}`,
      );
    }
    const spent = bearerToken(refused?.headers?.authorization);
    const token = await (config.perUser(name) === 'exchange'
      ? this.#exchange(name, asker, spent)
      : this.accounts.tokenOf(user, name, config, signal, spent));
    return Object.freeze({
      query: others.query,
      cookies: others.cookies,
      headers: { ...others.headers, authorization: `Bearer ${token}` },
    });
  }

  async #exchange(name: string, { user, headers, config }: Asker, refused: string | undefined): Promise<string> {
    const own = bearerToken(String(headers?.authorization));
    if (own === undefined)
      throw new ServiceError(
        'UNAUTHENTICATED',
        `The connection "${name}" trades the caller's token, and this call has none. Call it over HTTP.`,
      );
    const { scope, audience, resource } = config.data.connections[name] ?? {};
    const key = idFor(audienceOf(name, config), scope, audience, resource, user.id, own);
    const known = this.#exchanged.get(key);
    if (known && Date.now() < known.until && (await known.tokens).accessToken !== refused)
      return (await known.tokens).accessToken;
    let next = this.#exchanged.get(key);
    if (!next || next === known) {
      const trade = async (): Promise<Tokens> => {
        const tokens = await (await providerOf(name, config)).exchange(own);
        if (tokens) return tokens;
        throw new ForbiddenError(
          `The provider of "${name}" will not trade the token of "${user.id}". Sign in again, or ask the operator.`,
        );
      };
      const made = (next = { tokens: trade(), until: Infinity });
      made.tokens.then(
        ({ renewAt = Date.now() + USUAL_LIFE_MS }) => (made.until = renewAt),
        () => (made.until = 0),
      );
      this.#exchanged.set(key, made);
    }
    return (await next.tokens).accessToken;
  }
}
