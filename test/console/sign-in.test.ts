import fs from 'node:fs';
import path from 'node:path';
import { echo } from '../server/catalog-samples.js';
import { refusal, serviceBundle } from '../support/bundles.js';
import { inFolder, projectRoot, tempFolder } from '../support/folders.js';
import { send, startHost } from '../support/host.js';
import { AUDIENCE, startIssuer } from '../support/oidc.js';
import { eventually } from '../support/wait.js';
import { describeInBrowser, expectAccessible, openConsole } from './browser.js';

const MINUTE = 60_000;

/** The console of a host whose provider knows it as a public client. `later` moves all three clocks on. */
async function openWithProvider(fragment, { services } = {}) {
  const shift = path.join(tempFolder({ shift: '0' }), 'shift');
  const clock = {
    nodeArgs: ['--import', path.join(projectRoot, 'test/support/shifted-clock.js')],
    env: { CLOCK_SHIFT_FILE: shift },
  };
  const files = {
    ...inFolder('whoami', serviceBundle('whoami', 'return call.user.id;')),
    'menu.service.ts': echo('menu', { inputs: { text: 'string?', cardPin: 'string?' } }),
  };
  const [issuer, host] = await Promise.all([startIssuer(clock), startHost({ files, ...clock })]);
  const { body: client } = await send(`${issuer.url}/reg`, {
    body: {
      token_endpoint_auth_method: 'none',
      grant_types: ['authorization_code', 'refresh_token'],
      redirect_uris: [`${host.url}/`],
      post_logout_redirect_uris: [`${host.url}/`],
    },
  });
  const oidc = {
    ...issuer.settings,
    clientId: client.client_id,
    scope: 'openid call',
    signInParameters: { resource: AUDIENCE },
  };
  const configure = async (changes) => {
    const reloads = () => host.log().split('The configuration was reloaded').length;
    const before = reloads();
    host.configure({ auth: { oidc: { ...oidc, ...changes } }, services });
    await eventually(() => expect(reloads()).toBeGreaterThan(before));
  };
  await configure();
  const opened = await openConsole(host.url, fragment, [issuer.url]);
  const { page, press, field } = opened;
  const leave = () => press(`Sign in at ${new URL(issuer.url).host}`);
  let ahead = 0;
  return {
    ...opened,
    host,
    issuer,
    configure,
    leave,
    async signIn(name, button = 'Go on') {
      await leave();
      await field('Name').fill(name);
      await press(button);
    },
    async later(ms, { inBrowser = true } = {}) {
      fs.writeFileSync(`${shift}.next`, String((ahead += ms)));
      fs.renameSync(`${shift}.next`, shift);
      if (inBrowser) await page.clock.setSystemTime(Date.now() + ahead);
    },
    kept: () => page.evaluate("JSON.parse(sessionStorage['plugbay:/:provider-tokens'] ?? 'null')"),
  };
}

describeInBrowser('signing in at the provider', () => {
  test('returns to the page asked for, renews unnoticed, tells of the end, and signs out at the provider too', async () => {
    const asked = '#/services/whoami?group=general&text=who%20am';
    const { page, host, role, field, press, sees, shows, leave, signIn, later, kept } = await openWithProvider(asked);
    await sees('Use a token instead');
    await expectAccessible(page);
    await signIn('ada');
    await shows('.user', ['ada']);
    expect(page.url()).toBe(`${host.url}/${asked}`);

    await field('text').fill('typed');
    const first = await kept();
    await later(11 * MINUTE);
    const expired = await host.get('/api/session', { authorization: `Bearer ${first.accessToken}` });
    expect(expired).toMatchObject(refusal(401, 'UNAUTHENTICATED', /expired/));
    await press('Call');
    await shows('.outputs .value', ['ada']);
    expect(await field('text').inputValue()).toBe('typed');
    // An open page would renew by itself, and a reload just then would lose the one refresh token that is still good.
    await page.goto('about:blank');
    await later(11 * MINUTE, { inBrowser: false });
    await page.goto(`${host.url}/${asked}`);
    await shows('.connection', ['Live']);

    await field('text').fill('typed');
    await later(120 * MINUTE);
    await sees('Your sign-in has ended');
    await expectAccessible(page);
    // The provider still knows the user, and asks nothing.
    await leave();
    await shows('.user', ['ada']);
    expect(page.url()).toBe(`${host.url}/${asked}`);
    expect(await field('text').inputValue()).toBe('typed');

    const { refreshToken, accessToken } = await kept();
    await press('Sign out');
    await press('No, stay');
    await sees('Use a token instead');
    expect(await page.evaluate('sessionStorage.length')).toBe(0);
    expect(await host.post('/api/sign-in/tokens', { refreshToken })).toMatchObject(
      refusal(401, 'UNAUTHENTICATED', /Sign in again/),
    );
    await signIn('ops');
    await role('link', 'Bundles').waitFor();
    for (const secret of [refreshToken, accessToken]) expect(host.log()).not.toContain(secret);
  });

  test('shows the services that need no sign-in, though the catalog does', async () => {
    const service = (id) => `import { defineService } from 'plugbay/sdk';
      export default defineService({ id: '${id}', inputs: { note: 'string?' }, outputs: { dish: 'string' }, run: () => ({ dish: 'Soup' }) });`;
    const invoke = { special: ['anonymous'] };
    const host = await startHost({
      files: Object.fromEntries(['menu', 'hidden', 'closed'].map((id) => [`${id}.service.ts`, service(id)])),
      config: {
        auth: { tokens: [{ token: 'made-up-0123456789', user: 'kim' }] },
        services: { menu: { invoke }, hidden: { invoke, discover: { users: [] } } },
      },
    });
    const { page, role, field, press, sees, shows } = await openConsole(host.url);
    await shows('[aria-label="Open services"] a', ['menu']);
    await role('link', 'menu').click();
    await field('note').fill('typed');
    await press('Call');
    await sees('Soup');

    await page.goto(`${host.url}/#/sign-in`);
    await field('Token').fill('made-up-0123456789');
    await field('Token').press('Enter');
    await shows('.user', ['kim']);
    await page.goto(`${host.url}/#/services/menu`);
    expect(await field('note').inputValue()).toBe('typed');
    await shows('.result', []);
    await press('Sign out');
    await shows('.user', []);
    await page.goto(`${host.url}/#/services/menu`);
    await eventually(async () => expect(await field('note').inputValue()).toBe(''));
  });

  test('says why it failed, and keeps the page for the next try', async () => {
    const services = { menu: { discover: { special: ['anonymous'] } } };
    const opened = await openWithProvider('#/services/menu', { services });
    const { page, host, issuer, role, field, press, sees, shows, leave, signIn, later, configure } = opened;
    await field('text').fill('typed');
    await field('cardPin').fill('4711');
    await role('link', 'Sign in').click();
    await signIn('ada', 'Cancel');
    await sees('did not sign you in (<b>cancelled</b>)');
    await configure({ scope: 'openid', signInParameters: {} });
    await signIn('ada');
    await sees(/not a JWT.*auth\.oidc\.scope/);
    await expectAccessible(page);
    await configure();
    await signIn('ada');
    await shows('h1', ['menu']);
    await shows('.user', ['ada']);
    expect([await field('text').inputValue(), await field('cardPin').inputValue()]).toEqual(['typed', '']);

    // A bookmark of the way back changes nothing for one who is signed in.
    await page.goto(`${host.url}/?code=old&state=old`);
    await shows('.user', ['ada']);
    expect(page.url()).toBe(`${host.url}/`);

    await issuer.stop();
    await later(9.5 * MINUTE);
    await page.reload();
    await shows('.user', ['ada']);
    await press('Sign out');
    await sees('You may still be signed in at the identity provider');
    await page.goto(`${host.url}/?code=old&state=old`);
    await sees('not begun in this tab');
    await configure({ staleKeysMs: 0 });
    await leave();
    await sees('cannot reach the identity provider');
  });
});
