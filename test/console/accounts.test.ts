import fs from 'node:fs';
import path from 'node:path';
import YAML from 'yaml';
import { Records } from '../../host/services/store/records.js';
import { as, auth, KEYS } from '../e2e/state/parts.js';
import { storeWith } from '../services/store/stores.js';
import { httpDescription } from '../support/bundles.js';
import { afterTest } from '../support/cleanup.js';
import { projectRoot, tempFolder } from '../support/folders.js';
import { plugbay, send, startHost } from '../support/host.js';
import { examplesOn } from '../support/manual.js';
import { startIssuer } from '../support/oidc.js';
import { sql, startPostgres } from '../support/postgres.js';
import { freePort } from '../support/programs.js';
import { basic, webServer } from '../support/servers.js';
import { describeInBrowser, expectAccessible, openConsole } from './browser.js';

const tokenOf = (user) => as(user).authorization.slice('Bearer '.length);

describeInBrowser("a connection with each user's own account", () => {
  test('users connect through the console, and two replicas renew a rotating token once', async () => {
    const shift = path.join(tempFolder({ shift: '0' }), 'shift');
    const clock = {
      nodeArgs: ['--import', path.join(projectRoot, 'test/support/shifted-clock.js')],
      env: { CLOCK_SHIFT_FILE: shift },
    };
    const [issuer, server, port] = await Promise.all([
      startIssuer({ ...clock, env: { ...clock.env, ROTATE_REFRESH_TOKENS: 'yes' } }),
      startPostgres(),
      freePort(),
    ]);
    afterTest(server.stop);
    const registration = {
      grant_types: ['authorization_code', 'refresh_token'],
      redirect_uris: [`http://127.0.0.1:${port}/`],
    };
    const { body: client } = await send(`${issuer.url}/reg`, { body: registration });
    // The far side asks the provider whose token it was given.
    const far = await webServer(async ({ headers: { authorization } }) => {
      const { status, body } = await send(`${issuer.url}/me`, { headers: { authorization } });
      return { status, body: body.sub };
    });
    const calendar = {
      ...YAML.parse(examplesOn('reference/as-the-user.md', 'yaml')[0]).connections.calendar,
      url: far.url,
      authorizationUrl: `${issuer.url}/auth`,
      tokenUrl: `${issuer.url}/token`,
      clientId: client.client_id,
      clientSecret: client.client_secret,
      scope: 'openid offline_access',
    };
    const more =
      '<effect>read</effect><credentials providerId="connection"><property name="alias" value="calendar"/></credentials>';
    const files = Object.fromEntries(
      ['me', 'cached'].map((id) => [
        `${id}.xml`,
        httpDescription(id, { 'request-url': 'connection:calendar' }, { inputs: [], more }),
      ]),
    );
    const url = await server.newDatabase();
    const services = { cached: { policies: { cache: { ttlMs: 60_000, shared: true } } } };
    const config = { auth, store: { url, keys: KEYS }, connections: { calendar }, services };
    const hosts = await Promise.all(
      [['--port', `${port}`], []].map((args) => startHost({ files, config, args, ...clock })),
    );
    const [host] = hosts;
    const me = async (user, n = 0, id = 'me') => {
      const { body } = await hosts[n % 2].invoke(id, {}, { headers: as(user) });
      return body.outputs?.['response-entity'] ?? body.code;
    };
    expect((await host.get('/api/bundles', as('root'))).body.problems).toEqual([]);

    const { status, body } = await host.invoke('me', {}, { headers: as('ada') });
    expect([status, body.code, body.connection, far.seen]).toEqual([401, 'CONNECT_REQUIRED', 'calendar', []]);
    expect((await plugbay(['call', 'me', '--url', host.url, '--token', tokenOf('ada')])).stderr).toContain(
      body.connectUrl,
    );
    const tool = { jsonrpc: '2.0', id: 1, method: 'tools/call', params: { name: 'me', arguments: {} } };
    expect(
      (await host.post('/mcp', tool, { ...as('ada'), accept: 'application/json, text/event-stream' })).text,
    ).toContain(body.connectUrl);

    async function openAs(user) {
      const opened = await openConsole(host.url, new URL(body.connectUrl).hash, [issuer.url]);
      await opened.field('Token').fill(tokenOf(user));
      await opened.press('Sign in');
      const connect = async (name, button = 'Go on') => {
        await opened.press('Connect');
        await opened.field('Name').fill(name);
        await opened.press(button);
      };
      return { ...opened, connect };
    }
    const [ada, bob] = await Promise.all([openAs('ada'), openAs('bob')]);
    await bob.sees('This link is for someone else');
    expect(await bob.role('button', 'Connect').count()).toBe(0);
    await ada.connect('', 'Cancel');
    await ada.sees('The provider gave no access');
    await ada.connect('ada.there');
    await ada.sees('Your account for calendar is connected');
    await expectAccessible(ada.page);
    expect(await Promise.all([me('ada', 1), me('ada', 0, 'cached'), me('bob', 0, 'cached')])).toEqual([
      'ada.there',
      'ada.there',
      'CONNECT_REQUIRED',
    ]);

    await bob.page.goto(`${host.url}/#/services/me`);
    await bob.press('Call');
    await bob.role('link', 'Connect your account').click();
    await bob.connect('bob.there');
    await bob.sees('is connected');
    expect(await me('bob', 0, 'cached')).toBe('bob.there');

    for (const round of [1, 2]) {
      fs.writeFileSync(`${shift}.next`, String(round * 700_000));
      fs.renameSync(`${shift}.next`, shift);
      expect(await Promise.all(Array.from({ length: 50 }, (_, n) => me('ada', n)))).toEqual(
        Array(50).fill('ada.there'),
      );
      expect(issuer.grants('refresh_token')).toBe(round);
    }
    const token = far.seen.at(-1).headers.authorization.slice('Bearer '.length);
    expect(JSON.stringify((await sql(url, 'select * from plugbay_records')).rows) + host.log()).not.toContain(token);

    const kept = await new Records(storeWith({ url, keys: KEYS }), 'account').list();
    const { refreshToken } = kept.find(({ value }) => value.accessToken === token).value;
    const headers = {
      authorization: basic(client.client_id, client.client_secret),
      'content-type': 'application/x-www-form-urlencoded',
    };
    expect((await send(`${issuer.url}/token/revocation`, { body: `token=${refreshToken}`, headers })).status).toBe(200);
    expect([await me('ada'), await me('ada', 1), await me('bob')]).toEqual([
      'CONNECT_REQUIRED',
      'CONNECT_REQUIRED',
      'bob.there',
    ]);

    await bob.role('link', 'Accounts').click();
    await bob.press('Remove calendar');
    await bob.sees('You have connected no account');
    expect(await me('bob', 1)).toBe('CONNECT_REQUIRED');
    const { events } = (await host.get('/api/audit?action=connect', as('root'))).body;
    expect(events).toMatchObject([
      { user: 'bob', removed: true },
      { user: 'bob' },
      { user: 'ada', subject: 'calendar' },
    ]);
  });
});
