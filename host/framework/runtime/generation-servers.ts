import { subscribe } from 'node:diagnostics_channel';
import type { Server } from 'node:net';
import type { Log } from '../../reporting/log.js';
import { bundleAtWork } from './faults.js';

/** Oldest first. Servers are opened on activation, so one belongs to its bundle's newest generation. */
const generations: GenerationServers[] = [];

subscribe('tracing:net.server.listen:asyncStart', (message) => {
  const bundle = bundleAtWork();
  generations.findLast((each) => each.bundle === bundle)?.add((message as { server: Server }).server);
});

/** The servers that one generation has opened, to tell of those that outlast it. */
export class GenerationServers {
  private readonly servers = new Set<Server>();

  constructor(
    readonly bundle: string,
    private readonly log: Log,
  ) {
    generations.push(this);
  }

  add(server: Server): void {
    if (this.servers.has(server)) return;
    this.servers.add(server.once('close', () => this.servers.delete(server)));
  }

  dispose(): void {
    if (generations.includes(this)) generations.splice(generations.indexOf(this), 1);
    for (const server of this.servers) {
      const address = server.listening ? server.address() : null;
      if (address === null) continue;
      this.log.warn(
        `A retired version of bundle "${this.bundle}" left a server listening on ` +
          `${typeof address === 'string' ? address : `port ${address.port}`}, where its code answers until the host ` +
          'restarts. Close the server in deactivate(), and declare "update": "stop-first" if its port is fixed.',
      );
    }
    this.servers.clear();
  }
}
