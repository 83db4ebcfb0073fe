import { once } from 'node:events';
import type { AddressInfo, Server, Socket } from 'node:net';
import type { ComponentContext } from 'plugbay/sdk';

function closeOnDispose(server: Server, context: ComponentContext): void {
  const sockets = new Set<Socket>();
  server.on('connection', (socket: Socket) => {
    sockets.add(socket);
    socket.on('close', () => sockets.delete(socket)).on('error', () => socket.destroy());
  });
  context.onDispose(() => {
    server.close();
    for (const socket of sockets) socket.destroy();
  });
}

/**
 * Listens until the component stops, and gives `host:port`. The system picks the port, so two hosts on one machine
 * never clash, and nor do the old and new versions during an update.
 */
export async function listenOnLoopback(server: Server, context: ComponentContext): Promise<string> {
  closeOnDispose(server, context);
  await once(server.listen(0, '127.0.0.1'), 'listening');
  return `127.0.0.1:${(server.address() as AddressInfo).port}`;
}
