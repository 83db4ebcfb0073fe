import { existsSync, readFileSync } from 'node:fs';
import tls from 'node:tls';

/**
 * The `ca` of a TLS connection that trusts the PEM certificates `own` besides Node's own authorities, which naming any
 * would otherwise turn off. It is undefined if there are none to add.
 */
export function trustedAuthorities(own: readonly string[]): string[] | undefined {
  if (own.length === 0) return undefined;
  const extra = process.env.NODE_EXTRA_CA_CERTS;
  return [...tls.rootCertificates, ...(extra && existsSync(extra) ? [readFileSync(extra, 'utf8')] : []), ...own];
}
