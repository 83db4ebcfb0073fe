import net from 'node:net';
import tls from 'node:tls';
import { readDirectory } from '../../../bundles/ldap/directory/directory-settings.js';
import { queryOf } from '../../../bundles/ldap/query.js';
import { afterTest } from '../../support/cleanup.js';
import { describeWith, findProgram, freePort } from '../../support/programs.js';
import { eventually } from '../../support/wait.js';
import { makeCertificates } from '../certificates.js';
import { listen, rawServer } from '../../support/servers.js';
import { loginAs, searcher, uids } from './searches.js';
import { person, slapd, startDirectory } from './slapd.js';

const records = [person('reader', 'Reader')];
const openssl = findProgram('openssl');

/** Stands between the transport and a directory, as a firewall does. `sent` is all that the transport wrote. */
async function relayTo(port) {
  const sent = [];
  const server = net.createServer((socket) => {
    const onward = net.connect(port, '127.0.0.1').on('error', () => socket.destroy());
    socket.on('data', (bytes) => sent.push(bytes)).on('close', () => onward.destroy());
    socket.pipe(onward).pipe(socket);
  });
  return { ...(await listen(server, 'ldap')), sent: () => Buffer.concat(sent).toString('latin1') };
}

test.each([
  [{ url: 'http://127.0.0.1' }, /"url"/],
  [{ url: [] }, /"url" is a list/],
  [{ filter: '(a={0})', 'filter-arg-0-base64': '{1-2}' }, /"filter-arg-0-base64" is not base64/],
  [{ filter: '(a={0})', 'filter-arg-0-base64': 'AA==', 'filter-arg-0': 'a' }, /Leave one out/],
  [{ 'start-tls': 'yes' }, /"start-tls"/],
  [{ scope: 'all' }, /"scope"/],
  [{ 'result-count-limit': '-1' }, /"result-count-limit"/],
  [{ 'result-attributes': 'cn,<x>' }, /"result-attributes"/],
  [{ 'security-authentication': 'GSSAPI' }, /none or simple/],
  [{ filter: '(&(cn=a)' }, /character 9, lacks a "\)"/],
  [{ filter: '(cn=a)(sn=b)' }, /after its last/],
  [{ filter: '(cn)' }, /lacks a comparison/],
  [{ filter: '(cn=a\\z)' }, /two hex digits/],
  [{ filter: '({0}=a)', 'filter-arg-0': 'cn=*)(sn' }, /not the name of an attribute/],
  [{ filter: '(!'.repeat(5000) }, /nested/],
])('bad input %# is refused unsent, by name', async (parameters, message) => {
  const server = await rawServer(() => {}, 'ldap');
  const search = searcher(server.url)(parameters, { credentials: undefined });
  await expect(search).rejects.toMatchObject({ code: 'INVALID_INPUT', message: expect.stringMatching(message) });
  expect(server.sockets).toHaveLength(0);
});

test('a name with an empty password is refused unsent', async () => {
  const server = await rawServer(() => {}, 'ldap');
  expect((await searcher(server.url)({}, loginAs('reader', ''))).status).toBe(401);
  expect(server.sockets).toHaveLength(0);
});

test.each([
  [{ poolSize: 0 }, /"poolSize"/],
  [{ ca: 'ca.pem' }, /"ca".*PEM/],
  [{ cert: 'x', key: 'y' }, /with its dot/],
  [{ cert: 'x', '.key': 'y' }, /belong together/],
  [{ referralHosts: ['ldap://127.0.0.1'] }, /not URLs/],
])('the settings %j are refused at activation', (properties, message) => {
  expect(() => searcher('', properties)).toThrow(message);
});

test.each([
  ['is not LDAP', Buffer.from('3003ffffff', 'hex'), /cannot be read as LDAP/],
  ['is HTTP', 'HTTP/1.1 400 Bad Request\r\n\r\n', /the scheme and the port/],
  ['has an unknown result code', Buffer.from('300c02010161070a017b04000400', 'hex'), /refused the bind.*123/],
  ['is nothing', '', /ended the connection/],
])('an answer that %s fails in words', async (_, bytes, message) => {
  const server = await rawServer((socket) => socket.end(bytes), 'ldap');
  await expect(searcher(server.url)()).rejects.toThrow(message);
});

test('a directory that is down is named', async () => {
  const url = `ldap://127.0.0.1:${await freePort()}`;
  for (const each of [url, url.replace('ldap', 'ldaps')]) {
    await expect(searcher(each)()).rejects.toThrow(`${each} could not be reached`);
  }
});

test('a failed search says that it changed nothing, and a filter that its arguments make huge is refused', async () => {
  const search = searcher(`ldap://127.0.0.1:${await freePort()}`);
  await expect(search()).rejects.toMatchObject({ code: 'TRANSPORT_FAILED', mayHaveChanged: false });
  const huge = { filter: `(|${'(cn={0})'.repeat(1000)})`, 'filter-arg-0': 'x'.repeat(1000) };
  await expect(search(huge)).rejects.toThrow('longer than 256 KB');
});

const securityOf = (call) => queryOf(call).locations.map(({ server }) => server.security);

test.each([
  [{ url: 'ldap://127.0.0.1 ldap://dc.example.com' }, ['none', 'start-tls']],
  [{ url: 'ldap://dc.example.com', startTls: 'false' }, ['none']],
  [{ url: 'ldap://localhost', startTls: 'true' }, ['start-tls']],
])("the directory's login at %j is protected by %j", (entry, security) => {
  const { shared } = readDirectory({ baseDn: 'dc=x', username: 'u', password: 'p', ...entry });
  expect(securityOf({ parameters: shared })).toEqual(security);
});

test("a description's password leaves loopback only under TLS, unless it says otherwise", () => {
  const url = 'ldap://dc.example.com ldaps://dc.example.com ldap://[::1]';
  const login = { 'security-principal': 'u', 'security-credentials': 'p' };
  expect(securityOf({ parameters: { url, ...login } })).toEqual(['start-tls', 'tls', 'none']);
  expect(securityOf({ parameters: { url }, ...loginAs('reader') })).toEqual(['start-tls', 'tls', 'none']);
  expect(securityOf({ parameters: { url, ...login, 'start-tls': 'false' } })).toEqual(['none', 'tls', 'none']);
  expect(securityOf({ parameters: { url } })).toEqual(['none', 'tls', 'none']);
});

test('a stalled search, and one that waits behind it, end with their deadlines', async () => {
  const server = await rawServer(() => {}, 'ldap');
  const search = searcher(server.url, { poolSize: 1 });
  const deadlines = [new AbortController(), new AbortController()];
  const calls = deadlines.map(({ signal }) => search({}, { signal }).catch((error) => error));
  await eventually(() => expect(server.sockets).toHaveLength(1));
  for (const n of [1, 0]) {
    deadlines[n].abort(new Error(`deadline ${n}`));
    expect((await calls[n]).message).toBe(`deadline ${n}`);
  }
  await eventually(() => expect(server.sockets.map(({ destroyed }) => destroyed)).toEqual([true]));
});

describeWith('slapd', slapd, 'connections to OpenLDAP', () => {
  let directory;
  beforeAll(async () => (directory = await startDirectory({ records })));
  afterAll(() => directory?.stop());

  test('many calls share a few connections, which close when idle', async () => {
    const relay = await relayTo(directory.port);
    const search = searcher(relay.url, { poolSize: 3, idleTimeoutMs: 200 });
    const results = await Promise.all(Array.from({ length: 30 }, () => search()));
    expect(results.flatMap(uids)).toEqual(Array(30).fill('reader'));
    await eventually(() => expect(relay.sockets.map(({ destroyed }) => destroyed)).toEqual([true, true, true]));
  });

  test('a connection past its age is bound anew', async () => {
    const relay = await relayTo(directory.port);
    const search = searcher(relay.url, { maxAgeMs: 1 });
    await eventually(async () => {
      await search();
      expect(relay.sent().split('pw-reader').length).toBeGreaterThan(2);
    });
  });

  // Anonymous users can read nothing here, so a result shows that the bind was made again.
  test('after an idle reset, noticed or not, and after a restart, the next search works as the same user', async () => {
    const relay = await relayTo(directory.port);
    const search = searcher(relay.url);
    await search();
    relay.sockets[0].resetAndDestroy();
    await eventually(() => expect(relay.sockets[0].closed).toBe(true));
    expect(uids(await search())).toEqual(['reader']);
    relay.sockets[1]
      .unpipe()
      .on('data', () => relay.sockets[1].resetAndDestroy())
      .resume();
    expect(uids(await search())).toEqual(['reader']);
    await directory.restart();
    expect(uids(await search())).toEqual(['reader']);
    expect(relay.sockets).toHaveLength(4);
  });

  test('if the server has no TLS, StartTLS fails before the password is sent', async () => {
    const relay = await relayTo(directory.port);
    await expect(searcher(relay.url)({ 'start-tls': 'true' })).rejects.toThrow('refused StartTLS');
    expect(relay.sent()).not.toContain('pw-reader');
  });
});

describeWith('slapd or openssl', slapd && openssl, 'OpenLDAP over TLS', () => {
  let made;
  beforeAll(() => (made = makeCertificates(openssl)));
  async function secured(certificate, global = '') {
    const directory = await startDirectory({ records, global, tls: { ca: made.ca, ...certificate } });
    afterTest(directory.stop);
    return { directory, ways: [{ url: directory.secureUrl }, { url: directory.url, 'start-tls': 'true' }] };
  }

  test('ldaps and StartTLS work with a private CA, hide the password and survive a restart', async () => {
    const { directory, ways } = await secured(made.server, 'security tls=1');
    const relay = await relayTo(directory.port);
    const search = searcher(relay.url, { ca: made.ca });
    for (const way of [...ways, { 'start-tls': 'true' }]) {
      await expect(searcher(relay.url)(way)).rejects.toThrow(/not trusted.*"ca"/);
      expect(uids(await search(way))).toEqual(['reader']);
      await directory.restart();
      expect(uids(await search(way))).toEqual(['reader']);
    }
    expect(relay.sent()).not.toContain('pw-reader');
    await expect(search()).rejects.toThrow('wants an encrypted connection');
  });

  test('a certificate for another name is refused', async () => {
    for (const way of (await secured(made.misnamed)).ways) {
      await expect(searcher('', { ca: made.ca })(way)).rejects.toThrow('ERR_TLS_CERT_ALTNAME_INVALID');
    }
  });

  test('a server with a certificate for another name is sent nothing', async () => {
    const received = [];
    const impostor = tls.createServer(made.misnamed, (socket) =>
      socket.on('data', (bytes) => received.push(bytes)).on('error', () => {}),
    );
    const { url, sockets } = await listen(impostor, 'ldaps');
    await expect(searcher(url, { ca: made.ca })()).rejects.toThrow('ERR_TLS_CERT_ALTNAME_INVALID');
    await eventually(() => expect(sockets[0].closed).toBe(true));
    expect(received).toEqual([]);
  });

  test('a client certificate is presented', async () => {
    for (const way of (await secured(made.server, 'TLSVerifyClient demand')).ways) {
      await expect(searcher('', { ca: made.ca })(way)).rejects.toThrow('client certificate');
      const identity = { ca: made.ca, cert: made.client.cert, '.key': made.client.key };
      expect(uids(await searcher('', identity)(way))).toEqual(['reader']);
    }
  });
});
