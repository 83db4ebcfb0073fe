import { unescape } from 'node:querystring';
import { InvalidInputError, textInput, type Row, type ServiceCall } from 'plugbay/sdk';
import { parseFilter, type Filter } from './filter.js';

export type Scope = 'base' | 'one' | 'sub';

/** A directory server. */
export interface Server {
  /** Scheme, host and port. */
  readonly origin: string;
  readonly host: string;
  readonly port: number;
  readonly security: 'none' | 'start-tls' | 'tls';
  /** An authority of its own, in place of those that the component trusts. */
  readonly ca?: string;
}

/** When an `ldap://` connection is encrypted. */
export type StartTls = 'always' | 'off loopback' | 'never';

export interface Login {
  readonly name: string;
  readonly password: string;
}

/** Where a search starts. */
export interface SearchLocation {
  readonly server: Server;
  readonly base: string;
  readonly scope: Scope;
}

export interface Query {
  /** The same search on each server that may be tried. */
  readonly locations: readonly [SearchLocation, ...SearchLocation[]];
  /** Absent for an anonymous search. */
  readonly login?: Login;
  readonly startTls: StartTls;
  readonly filter: Filter;
  /** Empty for all. */
  readonly attributes: readonly string[];
  readonly limit: number;
}

const SCOPES = new Map<string, Scope>([
  ...['base', 'object'].map((word) => [word, 'base'] as const),
  ...['one', 'onelevel'].map((word) => [word, 'one'] as const),
  ...['', 'sub', 'subtree'].map((word) => [word, 'sub'] as const),
]);
// One more than the limit is asked for, and the protocol's numbers have 31 bits.
const NO_LIMIT = 2 ** 31 - 2;
const MOST_SERVERS = 32;
const LOOPBACK = /^(?:localhost|127(?:\.\d{1,3}){3}|::1)$/;

/** The server and the DN in an LDAP URL, if it is one. */
export function parseLdapUrl(text: string, startTls: StartTls): { server: Server; dn: string } | undefined {
  if (!URL.canParse(text)) return undefined;
  const { protocol, host, hostname, port, pathname } = new URL(text);
  if ((protocol !== 'ldap:' && protocol !== 'ldaps:') || hostname === '') return undefined;
  const name = hostname.toLowerCase().replace(/^\[|\]$/g, '');
  const startsTls = startTls === 'always' || (startTls === 'off loopback' && !LOOPBACK.test(name));
  const server: Server = {
    origin: `${protocol}//${host.toLowerCase()}`,
    host: name,
    port: Number(port || (protocol === 'ldaps:' ? 636 : 389)),
    security: protocol === 'ldaps:' ? 'tls' : startsTls ? 'start-tls' : 'none',
  };
  return { server, dn: unescape(pathname.slice(1)) };
}

const keywordOf = (parameters: Row, name: string): string => textInput(parameters, name).trim().toLowerCase();

function startTlsOf(parameters: Row, login: Login | undefined): StartTls {
  const given = keywordOf(parameters, 'start-tls');
  if (given === '') return login ? 'off loopback' : 'never';
  if (given === 'true' || given === 'false') return given === 'true' ? 'always' : 'never';
  // A slip here must not quietly send a password in the clear.
  throw new InvalidInputError('"start-tls" must be true or false.');
}

function locationOf(parameters: Row, url: string, startTls: StartTls): SearchLocation {
  const address = parseLdapUrl(url, startTls);
  if (!address) {
    throw new InvalidInputError(
      '"url" is missing or not an LDAP address. Write it as in ldaps://directory.example.com, with spaces between several.',
    );
  }
  const scope = SCOPES.get(keywordOf(parameters, 'scope'));
  if (!scope) throw new InvalidInputError('"scope" must be base, one or subtree.');
  // As in Java, "basedn" is relative to a DN in the URL.
  const base = textInput(parameters, 'basedn').trim();
  const isWhole = base.toLowerCase().endsWith(address.dn.toLowerCase());
  return { server: address.server, scope, base: isWhole ? base : [base, address.dn].filter(Boolean).join(',') };
}

function locationsOf(parameters: Row, startTls: StartTls): Query['locations'] {
  // A space that no scheme follows belongs to a URL's DN.
  const [first = '', ...others] = textInput(parameters, 'url')
    .trim()
    .split(/(?<!\s)\s+(?=[a-z][a-z\d+.-]*:\/\/)/i);
  if (others.length >= MOST_SERVERS)
    throw new InvalidInputError(`"url" lists more than ${MOST_SERVERS} servers. List fewer.`);
  return [locationOf(parameters, first, startTls), ...others.map((url) => locationOf(parameters, url, startTls))];
}

function argumentOf(parameters: Row, index: number): Buffer {
  const name = `filter-arg-${index}`;
  const text = textInput(parameters, name);
  const base64 = textInput(parameters, `${name}-base64`).replace(/\s+/g, '');
  if (base64 === '') return Buffer.from(text);
  if (text !== '') throw new InvalidInputError(`Both "${name}" and "${name}-base64" are given. Leave one out.`);
  // Node's decoder would skip whatever is not base64, and the search would be for other bytes.
  if (/^[\w+/-]+={0,2}$/.test(base64) && base64.replace(/=+$/, '').length % 4 !== 1)
    return Buffer.from(base64, 'base64');
  throw new InvalidInputError(`"${name}-base64" is not base64. Give the value as a search returned it.`);
}

function loginOf({ parameters, credentials }: ServiceCall): Login | undefined {
  if (credentials?.username !== undefined) return { name: credentials.username, password: credentials.password ?? '' };
  const method = keywordOf(parameters, 'security-authentication');
  const name = textInput(parameters, 'security-principal').trim();
  if (method === 'none' || (method === '' && name === '')) return undefined;
  if (method === 'simple' || method === '') return { name, password: textInput(parameters, 'security-credentials') };
  throw new InvalidInputError('"security-authentication" must be none or simple.');
}

function attributesOf(parameters: Row): string[] {
  const names = textInput(parameters, 'result-attributes').match(/[^\s,]+/g) ?? [];
  if (names.every((name) => /^(?:[*+]|1\.1|[a-z][\w.;-]*(?:;range=\d+-(?:\d+|\*))?)$/i.test(name))) return names;
  throw new InvalidInputError('"result-attributes" must be names of attributes, separated by commas, as in cn,mail.');
}

function limitOf(parameters: Row): number {
  const text = keywordOf(parameters, 'result-count-limit') || '50';
  if (/^\d+$/.test(text)) return Math.min(Number(text) || NO_LIMIT, NO_LIMIT);
  throw new InvalidInputError('"result-count-limit" must be a whole number, or 0 for no limit.');
}

/** The search that a call's parameters and credentials describe. */
export function queryOf(call: ServiceCall): Query {
  const { parameters } = call;
  const template = textInput(parameters, 'filter').trim() || '(objectClass=*)';
  const login = loginOf(call);
  const startTls = startTlsOf(parameters, login);
  return {
    locations: locationsOf(parameters, startTls),
    login,
    startTls,
    filter: parseFilter(template, (index) => argumentOf(parameters, index)),
    attributes: attributesOf(parameters),
    limit: limitOf(parameters),
  };
}
