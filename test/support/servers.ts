import { once } from 'node:events';
import http from 'node:http';
import https from 'node:https';
import net from 'node:net';
import { afterTest } from './cleanup.js';

/** Listens on loopback until the test ends. `sockets` gathers every connection. */
export async function listen(server, scheme = 'http') {
  const sockets = [];
  server.on('connection', (socket) => sockets.push(socket.on('error', () => {})));
  await once(server.listen(0, '127.0.0.1'), 'listening');
  afterTest(() => {
    server.close();
    for (const socket of sockets) socket.destroy();
  });
  const { port } = server.address();
  return { url: `${scheme}://127.0.0.1:${port}`, port, sockets };
}

/** An HTTP server that records its requests. `reply` gives `{ status, headers, body }`, or nothing to answer by hand. */
export async function webServer(reply = () => ({}), tls = undefined) {
  const seen = [];
  const handle = async (request, response) => {
    const { method, url, headers, rawHeaders, socket } = request;
    const bytes = Buffer.concat(await request.toArray());
    const received = { method, url, headers, rawHeaders, socket, bytes, body: bytes.toString() };
    seen.push(received);
    const answer = await reply(received, response);
    if (answer) response.writeHead(answer.status ?? 200, answer.headers).end(answer.body);
  };
  const server = tls ? https.createServer(tls, handle) : http.createServer(handle);
  // Only the client closes an idle connection.
  server.keepAliveTimeout = 0;
  return { ...(await listen(server, tls ? 'https' : 'http')), seen };
}

/** A server that answers the first bytes of each connection with `reply(socket)`. */
export const rawServer = (reply, scheme = 'http') =>
  listen(
    net.createServer((socket) => socket.once('data', () => reply(socket))),
    scheme,
  );

export const basic = (username, password) => `Basic ${Buffer.from(`${username}:${password}`).toString('base64')}`;
