import type { ServiceCall } from 'plugbay/sdk';

/** A service may hold this many times the connections that are still free. Alone, it gets four fifths of them. */
const SHARE = 4;

interface Origin {
  total: number;
  readonly byService: Map<string, number>;
  readonly waiting: Map<() => void, string>;
}

/** Shares out each origin's connections, so that services which hang cannot take them all. */
export class ConnectionShares {
  readonly #origins = new Map<string, Origin>();

  /** Unless the limit `isStrict`, a service that has no connection always gets one. */
  constructor(
    private readonly maxSockets: number,
    private readonly isStrict: boolean,
  ) {}

  /** Gives a promise only if the call has to wait. Once it has its share, `leave` must follow. */
  enter(name: string, call: ServiceCall): Promise<void> | undefined {
    let known = this.#origins.get(name);
    if (!known) this.#origins.set(name, (known = { total: 0, byService: new Map(), waiting: new Map() }));
    const [origin, service] = [known, call.description.id];
    if (this.#take(origin, service)) return undefined;
    const { signal } = call;
    signal.throwIfAborted();
    call.trace('http', `Waiting for a connection to ${name}; "maxSockets" of plugbay.http is ${this.maxSockets}`);
    return new Promise((resolve, reject) => {
      const start = (): void => {
        signal.removeEventListener('abort', abort);
        resolve();
      };
      const abort = (): void => {
        origin.waiting.delete(start);
        reject(signal.reason as Error);
      };
      signal.addEventListener('abort', abort);
      origin.waiting.set(start, service);
    });
  }

  leave(name: string, call: ServiceCall): void {
    const [origin, service] = [this.#origins.get(name) as Origin, call.description.id];
    origin.total--;
    origin.byService.set(service, (origin.byService.get(service) ?? 1) - 1);
    for (const [start, waiter] of origin.waiting) {
      if (!this.#take(origin, waiter)) continue;
      origin.waiting.delete(start);
      start();
    }
    if (origin.total === 0) this.#origins.delete(name);
  }

  #take(origin: Origin, service: string): boolean {
    const [own, free] = [origin.byService.get(service) ?? 0, this.maxSockets - origin.total];
    if (own === 0 ? free <= 0 && this.isStrict : free <= 1 || own >= SHARE * free) return false;
    origin.total++;
    origin.byService.set(service, own + 1);
    return true;
  }
}
