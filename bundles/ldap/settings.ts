import { createSecureContext, type SecureContext } from 'node:tls';
import { trustedAuthorities } from 'plugbay/sdk';

const DEFAULTS = {
  poolSize: 16,
  maxIdleConnections: 64,
  idleTimeoutMs: 60_000,
  maxAgeMs: 300_000,
  pageSize: 200,
  failoverTimeoutMs: 5000,
};

/** What the operator set under `components: plugbay.ldap`. */
export interface LdapSettings extends Readonly<typeof DEFAULTS> {
  /** Each is `host` or `host:port`, in lower case. */
  readonly referralHosts: ReadonlySet<string>;
  secureContextFor(ca: string | undefined): SecureContext | undefined;
}

type Properties = Readonly<Record<string, unknown>>;

function secureContextOf(properties: Properties): SecureContext | undefined {
  const { ca, cert, '.key': key, '.passphrase': passphrase } = properties as Record<string, string | undefined>;
  if (!cert !== !key)
    throw new Error('plugbay.ldap needs "cert" and ".key", with its dot, together. Give both or neither.');
  if (ca === undefined && !cert) return undefined;
  const authorities = ca === undefined ? undefined : [ca].flat();
  if (authorities?.some((pem) => !String(pem).includes('-----BEGIN CERTIFICATE-----'))) {
    throw new Error('The property "ca" of plugbay.ldap is not a PEM certificate. Give its text, as "${file:ca.pem}".');
  }
  try {
    return createSecureContext({ ca: trustedAuthorities(authorities ?? []), cert, key, passphrase });
  } catch (cause) {
    const why = (cause as Error).message;
    throw new Error(`"cert" and ".key" of plugbay.ldap must be PEM text and belong together (${why}).`, { cause });
  }
}

/** Throws if a property is wrong, so that a bad edit fails the component and not each call. */
export function readSettings(properties: Properties): LdapSettings {
  const numbers = { ...DEFAULTS };
  for (const name of Object.keys(DEFAULTS) as (keyof typeof DEFAULTS)[]) {
    numbers[name] = Number(properties[name] ?? DEFAULTS[name]);
    if (!Number.isInteger(numbers[name]) || numbers[name] < 1 || numbers[name] >= 2 ** 31) {
      throw new Error(`The property "${name}" of plugbay.ldap must be a whole number from 1 to 2147483647.`);
    }
  }
  const listed = [properties.referralHosts ?? []].flat().map(String).join();
  const hosts = listed.toLowerCase().match(/[^\s,]+/g) ?? [];
  if (hosts.some((host) => host.includes('/'))) {
    throw new Error('"referralHosts" of plugbay.ldap takes names, not URLs. Write each as host or host:port.');
  }
  const secureContext = secureContextOf(properties);
  const { cert, '.key': key, '.passphrase': passphrase } = properties as Record<string, string | undefined>;
  return {
    ...numbers,
    referralHosts: new Set(hosts),
    secureContextFor: (ca) => (ca === undefined ? secureContext : createSecureContext({ ca, cert, key, passphrase })),
  };
}
