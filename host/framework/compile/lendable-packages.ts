/** The host's own packages that a bundle may list under `plugbay.external`. A name, once here, stays. */
export const HOST_PACKAGES: readonly string[] = [
  'got',
  'ldapjs',
  'https-proxy-agent',
  'proxy-from-env',
  'decimal.js',
  'slimdom',
  're2js',
  'pkijs',
  'asn1js',
  'yaml',
  'fontoxpath',
  'pg',
  '@electric-sql/pglite',
];
