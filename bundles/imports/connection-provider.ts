import {
  ServiceError,
  type Credentials,
  type CredentialsProviderMetadata,
  type CredentialsRequest,
  type ICredentialStore,
  type IServiceCredentialsProvider,
} from 'plugbay/sdk';
import { readLogins, type Scheme } from './shared/logins.js';

type Entry = Readonly<Record<string, string>>;

/** A scheme, and the keys of a connection that can serve it: any one of the lists. */
interface Need extends Scheme {
  readonly keys: readonly (readonly string[])[];
}

const KEY_PLACES = { header: 'headers', query: 'query', cookie: 'cookies' } as const;
const CLIENT_KEYS = ['tokenUrl', 'clientId', 'clientSecret'];
const KEYS: Readonly<Record<string, Need['keys']>> = {
  basic: [['username', 'password']],
  bearer: [['token'], CLIENT_KEYS],
  authorization: [['token']],
  none: [[]],
};

const takesKey = (kind: string): kind is keyof typeof KEY_PLACES => Object.hasOwn(KEY_PLACES, kind);

/** A login with several API keys has the later ones as `apiKey.NAME`. */
function needsOf(login: readonly Scheme[]): Need[] {
  const first = login.find(({ kind }) => takesKey(kind));
  return login.map((scheme) => {
    const { kind, name } = scheme;
    if (!takesKey(kind)) return { kind, name, keys: Object.hasOwn(KEYS, kind) ? (KEYS[kind] ?? []) : [] };
    const named = [`apiKey.${name}`];
    return { kind, name, keys: scheme === first ? [['apiKey'], named] : [named] };
  });
}

/** Where the connection says that its key goes, if it does. */
function keyPlaceIn(entry: Entry): Scheme | undefined {
  const kind = Object.keys(KEY_PLACES).find((place) => entry[place]);
  return kind === undefined ? undefined : { kind, name: entry[kind]?.trim() };
}

/** The connection's place for its key beats the document's, unless a login has several keys. */
function withOwnPlace(login: Scheme[], entry: Entry): Scheme[] {
  const own = entry.apiKey ? keyPlaceIn(entry) : undefined;
  const keys = login.filter(({ kind }) => takesKey(kind));
  return own && keys.length === 1 ? login.map((scheme) => (scheme === keys[0] ? own : scheme)) : login;
}

/** What `any` stands for. */
function guesses(entry: Entry): Scheme[][] {
  const key = keyPlaceIn(entry) ?? { kind: 'header', name: 'X-API-Key' };
  const [bearer, basic] = [{ kind: 'bearer' }, { kind: 'basic' }];
  return [[bearer, key], [basic, key], [bearer], [basic], [key], [{ kind: 'none' }]];
}

/** Some APIs take a key as the name, with an empty password. */
const has = (entry: Entry, key: string): boolean => (key === 'password' ? key in entry : Boolean(entry[key]));

/** The host adds the user's own token. */
const isPerUser = ({ perUser = 'false' }: Entry): boolean => perUser !== 'false';

function isMet({ kind, keys }: Need, entry: Entry): boolean {
  const isInUrl = kind === 'basic' && /^[^/]*\/\/[^/]*@/.test(entry.url ?? '');
  const isUsers = isPerUser(entry) && (kind === 'bearer' || kind === 'authorization');
  return isInUrl || isUsers || keys.some((list) => list.every((key) => has(entry, key)));
}

function whatToAdd(name: string, logins: readonly Need[][], entry: Entry): string {
  const unknown = logins.flat().find(({ keys }) => keys.length === 0);
  if (unknown)
    return `Its login "${unknown.kind}" is unknown. Use header:NAME, query:NAME, cookie:NAME, basic or bearer.`;
  const lists = logins.flatMap((login) =>
    login
      .filter((need) => !isMet(need, entry))
      .reduce<string[][]>((sofar, { keys }) => sofar.flatMap((some) => keys.map((more) => [...some, ...more])), [[]])
      // The second spelling of a first API key is no help to a newcomer.
      .filter((list, at) => at === 0 || list.includes('tokenUrl')),
  );
  const lines = lists.map((list) => ['url', ...list].map((key) => `${key}: "…"`).join(', '));
  const [first, ...others] = new Set(lines);
  return (
    `Its connection "${name}" lacks the login that it needs. Add it to the configuration: ` +
    `connections: { ${JSON.stringify(name)}: { ${first} } }${others.map((line) => `, or { ${line} }`).join('')}`
  );
}

/** Gives a connection's login in the form that a service accepts. It chooses at each call, so the login may change kind. */
export class ConnectionProvider implements IServiceCredentialsProvider {
  /** Set by the host. */
  store!: ICredentialStore;
  /** Set by the host. It keeps the tokens. */
  oauth2?: IServiceCredentialsProvider;

  getId(): string {
    return 'connection';
  }

  getMetadata(): CredentialsProviderMetadata {
    return { storedSecretProperties: ['alias'] };
  }

  whyUnavailable(properties: Entry): string | undefined {
    const chosen = this.#choose(properties);
    return typeof chosen === 'string' ? chosen : undefined;
  }

  async resolve(request: CredentialsRequest): Promise<Credentials> {
    const chosen = this.#choose(request.properties);
    if (typeof chosen === 'string') throw new ServiceError('SERVICE_UNAVAILABLE', chosen);
    const { login, entry } = chosen;
    const credentials: { -readonly [Key in keyof Credentials]: Credentials[Key] } = {};
    for (const { kind, name = '' } of login) {
      if (takesKey(kind)) {
        const place = KEY_PLACES[kind];
        credentials[place] = { ...credentials[place], [name]: (entry[`apiKey.${name}`] || entry.apiKey || '').trim() };
      } else if (kind === 'basic') {
        Object.assign(credentials, { username: entry.username, password: entry.password });
      } else if (kind !== 'none' && !isPerUser(entry)) {
        const scheme = name || 'Bearer';
        const token = entry.token?.trim().replace(/^Bearer +/i, '');
        const own = token ? { authorization: `${scheme} ${token}` } : await this.#fetched(request);
        credentials.headers = { ...credentials.headers, ...own };
      }
    }
    return credentials;
  }

  async #fetched(request: CredentialsRequest): Promise<Credentials['headers']> {
    if (this.oauth2) return (await this.oauth2.resolve(request)).headers;
    throw new ServiceError('SERVICE_UNAVAILABLE', 'A "tokenUrl" needs the bundle plugbay-credentials. Start it.');
  }

  /** The first login that the connection can serve, or why there is none. */
  #choose({ alias = '', logins = 'any' }: Entry): { login: Need[]; entry: Entry } | string {
    if (alias === '') return 'Its credentials name no connection. Add <property name="alias" value="…"/>.';
    const entry = this.store.get(alias) ?? {};
    const accepted: Need[][] = [];
    for (const login of readLogins(logins))
      accepted.push(...(login[0]?.kind === 'any' ? guesses(entry) : [withOwnPlace(login, entry)]).map(needsOf));
    const login = accepted.find((needs) => needs.every((need) => isMet(need, entry)));
    return login ? { login, entry } : whatToAdd(alias, accepted, entry);
  }
}
