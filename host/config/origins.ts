const PATTERN = /^([a-z][a-z\d+.-]*):\/\/(\*|(?:\*\.)?[^\s/:?#@*[\]]+|\[[\da-f:.]+\])(?::(\d{1,5}|\*))?\/?$/i;
const DEFAULT_PORTS: Readonly<Record<string, string>> = { http: '80', https: '443', ldap: '389', ldaps: '636' };

interface Origin {
  readonly scheme: string;
  readonly host: string;
  readonly port: string;
}

/** One spelling for each host: lower case, punycode, dotted IPv4, no final dot. */
function normalHost(host: string): string | undefined {
  return URL.parse(`http://${host}`)?.hostname.replace(/\.$/, '');
}

function parsePattern(text: string): Origin | undefined {
  const [, scheme = '', host, port] = PATTERN.exec(text.trim()) ?? [];
  if (host === undefined) return undefined;
  const wildcard = /^\*\.?/.exec(host)?.[0] ?? '';
  const rest = host === '*' ? '' : normalHost(host.slice(wildcard.length));
  if (rest === undefined) return undefined;
  return {
    scheme: scheme.toLowerCase(),
    host: wildcard + rest,
    port: port ?? DEFAULT_PORTS[scheme.toLowerCase()] ?? '',
  };
}

export function isOriginPattern(text: string): boolean {
  return parsePattern(text) !== undefined;
}

/** Scheme, host and port of an address, as messages give them. `URL.origin` has none for LDAP. */
export function originOf(url: URL): string {
  return `${url.protocol}//${url.host}`;
}

/** A test for a pattern, in which `*.` stands for any subdomain, and `*` for any host or any port. */
export function originMatcher(pattern: string): (url: URL) => boolean {
  const wanted = parsePattern(pattern);
  return (url) => {
    const scheme = url.protocol.slice(0, -1);
    if (wanted?.scheme !== scheme) return false;
    if (wanted.port !== '*' && wanted.port !== (url.port || (DEFAULT_PORTS[scheme] ?? ''))) return false;
    const host = normalHost(url.hostname);
    return wanted.host.startsWith('*') ? host?.endsWith(wanted.host.slice(1)) === true : host === wanted.host;
  };
}

/** An address may list several URLs with spaces between, as LDAP's does for failing over. */
export const urlsIn = (address: string): (URL | null)[] =>
  address
    .trim()
    .split(/(?<!\s)\s+(?=[a-z][a-z\d+.-]*:\/\/)/i)
    .map((each) => URL.parse(each));

/** What some servers take for a step up, although the URL standard does not: `..` beside an encoded slash or a `;`. */
const HIDDEN_STEP_UP = /(?:^|\/|%(?:25)*(?:2f|5c))(?:\.|%(?:25)*2e){2}(?:$|[/;]|%)/i;

/** Whether `url` is at the origin of a connection's address and, for HTTP, at or below its path. */
export function isBelow(url: URL, address: string): boolean {
  return urlsIn(address).some((home) => {
    if (!home?.host || !originMatcher(originOf(home))(url)) return false;
    const top = /^https?:$/.test(home.protocol) ? home.pathname.replace(/\/+$/, '') : '';
    return top === '' || (`${url.pathname}/`.startsWith(`${top}/`) && !HIDDEN_STEP_UP.test(url.pathname));
  });
}

/** An address without the name, password and query, any of which may be a login. */
export const withoutLogin = (address: string): string =>
  urlsIn(address)
    .flatMap((url) => (url?.host ? originOf(url) + url.pathname.replace(/^\/$/, '') : []))
    .join(' ');

/** Whether a host name or address, with or without brackets, is this machine alone. */
export function isLoopback(host: string): boolean {
  return /^(localhost|127(\.\d{1,3}){3}|::1|\[::1\])$/i.test(host);
}
