import { as, release, startSharedHost, tokenOf } from '../e2e/teams/shared-host.js';
import { componentBundle, descriptionXml, field, httpDescription } from '../support/bundles.js';
import { zipOf } from '../support/folders.js';
import { startHost } from '../support/host.js';
import { describeInBrowser, expectAccessible, openConsole } from './browser.js';

const MARKUP = '<img src=x><b>bold</b>';

describeInBrowser("a bundle's page", () => {
  test('a member sees what is their own: callers, usage, live logs, a held-back update, and rollbacks', async () => {
    const body = `console.log('asked for ' + text); if (text === 'fail') throw new Error('no'); return 'one';`;
    const file = (name) => descriptionXml('sales-file', { transport: 'sales', name });
    const host = await startSharedHost({
      files: { 'crm.zip': zipOf(release('crm', '1.0.0')), 'crm.xml': descriptionXml('crm-file', { transport: 'crm' }) },
      config: { bundles: { '*': { breakingChanges: 'refuse' } } },
    });
    await host.deploy('sales', release('sales', '1.0.0', { id: 'lookup', body }));
    await host.deploy('sales', release('sales', '1.1.0', { id: 'lookup', inputs: ['text', 'more'] }));
    for (const name of ['Old', 'New']) await host.deployFile('sales.xml', file(name));
    const { page, role, field, press, sees, shows } = await openConsole(host.url, '#/bundles');
    await field('Token').fill(tokenOf('sam'));
    await field('Token').press('Enter');
    await shows('.items .name', ['sales', 'sales.xml']);
    await role('link', 'Bundles').waitFor();
    await page.getByRole('link', { name: /^sales\.xml/ }).click();
    await page.getByRole('button', { name: /^Roll back to/ }).click();
    await press('Roll it back');
    await sees('Old', role('region', 'Its services'));

    await page.getByRole('link', { name: /^sales active/ }).click();
    await page.getByRole('button', { name: /^Roll back to 1\.0\.0/ }).click();
    await sees(/Breaks callers:.*"more"/);
    expect(await host.answer('lookup')).toBe('1.1.0');
    await expectAccessible(page);
    await press('Roll it back');
    await sees('Version 1.0.0');
    expect(await host.answer('lookup', MARKUP)).toBe('one');
    await host.answer('lookup', 'fail');
    await sees(`asked for ${MARKUP}`, page.getByRole('log'));
    expect(await page.locator('main img, main b').count()).toBe(0);
    await field('Filter the log').fill('ASKED FOR F');
    await shows('.log bdi', ['asked for fail']);

    host.drop('sales.zip', zipOf(release('sales', '1.2.0', { id: 'lookup', inputs: ['other'] })));
    await sees('An update is held back; version 1.0.0 still runs');
    await sees(/"text".*"web" made 3 calls/, page.getByRole('alert'));
    await sees('An admin can approve it.');
    await sees('web: 3 calls, 1 failed');

    await role('link', 'lookup').click();
    await sees('Owned by the team sales');
    await sees('3 calls, 1 failed in the last hour');
    expect(await page.locator('.bars .failed').count()).toBe(1);
    await press('Call');
    await page.locator('summary', { hasText: 'Trace' }).click();
    await role('list', 'Stages of the call').waitFor();
    await expectAccessible(page);
    await page.goto(`${host.url}/#/services/crm`);
    await sees('Owned by the team crm');
    expect(await role('region', 'Usage').count()).toBe(0);
    expect((await host.get('/api/bundles/crm.xml/services', as('sam'))).status).toBe(403);
  });

  test('Stop names what rests on a bundle first, and its services then say to start it', async () => {
    const needs = (name, wanted, provides) =>
      zipOf(componentBundle(name, '', { component: { provides, references: [wanted] } }));
    const http = field('http', 'IServiceTransport', { target: '(component.name=*http*)' });
    const host = await startHost({
      files: {
        'towns.xml': httpDescription('towns', { 'request-url': 'http://127.0.0.1/' }),
        'relay.zip': needs('relay', http, ['acme.Relay']),
        'report.zip': needs('report', field('relay', 'acme.Relay'), []),
        'apart.zip': zipOf(release('apart', '1.0.0')),
        'about.zip': zipOf({
          'package.json': JSON.stringify({ name: 'about', author: MARKUP, homepage: 'javascript:1', plugbay: {} }),
          'README.md': `Read ${MARKUP}`,
        }),
      },
    });
    const { page, role, press, sees, shows } = await openConsole(host.url, '#/bundles/plugbay-http');
    await role('button', 'Stop').dblclick();
    const question = role('group', 'Stop plugbay-http?');
    await question.waitFor();
    expect(await question.getByRole('link').allTextContents()).toEqual(
      expect.arrayContaining(['towns', 'relay', 'report']),
    );
    expect(await question.textContent()).not.toContain('apart');
    await expectAccessible(page);
    await press('Cancel');
    await shows('button:focus', ['Stop']);
    expect((await host.bundle('plugbay-http')).state).toBe('active');
    await press('Stop');
    await press('Stop it');
    await shows('.heading .badge', ['disabled']);
    expect((await host.bundle('report')).state).toBe('waiting');
    await page.goto(`${host.url}/#/services/towns`);
    await sees('Its bundle "plugbay-http" is stopped. Start it');
    expect(await page.locator('main').textContent()).not.toContain('Install it');

    // What a vendor says of its bundle stays text.
    await page.goto(`${host.url}/#/bundles/about`);
    for (const text of [`Author: ${MARKUP}`, `Read ${MARKUP}`]) await sees(text, role('region', 'About'));
    expect(await role('region', 'About').locator('img, b, a').count()).toBe(0);
  });
});
