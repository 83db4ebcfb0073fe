import { createHash } from 'node:crypto';
import { ServiceError, type IUser } from '../../../sdk/index.js';
import { memo } from '../../async/memo.js';
import type { Config } from '../../config/config.js';
import type { Log } from '../../reporting/log.js';
import type { OidcSettings, OidcVerifier } from './oidc.js';
import { ProviderSignIn } from './provider-sign-in.js';

const anonymous = (admin: boolean): IUser =>
  Object.freeze({ id: 'anonymous', groups: Object.freeze([]), admin, anonymous: true });
const LOCAL_ADMIN = anonymous(true);
const STRANGER = anonymous(false);
/** The host itself, or the program that embeds it. */
export const HOST_USER: IUser = Object.freeze({ id: 'host', groups: Object.freeze([]), admin: true, anonymous: false });

/** Tokens are looked up by digest, so the time that a look-up takes says nothing about any token. */
const digest = (token: string): string => createHash('sha256').update(token).digest('base64');

export const bearerToken = (authorization: string | undefined): string | undefined =>
  /^Bearer +(\S+) *$/i.exec(authorization ?? '')?.[1];

function usersByDigest({ data: { auth } }: Config): Map<string, IUser> {
  const users = auth?.tokens.map(({ token, user: id, groups, ...rest }): [string, IUser] => [
    digest(token),
    Object.freeze({ id, ...rest, groups: Object.freeze([...groups]), anonymous: false }),
  ]);
  return new Map(users);
}

/** Tells who a caller is. */
export class Identities {
  private readonly tokens = new WeakMap<Config, Map<string, IUser>>();
  private oidc?: { key: string; verifier: Promise<OidcVerifier> };

  constructor(
    private readonly config: () => Config,
    private readonly log: Log,
  ) {}

  /** A caller with no token. */
  get nobody(): IUser {
    return this.config().data.auth ? STRANGER : LOCAL_ADMIN;
  }

  /** Throws `UNAUTHENTICATED` for a bearer token that is not good. Other schemes are not the host's concern. */
  identify(authorization: string | undefined): IUser | Promise<IUser> {
    const config = this.config();
    const { auth } = config.data;
    const token = auth && bearerToken(authorization);
    if (!auth || token === undefined) return this.nobody;
    const known = memo(this.tokens, config, () => usersByDigest(config)).get(digest(token));
    if (known) return known;
    if (auth.oidc && token.split('.').length === 3)
      return this.verifierFor(auth.oidc).then((verifier) => verifier.verify(token));
    throw new ServiceError(
      'UNAUTHENTICATED',
      'The bearer token is not one that this host knows. Ask its operator for one.',
    );
  }

  async signIn(): Promise<ProviderSignIn> {
    const oidc = this.config().data.auth?.oidc;
    if (oidc?.clientId === undefined)
      throw new ServiceError(
        'NOT_FOUND',
        'This host signs nobody in at a provider. Its operator can set auth.oidc.clientId.',
      );
    return new ProviderSignIn(oidc.clientId, await this.verifierFor(oidc), this.log);
  }

  opensMetrics(authorization: string | undefined): boolean {
    const [given, wanted] = [bearerToken(authorization), this.config().data.auth?.metricsToken];
    return given !== undefined && wanted !== undefined && digest(given) === digest(wanted);
  }

  private verifierFor(oidc: OidcSettings): Promise<OidcVerifier> {
    const settings = { ...oidc, ca: this.config().authorities };
    const key = JSON.stringify(settings);
    if (this.oidc?.key !== key) {
      this.oidc = { key, verifier: import('./oidc.js').then((module) => new module.OidcVerifier(settings, this.log)) };
    }
    return this.oidc.verifier;
  }
}
