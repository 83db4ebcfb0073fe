import type { ICredentialStore } from '../../../sdk/index.js';
import type { Listeners } from '../../async/listeners.js';
import { loginsOfCall, type StoredLogins } from '../../config/logins.js';
import { logFault } from '../../framework/index.js';
import type { Log } from '../../reporting/log.js';

export function createCredentialStore(
  stored: (ofCall?: StoredLogins) => StoredLogins,
  changed: Listeners,
  log: Log,
  checkEgress: (url: string) => unknown,
): ICredentialStore {
  const entryIn = (section: keyof StoredLogins, name: string): Record<string, string> | undefined => {
    const entries = stored(loginsOfCall())[section];
    return Object.hasOwn(entries, name) ? { ...entries[name] } : undefined;
  };
  return Object.freeze({
    get: (alias: string) => entryIn('credentials', alias) ?? entryIn('connections', alias),
    getConnection: (name: string) => entryIn('connections', name),
    checkAddress: async (url: string) => void (await checkEgress(String(url))),
    onChange(listener: () => unknown) {
      const tell = async (): Promise<unknown> => await listener();
      return changed.add(
        () => void tell().catch((error: unknown) => logFault(log, 'A listener of ICredentialStore threw', error)),
      );
    },
  });
}

/** The logins as an instance of a bundle knows them. `meant` has the real name for each of its own. */
export function underOwnNames(logins: StoredLogins, meant?: Readonly<Record<string, string>>): StoredLogins {
  if (!meant) return logins;
  const renamed = (entries: StoredLogins['connections']): StoredLogins['connections'] =>
    Object.fromEntries([
      ...Object.entries(entries).filter(([name]) => !Object.hasOwn(meant, name)),
      ...Object.entries(meant).flatMap(([own, real]) => (Object.hasOwn(entries, real) ? [[own, entries[real]]] : [])),
    ]) as StoredLogins['connections'];
  return { credentials: renamed(logins.credentials), connections: renamed(logins.connections) };
}
