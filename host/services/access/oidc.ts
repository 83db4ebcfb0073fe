import { errors, jwtVerify, type JWTPayload, type JWTVerifyResult } from 'jose';
import { ServiceError, type IUser } from '../../../sdk/index.js';
import type { ConfigData } from '../../config/schema.js';
import type { Log } from '../../reporting/log.js';
import { IssuerKeys } from './issuer-keys.js';

export type OidcSettings = NonNullable<NonNullable<ConfigData['auth']>['oidc']>;

const CLOCK_TOLERANCE_S = 30;

/** A claim by its whole name, which may hold dots, or else by a path. */
function claim(payload: JWTPayload, name: string): unknown {
  if (Object.hasOwn(payload, name)) return payload[name];
  return name
    .split('.')
    .reduce<unknown>((value, key) => (value as Record<string, unknown> | null | undefined)?.[key], payload);
}

const textOf = (value: unknown): string | undefined => (typeof value === 'string' && value !== '' ? value : undefined);

function refusal(error: unknown): string {
  if (error instanceof errors.JWTExpired) return 'it has expired';
  if (error instanceof errors.JWTClaimValidationFailed)
    return `its "${error.claim}" claim is not what this host expects`;
  return 'it is not signed by the configured issuer';
}

/** A token that the host will not take. */
class TokenRefusal extends ServiceError {
  constructor(
    readonly why: string,
    remedy: string,
  ) {
    super('UNAUTHENTICATED', `The access token is refused: ${why}. ${remedy}`);
  }
}

/** An ID token is made for a client, so where the audience is the client's id, a token must show that it is none. */
function isAccessToken({ payload, protectedHeader }: JWTVerifyResult, clientId: string | undefined): boolean {
  const has = (...claims: string[]): boolean => claims.some((name) => payload[name] !== undefined);
  if (/^(application\/)?at\+jwt$/i.test(protectedHeader.typ ?? '')) return true;
  // Keycloak says what a token is in `typ`, and Cognito in `token_use`.
  const kind = textOf(payload.token_use ?? payload.typ) ?? '';
  if (/^(id|refresh|offline|logout)$/i.test(kind) || has('at_hash', 'c_hash')) return false;
  if (/^(access|bearer)$/i.test(kind) || has('scope', 'scp')) return true;
  // Some providers name the client in an ID token too, so the nonce of a sign-in counts for more.
  if (has('nonce')) return false;
  return (
    has('client_id', 'cid', 'appid', 'azpacr') || clientId === undefined || ![payload.aud].flat().includes(clientId)
  );
}

/** Some providers write the claim as text, and some leave it out. */
const isEmailVerified = ({ email_verified: verified = true }: JWTPayload): boolean =>
  verified === true || verified === 'true';

/** Checks access tokens against the keys that their issuer publishes. */
export class OidcVerifier {
  readonly keys: IssuerKeys;
  private hasNotedOverage = false;

  constructor(
    readonly settings: OidcSettings & { readonly ca: readonly string[] },
    private readonly log: Log,
  ) {
    this.keys = new IssuerKeys(settings, log);
  }

  async verify(token: string): Promise<IUser> {
    const { userClaim, groupsClaim, emailClaim, adminGroup, clientId } = this.settings;
    const verified = await this.verified(token);
    const { payload } = verified;
    if (!isAccessToken(verified, clientId)) {
      const remedy =
        'Send the access token, and not the ID token. It needs a "scope" claim, or an audience that is not the client\'s id.';
      throw new TokenRefusal('it is not an access token, or cannot be told from an ID token', remedy);
    }
    const id = textOf(claim(payload, userClaim));
    if (id === undefined)
      throw new TokenRefusal(`it has no "${userClaim}" claim`, 'Add it, or change auth.oidc.userClaim.');
    if (userClaim === 'email' && !isEmailVerified(payload))
      throw new TokenRefusal('its email address, which names the user, is not verified', 'Verify it at the provider.');
    const groups = Object.freeze([claim(payload, groupsClaim)].flat().flatMap((group) => textOf(group) ?? []));
    if (groups.length === 0) this.noteOverage(payload, id);
    const email = !isEmailVerified(payload) && emailClaim === 'email' ? undefined : textOf(claim(payload, emailClaim));
    const admin = adminGroup !== undefined && groups.includes(adminGroup);
    return Object.freeze({ id, email, org: textOf(payload.org), groups, admin, anonymous: false });
  }

  /** Entra ID leaves out the groups of a user who has more than 200. */
  private noteOverage(payload: JWTPayload, user: string): void {
    const isLeftOut =
      claim(payload, `_claim_names.${this.settings.groupsClaim}`) !== undefined || payload.hasgroups === true;
    if (!isLeftOut || this.hasNotedOverage) return;
    this.hasNotedOverage = true;
    this.log.warn(
      `The token of "${user}" has no groups, since the provider found too many for it (_claim_names). ` +
        'Have the provider send only the groups that are assigned to this application, or use app roles with auth.oidc.groupsClaim: roles.',
    );
  }

  /** Why a token would be refused, if it would. */
  async whyRefused(token: string): Promise<string | undefined> {
    if (token.split('.').length !== 3) return 'it is not a JWT';
    try {
      return void (await this.verify(token));
    } catch (error) {
      if (error instanceof TokenRefusal) return error.why;
      throw error;
    }
  }

  private async verified(token: string, renewed = false): Promise<JWTVerifyResult> {
    const { issuer, audience } = this.settings;
    const published = await this.keys.get(renewed);
    try {
      if (published) {
        const names = [issuer.replace(/\/?$/, '/'), issuer.replace(/\/$/, ''), published.accessTokenIssuer ?? issuer];
        const options = { issuer: names, audience, requiredClaims: ['exp'], clockTolerance: CLOCK_TOLERANCE_S };
        return await jwtVerify(token, published.keys, options);
      }
    } catch (error) {
      // The issuer may have begun to sign with a new key.
      const isNewKey = error instanceof errors.JWKSNoMatchingKey;
      if (isNewKey && !renewed) return this.verified(token, true);
      if (!isNewKey || !this.keys.isOutOfReach) throw new TokenRefusal(refusal(error), 'Sign in again.');
    }
    throw new ServiceError(
      'SERVICE_UNAVAILABLE',
      "The token cannot be checked, because its issuer's keys are out of reach. Try again.",
    );
  }
}
