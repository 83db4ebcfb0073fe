import { ServiceError } from 'plugbay/sdk';
import type { Dialect } from '../syntax/tokens.js';
import { tlsOf, type Tls } from './tls.js';

export type Entry = Readonly<Record<string, string>>;

/** A connection of the configuration, checked. */
export interface Settings {
  readonly name: string;
  /** The same for equal settings. It holds the password. */
  readonly key: string;
  readonly dialect: Dialect;
  /** Scheme, host and port as the operator wrote them, for the egress rules and for messages. */
  readonly origin: string;
  readonly host: string;
  readonly port: number;
  readonly database: string;
  readonly user: string;
  readonly password: string;
  readonly tls?: Tls;
  readonly connectTimeoutMs: number;
  /** PostgreSQL's `application_name` and `options`. */
  readonly applicationName: string;
  readonly options?: string;
  /** PostgreSQL's `target_session_attrs`: the kind of server that will do. */
  readonly target: string;
  /** Whether MySQL may be asked, with no TLS, for the key that hides the password. */
  readonly allowPublicKeyRetrieval: boolean;
  readonly maxRows: number;
  readonly poolSize: number;
}

const DIALECTS = new Map<string, Dialect>([
  ['postgres:', 'postgres'],
  ['postgresql:', 'postgres'],
  ['mysql:', 'mysql'],
  ['mariadb:', 'mysql'],
]);
const SHARED_KEYS = [
  'sslmode',
  'sslrootcert',
  'sslcert',
  'sslkey',
  'sslpassword',
  'ssl',
  'connect_timeout',
  'user',
  'password',
];
const URL_KEYS = {
  postgres: [
    ...SHARED_KEYS,
    ...[
      'dbname',
      'application_name',
      'fallback_application_name',
      'options',
      'target_session_attrs',
      'channel_binding',
    ],
  ],
  mysql: [...SHARED_KEYS, 'ssl-mode', 'allowPublicKeyRetrieval'],
};
/** These tune other clients. Sessions here always use UTF-8, SNI and keep-alives, and suit any pooler. */
const IGNORED_KEYS =
  /^(?:keepalives(?:_\w+)?|tcp_user_timeout|client_encoding|charset|sslsni|sslnegotiation|sslcompression|pgbouncer)$/;
export const isDatabaseUrl = (url = ''): boolean => DIALECTS.has(/\w+:/.exec(url)?.[0].toLowerCase() ?? '');

const EXAMPLE = 'postgres://HOST:5432/DATABASE';
const TARGETS = ['any', 'read-write', 'read-only', 'primary', 'standby', 'prefer-standby'];

type Refuse = (reason: string) => never;

export const keyOf = (name: string, entry: Entry | undefined): string => JSON.stringify([name, entry]);

/** Throws `SERVICE_UNAVAILABLE`, with the remedy, if the entry is missing or is no database's. */
export function readSettings(name: string, entry: Entry | undefined): Settings {
  const refuse: Refuse = (reason) => {
    throw new ServiceError('SERVICE_UNAVAILABLE', `The connection "${name}" ${reason}`, { mayHaveChanged: false });
  };
  if (!entry?.url) {
    const lines = `connections: { ${JSON.stringify(name)}: { url: "${EXAMPLE}", username: "…", password: "…" } }`;
    refuse(`has no url. Add it to the configuration: ${lines}`);
  }
  const unreadable = `has a url that cannot be read. Write it as ${EXAMPLE}, and give "username" and "password" beside it.`;
  const url = URL.parse(entry.url.trim()) ?? refuse(unreadable);
  const dialect =
    DIALECTS.get(url.protocol) ?? refuse("is not a database's. Start its url with postgres:// or mysql://.");
  if (url.hostname === '' || url.hash !== '' || /[%,]/.test(url.hostname)) refuse(unreadable);
  // To libpq a plus is a plus, as in a password, and not a space.
  const query = new URLSearchParams(
    url.search.replace(/(?<=[?&](?:ssl)?password=)[^&]*/g, (text) => text.replaceAll('+', '%2B')),
  );
  const [unknown] =
    [...query].find(
      ([key, value]) =>
        !URL_KEYS[dialect].includes(key) && !IGNORED_KEYS.test(key) && !(key === 'gssencmode' && value !== 'require'),
    ) ?? [];
  if (unknown !== undefined)
    refuse(`has the unknown "${unknown}" in its url. Remove it, or use ${URL_KEYS[dialect].join(', ')}.`);
  const decoded = (text: string): string => {
    try {
      return decodeURIComponent(text);
    } catch {
      return refuse(unreadable);
    }
  };
  const count = (key: string, usual: number): number => {
    const number = Number(entry[key] ?? usual);
    const fits = Number.isInteger(number) && number >= 1 && number <= 1e9;
    return fits ? number : refuse(`has a wrong "${key}". Give a whole number from 1 to 1000000000.`);
  };
  const user =
    entry.username ||
    query.get('user') ||
    decoded(url.username) ||
    refuse('has no login. Add "username" and "password" to it.');
  const retrieval = query.get('allowPublicKeyRetrieval')?.toLowerCase() ?? 'false';
  if (retrieval !== 'true' && retrieval !== 'false')
    refuse('has a wrong allowPublicKeyRetrieval. Write true or false.');
  const seconds = Number(query.get('connect_timeout') ?? 5);
  if (!(seconds >= 0 && seconds <= 3600)) refuse('has a wrong connect_timeout. Give up to 3600 seconds.');
  const target = query.get('target_session_attrs') ?? 'any';
  if (!TARGETS.includes(target)) refuse(`has a wrong target_session_attrs. Use one of: ${TARGETS.join(', ')}.`);
  const host = url.hostname.replace(/^\[|\]$/g, '');
  const tls = tlsOf(entry, host, query, refuse);
  // pg binds the channel wherever the server can, but cannot insist on it. A checked certificate serves the same end.
  if (query.get('channel_binding') === 'require' && !tls?.options.rejectUnauthorized)
    refuse('has channel_binding=require, which needs a checked certificate here. Add sslmode=verify-full.');
  return {
    name,
    key: keyOf(name, entry),
    dialect,
    origin: `${url.protocol}//${url.host}`,
    host,
    port: Number(url.port) || (dialect === 'postgres' ? 5432 : 3306),
    database: query.get('dbname') ?? decoded(url.pathname.slice(1)),
    user,
    password: entry.password ?? query.get('password') ?? decoded(url.password),
    tls,
    connectTimeoutMs: (seconds || 3600) * 1000,
    target,
    applicationName: query.get('application_name') ?? query.get('fallback_application_name') ?? 'plugbay',
    options: query.get('options') ?? undefined,
    allowPublicKeyRetrieval: retrieval === 'true',
    maxRows: count('maxRows', 10_000),
    poolSize: count('poolSize', 10),
  };
}
