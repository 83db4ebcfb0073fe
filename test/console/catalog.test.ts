import { exec, execFile } from 'node:child_process';
import { promisify } from 'node:util';
import { echo, GUARDED, oneFile, ORDER, proxy, serve, tokenOf } from '../server/catalog-samples.js';
import { startHost } from '../support/host.js';
import { eventually } from '../support/wait.js';
import { describeInBrowser, expectAccessible, openConsole } from './browser.js';

const NAMES = '.items .name';
const MARKUP = '<img src=x><b>bold</b>';
const described = (id, transportId, more = '') =>
  `<serviceDescription><id>${id}</id><transportId>${transportId}</transportId><name>${id}</name>${more}</serviceDescription>`;

describeInBrowser('the catalog in the console', () => {
  test('a builder behind a proxy with a prefix finds a service, calls it, and copies calls that work', async () => {
    const host = await startHost({ files: { 'order.service.ts': ORDER, 'menu.service.ts': echo('menu') } });
    const front = await proxy(({ url }) => url.startsWith('/bay/') && host.url + url.slice('/bay'.length));
    const { page, role, field, press, sees, shows } = await openConsole(`${front}/bay`);
    await field('Group').selectOption('general');
    await shows(NAMES, ['menu', 'Order total']);
    await expectAccessible(page);
    await role('heading', 'Catalog').press('/');
    await page.keyboard.type('adds up');
    await shows(NAMES, ['Order total']);
    await field('Language').selectOption('de');
    await page.getByRole('link', { name: /Bestellsumme/ }).press('Enter');
    await shows('h1:focus', ['Bestellsumme']);
    await page.reload();
    await shows(NAMES, ['Bestellsumme']);

    await field('Customer').fill('nobody');
    await field('Customer').press('Enter');
    await sees('The ledger is closed.', page.getByRole('alert'));

    const customer = `O'Neil "$HOME" \\ \`x\`\nØstre gate`;
    await field('Customer').fill(customer);
    await field('Due').fill('2031-02-03');
    expect(await field('Rush').isVisible()).toBe(false);
    await page.getByText('Advanced (1)').click();
    await field('Rush').selectOption('true');
    for (const [index, item] of ['pen', 'ink', 'pad'].entries()) {
      await press('Add a row to Lines');
      await role('group', `Lines, row ${index + 1}`)
        .locator('textarea:focus')
        .fill(item);
      await field('count')
        .nth(index)
        .fill(String(index + 1));
    }
    await press('Remove row 2');
    await press('Call');
    await shows('.outputs td', ['pen', '1', 'pad', '3']);
    await page.locator('summary', { hasText: 'Trace' }).click();
    await sees('sent lines', role('list', 'Stages of the call'));
    await expectAccessible(page);

    const summary = `${customer}|2031-02-03|true`;
    const copied = async (form) => {
      await press(form);
      await press(`Copy as ${form}`);
      return eventually(async () => {
        const text = await page.evaluate('navigator.clipboard.readText()');
        expect(text).toContain(form);
        return text;
      });
    };
    const env = { ...process.env, no_proxy: '127.0.0.1' };
    expect(JSON.parse((await promisify(exec)(await copied('curl'), { env })).stdout).outputs.summary).toBe(summary);
    const program = `${await copied('fetch')}\nprocess.stdout.write(outputs.summary);`;
    expect((await promisify(execFile)(process.execPath, ['--input-type=module', '-e', program])).stdout).toBe(summary);
  });

  test('text stays text, passwords are masked, a login is asked for, and long lists have pages', async () => {
    const far = await serve(({ headers }, response) => {
      if (headers.authorization === `Basic ${btoa('ada:open sesame')}`) response.end('welcome');
      else response.writeHead(401, { 'www-authenticate': 'Basic realm="far"' }).end();
    });
    const locked = `<credentials providerId="basic"><property name="realm" value="Vault"/></credentials>
      <inbound><parameters><parameter><id>request-url</id></parameter></parameters></inbound>
      <outbound><parameters><parameter><id>response-entity</id></parameter></parameters></outbound>`;
    const id = `a/${MARKUP}?#%`;
    const inputs = {
      xml: { type: 'string', name: MARKUP, description: MARKUP },
      password: 'string',
      constructor: 'string?',
    };
    const odd = oneFile(
      { id, name: MARKUP, description: MARKUP, inputs, outputs: { xml: 'string' } },
      '(given) => given',
    );
    const many = Array.from({ length: 60 }, (_, index) => [
      `s${index}.xml`,
      described(`idle-${100 + index}`, 'absent'),
    ]);
    const files = { 'odd.service.ts': odd, 'locked.xml': described('locked', 'HTTPServiceTransport', locked) };
    const host = await startHost({ files: { ...files, ...Object.fromEntries(many) } });
    const { page, role, field, press, sees, shows } = await openConsole(
      host.url,
      `#/services/${encodeURIComponent(id)}`,
    );

    await field(MARKUP).fill(`${MARKUP}\n<second/>`);
    await field('password').fill('hunter-two');
    expect(await field('password').getAttribute('type')).toBe('password');
    await press('Call');
    await shows('.outputs pre', [`${MARKUP}\n<second/>`]);
    await shows('h1', [MARKUP]);
    expect(await page.locator('main img, main b').count()).toBe(0);
    expect(await page.locator('.snippet').textContent()).toContain('"password":"<password>"');

    await page.goto(`${host.url}/#/services/locked`);
    await field('request-url').fill(far);
    await press('Call');
    await sees('Your login for Vault');
    await field('User name').fill('ada');
    await field('Password').fill('open barley');
    await press('Call');
    await sees('Your login was refused', page.locator('.result:not([aria-busy=true])'));
    await field('Password').fill('open sesame');
    await expectAccessible(page);
    await field('Password').press('Enter');
    await shows('.outputs .value', ['welcome']);
    expect(await page.locator('main').textContent()).not.toContain('sesame');

    await field('Search services').fill('idle-');
    await sees('60 services');
    await press('Next');
    await page.getByRole('link', { name: /idle-159/ }).click();
    expect(await page.locator(NAMES).count()).toBe(10);
    await sees('transport absent missing', role('region', 'Why'));
    await field('Search services').fill('zebra');
    await sees('Nothing matches “zebra”');
    host.drop('zebra.xml', described('zebra', 'absent'));
    await shows(NAMES, ['zebra']);
    await page.goto(`${host.url}/#/services/zebr`);
    await sees('Did you mean "zebra"?');
    await host.stop();
    await sees('Offline, retrying');
  });

  test('a user signs in with a token, sees what the rules allow, and is told when the token ends', async () => {
    const host = await startHost(GUARDED);
    const { page, role, field, sees, shows, press } = await openConsole(host.url, '#/services?group=general');
    const signIn = async (token) => {
      await field('Token').fill(token);
      await field('Token').press('Enter');
    };
    await signIn('wrong');
    await sees('not one that this host knows');
    await expectAccessible(page);
    await signIn(` ${tokenOf('root')} `);
    await shows(NAMES, ['menu', 'payroll']);
    await role('link', 'Bundles').waitFor();
    await press('Sign out');
    await signIn(tokenOf('eve'));
    await shows(NAMES, ['menu']);
    await shows('.top-bar nav a', ['Catalog']);

    await field('Theme').selectOption('dark');
    await page.reload();
    await shows('.connection', ['Live']);
    host.drop('news.service.ts', echo('news'));
    await page.getByRole('link', { name: /news/ }).click();
    await press('Call');
    await shows('.outputs .value', ['news']);
    expect(await page.evaluate('getComputedStyle(document.body).colorScheme')).toBe('dark');
    expect(await page.locator('.snippet').textContent()).toContain('Bearer $PLUGBAY_TOKEN');
    await page.goto(`${host.url}/#/bundles`);
    await sees('This page is for admins');

    host.configure({ auth: { tokens: GUARDED.config.auth.tokens.slice(0, 1) } });
    await sees('Your sign-in has ended');
  });
});
