// The habits of real identity providers, on an issuer that the test controls.
import http from 'node:http';
import net from 'node:net';
import { exportJWK, generateKeyPair, SignJWT } from 'jose';
import { IssuerKeys } from '../../host/services/access/issuer-keys.js';
import { makeCertificates } from '../bundles/certificates.js';
import { answerOf, refusal, serviceBundle } from '../support/bundles.js';
import { inFolder } from '../support/folders.js';
import { startHost } from '../support/host.js';
import { describeWith, findProgram } from '../support/programs.js';
import { listen, webServer } from '../support/servers.js';
import { eventually } from '../support/wait.js';

const openssl = findProgram('openssl');
const MINUTE = 60_000;

async function startIssuer({ tls, discovery } = {}) {
  const { publicKey, privateKey } = await generateKeyPair('ES256');
  const keys = [await exportJWK(publicKey)];
  const issuer = await webServer(
    () =>
      issuer.isDown
        ? { status: 503 }
        : { body: JSON.stringify({ jwks_uri: `${issuer.url}/keys`, keys, ...discovery }) },
    tls,
  );
  issuer.bearing = async (claims) => {
    const token = new SignJWT({ iss: issuer.url, aud: 'plugbay', sub: 'ada', ...claims }).setProtectedHeader({
      alg: 'ES256',
    });
    return { headers: { authorization: `Bearer ${await token.setExpirationTime('1h').sign(privateKey)}` } };
  };
  return issuer;
}

const hostFor = ({ url }, { oidc, components, env } = {}) =>
  startHost({
    files: inFolder('whoami', serviceBundle('whoami', 'return JSON.stringify(call.user);')),
    config: { auth: { oidc: { issuer: url, audience: 'plugbay', ...oidc } }, components },
    env,
  });

test("AD FS's other issuer and Entra ID's upn are taken, missing groups are explained, and an ID token is refused", async () => {
  const iss = 'http://adfs.invalid/adfs/services/trust';
  const issuer = await startIssuer({ discovery: { access_token_issuer: iss } });
  const host = await hostFor(issuer, { oidc: { emailClaim: 'upn' } });
  const crowded = await issuer.bearing({ iss, upn: 'ada@example.org', _claim_names: { groups: 'src1' } });
  expect(JSON.parse(await answerOf(host, 'whoami', '', crowded))).toMatchObject({
    email: 'ada@example.org',
    groups: [],
  });
  await eventually(() => expect(host.log()).toMatch(/has no groups.*app roles/));
  for (const [claims, reason] of [
    [{ typ: 'ID' }, /not the ID token/],
    [{ token_use: 'id' }, /not the ID token/],
    [{ iss: 'http://other.invalid' }, /"iss"/],
  ]) {
    expect(await host.invoke('whoami', {}, await issuer.bearing(claims))).toMatchObject(
      refusal(401, 'UNAUTHENTICATED', reason),
    );
  }
});

test('through an outage the last keys serve until they are too old, and the issuer is asked with back-off', async () => {
  const issuer = await startIssuer();
  let now = 0;
  const keys = new IssuerKeys({ issuer: issuer.url, staleKeysMs: 60 * MINUTE, ca: [] }, { error() {} }, () => now);
  const first = await keys.get();
  issuer.isDown = true;
  issuer.seen.length = 0;
  for (now = 11 * MINUTE; now < 13 * MINUTE; now += 1000) expect(await keys.get(true)).toBe(first);
  // At 0, 2, 6, 14, 30, 60 and 90 seconds.
  expect(issuer.seen).toHaveLength(7);
  now = 71 * MINUTE;
  expect(await keys.get()).toBeUndefined();
  issuer.isDown = false;
  now += MINUTE;
  expect([await keys.get(), keys.isOutOfReach]).toEqual([expect.anything(), false]);
});

describeWith('openssl', openssl, 'an issuer inside a company', () => {
  test('is reached through the proxy, and trusted by the private authority', async () => {
    const { ca, server: tls } = makeCertificates(openssl);
    const issuer = await startIssuer({ tls });
    const tunnels = [];
    const { url: proxy } = await listen(
      http.createServer().on('connect', ({ url }, socket) => {
        tunnels.push(url);
        const onward = net.connect(issuer.port, '127.0.0.1', () => socket.write('HTTP/1.1 200 OK\r\n\r\n'));
        socket.pipe(onward.on('error', () => {})).pipe(socket);
      }),
    );
    const env = {
      https_proxy: proxy,
      HTTPS_PROXY: proxy,
      no_proxy: '',
      NO_PROXY: '',
      npm_config_https_proxy: '',
      npm_config_no_proxy: '',
    };
    const token = await issuer.bearing();
    const distrusting = await hostFor(issuer, { env });
    expect(await distrusting.invoke('whoami', {}, token)).toMatchObject(refusal(503, 'SERVICE_UNAVAILABLE', /issuer/));
    const host = await hostFor(issuer, { env, components: { 'plugbay.http': { ca } } });
    expect(JSON.parse(await answerOf(host, 'whoami', '', token)).id).toBe('ada');
    expect(tunnels).toEqual(Array(3).fill(`127.0.0.1:${issuer.port}`));
  });
});
