import { ServiceError } from 'plugbay/sdk';

/** The connection broke. On one that was kept, the search is worth trying on a new one. */
export class ConnectionLost extends ServiceError {
  constructor(origin: string, code = 'closed') {
    super('TRANSPORT_FAILED', `${origin} ${networkCause(code)} (${code}).`, {
      connectionFailed: !/CERT|^UNABLE_TO_|^ERR_(SSL|TLS)_/.test(code),
    });
  }
}

/** The search's base is not there, or is no DN. */
export class NoSuchEntry extends ServiceError {}

/** The server refused the name and password. */
export class LoginRefused extends Error {}

function networkCause(code: string): string {
  if (/^(ECONNREFUSED|ENOTFOUND|EAI_|ETIMEDOUT|E\w+UNREACH)/.test(code)) {
    return 'could not be reached. Check "url", and that the directory is running';
  }
  if (/CERT|^UNABLE_TO_/.test(code) && !code.startsWith('ERR_SSL_')) {
    return 'has a certificate that is not trusted under this name. For a private CA, set "ca" under components: plugbay.ldap';
  }
  return 'ended the connection. Check the scheme and the port, and whether it wants a client certificate';
}

/** The status of a server that is busy or shutting down, as HTTP would say it. */
export const BUSY = 503;

const LOG_IN = 'wants a name and password with more rights. Give the description credentials';
const USE_TLS = 'wants an encrypted connection. Use ldaps://, or set "start-tls" to true';
const IS_BUSY = 'is busy or unavailable. If that lasts, see its log';
const RESULTS = new Map([
  [1, LOG_IN],
  [8, USE_TLS],
  [10, 'refers the search to another server. Change "url", or list that server in "referralHosts" of plugbay.ldap'],
  [13, USE_TLS],
  [32, 'has no entry at "basedn", or hides it from this user. Check "basedn" and the credentials'],
  [34, 'cannot read "basedn". Write it as in ou=people,dc=example,dc=com'],
  [48, LOG_IN],
  [50, LOG_IN],
  [51, IS_BUSY],
  [52, IS_BUSY],
]);

/** An LDAP result code in words. The server's own text is left out: it may quote what was sent. */
export function resultFailure(origin: string, operation: string, code: number): ServiceError {
  const words = RESULTS.get(code) ?? `refused the ${operation}. See the directory's log`;
  const Failure = operation === 'search' && (code === 32 || code === 34) ? NoSuchEntry : ServiceError;
  return new Failure('TRANSPORT_FAILED', `${origin} ${words} (LDAP result ${code}).`, {
    transportStatus: words === IS_BUSY ? BUSY : undefined,
  });
}
