import { readFileSync } from 'node:fs';
import { isIPv4 } from 'node:net';

export interface Tls {
  readonly options: { ca?: string; cert?: string; key?: string; passphrase?: string; rejectUnauthorized: boolean };
  /** A server that offers no TLS is used without it. */
  readonly isOptional: boolean;
}

/** Each of these checks the certificate and its name: encryption to an unknown server protects no password. */
const VERIFYING = ['prefer', 'require', 'verify-ca', 'verify-full'];
/** MySQL's own words for the modes, and those of `ssl=`. */
const SYNONYMS = new Map([
  ['disabled', 'disable'],
  ['false', 'disable'],
  ['preferred', 'prefer'],
  ['required', 'require'],
  ['true', 'require'],
  ['verify_ca', 'verify-ca'],
  ['verify_identity', 'verify-full'],
]);

const isLoopback = (host: string): boolean =>
  host.toLowerCase() === 'localhost' || host === '::1' || (isIPv4(host) && host.startsWith('127.'));

/** How a connection is encrypted, from its entry and the query of its URL. */
export function tlsOf(
  entry: Readonly<Record<string, string>>,
  host: string,
  query: URLSearchParams,
  refuse: (reason: string) => never,
): Tls | undefined {
  const given = (query.get('sslmode') ?? query.get('ssl-mode') ?? query.get('ssl'))?.toLowerCase();
  const written = SYNONYMS.get(given ?? '') ?? given;
  if (written === 'disable') return undefined;
  if (written !== undefined && ![...VERIFYING, 'no-verify', 'allow'].includes(written))
    refuse('has an unknown sslmode. Write verify-full, no-verify or disable.');
  const fileOf = (key: string): string | undefined => {
    const file = query.get(key);
    try {
      return file && file !== 'system' ? readFileSync(file, 'utf8') : undefined;
    } catch {
      return refuse(`has an ${key} that cannot be read. Check its path.`);
    }
  };
  const { ca = fileOf('sslrootcert'), cert = fileOf('sslcert'), key = fileOf('sslkey') } = entry;
  if (ca !== undefined && !ca.includes('-----BEGIN CERTIFICATE-----'))
    refuse('has a "ca" that is not a PEM certificate. Give its text, as "${file:ca.pem}".');
  if (!cert !== !key) refuse('needs "cert" and "key" together. Give both or neither.');
  const asksForTls = ca !== undefined || Boolean(cert) || query.has('sslrootcert');
  const mode = written ?? (asksForTls || !isLoopback(host) ? 'verify-full' : 'allow');
  const passphrase = query.get('sslpassword') ?? undefined;
  return {
    options: { ca, ...(cert && { cert, key, passphrase }), rejectUnauthorized: VERIFYING.includes(mode) },
    isOptional: mode === 'allow',
  };
}
