import type { ICredentialStore } from '../../../sdk/index.js';

export type Aliases = Readonly<Record<string, Readonly<Record<string, string>>>>;

export function createCredentialStore(aliases: () => Aliases): ICredentialStore {
  return Object.freeze({
    get: (alias: string) => (Object.hasOwn(aliases(), alias) ? { ...aliases()[alias] } : undefined),
  });
}
