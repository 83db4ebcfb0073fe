import http from 'node:http';
import net from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import { describeWith, findProgram } from '../../support/programs.js';
import { eventually } from '../../support/wait.js';
import { makeCertificates } from '../certificates.js';
import { basic, listen, webServer } from '../../support/servers.js';
import { plain } from './transports.js';

/** A proxy that wants a password, and leads only to the port of `target`. */
async function proxyTo(target) {
  const seen = [];
  const admits = ({ method, url, headers }) =>
    seen.push(`${method} ${url}`) && headers['proxy-authorization'] === basic('gate', 'p@ss');
  const server = http.createServer((request, response) => {
    if (!admits(request)) return response.writeHead(407).end();
    const onward = http.request(target.url, { agent: false, method: request.method }, (answer) =>
      answer.pipe(response),
    );
    request.pipe(onward);
  });
  server.on('connect', (request, socket) => {
    if (!admits(request)) return socket.end('HTTP/1.1 407 Who\r\n\r\n');
    const onward = net.connect(target.port, '127.0.0.1', () => socket.write('HTTP/1.1 200 OK\r\n\r\n'));
    socket.on('close', () => onward.destroy());
    socket.pipe(onward.on('error', () => socket.destroy())).pipe(socket);
  });
  const { url, sockets } = await listen(server);
  return { seen, url, sockets, withPassword: url.replace('//', '//gate:p%40ss@') };
}

test('HTTP_PROXY carries plain requests, to the checked address whatever its path or Host, unless NO_PROXY names it', async () => {
  const server = await webServer(() => ({ body: 'through' }));
  const proxy = await proxyTo(server);
  process.env.HTTP_PROXY = proxy.withPassword;
  const result = await plain()(`${server.url}//localhost/a?b=c`, { 'request-header-Host': `localhost:${server.port}` });
  expect(result.parameters['response-entity']).toBe('through');
  process.env.NO_PROXY = 'intranet.invalid, 127.0.0.1';
  await plain()(server.url);
  expect([proxy.seen, server.seen.length]).toEqual([[`GET ${server.url}//localhost/a?b=c`], 2]);
});

test('a kept connection to a proxy carries the next request too', async () => {
  const server = await webServer();
  const proxy = await proxyTo(server);
  process.env.http_proxy = proxy.withPassword;
  const run = plain();
  const post = () => run(server.url, { 'request-method': 'POST', 'request-entity': 'é' });
  expect([(await post()).status, (await post()).status]).toEqual([200, 200]);
  expect([proxy.sockets.length, ...server.seen.map(({ body }) => body)]).toEqual([1, 'é', 'é']);
});

test.each([
  [{ ca: 'ca.pem' }, /"ca".*PEM/],
  [{ maxSockets: 'many' }, /"maxSockets".*whole number/],
  [{ clientCertificates: [] }, /with its dot/],
  [{ '.clientCertificates': [{ cert: 'x', key: 'y' }] }, /Entry 1 .* https "origin"/],
  [{ '.clientCertificates': [{ origin: 'https://127.0.0.1', cert: 'x', key: 'y' }] }, /Entry 1 .* cannot be used/],
])('the settings %j are refused at activation', (properties, message) => {
  expect(() => plain(properties)).toThrow(message);
});

const openssl = findProgram('openssl');
describeWith('openssl', openssl, 'over TLS', () => {
  let made;
  beforeAll(() => (made = makeCertificates(openssl)));
  const demandingServer = () =>
    webServer(({ socket }) => ({ body: socket.getPeerCertificate().subject.CN }), {
      ...made.server,
      ca: made.ca,
      requestCert: true,
    });
  const identityFor = (origin) => ({ ca: made.ca, '.clientCertificates': [{ origin, ...made.client }] });

  test('a private CA is trusted once it is configured, and only for the names in a certificate', async () => {
    const server = await webServer(undefined, made.server);
    await expect(plain()(server.url)).rejects.toThrow(/not trusted.*"ca"/);
    expect((await plain({ ca: made.ca })(server.url)).status).toBe(200);
    const misnamed = await webServer(undefined, made.misnamed);
    await expect(plain({ ca: made.ca })(misnamed.url)).rejects.toThrow('certificate for another name');
  });

  test('a client certificate goes to its origin and to no other', async () => {
    const [server, other] = [await demandingServer(), await demandingServer()];
    const run = plain(identityFor(server.url));
    expect((await run(server.url)).parameters['response-entity']).toBe('client');
    await expect(run(other.url)).rejects.toMatchObject({ code: 'TRANSPORT_FAILED' });
    expect(other.seen).toHaveLength(0);
  });

  test('HTTPS_PROXY tunnels, with the CA and the client certificate, and the tunnel is kept', async () => {
    const server = await demandingServer();
    const proxy = await proxyTo(server);
    process.env.https_proxy = proxy.withPassword;
    const run = plain(identityFor(server.url));
    await run(server.url);
    expect((await run(server.url)).parameters['response-entity']).toBe('client');
    expect(proxy.seen).toEqual([`CONNECT 127.0.0.1:${server.port}`]);
  });

  test.each(['direct', 'tunnelled'])('a %s connection closes when idle, but not while it waits', async (way) => {
    const server = await webServer((_, response) => sleep(150).then(() => void response.end('late')), made.server);
    if (way === 'tunnelled') process.env.HTTPS_PROXY = (await proxyTo(server)).withPassword;
    expect((await plain({ ca: made.ca, idleTimeoutMs: 30 })(server.url)).parameters['response-entity']).toBe('late');
    await eventually(() => expect(server.sockets[0].destroyed).toBe(true));
  });

  test('a proxy can itself be reached over TLS', async () => {
    const [server, proxy] = [await webServer(), await webServer(undefined, made.server)];
    process.env.HTTP_PROXY = proxy.url;
    const address = `http://localhost:${server.port}/a`;
    await plain({ ca: made.ca })(address);
    expect([proxy.seen[0].url, server.seen]).toEqual([address, []]);
  });

  test("a tunnel checks the certificate's name, and a refused one names the proxy", async () => {
    const server = await webServer(undefined, made.misnamed);
    const proxy = await proxyTo(server);
    process.env.HTTPS_PROXY = proxy.withPassword;
    await expect(plain({ ca: made.ca })(server.url)).rejects.toThrow('certificate for another name');
    process.env.HTTPS_PROXY = proxy.url;
    await expect(plain()(server.url)).rejects.toThrow(`the proxy ${proxy.url}, refused the tunnel`);
  });
});
