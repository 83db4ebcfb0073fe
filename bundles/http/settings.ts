import { X509Certificate } from 'node:crypto';
import { createSecureContext, type SecureContext } from 'node:tls';
import { trustedAuthorities } from 'plugbay/sdk';
import { parseHttpUrl } from './request-url.js';

/** What the operator set under `components: plugbay.http`. */
export interface HttpSettings {
  readonly maxRedirects: number;
  readonly maxSockets?: number;
  readonly idleTimeoutMs: number;
  /** Absent unless there is a private CA. */
  readonly trust?: SecureContext;
  /** By origin: the same trust, and the client certificate to present there. */
  readonly identities: ReadonlyMap<string, SecureContext>;
}

type Properties = Readonly<Record<string, unknown>>;

function wholeNumber(properties: Properties, name: string, least: number, otherwise: number): number {
  const value = Number(properties[name] ?? otherwise);
  if (Number.isSafeInteger(value) && value >= least) return value;
  throw new Error(`The property "${name}" of plugbay.http must be a whole number, ${least} or more.`);
}

function authorities(ca: unknown): string[] | undefined {
  if (ca === undefined) return undefined;
  const own = [ca].flat() as string[];
  try {
    for (const pem of own) new X509Certificate(pem);
  } catch {
    throw new Error('The property "ca" of plugbay.http is not a PEM certificate. Give its text, as "${file:ca.pem}".');
  }
  return trustedAuthorities(own);
}

function identity(entry: unknown, index: number, ca: string[] | undefined): [string, SecureContext] {
  const culprit = `Entry ${index + 1} under ".clientCertificates" of plugbay.http`;
  const { origin, cert, key, passphrase } = (entry ?? {}) as Record<string, string | undefined>;
  const url = parseHttpUrl(origin ?? '');
  if (url?.protocol !== 'https:' || !cert || !key) {
    throw new Error(`${culprit} needs an https "origin", and "cert" and "key" as PEM text.`);
  }
  try {
    return [url.origin, createSecureContext({ ca, cert, key, passphrase })];
  } catch (cause) {
    const remedy = 'Check that "cert" and "key" are PEM text and belong together, and the "passphrase".';
    throw new Error(`${culprit} cannot be used (${(cause as Error).message}). ${remedy}`, { cause });
  }
}

/** Throws if a property is wrong, so that a bad edit fails the component and not each call. */
export function readSettings(properties: Properties): HttpSettings {
  if ('clientCertificates' in properties) {
    throw new Error('Write ".clientCertificates" with its dot: other bundles can read the properties that have none.');
  }
  const ca = authorities(properties.ca);
  const certificates = [properties['.clientCertificates'] ?? []].flat();
  return {
    maxRedirects: wholeNumber(properties, 'maxRedirects', 0, 10),
    maxSockets: properties.maxSockets == null ? undefined : wholeNumber(properties, 'maxSockets', 1, 1),
    // Below the 5 s after which Node and Apache close an idle connection, so that a POST seldom meets a closing one.
    idleTimeoutMs: wholeNumber(properties, 'idleTimeoutMs', 1, 4000),
    trust: ca && createSecureContext({ ca }),
    identities: new Map(certificates.map((entry, index) => identity(entry, index, ca))),
  };
}
