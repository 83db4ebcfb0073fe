import type { Tokens } from '../../services/access/provider-sign-in.js';
import { remembered } from './store.js';

interface Kept extends Tokens {
  /** By this browser's clock, which may differ from the provider's. */
  readonly renewAt: number;
  readonly expiresAt: number;
}

const RENEW_AHEAD_MS = 60_000;
/** For a provider that does not say how long a token lasts. */
const ASSUMED_LIFE_S = 300;

/** The tokens from a sign-in at the provider. They are renewed before a request, since a sleeping tab runs no timer. */
export class ProviderTokens {
  readonly kept = remembered('sessionStorage', 'provider-tokens');
  private renewing?: Promise<boolean>;

  /** `exchange` gives nothing if the provider refuses the refresh token, and throws if it cannot be asked. */
  constructor(private readonly exchange: (refreshToken: string) => Promise<Tokens | undefined>) {}

  current(): Kept | undefined {
    return this.kept.value ? (JSON.parse(this.kept.value) as Kept) : undefined;
  }

  keep(tokens: Tokens): void {
    const lifeMs = (tokens.expiresIn ?? ASSUMED_LIFE_S) * 1000;
    const expiresAt = Date.now() + lifeMs;
    const renewAt = expiresAt - Math.min(RENEW_AHEAD_MS, lifeMs / 2);
    this.kept.set(JSON.stringify({ ...tokens, renewAt, expiresAt } satisfies Kept));
  }

  forget(): void {
    this.kept.set('');
  }

  async renewIfDue(): Promise<void> {
    const { renewAt = Infinity, expiresAt = Infinity } = this.current() ?? {};
    if (Date.now() < renewAt) return;
    // While the provider is down, the token serves for as long as it lasts.
    await this.renew().catch((error: unknown) => {
      if (Date.now() >= expiresAt) throw error;
    });
  }

  /** Tells whether there is a new token. Requests share one renewal, since a refresh token may be good for one use. */
  renew(): Promise<boolean> {
    return (this.renewing ??= this.askForNew().finally(() => (this.renewing = undefined)));
  }

  private async askForNew(): Promise<boolean> {
    const old = this.current();
    if (old?.refreshToken === undefined) return false;
    const fresh = await this.exchange(old.refreshToken);
    // The user may have signed out meanwhile.
    if (this.current()?.accessToken !== old.accessToken) return false;
    if (fresh) this.keep({ ...old, ...fresh });
    else this.kept.set(JSON.stringify({ ...old, refreshToken: undefined }));
    return fresh !== undefined;
  }
}
