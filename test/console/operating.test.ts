import fs from 'node:fs';
import path from 'node:path';
import { parse } from 'yaml';
import { descriptionXml, httpDescription, serviceBundle } from '../support/bundles.js';
import { inFolder, zipOf } from '../support/folders.js';
import { startHost } from '../support/host.js';
import { webServer } from '../support/servers.js';
import { eventually } from '../support/wait.js';
import { describeInBrowser, expectAccessible, openConsole } from './browser.js';

const MARKUP = '<img src=x onerror=alert(1)>';
const LONG = 'open'.repeat(16);
const answers = { 200: { description: 'Done' } };
const CRM = JSON.stringify({
  openapi: '3.0.3',
  paths: {
    '/fine': { get: { operationId: 'fine', responses: answers } },
    '/down': { post: { operationId: 'down', responses: answers } },
  },
});

describeInBrowser('the console, for an operator', () => {
  test('leads from its first page to the failing service, its cause, its request, its connection and the audit', async () => {
    const far = await webServer(({ url, headers }) => {
      if (url === '/open') return {};
      if (url === '/soap') return { status: 401, headers: { 'www-authenticate': 'Digest realm="r", nonce="n"' } };
      if (headers.authorization !== 'Bearer the-right-token') return { status: 401 };
      return url === '/down' ? { status: 503, body: `No disk ${MARKUP}` } : { body: 'ok' };
    });
    const connections = {
      crm: { url: far.url, token: 'the-right-token' },
      stale: { url: `${far.url}/hooks/a-secret-path`, token: 'an-expired-token' },
      [LONG]: { url: `${far.url}/open`, token: 'an-expired-token' },
      digest: { url: `${far.url}/soap`, username: 'svc', password: 'never-as-it-is' },
      soap: { url: `${far.url}/ws`, username: 'svc', password: 'never-as-it-is', wsSecurity: 'digest' },
      queue: { url: far.url.replace('http', 'amqp') },
    };
    const files = { 'crm.json': CRM, 'orders.sql': '-- name: all\nselect 1 as one;' };
    const host = await startHost({ files, config: { connections } });
    const { page, role, field, press, sees, shows } = await openConsole(host.url);
    await role('heading', 'Catalog').waitFor();

    await host.invoke('crm_fine');
    await host.invoke('crm_down', {}, { headers: { 'x-request-id': 'ticket-7' } });
    await page.reload();
    await shows('.health .who', ['crm_downfailing', 'crm_fine']);
    await sees(`No disk ${MARKUP}`);
    await sees('extensions/orders.sql: ');
    await shows('.top-bar .badge', ['1 failing']);
    await expectAccessible(page);

    await field('Request id').fill('no-such-request');
    await press('Find its call');
    await sees('This request is not known');
    await page.goBack();
    await role('link', 'ticket-7').click();
    await sees('TRANSPORT_FAILED 503');
    await expectAccessible(page);

    await role('link', 'crm_down').click();
    await shows('.heading .badge', ['failing']);
    await shows('.items a:has(.badge.bad) .name', ['down']);
    await sees('1 call, 1 failed in the last hour');
    await sees(`No disk ${MARKUP}`, role('region', 'Health'));
    await expectAccessible(page);
    await role('link', 'extensions/crm.json').click();
    await shows('.items a:has(.badge.warn) .name', ['orders.sql']);

    await role('link', 'Connections').click();
    await sees('(2 services)', role('region', 'crm'));
    const outcomes = {
      crm: 'It works',
      stale: 'It refuses the login',
      queue: 'It cannot be tested',
      [LONG]: 'with no login too',
      digest: 'It refuses the login',
      soap: 'inside a SOAP message',
    };
    for (const [name, outcome] of Object.entries(outcomes)) {
      await press(`Test ${name}`);
      await sees(outcome, role('region', name));
    }
    expect(new Set(far.seen.slice(2).map(({ method }) => method))).toEqual(new Set(['HEAD']));
    const schemesAt = (at) =>
      far.seen.filter(({ url }) => url === at).map(({ headers }) => headers.authorization?.split(' ')[0]);
    expect([schemesAt('/soap'), schemesAt('/ws')]).toEqual([[undefined, 'Digest'], [undefined]]);
    expect(await page.evaluate(() => document.documentElement.scrollWidth - innerWidth)).toBeLessThanOrEqual(0);
    expect((await host.get('/api/connections?all=true')).text).not.toMatch(/-token|secret-path/);
    await expectAccessible(page);

    await host.post('/api/bundles/plugbay-mail/stop');
    await role('link', 'Audit').click();
    await shows('.audit td:nth-child(4)', ['plugbay-mail', 'crm_down']);
    await expectAccessible(page);
    await field('Action').selectOption('call');
    await shows('.audit td:nth-child(5)', ['TRANSPORT_FAILED']);

    // A notice that the host does not answer must not outlast the host's return.
    await role('link', 'Connections').click();
    await page.route('**/test', (route) => route.abort());
    await press('Test crm');
    await sees('The host does not answer');
    host.drop('more.xml', httpDescription('more', far.url));
    await sees('It answers again now.');
    await role('link', 'Health 1 failing').click();
    await sees('1 service of 2 is failing');
    await page.route('**/api/health?*', (route) => route.abort());
    host.remove('more.xml');
    await sees('These figures are old');
  });

  test("shows a bundle's terms with lines that work, and offers a rollback just where it can", async () => {
    const settings = {
      region: { type: 'string', default: 'eu', description: MARKUP },
      key: { type: 'string', secret: true },
    };
    const manifest = { name: 'maps', version: '1.0.0', plugbay: { settings, permissions: { connections: ['tiles'] } } };
    const versioned = (name, version) => serviceBundle(name, `return '${version}';`, { version });
    const host = await startHost({
      files: {
        'sandbox/maps.zip': zipOf({ 'package.json': JSON.stringify(manifest) }),
        'sales.zip': zipOf(versioned('sales', '1.0.0')),
        ...inFolder('stock', versioned('stock', '1.0.0')),
        'note.xml': descriptionXml('note', { transport: 'stock' }),
      },
      env: { MAPS_KEY: 'a-made-up-key', MAPS_FIRST_KEY: 'another-made-up-key' },
    });
    const { page, role, press, sees, shows } = await openConsole(host.url, '#/bundles/maps');
    const linesOf = async (label) => parse(await page.locator(`pre[aria-label="${label}"]`).textContent()).bundles.maps;
    await shows('[aria-label=Permissions] td', ['Connection', 'tiles', 'Yes', 'missing']);
    await sees(MARKUP, role('region', 'Settings'));
    await expectAccessible(page);
    const maps = { ...(await linesOf('lines of the grant')), ...(await linesOf('lines of the settings')) };
    host.configure({ bundles: { maps } });
    await shows('.heading .badge', ['active']);
    await shows('[aria-label=Permissions] td .badge', ['granted']);
    host.configure({ bundles: { maps: { ...maps, ...(await linesOf('lines of an instance')) } } });
    await shows('[aria-label=Instances] td', ['first', 'region = eu', 'tiles → tiles-first']);
    expect(await page.content()).not.toContain('made-up-key');

    fs.writeFileSync(path.join(host.extensions, 'stock/package.json'), versioned('stock', '1.1.0')['package.json']);
    await page.goto(`${host.url}/#/bundles/stock`);
    await sees('which is a folder', role('region', 'History'));
    expect(await page.getByRole('button', { name: /Roll back/ }).count()).toBe(0);

    for (const [name, file] of [
      ['sales', 'sales.zip'],
      ['note.xml', 'note.xml'],
    ]) {
      host.remove(file);
      await page.locator('.items a', { hasText: name }).filter({ hasText: 'removed' }).click();
      await role('heading', name).waitFor();
      await page.getByRole('button', { name: /Roll back/ }).click();
      await press('Roll it back');
      await shows('.heading .badge', ['active']);
      await eventually(() => expect(fs.readdirSync(host.extensions)).toContain(file));
    }

    await page.goto(`${host.url}/#/bundles/sales`);
    host.drop('sales.zip', zipOf(versioned('sales', '1.1.0')));
    await page.getByRole('button', { name: /Roll back to 1.0.0/ }).click();
    await press('Roll it back');
    await sees('Rolled back to 1.0.0');
    host.drop('sales.zip', zipOf(versioned('sales', '1.2.0')));
    await page.getByText('Rolled back to 1.0.0').waitFor({ state: 'detached' });
  });
});
