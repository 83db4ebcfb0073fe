import { ServiceError, type ServiceCall } from 'plugbay/sdk';
import { BUSY, ConnectionLost } from './failures.js';
import type { SearchLocation } from './query.js';

const TRIED_LAST_MS = 30_000;
const MOST_REMEMBERED = 100;

/** Tries the servers of a `url` that lists several, in order, until one answers. */
export class Failover {
  /** When each origin last failed, oldest first. */
  readonly #failedAt = new Map<string, number>();

  async run<T>(
    locations: readonly SearchLocation[],
    call: ServiceCall,
    search: (location: SearchLocation, isLast: boolean) => Promise<T>,
  ): Promise<T> {
    // All of them now, so that a missing rule does not first show in an outage.
    for (const { server } of locations) await call.checkAddress(server.origin);
    const failures: string[] = [];
    // A silent server costs a timeout, which not every call should pay.
    const ordered = [...locations].sort((a, b) => Number(this.#hasJustFailed(a)) - Number(this.#hasJustFailed(b)));
    for (const [index, location] of ordered.entries()) {
      try {
        return await search(location, index === ordered.length - 1);
      } catch (error) {
        const isAway =
          error instanceof ConnectionLost || (error instanceof ServiceError && error.transportStatus === BUSY);
        if (!isAway || call.signal.aborted) throw error;
        this.#remember(location.server.origin);
        call.trace('ldap', error.message);
        failures.push(error.message);
      }
    }
    throw new ServiceError('TRANSPORT_FAILED', `No server in "url" answered. ${failures.join(' ')}`, {
      connectionFailed: true,
    });
  }

  #hasJustFailed({ server }: SearchLocation): boolean {
    return performance.now() - (this.#failedAt.get(server.origin) ?? -Infinity) < TRIED_LAST_MS;
  }

  #remember(origin: string): void {
    this.#failedAt.delete(origin);
    this.#failedAt.set(origin, performance.now());
    const [oldest = ''] = this.#failedAt.keys();
    if (this.#failedAt.size > MOST_REMEMBERED) this.#failedAt.delete(oldest);
  }
}
