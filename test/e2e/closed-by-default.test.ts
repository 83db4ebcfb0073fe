import { exportJWK, generateKeyPair, SignJWT } from 'jose';
import { as, tokenOf } from '../server/catalog-samples.js';
import { answerOf, componentBundle, httpDescription, logLines, refusal, serviceBundle } from '../support/bundles.js';
import { inFolder } from '../support/folders.js';
import { startHost } from '../support/host.js';
import { webServer } from '../support/servers.js';
import { eventually } from '../support/wait.js';

const auth = { tokens: ['root', 'eve'].map((user) => ({ token: tokenOf(user), user, admin: user === 'root' })) };

test('with no auth, a request that came through a proxy is refused, but a probe is not', async () => {
  const host = await startHost();
  for (const name of ['Forwarded', 'Via', 'X-Real-IP', 'X-Forwarded-For', 'X-Forwarded-Proto']) {
    expect(await host.get('/api/bundles', { [name]: 'x' })).toMatchObject(refusal(403, 'FORBIDDEN', /Add "auth"/));
    expect((await host.get('/healthz', { [name]: 'x' })).status).toBe(200);
  }
});

test('a service whose caller sets the address is for admins until it is bounded, and refusals are logged within a bound', async () => {
  const far = await webServer();
  const host = await startHost({
    files: { 'any.xml': httpDescription('any', { 'request-url': 'parameter:text' }) },
    config: { auth },
  });
  const call = (user) => host.invoke('any', { text: far.url }, { headers: as(user) });
  expect(await call('eve')).toMatchObject(refusal(403, 'FORBIDDEN', /services\.any\.allowOrigins/));
  expect((await host.get('/api/services/any', as('eve'))).body.mayInvoke).toBe(false);
  expect(far.seen).toEqual([]);
  expect((await call('root')).status).toBe(200);

  await host.get('/api/bundles', as('eve'));
  for (let count = 0; count < 60; count++) await host.get('/api/services', as('stranger'));
  for (const bound of [
    { services: { any: { allowOrigins: [far.url] } } },
    { egress: { allow: [{ origin: far.url }] } },
  ]) {
    host.configure({ auth, ...bound });
    await eventually(async () => expect((await call('eve')).status).toBe(200));
  }
  const logged = (code) => logLines(host).filter((line) => line.code === code && line.requestId);
  expect(logged('FORBIDDEN').slice(0, 2)).toMatchObject([
    { service: 'any', user: 'eve' },
    { route: 'GET /api/bundles', user: 'eve', from: '127.0.0.1' },
  ]);
  expect(logged('UNAUTHENTICATED').length).toBeGreaterThanOrEqual(20);
  expect(logged('UNAUTHENTICATED').length).toBeLessThan(60);
  expect(host.log()).not.toContain(tokenOf('stranger'));
});

test.each(['none', 'process'])(
  "a component's secrets are masked in errors and in its log, with isolation: %s",
  async (isolation) => {
    const members = 'context: any; activate(context: any) { this.context = context; }';
    const body = `const { properties, log } = this.context;
    console.log('using', properties);
    log.warn('and ' + properties['.key'], { nested: { list: [properties['.logins'].ada] }, error: new Error(properties.password) });
    throw new Error('refused ' + encodeURIComponent(properties['.key']));`;
    const secrets = { '.key': 'made-up key', '.logins': { ada: 'made-up-login' }, password: 'made-up-password' };
    const host = await startHost({
      files: {
        ...inFolder('a', serviceBundle('a', body, { members })),
        ...inFolder(
          'b',
          componentBundle('b', "activate({ properties }: any) { throw new Error('no ' + properties['.key']); }"),
        ),
      },
      config: {
        bundles: { '*': { isolation: 'none' }, a: { isolation } },
        components: { 'a.main': secrets, 'b.main': { '.key': 'made-up-other' } },
      },
    });
    const answer = await host.invoke('a');
    expect(answer.body.detail).toMatch(/refused \*{4}$/);
    await eventually(() => expect(host.log()).toMatch(/using[^]*and \*{4}[^]*Call failed/));
    const shown = await Promise.all(['bundles', 'bundles/a/logs', 'why/b'].map((route) => host.get(`/api/${route}`)));
    expect(shown[0].text).toContain('no ****');
    expect([host.log(), ...shown.map(({ text }) => text)].join()).not.toContain('made-up');
  },
);

test("a private property that stands only in a bundle's manifest is masked", async () => {
  const code = `export default class {
    key = '';
    activate({ properties, log }: any) { log.info('with ' + (this.key = properties['.licence'])); }
    getId = () => 't';
    run() { throw new Error('refused ' + this.key); }
  }`;
  const component = {
    name: 't',
    module: 't.ts',
    provides: ['IServiceTransport'],
    properties: { '.licence': 'made-up-4711' },
  };
  const host = await startHost({
    files: {
      'b/package.json': JSON.stringify({ name: 'b', version: '1.0.0', plugbay: { components: [component] } }),
      'b/t.ts': code,
      'x.xml': '<serviceDescription><id>x</id><transportId>t</transportId></serviceDescription>',
    },
  });
  expect((await host.invoke('x')).body.detail).toContain('refused ****');
  await eventually(() => expect(host.log()).toContain('with ****'));
  expect(host.log()).not.toContain('made-up');
});

test('a secret is masked in a large answer too', async () => {
  const members =
    "activate({ properties }: any) { throw new Error(`no ${properties['.key']}` + ' x'.repeat(150_000)); }";
  const host = await startHost({
    files: inFolder('b', componentBundle('b', members)),
    config: { components: { 'b.main': { '.key': 'made-up-other' } } },
  });
  const { text } = await host.get('/api/bundles');
  expect(text.length).toBeGreaterThan(300_000);
  expect([text.includes('no ****'), text.includes('made-up')]).toEqual([true, false]);
});

test('an ID token does not open the API, and an unverified address is not believed', async () => {
  const { publicKey, privateKey } = await generateKeyPair('ES256');
  const keys = [await exportJWK(publicKey)];
  const issuer = await webServer(() => ({
    body: JSON.stringify({ issuer: issuer.url, jwks_uri: `${issuer.url}/keys`, keys }),
  }));
  const oidc = { issuer: issuer.url, audience: 'app', clientId: 'app' };
  const host = await startHost({
    files: inFolder('me', serviceBundle('me', 'return call.user.email;')),
    config: { auth: { oidc } },
  });
  const bearing = async (claims, typ) => {
    const token = new SignJWT({ iss: issuer.url, aud: 'app', sub: 'ada', email: 'ada@example.org', ...claims });
    const signed = await token.setProtectedHeader({ alg: 'ES256', typ }).setExpirationTime('5m').sign(privateKey);
    return { headers: { authorization: `Bearer ${signed}` } };
  };
  for (const claims of [
    {},
    { nonce: 'n', azp: 'app' },
    { nonce: 'n', client_id: 'app' },
    { at_hash: 'h', scope: 'openid' },
    { typ: 'ID' },
  ])
    expect(await host.invoke('me', {}, await bearing(claims))).toMatchObject(
      refusal(401, 'UNAUTHENTICATED', /ID token/),
    );
  for (const [claims, typ] of [[{}, 'at+jwt'], [{ scope: 'call' }], [{ scp: 'call', nonce: 'n' }], [{ typ: 'Bearer' }]])
    expect(await answerOf(host, 'me', '', await bearing(claims, typ))).toBe('ada@example.org');
  for (const [verified, email] of [
    ['false', ''],
    [false, ''],
    ['true', 'ada@example.org'],
  ])
    expect(await answerOf(host, 'me', '', await bearing({ scope: 'call', email_verified: verified }))).toBe(email);

  host.configure({ auth: { oidc: { ...oidc, userClaim: 'email' } } });
  const unverified = await bearing({ scope: 'call', email_verified: 'false' });
  await eventually(async () =>
    expect(await host.invoke('me', {}, unverified)).toMatchObject(refusal(401, 'UNAUTHENTICATED', /not verified/)),
  );
});
