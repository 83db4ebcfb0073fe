import { readFileSync } from 'node:fs';
import { ServiceError } from 'plugbay/sdk';
import type { Dialect } from '../syntax/tokens.js';

export type Entry = Readonly<Record<string, string>>;

/** A connection of the configuration, checked. */
export interface Settings {
  readonly name: string;
  readonly dialect: Dialect;
  /** Scheme, host and port as the operator wrote them, for the egress rules and for messages. */
  readonly origin: string;
  readonly host: string;
  readonly port: number;
  readonly database: string;
  readonly user: string;
  readonly password: string;
  readonly tls?: { ca?: string; cert?: string; key?: string; rejectUnauthorized: boolean };
  /** PostgreSQL's `application_name` and `options`. */
  readonly applicationName: string;
  readonly options?: string;
  /** Whether MySQL may be asked, with no TLS, for the key that hides the password. */
  readonly allowPublicKeyRetrieval: boolean;
  readonly maxRows: number;
  readonly poolSize: number;
}

export const CONNECT_TIMEOUT_MS = 5000;

const DIALECTS = new Map<string, Dialect>([
  ['postgres:', 'postgres'],
  ['postgresql:', 'postgres'],
  ['mysql:', 'mysql'],
  ['mariadb:', 'mysql'],
]);
const URL_KEYS = {
  postgres: ['sslmode', 'sslrootcert', 'application_name', 'options'],
  mysql: ['sslmode', 'sslrootcert', 'allowPublicKeyRetrieval'],
};
/** Each of these checks the certificate and its name: encryption to an unknown server protects no password. */
const VERIFYING = ['prefer', 'require', 'verify-ca', 'verify-full'];
const EXAMPLE = 'postgres://HOST:5432/DATABASE';

type Refuse = (reason: string) => never;

function tlsOf({ ca, cert, key }: Entry, query: URLSearchParams, refuse: Refuse): Settings['tls'] {
  const file = query.get('sslrootcert');
  const mode = query.get('sslmode') ?? (ca !== undefined || cert || file ? 'verify-full' : 'disable');
  if (mode === 'disable') return undefined;
  if (mode !== 'no-verify' && !VERIFYING.includes(mode))
    refuse('has an unknown sslmode. Write verify-full, no-verify or disable.');
  try {
    ca ??= file ? readFileSync(file, 'utf8') : undefined;
  } catch {
    refuse('has an sslrootcert that cannot be read. Check its path.');
  }
  if (ca !== undefined && !ca.includes('-----BEGIN CERTIFICATE-----'))
    refuse('has a "ca" that is not a PEM certificate. Give its text, as "${file:ca.pem}".');
  if (!cert !== !key) refuse('needs "cert" and "key" together. Give both or neither.');
  return { ca, ...(cert && { cert, key }), rejectUnauthorized: mode !== 'no-verify' };
}

/** Throws `SERVICE_UNAVAILABLE`, with the remedy, if the entry is missing or is no database's. */
export function readSettings(name: string, entry: Entry | undefined): Settings {
  const refuse: Refuse = (reason) => {
    throw new ServiceError('SERVICE_UNAVAILABLE', `The connection "${name}" ${reason}`);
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
  const unknown = [...url.searchParams.keys()].find((key) => !URL_KEYS[dialect].includes(key));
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
  const user = entry.username || decoded(url.username) || refuse('has no login. Add "username" and "password" to it.');
  const retrieval = url.searchParams.get('allowPublicKeyRetrieval')?.toLowerCase() ?? 'false';
  if (retrieval !== 'true' && retrieval !== 'false')
    refuse('has a wrong allowPublicKeyRetrieval. Write true or false.');
  return {
    name,
    dialect,
    origin: `${url.protocol}//${url.host}`,
    host: url.hostname.replace(/^\[|\]$/g, ''),
    port: Number(url.port) || (dialect === 'postgres' ? 5432 : 3306),
    database: decoded(url.pathname.slice(1)),
    user,
    password: entry.password ?? decoded(url.password),
    tls: tlsOf(entry, url.searchParams, refuse),
    applicationName: url.searchParams.get('application_name') ?? 'plugbay',
    options: url.searchParams.get('options') ?? undefined,
    allowPublicKeyRetrieval: retrieval === 'true',
    maxRows: count('maxRows', 10_000),
    poolSize: count('poolSize', 10),
  };
}
