import { createHash, randomBytes } from 'node:crypto';
import { ServiceError } from '../../../sdk/index.js';
import type { Log } from '../../reporting/log.js';
import { messageOf } from '../../reporting/problems.js';
import type { Published } from './issuer-keys.js';
import type { OidcVerifier } from './oidc.js';

/** Where the browser goes to sign in, and the two secrets that it keeps until it is back. */
export interface SignInStart {
  readonly url: string;
  readonly state: string;
  readonly verifier: string;
}

/** What a sign-in or a renewal gives the browser. */
export interface Tokens {
  readonly accessToken: string;
  /** The seconds for which the access token lasts. */
  readonly expiresIn?: number;
  readonly refreshToken?: string;
  readonly idToken?: string;
}

const DEFAULT_SCOPE = 'openid profile email';

const secret = (): string => randomBytes(32).toString('base64url');
const textOf = (value: unknown): string | undefined => (typeof value === 'string' && value !== '' ? value : undefined);

function withQuery(address: string, query: Record<string, string | undefined>): string {
  const url = new URL(address);
  for (const [name, value] of Object.entries(query)) if (value !== undefined) url.searchParams.set(name, value);
  return url.href;
}

const outOfReach = (): ServiceError =>
  new ServiceError(
    'SERVICE_UNAVAILABLE',
    "The host cannot reach the identity provider. Try again, or ask its operator, who has the cause in the host's log.",
  );

/**
 * The console's sign-in at the provider: authorization code with PKCE, as a public client. The host asks the provider
 * for the browser, so the provider needs no CORS rule. It keeps nothing, so any replica can take any step.
 */
export class ProviderSignIn {
  constructor(
    private readonly clientId: string,
    private readonly oidc: OidcVerifier,
    private readonly log: Log,
  ) {}

  /** `anew` makes the provider ask who it is, although it may still know the last user. */
  async start(redirectUri: string, anew: boolean): Promise<SignInStart> {
    const { scope = DEFAULT_SCOPE, signInParameters } = this.oidc.settings;
    const [state, verifier] = [secret(), secret()];
    const url = withQuery(await this.endpoint('authorization'), {
      ...signInParameters,
      ...(anew && { prompt: 'login' }),
      response_type: 'code',
      client_id: this.clientId,
      redirect_uri: redirectUri,
      scope,
      state,
      code_challenge: createHash('sha256').update(verifier).digest('base64url'),
      code_challenge_method: 'S256',
    });
    return { url, state, verifier };
  }

  finish(code: string, verifier: string, redirectUri: string): Promise<Tokens> {
    return this.tokensFor({
      grant_type: 'authorization_code',
      code,
      code_verifier: verifier,
      redirect_uri: redirectUri,
    });
  }

  renew(refreshToken: string): Promise<Tokens> {
    return this.tokensFor({ grant_type: 'refresh_token', refresh_token: refreshToken });
  }

  /** Revokes the refresh token, and gives the provider's page for signing out, if it has one. */
  async end(redirectUri: string, { refreshToken, idToken }: Partial<Tokens>): Promise<{ url?: string }> {
    const { revocation, endSession } = (await this.oidc.keys.get())?.endpoints ?? {};
    if (revocation !== undefined && refreshToken !== undefined)
      await this.post(revocation, { token: refreshToken, token_type_hint: 'refresh_token' });
    const query = { client_id: this.clientId, id_token_hint: idToken, post_logout_redirect_uri: redirectUri };
    return { url: endSession && withQuery(endSession, query) };
  }

  private async endpoint(name: keyof Published['endpoints']): Promise<string> {
    const published = await this.oidc.keys.get();
    if (!published) throw outOfReach();
    const address = published.endpoints[name];
    if (address !== undefined) return address;
    throw new ServiceError(
      'SERVICE_UNAVAILABLE',
      `The identity provider names no ${name}_endpoint. The host's operator should check auth.oidc.issuer.`,
    );
  }

  private async post(address: string, form: Record<string, string>): Promise<Record<string, unknown>> {
    try {
      return await this.oidc.keys.post(address, { ...form, client_id: this.clientId });
    } catch (error) {
      this.log.warn(`The identity provider did not answer at ${address}: ${messageOf(error)}`);
      throw outOfReach();
    }
  }

  private async tokensFor(form: Record<string, string>): Promise<Tokens> {
    const { resource } = this.oidc.settings.signInParameters;
    const answer = await this.post(await this.endpoint('token'), { ...form, ...(resource && { resource }) });
    const accessToken = textOf(answer.access_token);
    if (accessToken === undefined) {
      const cause = (textOf(answer.error_description) ?? textOf(answer.error) ?? 'no token').slice(0, 300);
      const remedy =
        answer.error === 'invalid_grant'
          ? 'Sign in again.'
          : `The host's operator should check that "${this.clientId}" is a public client there, with no secret.`;
      throw new ServiceError('UNAUTHENTICATED', `The identity provider refused the sign-in (${cause}). ${remedy}`);
    }
    await this.assertUsable(accessToken);
    return {
      accessToken,
      expiresIn: Number(answer.expires_in) || undefined,
      refreshToken: textOf(answer.refresh_token),
      idToken: textOf(answer.id_token),
    };
  }

  /** A new token that the host refuses is a fault of the set-up, which signing in again would not mend. */
  private async assertUsable(token: string): Promise<void> {
    const why = await this.oidc.whyRefused(token);
    if (why === undefined) return;
    const message =
      `The identity provider gave a token that this host cannot use: ${why}. ` +
      `The host's operator can ask for a JWT for "${this.oidc.settings.audience}" with auth.oidc.scope or auth.oidc.signInParameters.`;
    this.log.warn(message);
    throw new ServiceError('UNAUTHENTICATED', message);
  }
}
