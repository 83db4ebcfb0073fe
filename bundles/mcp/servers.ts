import { createHmac, randomBytes } from 'node:crypto';
import { ServiceError, type ComponentContext, type IServiceDescriptionRegistry, type Logger } from 'plugbay/sdk';
import type { Place, Server } from './client/server.js';

/** The servers that files name. Versions of a file that agree on one share it, so an edit restarts no other. */
export class Servers {
  /** Set by the host. */
  registry!: IServiceDescriptionRegistry;
  #log!: Logger;
  readonly #key = randomBytes(32);
  readonly #held = new Map<string, { server: Server; holders: number }>();

  activate({ log }: ComponentContext): void {
    this.#log = log;
  }

  deactivate(): void {
    for (const { server } of this.#held.values()) server.close();
    this.#held.clear();
  }

  /** Keeps a server until `signal` aborts. Its id cannot be guessed, so only its own services can call it. */
  async hold(place: Place, signal: AbortSignal): Promise<Server> {
    const { Server } = await import('./client/server.js');
    signal.throwIfAborted();
    const id = createHmac('sha256', this.#key).update(JSON.stringify(place)).digest('hex');
    const onChange = (): void => void this.registry.askAgain({ location: place.location });
    const held = this.#held.get(id) ?? { server: new Server(id, place, this.#log, onChange), holders: 0 };
    this.#held.set(id, held);
    held.holders++;
    signal.addEventListener('abort', () => {
      if (--held.holders > 0) return;
      held.server.close();
      this.#held.delete(id);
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
