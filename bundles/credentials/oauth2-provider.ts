import type { ComponentContext, Credentials, CredentialsRequest, IServiceTransport, Logger } from 'plugbay/sdk';
import { requiredProperty } from './properties.js';
import { StoredSecretProvider } from './stored-secret-provider.js';
import { fetchToken, type Token } from './token-endpoint.js';

const PAUSE_AFTER_FAILURE_MS = 1000;

interface Kept {
  /** The entry that it was fetched with. When the operator changes that, the token is dropped. */
  readonly entry: string;
  token?: Token;
  /** The request for the next one, while it lasts. */
  renewal?: Promise<Token>;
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
    let kept = this.#byAlias.get(alias);
    if (kept?.entry !== entry) this.#byAlias.set(alias, (kept = { entry }));
    // Only the token that was refused is dropped, so many calls that fail at once cause one renewal.
    if (kept.token?.authorization === request.refused?.headers?.authorization) kept.token = undefined;

    const renew = (): Promise<Token> => this.#renew(kept, () => fetchToken(this.http, client, request, this.#log));
    const now = performance.now();
    const token = kept.token && now < kept.token.expiresAt ? kept.token : await renew();
    // No call waits for an early renewal, or fails with it, while the token that it replaces is still good.
    if (now >= token.renewAt) renew().catch(() => {});
    return { headers: { authorization: token.authorization } };
  }

  /** Some servers say 403 of a token that has run out, which only matters if they never said when it would. */
  reportForbidden({ headers }: Credentials): void {
    for (const kept of this.#byAlias.values()) {
      if (kept.token?.lifetimeIsGuessed && kept.token.authorization === headers?.authorization) kept.token = undefined;
    }
  }

  #renew(kept: Kept, fetch: () => Promise<Token>): Promise<Token> {
    const putOff = (error: unknown): never => {
      kept.token &&= { ...kept.token, renewAt: performance.now() + PAUSE_AFTER_FAILURE_MS };
      throw error;
    };
    return (kept.renewal ??= fetch()
      .then((token) => (kept.token = token), putOff)
      .finally(() => (kept.renewal = undefined)));
  }
}
