import { createRemoteJWKSet, errors, jwtVerify, type JWTPayload, type JWTVerifyGetKey } from 'jose';
import { ServiceError, type IUser } from '../../../sdk/index.js';
import type { ConfigData } from '../../config/schema.js';
import type { Log } from '../../reporting/log.js';
import { messageOf } from '../../reporting/problems.js';

type OidcSettings = NonNullable<NonNullable<ConfigData['auth']>['oidc']>;

const FETCH_LIMIT_MS = 5000;
/** The least time between two questions to the issuer, so that bad tokens cannot make the host flood it. */
const COOLDOWN_MS = 2000;
const CLOCK_TOLERANCE_S = 30;

/** A claim by its whole name, which may hold dots, or else by a path. */
function claim(payload: JWTPayload, name: string): unknown {
  if (Object.hasOwn(payload, name)) return payload[name];
  return name
    .split('.')
    .reduce<unknown>((value, key) => (value as Record<string, unknown> | null | undefined)?.[key], payload);
}

const textOf = (value: unknown): string | undefined => (typeof value === 'string' && value !== '' ? value : undefined);

function refusal(error: errors.JOSEError): string {
  if (error instanceof errors.JWTExpired) return 'it has expired';
  if (error instanceof errors.JWTClaimValidationFailed)
    return `its "${error.claim}" claim is not what this host expects`;
  return 'it is not signed by the configured issuer';
}

/** Checks access tokens against the keys that their issuer publishes. */
export class OidcVerifier {
  private keys?: Promise<JWTVerifyGetKey>;
  private retryAt = Infinity;

  constructor(
    private readonly settings: OidcSettings,
    private readonly log: Log,
  ) {}

  async verify(token: string): Promise<IUser> {
    const { issuer, audience, userClaim, groupsClaim, adminGroup } = this.settings;
    const payload = await this.payloadOf(token, {
      issuer: [issuer, issuer.replace(/\/?$/, '/'), issuer.replace(/\/$/, '')],
      audience,
    });
    const id = textOf(claim(payload, userClaim));
    if (id === undefined) {
      throw new ServiceError(
        'UNAUTHENTICATED',
        `The access token has no "${userClaim}" claim. Add it, or change auth.oidc.userClaim.`,
      );
    }
    const groups = Object.freeze([claim(payload, groupsClaim)].flat().flatMap((group) => textOf(group) ?? []));
    const email = payload.email_verified === false ? undefined : textOf(payload.email);
    const admin = adminGroup !== undefined && groups.includes(adminGroup);
    return Object.freeze({ id, email, org: textOf(payload.org), groups, admin, anonymous: false });
  }

  private async payloadOf(token: string, expected: { issuer: string[]; audience: string }): Promise<JWTPayload> {
    try {
      const options = { ...expected, requiredClaims: ['exp'], clockTolerance: CLOCK_TOLERANCE_S };
      return (await jwtVerify(token, await this.keySet(), options)).payload;
    } catch (error) {
      const issuerAtFault =
        !(error instanceof errors.JOSEError) ||
        ['ERR_JWKS_TIMEOUT', 'ERR_JWKS_INVALID', 'ERR_JOSE_GENERIC'].includes(error.code);
      if (!issuerAtFault)
        throw new ServiceError('UNAUTHENTICATED', `The access token is refused: ${refusal(error)}. Sign in again.`);
      const cause = messageOf((error as Error).cause ?? error);
      this.log.error(
        `The keys of the issuer ${this.settings.issuer} could not be fetched: ${cause}. Check auth.oidc.issuer.`,
      );
      throw new ServiceError(
        'SERVICE_UNAVAILABLE',
        "The token cannot be checked, because its issuer's keys are out of reach. Try again.",
      );
    }
  }

  private keySet(): Promise<JWTVerifyGetKey> {
    if (!this.keys || Date.now() > this.retryAt) {
      this.retryAt = Infinity;
      this.keys = this.discover();
      this.keys.catch(() => (this.retryAt = Date.now() + COOLDOWN_MS));
    }
    return this.keys;
  }

  private async discover(): Promise<JWTVerifyGetKey> {
    const address = `${this.settings.issuer.replace(/\/$/, '')}/.well-known/openid-configuration`;
    const response = await fetch(address, { signal: AbortSignal.timeout(FETCH_LIMIT_MS) });
    if (!response.ok) throw new Error(`${address} answered ${response.status}`);
    const keysAddress = textOf(((await response.json()) as { jwks_uri?: unknown }).jwks_uri);
    if (keysAddress === undefined) throw new Error(`${address} names no jwks_uri`);
    return createRemoteJWKSet(new URL(keysAddress), { timeoutDuration: FETCH_LIMIT_MS, cooldownDuration: COOLDOWN_MS });
  }
}
