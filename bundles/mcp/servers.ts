import { createHmac, randomBytes } from 'node:crypto';
import { ServiceError, type ComponentContext, type IServiceDescriptionRegistry, type Logger } from 'plugbay/sdk';
import type { Place, Server } from './client/server.js';

interface Held {
  readonly server: Server;
  holders: number;
  timer?: NodeJS.Timeout;
}

/** A call that began before an edit may reach its server this much later, as after waiting for its turn. */
const LATE_CALL_MS = 300_000;

/** The servers that files name. Versions of a file that agree on one share it, so an edit restarts no other. */
export class Servers {
  /** Set by the host. */
  registry!: IServiceDescriptionRegistry;
  #log!: Logger;
  readonly #key = randomBytes(32);
  readonly #held = new Map<string, Held>();

  activate({ log }: ComponentContext): void {
    this.#log = log;
  }

  deactivate(): void {
    for (const { server } of this.#held.values()) server.release();
    this.#held.clear();
  }

  /** Keeps a server until `signal` aborts. Its id cannot be guessed, so only its own services can call it. */
  async hold(place: Place, signal: AbortSignal): Promise<Server> {
    const { Server } = await import('./client/server.js');
    signal.throwIfAborted();
    const id = createHmac('sha256', this.#key).update(JSON.stringify(place)).digest('hex');
    const onChange = (): void => void this.registry.askAgain({ location: place.location });
    const held: Held = this.#held.get(id) ?? { server: new Server(id, place, this.#log, onChange), holders: 0 };
    this.#held.set(id, held);
    held.holders++;
    held.server.isReleased = false;
    clearTimeout(held.timer);
    signal.addEventListener('abort', () => {
      if (--held.holders > 0) return;
      held.server.release();
      held.timer = setTimeout(() => this.#held.delete(id), LATE_CALL_MS).unref();
    });
    return held.server;
  }

  get(id: string): Server {
    const held = this.#held.get(id);
    if (held) return held.server;
    const remedy = 'Only the services of a *.mcp.json file can use one. If that file is being replaced, try again.';
    throw new ServiceError('SERVICE_UNAVAILABLE', `Its MCP server is not known. ${remedy}`);
  }
}
