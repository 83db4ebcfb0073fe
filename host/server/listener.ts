import net from 'node:net';
import { setImmediate, setTimeout as sleep } from 'node:timers/promises';
import type { FastifyInstance } from 'fastify';

/** A balancer may be just about to use a keep-alive connection, so idle ones are closed only after this long. */
const IDLE_GRACE_MS = 250;
const BACKLOG_LIMIT_MS = 500;
const BRIEF_TURN_MS = 0.2;

function listenFailure(error: NodeJS.ErrnoException, host: string, port: number): Error {
  const causes: Record<string, string> = {
    EADDRINUSE: `Port ${port} on ${host} is in use. Stop what holds it, or choose another with --port.`,
    EACCES: `This user may not listen on port ${port}. Choose one above 1023 with --port.`,
    EADDRNOTAVAIL: `${host} is not an address of this machine. Correct --host or server.host.`,
    ENOTFOUND: `The name ${host} is not known. Correct --host or server.host.`,
  };
  return new Error(causes[error.code ?? ''] ?? `Cannot listen on ${host}:${port}: ${error.message}`, { cause: error });
}

/** The app's port, and a way to close it that cuts off no request. */
export class Listener {
  private closing = false;

  constructor(private readonly app: FastifyInstance) {
    app.addHook('onSend', (_, reply, payload, done) => {
      if (this.closing) reply.header('connection', 'close');
      done(null, payload);
    });
  }

  /** Gives the URL. */
  async open(host: string, port: number): Promise<string> {
    try {
      await this.app.listen({ host: host === 'localhost' ? '127.0.0.1' : host, port });
    } catch (error) {
      throw listenFailure(error as NodeJS.ErrnoException, host, port);
    }
    const { port: actual } = this.app.server.address() as net.AddressInfo;
    return `http://${net.isIPv6(host) ? `[${host}]` : host}:${actual}`;
  }

  /** Takes no new connection, and waits up to `limitMs` for requests in flight. Each answer now ends its connection. */
  async close(limitMs: number): Promise<void> {
    const { server } = this.app;
    if (!server.listening) return this.app.close();
    await this.emptyBacklog();
    this.closing = true;
    // The HTTP server's own `close` would drop idle connections at once, and with them any request on its way.
    const closed = new Promise((resolve) => net.Server.prototype.close.call(server, resolve));
    const limit = setTimeout(() => server.closeAllConnections(), limitMs);
    await Promise.race([closed, sleep(IDLE_GRACE_MS)]);
    // One more turn of the event loop reads requests that have just come, so their connections are not seen as idle.
    await setImmediate();
    const sweep = setInterval(() => server.closeIdleConnections(), IDLE_GRACE_MS);
    await Promise.all([closed, this.app.close()]);
    clearInterval(sweep);
    clearTimeout(limit);
  }

  /**
   * Closing a port resets the connections that the system has taken but not yet handed over, and a balancer cannot
   * safely repeat those. So this waits for a short turn of the event loop in which no connection came.
   */
  private async emptyBacklog(): Promise<void> {
    let arrivals = 0;
    const count = (): void => void arrivals++;
    this.app.server.on('connection', count);
    const giveUpAt = performance.now() + BACKLOG_LIMIT_MS;
    await setImmediate();
    for (let quiet = false; !quiet && performance.now() < giveUpAt;) {
      const [before, began] = [arrivals, performance.now()];
      await setImmediate();
      quiet = arrivals === before && performance.now() - began < BRIEF_TURN_MS;
    }
    this.app.server.off('connection', count);
  }
}
