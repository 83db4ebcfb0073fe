import { plugbayPackage } from '../../reporting/plugbay-package.js';

/** The host's packages that any bundle may list under `plugbay.external`. Each is a promise: add none, remove none. */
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

/** A shipped bundle is released together with the host, so it may borrow any of the host's dependencies. */
export function mayBorrow(name: string, { shipped }: { readonly shipped: boolean }): boolean {
  return (shipped ? plugbayPackage.dependencies : HOST_PACKAGES).includes(name);
}
