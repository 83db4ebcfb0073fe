import type { ConfigData } from './schema.js';

export type StoredLogins = Pick<ConfigData, 'credentials' | 'connections'>;

let ofCall: StoredLogins | undefined;

export const loginsOfCall = (): StoredLogins | undefined => ofCall;

/**
 * Runs the start of a transport's or provider's work for one service. Until its first `await`, the store gives the
 * logins that go with that service's version, so a call never has an old query and a new database.
 */
export function withLogins<T>(logins: StoredLogins, work: () => T): T {
  const outer = ofCall;
  ofCall = logins;
  try {
    return work();
  } finally {
    ofCall = outer;
  }
}
