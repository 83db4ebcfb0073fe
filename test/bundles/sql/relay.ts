import net from 'node:net';
import { listen } from '../../support/servers.js';

/**
 * Stands between a client and the server at `url`. Change `port` to send new sessions elsewhere, `delayMs` to move the
 * server away, and `cutsAfter` to lose the answer to what matches it. `url` leads through it, with no TLS.
 */
export async function startRelay(url) {
  const relay = { port: Number(new URL(url).port), delayMs: 0, cutsAfter: undefined, dialled: 0, roundTrips: 0 };
  const server = net.createServer({ noDelay: true }, (near) => {
    relay.dialled++;
    const far = net.connect({ port: relay.port, host: '127.0.0.1', noDelay: true });
    let [isCut, isWaiting] = [false, false];
    far.on('data', () => (isWaiting = false));
    near.on('data', (bytes) => {
      if (!isWaiting) relay.roundTrips++;
      isWaiting = true;
      isCut ||= relay.cutsAfter?.test(bytes.toString('latin1')) ?? false;
      far.write(bytes);
    });
    const later = (act) => (relay.delayMs > 0 ? setTimeout(act, relay.delayMs) : act());
    far.on('data', (bytes) => (isCut ? near.destroy() : later(() => near.write(bytes))));
    near.on('error', () => {}).on('close', () => far.destroy());
    far.on('error', () => {}).on('close', () => later(() => near.end()));
  });
  const through = new URL(url);
  through.port = new URL((await listen(server)).url).port;
  through.searchParams.set('sslmode', 'disable');
  return Object.assign(relay, { url: through.href });
}
