import { setTimeout as sleep } from 'node:timers/promises';
import { ForbiddenError, InvalidInputError, ServiceError, type IUser } from '../../../sdk/index.js';
import type { Config } from '../../config/config.js';
import { idFor, Records, type StoredRecord } from '../store/records.js';
import type { Store } from '../store/store.js';
import type { Provider, Tokens } from './provider.js';

const JOURNEY_MS = 15 * 60_000;
const LOOK_MS = 50;
const RENEW_HOLD_MS = 1000;
/** After an outage of the store, a replica that has renewed a token gets this long to save it. */
const GRACE_MS = 3000;
const INSIST_MS = 60 * 60_000;

/** A user's tokens for one connection. It is a part of the store's format. */
interface Account extends Tokens {
  readonly connection: string;
  readonly connectedAt: string;
  /** A digest of where its tokens may go. */
  readonly audience: string;
  /** Its refresh token may have been used. */
  readonly isRenewing?: boolean;
}

/** What is kept while a user's browser is at the provider. */
interface Journey {
  readonly state: string;
  readonly verifier: string;
  readonly redirectUri: string;
  readonly audience: string;
}

export interface AccountSummary {
  readonly connection: string;
  readonly connectedAt: string;
}

/** What the provider has sent the browser back with. */
export interface Arrival {
  readonly code: string;
  readonly state: string;
  readonly issuer?: string;
}

const idOf = ({ id }: IUser, connection?: string): string =>
  `${idFor(id)}.${connection === undefined ? '' : idFor(connection)}`;

/** An account is void once the operator has pointed its connection at other servers. */
export function audienceOf(name: string, { data }: Config): string {
  const { url = '', tokenUrl, clientId } = data.connections[name] ?? {};
  return idFor(URL.parse(url)?.origin, tokenUrl, clientId);
}

export const providerOf = async (name: string, config: Config): Promise<Provider> =>
  new (await import('./provider.js')).Provider(name, config);

/** The accounts that users have connected, each to a connection with `perUser: true`. */
export class Accounts {
  readonly #accounts: Records<Account>;
  readonly #journeys: Records<Journey>;
  /** The renewal that this replica has under way for an account. It gives the new token, or nothing to look again. */
  readonly #renewals = new Map<string, Promise<string | undefined>>();

  constructor(
    private readonly store: Store,
    private readonly config: () => Config,
  ) {
    this.#accounts = new Records(store, 'account');
    this.#journeys = new Records(store, 'journey');
  }

  async list(user: IUser): Promise<AccountSummary[]> {
    const found = this.store.exists ? await this.#accounts.list(idOf(user)) : [];
    return found
      .flatMap(({ value }) => (value ? { connection: value.connection, connectedAt: value.connectedAt } : []))
      .sort((a, b) => a.connection.localeCompare(b.connection));
  }

  /** Gives the address to which the user's browser goes. */
  async begin(user: IUser, name: string, redirectUri: string): Promise<{ url: string; state: string }> {
    const config = this.#configWith(name);
    const { url, state, verifier } = await (await providerOf(name, config)).departure(redirectUri);
    const journey = { state, verifier, redirectUri, audience: audienceOf(name, config) };
    await this.#journeys.set(idOf(user, name), journey, { over: 'any', keepMs: JOURNEY_MS });
    return { url, state };
  }

  /** Only the user who began a journey can end it, and only once. */
  async finish(user: IUser, name: string, { code, state, issuer }: Arrival): Promise<AccountSummary> {
    const [config, id] = [this.#configWith(name), idOf(user, name)];
    const { value: journey, stamp } = (await this.#journeys.get(id)) ?? {};
    const audience = audienceOf(name, config);
    if (journey?.state !== state || journey.audience !== audience || !(await this.#journeys.remove(id, stamp)))
      throw new ForbiddenError(
        `That sign-in was not begun by "${user.id}", or has been used or has run out. Connect again.`,
      );
    const { authorizationUrl = '', tokenUrl = '' } = config.data.connections[name] ?? {};
    if (issuer !== undefined && ![authorizationUrl, tokenUrl].some((url) => sameSite(url, issuer)))
      throw new ForbiddenError(`That sign-in came from another provider than that of "${name}". Connect again.`);
    const tokens = await (await providerOf(name, config)).redeem(code, journey.redirectUri, journey);
    if (!tokens) throw new InvalidInputError(`The provider of "${name}" did not take its own code. Connect again.`);
    const summary = { connection: name, connectedAt: new Date().toISOString() };
    await this.#accounts.set(id, { ...tokens, ...summary, audience }, { over: 'any' });
    return summary;
  }

  async remove(user: IUser, name: string): Promise<void> {
    if (!this.store.exists || !(await this.#accounts.remove(idOf(user, name))))
      throw new ServiceError('NOT_FOUND', `"${user.id}" has connected no account to "${name.slice(0, 100)}".`);
  }

  /** The user's access token, renewed if it has run out or is the one that the far side has `refused`. */
  async tokenOf(user: IUser, name: string, config: Config, signal: AbortSignal, refused?: string): Promise<string> {
    const id = idOf(user, name);
    for (let abandonedAt: number | undefined; ; await sleep(LOOK_MS)) {
      signal.throwIfAborted();
      const found = this.store.exists ? await this.#accounts.get(id) : undefined;
      const account = found?.value;
      if (!found || account?.audience !== audienceOf(name, config)) throw connectRequired(user, name);
      const { accessToken, refreshToken, renewAt = Infinity, expiresAt = Infinity } = account;
      const isGood = accessToken !== refused && Date.now() < expiresAt;
      if (isGood && (Date.now() < renewAt || !refreshToken || found.isHeld)) return accessToken;
      if (!refreshToken) throw connectRequired(user, name);
      let renewal = this.#renewals.get(id);
      if (!renewal) {
        if (found.isHeld) continue;
        if (account.isRenewing && performance.now() - (abandonedAt ??= performance.now()) < GRACE_MS) continue;
        renewal = this.#renew(found, account, config).finally(() => this.#renewals.delete(id));
        this.#renewals.set(id, renewal);
      }
      // A token that is still good serves while its provider is down.
      const renewed = await renewal.catch((error: unknown) => (isGood ? accessToken : Promise.reject(error as Error)));
      if (renewed !== undefined) return renewed;
    }
  }

  /** A refresh token that has been sent is spent, so its successor must be saved. */
  async close(): Promise<void> {
    await Promise.allSettled(this.#renewals.values());
  }

  async #renew(
    { id, stamp: over }: StoredRecord<Account>,
    account: Account,
    config: Config,
  ): Promise<string | undefined> {
    const accounts = this.#accounts;
    const provider = await providerOf(account.connection, config);
    const stamp = await accounts.set(id, { ...account, isRenewing: true }, { over, isHeld: true });
    if (stamp === undefined) return undefined;
    const timer = setInterval(() => void accounts.renew(id, stamp).catch(() => {}), RENEW_HOLD_MS).unref();
    const { connection, connectedAt, audience } = account;
    let next: Account | undefined = { ...account, isRenewing: false };
    try {
      const tokens = await provider.renew(account.refreshToken ?? '');
      next = tokens && { ...tokens, connection, connectedAt, audience };
      return tokens?.accessToken;
    } finally {
      const save = (): Promise<unknown> =>
        next ? accounts.set(id, next, { over: stamp }) : accounts.remove(id, stamp);
      const letGo = (): void => clearInterval(timer);
      await save().then(letGo, () => void this.store.insist(save, INSIST_MS).then(letGo, letGo));
    }
  }

  #configWith(name: string): Config {
    const config = this.config();
    if (config.perUser(name) === 'true') return config;
    throw new ServiceError(
      'NOT_FOUND',
      `No connection "${name.slice(0, 100)}" takes users' own accounts. Use the link that a call gave you.`,
    );
  }
}

/** An issuer's name is often on another host of the same domain than its endpoints. */
function sameSite(url: string, issuer: string): boolean {
  const [one, other] = [url, issuer].map((each) => URL.parse(each)?.hostname.split('.').slice(-2).join('.'));
  return one === other;
}

const connectRequired = ({ id }: IUser, connection: string): ServiceError =>
  new ServiceError(
    'CONNECT_REQUIRED',
    `"${id}" has no working account for "${connection}". Connect one, and call again.`,
    { connection },
  );
