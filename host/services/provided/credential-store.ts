import type { ICredentialStore } from '../../../sdk/index.js';
import type { Listeners } from '../../async/listeners.js';
import type { Config } from '../../config/config.js';
import type { ConfigData } from '../../config/schema.js';
import { logFault } from '../../framework/runtime/faults.js';
import type { Log } from '../../reporting/log.js';

export type StoredLogins = Pick<ConfigData, 'credentials' | 'connections'>;

/**
 * The part of the configuration that the store gives. A name that only the `upcoming` one has is given already, so that
 * the bundles and files which came with it can start.
 */
export function storedLogins({ data }: Config, upcoming: Config): StoredLogins {
  if (upcoming.data === data) return { credentials: data.credentials, connections: data.connections };
  return {
    credentials: { ...upcoming.data.credentials, ...data.credentials },
    connections: { ...upcoming.data.connections, ...data.connections },
  };
}

export function createCredentialStore(
  stored: () => StoredLogins,
  changed: Listeners,
  log: Log,
  checkEgress: (url: string) => unknown,
): ICredentialStore {
  const entryIn = (section: keyof StoredLogins, name: string): Record<string, string> | undefined => {
    const entries = stored()[section];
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
