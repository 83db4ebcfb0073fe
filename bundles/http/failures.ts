import { STATUS_CODES } from 'node:http';
import { ServiceError } from 'plugbay/sdk';

export const MAX_HEADER_BYTES = 64 * 1024;

/** The codes after which another try may work. A bad certificate or a garbled answer would only come again. */
const CONNECTION_FAILED =
  /^(ECONN|ENOTFOUND$|EAI_|ETIMEDOUT$|E(HOST|NET)(UNREACH|DOWN)$|EPIPE$|ERR_HTTP_CONTENT_LENGTH|PROXY_50[234]$)/;

const CAUSES: readonly [code: RegExp, words: string][] = [
  [/^ECONNREFUSED$/, 'refused the connection. Check the address, and that the server is running'],
  [/^(ENOTFOUND|EAI_)/, 'has a name that could not be resolved. Check its spelling, and DNS'],
  [/^(ETIMEDOUT|E(HOST|NET)UNREACH)$/, 'could not be reached. Check the address, the firewall and the proxy variables'],
  [/^(ECONNRESET|EPIPE|ERR_HTTP_CONTENT_LENGTH)/, 'closed the connection before its answer was whole. See its log'],
  [/^PROXY_/, "refused the tunnel. Check the proxy's rules, and the name and password in the proxy variable"],
  [/^HPE_HEADER_OVERFLOW$/, `sent more than the limit of ${MAX_HEADER_BYTES / 1024} KB of headers. Have it send fewer`],
  [/^HPE_/, 'sent something that is not valid HTTP. Check the scheme and the port'],
  [/^ERR_TLS_CERT_ALTNAME/, 'has a certificate for another name. Call it by a name in its certificate'],
  [/^CERT_(HAS_EXPIRED|NOT_YET_VALID)$/, 'has a certificate that is not valid today. Have it renewed'],
  [
    /^(UNABLE_TO_|SELF_SIGNED|DEPTH_ZERO|CERT_)/,
    'has a certificate that is not trusted. For a private CA, set "ca" under components: plugbay.http',
  ],
  [
    /^(ERR_SSL_|EPROTO$)/,
    'failed the TLS handshake. Check the scheme and the port, and whether it wants one of ".clientCertificates"',
  ],
];

/** Node's parser refuses a header that goes on in a second line, and keeps the bytes that it stopped at. */
function foldedHeaderIn(cause: unknown): string | undefined {
  const { rawPacket, bytesParsed = 0 } = (cause ?? {}) as { rawPacket?: Buffer; bytesParsed?: number };
  const lines = rawPacket?.toString('latin1', 0, bytesParsed + 1).split('\n') ?? [];
  if (!/^[ \t]/.test(lines.at(-1) ?? '')) return undefined;
  const name = /^([\w-]{1,64}):/.exec(lines.at(-2) ?? '')?.[1];
  const header = name === undefined ? 'a header' : `the header "${name}"`;
  return `sent ${header} folded over several lines, which HTTP no longer allows. Have it sent on one line`;
}

/** A network error in words. Only its code is kept, since its message may quote the URL. */
export function networkFailure(
  origin: string,
  code = 'unknown error',
  { proxy, cause, mayHaveChanged }: { proxy?: string; cause?: unknown; mayHaveChanged: boolean },
): ServiceError {
  const words =
    (code === 'HPE_HEADER_OVERFLOW' ? undefined : foldedHeaderIn(cause)) ??
    CAUSES.find(([pattern]) => pattern.test(code))?.[1] ??
    'could not be called. Check the address';
  const culprit = proxy ? `${origin}, or the proxy ${proxy},` : origin;
  return new ServiceError('TRANSPORT_FAILED', `${culprit} ${words} (${code}).`, {
    connectionFailed: CONNECTION_FAILED.test(code),
    mayHaveChanged,
  });
}

export function oversized(origin: string, limit: number): Error {
  return new Error(`${origin} sent more than ${limit} bytes. Ask for less, or raise limits.maxResponseBytes.`);
}

function remedyFor(status: number, writes: boolean): string {
  if (status === 401 || status === 403) return "Check the description's credentials.";
  if (status === 407) return 'Put the name and password for the proxy in the proxy variable.';
  if (status >= 500 && writes) return "See that server's log for whether it has acted.";
  if (status === 429 || status >= 500) return "It may be busy or down. If that lasts, see that server's log.";
  return 'Check the inputs and the address. HTTPServiceTransport.WithErrorSupport can allow this status.';
}

/** Why a status fails the call. The server's own reason phrase is left out: it may echo what was sent. */
export function statusFailure(origin: string, status: number, said: { writes: boolean; words: string }): string {
  const answered = `${origin} answered ${`${status} ${STATUS_CODES[status] ?? ''}`.trim()}`;
  return said.words === '' ? `${answered}. ${remedyFor(status, said.writes)}` : `${answered}: ${said.words}`;
}
