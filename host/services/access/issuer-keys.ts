import type { OptionsOfTextResponseBody, Response } from 'got';
import { createLocalJWKSet, type JSONWebKeySet, type JWTVerifyGetKey } from 'jose';
import type { Log } from '../../reporting/log.js';
import { messageOf } from '../../reporting/problems.js';
import { askProvider } from './provider-request.js';

export interface IssuerSettings {
  readonly issuer: string;
  readonly staleKeysMs: number;
  /** Private authorities, as PEM. */
  readonly ca: readonly string[];
}

export interface Published {
  readonly keys: JWTVerifyGetKey;
  /** AD FS names another issuer in its access tokens than in its address. */
  readonly accessTokenIssuer?: string;
  readonly endpoints: Readonly<Record<'authorization' | 'token' | 'revocation' | 'endSession', string | undefined>>;
}

const FETCH_LIMIT_MS = 5000;
const FRESH_MS = 600_000;
/** The least time between two questions to the issuer, so that bad tokens cannot make the host flood it. */
const COOLDOWN_MS = 2000;
const LONGEST_BACK_OFF_MS = 30_000;

const webAddress = (value: unknown): string | undefined =>
  typeof value === 'string' && /^https?:$/.test(URL.parse(value)?.protocol ?? '') ? value : undefined;

/** An issuer's keys and addresses: fetched on need, renewed in the background, and kept through an outage. */
export class IssuerKeys {
  private last?: { readonly published: Published; readonly at: number };
  private fetching?: Promise<void>;
  private failures = 0;
  private mayAskAt = 0;

  constructor(
    private readonly settings: IssuerSettings,
    private readonly log: Log,
    private readonly now = (): number => performance.now(),
  ) {}

  /** The last attempt to fetch them failed. */
  get isOutOfReach(): boolean {
    return this.failures > 0;
  }

  /** Nothing if there are none that may still be used. `renewed` waits for new ones, for a key that is not known. */
  async get(renewed = false): Promise<Published | undefined> {
    const age = (): number => this.now() - (this.last?.at ?? -Infinity);
    const isUsable = (): boolean => age() <= FRESH_MS + this.settings.staleKeysMs;
    if ((renewed || age() > FRESH_MS) && this.now() >= this.mayAskAt) {
      this.fetching ??= this.renew().finally(() => (this.fetching = undefined));
    }
    if (renewed || !isUsable()) await this.fetching;
    return isUsable() ? this.last?.published : undefined;
  }

  /** Sends a form to one of the issuer's endpoints. A refusal is an answer too; an outage is thrown. */
  async post(address: string, form: Record<string, string>): Promise<Record<string, unknown>> {
    const { statusCode, body } = await this.ask(address, {
      method: 'POST',
      form,
      throwHttpErrors: false,
      followRedirect: false,
    });
    if (![200, 400, 401, 403].includes(statusCode)) throw new Error(`its status was ${statusCode}`);
    try {
      return { ...(JSON.parse(body || '{}') as object) };
    } catch {
      // The parser's own message would quote the answer, which may hold a token.
      throw new Error(`its answer, with the status ${statusCode}, was not JSON`);
    }
  }

  private async renew(): Promise<void> {
    const { issuer } = this.settings;
    try {
      const address = `${issuer.replace(/\/$/, '')}/.well-known/openid-configuration`;
      const discovery = await this.read<Record<string, unknown>>(address);
      const { jwks_uri: keysAddress, access_token_issuer: other } = discovery;
      if (typeof keysAddress !== 'string') throw new Error(`${address} names no jwks_uri`);
      const keys = createLocalJWKSet(await this.read<JSONWebKeySet>(keysAddress));
      const endpoints = {
        authorization: webAddress(discovery.authorization_endpoint),
        token: webAddress(discovery.token_endpoint),
        revocation: webAddress(discovery.revocation_endpoint),
        endSession: webAddress(discovery.end_session_endpoint),
      };
      this.last = {
        published: { keys, endpoints, accessTokenIssuer: typeof other === 'string' ? other : undefined },
        at: this.now(),
      };
      this.failures = 0;
    } catch (error) {
      this.failures++;
      const meanwhile = this.last ? ' Its last keys serve for auth.oidc.staleKeysMs.' : '';
      this.log.error(
        `The keys of the issuer ${issuer} could not be fetched: ${messageOf(error)}. Check auth.oidc.issuer.${meanwhile}`,
      );
    }
    this.mayAskAt = this.now() + Math.min(COOLDOWN_MS * 2 ** Math.max(this.failures - 1, 0), LONGEST_BACK_OFF_MS);
  }

  private async read<T>(address: string): Promise<T> {
    return JSON.parse((await this.ask(address)).body) as T;
  }

  private ask(address: string, options?: OptionsOfTextResponseBody): Promise<Response<string>> {
    return askProvider(address, this.settings.ca, { ...options, signal: AbortSignal.timeout(FETCH_LIMIT_MS) });
  }
}
