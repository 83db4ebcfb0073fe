import { errors, jwtVerify, type JWTPayload } from 'jose';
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

const refused = (why: string): ServiceError =>
  new ServiceError('UNAUTHENTICATED', `The access token is refused: ${why}. Sign in again.`);

/** Keycloak says what a token is in `typ`, and Cognito in `token_use`. */
const isOtherKind = ({ typ, token_use: use }: JWTPayload): boolean =>
  use === 'id' || (typeof typ === 'string' && /^(id|refresh|offline|logout)$/i.test(typ));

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
    const { userClaim, groupsClaim, emailClaim, adminGroup } = this.settings;
    const payload = await this.payloadOf(token);
    if (isOtherKind(payload)) {
      throw new ServiceError(
        'UNAUTHENTICATED',
        'The token says that it is not an access token. Send the access token, and not the ID token.',
      );
    }
    const id = textOf(claim(payload, userClaim));
    if (id === undefined) {
      throw new ServiceError(
        'UNAUTHENTICATED',
        `The access token has no "${userClaim}" claim. Add it, or change auth.oidc.userClaim.`,
      );
    }
    const groups = Object.freeze([claim(payload, groupsClaim)].flat().flatMap((group) => textOf(group) ?? []));
    if (groups.length === 0) this.noteOverage(payload, id);
    const email =
      payload.email_verified === false && emailClaim === 'email' ? undefined : textOf(claim(payload, emailClaim));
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

  private async payloadOf(token: string, renewed = false): Promise<JWTPayload> {
    const { issuer, audience } = this.settings;
    const published = await this.keys.get(renewed);
    try {
      if (published) {
        const names = [issuer.replace(/\/?$/, '/'), issuer.replace(/\/$/, ''), published.accessTokenIssuer ?? issuer];
        const options = { issuer: names, audience, requiredClaims: ['exp'], clockTolerance: CLOCK_TOLERANCE_S };
        return (await jwtVerify(token, published.keys, options)).payload;
      }
    } catch (error) {
      // The issuer may have begun to sign with a new key.
      const isNewKey = error instanceof errors.JWKSNoMatchingKey;
      if (isNewKey && !renewed) return this.payloadOf(token, true);
      if (!isNewKey || !this.keys.isOutOfReach) throw refused(refusal(error));
    }
    throw new ServiceError(
      'SERVICE_UNAVAILABLE',
      "The token cannot be checked, because its issuer's keys are out of reach. Try again.",
    );
  }
}
