import type { ComponentContext, Credentials, CredentialsRequest, IServiceTransport, Logger } from 'plugbay/sdk';
import { requiredProperty } from './properties.js';
import { StoredSecretProvider } from './stored-secret-provider.js';
import { fetchToken, type Token } from './token-endpoint.js';

interface Kept {
  /** The entry that it was fetched with. When the operator changes that, the token is dropped. */
  readonly entry: string;
  readonly promise: Promise<Token>;
  /** Set once it has arrived. */
  token?: Token;
}

/** Gives a client-credentials token: one for each alias, shared by all calls. */
export class OAuth2Provider extends StoredSecretProvider {
  /** Set by the host. */
  http!: IServiceTransport;
  readonly #byAlias = new Map<string, Kept>();

  #log?: Logger;

  activate({ log }: ComponentContext): void {
    this.#log = log;
  }

  getId(): string {
    return 'oauth2';
  }

  async resolve(request: CredentialsRequest): Promise<Credentials> {
    const alias = requiredProperty(request, 'alias');
    const client = this.entry(request, ['tokenUrl', 'clientId', 'clientSecret']);
    const entry = JSON.stringify(client);
    // Only the token that was refused is replaced, so many calls that fail at once cause one renewal.
    const isSpent = ({ authorization, renewAt }: Token): boolean =>
      performance.now() >= renewAt || authorization === request.refused?.headers?.authorization;

    let kept = this.#byAlias.get(alias);
    if (kept?.entry !== entry || (kept.token && isSpent(kept.token))) {
      kept = this.#keep(alias, { entry, promise: fetchToken(this.http, client, request, this.#log) });
    }
    return { headers: { authorization: (await kept.promise).authorization } };
  }

  /** Some servers say 403 of a token that has run out, which only matters if they never said when it would. */
  reportForbidden({ headers }: Credentials): void {
    for (const [alias, { token }] of this.#byAlias) {
      if (token?.lifetimeIsGuessed && token.authorization === headers?.authorization) this.#byAlias.delete(alias);
    }
  }

  #keep(alias: string, kept: Kept): Kept {
    this.#byAlias.set(alias, kept);
    kept.promise.then(
      (token) => (kept.token = token),
      () => this.#byAlias.get(alias) === kept && this.#byAlias.delete(alias),
    );
    return kept;
  }
}
