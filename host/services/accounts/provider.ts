// The OAuth 2 provider of a connection that calls as the user.
import * as oauth from 'openid-client';
import { ServiceError } from '../../../sdk/index.js';
import type { Config } from '../../config/config.js';
import { messageOf } from '../../reporting/problems.js';
import { checkEgress } from '../access/egress.js';
import { askProvider } from '../access/provider-request.js';

export interface Tokens {
  readonly accessToken: string;
  readonly refreshToken?: string;
  /** Both are absent if the provider did not say how long the token lasts. */
  readonly renewAt?: number;
  readonly expiresAt?: number;
}

/** What a user's browser takes to the provider, and what is needed when it is back. */
export interface Departure {
  readonly url: string;
  readonly state: string;
  readonly verifier: string;
}

const TIMEOUT_SECONDS = 15;
const RENEW_EARLY_MS = 30_000;
const ACCESS_TOKEN = 'urn:ietf:params:oauth:token-type:access_token';
/** Only these are repeated to a caller, since anything else in an answer might be a secret. */
const KNOWN_ERRORS = /^(?:invalid_(?:request|client|scope|target)|unauthorized_client|unsupported_grant_type)$/;
const FIELDS_READ = ['access_token', 'token_type', 'refresh_token', 'expires_in', 'error'];
/** RFC 8693 has `invalid_request` for a token that is not accepted, and providers also use the others. */
const NO_TRADE = ['invalid_grant', 'invalid_request', 'invalid_token', 'access_denied'];

/**
 * The library refuses a whole answer for a field that nothing here reads, or that is null, and a rotating refresh token
 * is spent by then. An ID token could be checked only against an issuer, which a connection does not name.
 */
function withFieldsRead(body: string): string {
  try {
    const given = JSON.parse(body) as Record<string, unknown>;
    return JSON.stringify(Object.fromEntries(FIELDS_READ.map((name) => [name, given[name] ?? undefined])));
  } catch {
    return '';
  }
}

function errorIn(thrown: unknown): string | undefined {
  if (thrown instanceof oauth.ResponseBodyError) return thrown.error;
  return thrown instanceof oauth.WWWAuthenticateChallengeError ? 'invalid_client' : undefined;
}

/** Each method that gives tokens gives nothing if the provider says that the grant is no good. */
export class Provider {
  readonly #entry: Readonly<Record<string, string | undefined>>;

  constructor(
    private readonly name: string,
    private readonly config: Config,
  ) {
    this.#entry = config.data.connections[name] ?? {};
  }

  async departure(redirectUri: string): Promise<Departure> {
    const [state, verifier] = [oauth.randomState(), oauth.randomPKCECodeVerifier()];
    const parameters = this.#wishes({
      redirect_uri: redirectUri,
      state,
      code_challenge: await oauth.calculatePKCECodeChallenge(verifier),
      code_challenge_method: 'S256',
    });
    // OpenID Connect gives a refresh token only to a user who has been asked.
    const hasPrompt = new URL(this.#entry.authorizationUrl ?? '').searchParams.has('prompt');
    if (parameters.get('scope')?.split(' ').includes('offline_access') && !hasPrompt)
      parameters.set('prompt', 'consent');
    return { url: oauth.buildAuthorizationUrl(this.#client(oauth.None()), parameters).href, state, verifier };
  }

  redeem(code: string, redirectUri: string, { state, verifier }: Omit<Departure, 'url'>): Promise<Tokens | undefined> {
    const arrival = new URL(`?${new URLSearchParams({ code, state }).toString()}`, redirectUri);
    const checks = { expectedState: state, pkceCodeVerifier: verifier };
    return this.#ask((client) => oauth.authorizationCodeGrant(client, arrival, checks, this.#wishes({}, ['resource'])));
  }

  async renew(refreshToken: string): Promise<Tokens | undefined> {
    const tokens = await this.#ask((client) =>
      oauth.refreshTokenGrant(client, refreshToken, this.#wishes({}, ['resource'])),
    );
    return tokens && { ...tokens, refreshToken: tokens.refreshToken ?? refreshToken };
  }

  /** RFC 8693. */
  exchange(token: string): Promise<Tokens | undefined> {
    const parameters = this.#wishes({
      subject_token: token,
      subject_token_type: ACCESS_TOKEN,
      requested_token_type: ACCESS_TOKEN,
    });
    return this.#ask(
      (client) => oauth.genericGrantRequest(client, 'urn:ietf:params:oauth:grant-type:token-exchange', parameters),
      NO_TRADE,
    );
  }

  /** `given`, and what the connection asks for. */
  #wishes(given: Record<string, string>, keys = ['scope', 'audience', 'resource']): URLSearchParams {
    const parameters = new URLSearchParams(given);
    for (const key of keys) {
      const text = this.#entry[key]?.trim();
      for (const value of !text ? [] : key === 'resource' ? text.split(/\s+/) : [text]) parameters.append(key, value);
    }
    return parameters;
  }

  #client(login: oauth.ClientAuth): oauth.Configuration {
    const { tokenUrl = '', authorizationUrl, clientId = '' } = this.#entry;
    const server = {
      issuer: new URL(tokenUrl).origin,
      token_endpoint: tokenUrl,
      authorization_endpoint: authorizationUrl,
    };
    const client = new oauth.Configuration(server, clientId, undefined, login);
    oauth.allowInsecureRequests(client);
    client.timeout = TIMEOUT_SECONDS;
    client[oauth.customFetch] = async (url, { headers, body, signal }) => {
      const options = {
        method: 'POST',
        headers,
        body: (body as URLSearchParams).toString(),
        signal,
        throwHttpErrors: false,
        followRedirect: false,
      } as const;
      const answer = await askProvider(url, this.config.authorities, options);
      const challenge = answer.headers['www-authenticate'];
      return new Response(withFieldsRead(answer.body), {
        status: answer.statusCode,
        headers: { 'content-type': 'application/json', ...(challenge && { 'www-authenticate': challenge }) },
      });
    };
    return client;
  }

  /** RFC 6749 has every server take the secret in the header, but some read only the body. */
  #logins(): oauth.ClientAuth[] {
    const { clientSecret, clientAuthentication = '' } = this.#entry;
    if (!clientSecret) return [oauth.None()];
    const [header, body] = [oauth.ClientSecretBasic(clientSecret), oauth.ClientSecretPost(clientSecret)];
    return /body|post/i.test(clientAuthentication) ? [body] : clientAuthentication === '' ? [header, body] : [header];
  }

  async #ask(
    grant: (client: oauth.Configuration) => Promise<oauth.TokenEndpointResponse>,
    noGood: readonly string[] = ['invalid_grant'],
  ): Promise<Tokens | undefined> {
    const { tokenUrl = '' } = this.#entry;
    checkEgress(tokenUrl, 'POST', this.config);
    let failure: unknown;
    for (const login of this.#logins()) {
      const askedAt = Date.now();
      try {
        const {
          access_token: accessToken,
          refresh_token: refreshToken,
          expires_in: seconds,
        } = await grant(this.#client(login));
        if (seconds === undefined) return { accessToken, refreshToken };
        const expiresAt = askedAt + seconds * 1000;
        return { accessToken, refreshToken, expiresAt, renewAt: expiresAt - Math.min(RENEW_EARLY_MS, seconds * 100) };
      } catch (thrown) {
        // Once a way of logging in has been refused, the answer to the other says more.
        if (failure === undefined || errorIn(thrown) !== 'invalid_client') failure = thrown;
        if (!/^invalid_(?:client|request)$/.test(errorIn(thrown) ?? '')) break;
      }
    }
    const error = errorIn(failure);
    if (noGood.includes(error ?? '')) return undefined;
    const { code } = ((failure as Error).cause ?? {}) as { code?: unknown };
    const cause =
      error === undefined
        ? `gave none (${typeof code === 'string' ? code : messageOf(failure)})`
        : `refused${KNOWN_ERRORS.test(error) ? ` with ${error}` : ''}`;
    throw new ServiceError(
      'TRANSPORT_FAILED',
      `The connection "${this.name}" needs a token, and ${new URL(tokenUrl).origin} ${cause}. Check "tokenUrl", "clientId", "clientSecret" and "scope".`,
      { mayHaveChanged: false },
    );
  }
}
