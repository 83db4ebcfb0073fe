import { generateKeyPairSync } from 'node:crypto';
import fs from 'node:fs';
import path from 'node:path';
import { TOWN, townApi } from '../server/catalog-samples.js';
import { answerOf, descriptionXml, serviceBundle } from '../support/bundles.js';
import { zipOf } from '../support/folders.js';
import { startHost } from '../support/host.js';
import { eventually } from '../support/wait.js';
import { describeInBrowser, expectAccessible, openConsole } from './browser.js';

const bundle = (name, version, component, source = 'export default class {}') =>
  zipOf({
    'package.json': JSON.stringify({ name, version, plugbay: { components: [{ module: 'main.ts', ...component }] } }),
    'main.ts': source,
  });
const CLOCK = { name: 'acme.clock', provides: ['acme.Clock'] };
const REPORT = { name: 'acme.report', references: [{ name: 'clock', interface: 'acme.Clock', field: 'clock' }] };

describeInBrowser("the admin's views of the console", () => {
  test('bundles show what is missing and why, change as files are dropped, and can be stopped', async () => {
    const host = await startHost({ files: { 'report.zip': bundle('report', '1.0.0', REPORT), 'cut.xml': '<service' } });
    const { page, role, press, sees, shows } = await openConsole(host.url, '#/bundles');
    await sees('1 problem with files');
    await expectAccessible(page);
    await role('region', 'Bundles')
      .getByRole('link', { name: /^report/ })
      .click();
    await shows('.heading .badge', ['waiting']);
    await shows('.graph .missing .title', ['acme.Clock']);
    await sees('No installed bundle offers it.', role('region', 'Why'));
    await expectAccessible(page);

    host.drop('clock.zip', bundle('clock', '2.0.0', CLOCK));
    await shows('.heading .badge', ['active']);
    await shows('.graph .title', ['acme.report', 'acme.clock']);
    await page.locator('.graph a').click();
    await shows('h1', ['clock']);
    await press('Stop');
    await press('Stop it');
    await shows('.heading .badge', ['disabled']);
    await page.locator('.wire.unmet').waitFor({ state: 'attached' });
    expect((await host.bundle('report')).state).toBe('waiting');
    await press('Start');
    await shows('.heading .badge', ['active']);

    host.drop('clock.zip', bundle('clock', '3.0.0', CLOCK, 'throw new Error("<b>No springs</b>");'));
    await sees('An update is held back; version 2.0.0 still runs');
    await sees('<b>No springs</b>', page.getByRole('alert'));
    host.remove('clock.zip');
    await shows('.heading .badge', ['removed']);
    await page.evaluate("location.hash = '#/bundles/never-there'");
    await sees('No bundle has this name');
  });

  test('a bundle and a loose file that would break callers are approved with a button', async () => {
    const release = (input) => ({
      'a.zip': zipOf(
        serviceBundle('a', 'return 1;', { files: { 'service.xml': descriptionXml('a', { inputs: [input] }) } }),
      ),
      'x.xml': descriptionXml('x', { transport: 'b', inputs: [input] }),
      'b.zip': zipOf(serviceBundle('b', 'return 1;')),
    });
    const host = await startHost({
      files: release('text'),
      config: { bundles: { '*': { breakingChanges: 'refuse' } } },
    });
    for (const id of ['a', 'x']) await answerOf(host, id);
    for (const [name, content] of Object.entries(release('other'))) host.drop(name, content);
    const { page, role, press, sees } = await openConsole(host.url, '#/bundles');
    await sees('1 problem with files');
    await expectAccessible(page);
    await press('Approve the update of extensions/x.xml');
    await role('region', 'Bundles').getByRole('link', { name: /^a\b/ }).click();
    await press('Approve the update of a');
    for (const id of ['a', 'x']) await eventually(() => host.outputs(id, { other: 'taken' }));
  });

  test('a URL becomes a service that is tried, saved, replaced on request, or downloaded', async () => {
    const api = await townApi();
    const host = await startHost();
    const { page, role, field, press, sees, shows } = await openConsole(host.url, '#/new');
    await field('Name').fill('Town lookup');
    await field('URL').fill('towns');
    await sees('must be an http or https URL');
    await field('URL').fill(`${api.url}/towns/St%20Olav?lang=en`);
    await press('St%20Olav');
    await press('en');
    expect(await field('URL').inputValue()).toBe(`${api.url}/towns/{town}?lang={lang}`);
    await press('Fetch a sample');
    await sees('districts', role('region', 'Preview'));
    expect(await field('Sample answer').inputValue()).toBe(JSON.stringify(JSON.parse(TOWN), undefined, 2));
    await field('Sample answer').fill('<html>');
    await sees('The sample answer cannot be read');
    expect(await field('town').inputValue()).toBe('St Olav');
    await field('Sample answer').fill(TOWN);

    await field('Method').selectOption('POST');
    await field('Sample request').fill('{"id": 12345678901234567890, "tags": [{"text": "old"}]}');
    await sees('tags', role('region', 'Preview'));
    await press('Try it');
    await shows('.outputs td', ['Frogner', 'Sagene']);
    expect(api.seen).toEqual([
      'GET /towns/St%20Olav?lang=en',
      'POST /towns/St%20Olav?lang=en {"id":12345678901234567890,"tags":[{"text":"old"}]}',
    ]);
    await press('Save in extensions');
    await sees('Saved as extensions/town-lookup.xml');
    await expectAccessible(page);
    await role('link', 'Open it in the catalog').click();
    await shows('h1', ['Town lookup']);

    await page.goBack();
    await field('Sample answer').fill('{"zip": ""}');
    await press('Save in extensions');
    await press('Replace town-lookup.xml');
    await sees('Saved as');
    expect(await host.outputs('town-lookup', { town: 'x', id: 1 })).toEqual({ zip: '0150' });

    const key = generateKeyPairSync('ed25519').publicKey.export({ type: 'spki', format: 'pem' });
    fs.writeFileSync(path.join(host.home, 'acme.pub'), key);
    host.configure({ trustedKeys: ['acme.pub'] });
    await sees('Descriptions cannot be saved on this host');
    expect(await role('button', 'Save in extensions').count()).toBe(0);
    const [download] = await Promise.all([page.waitForEvent('download'), press('Download')]);
    const saved = path.join(host.extensions, download.suggestedFilename());
    expect(fs.readFileSync(await download.path(), 'utf8')).toBe(fs.readFileSync(saved, 'utf8'));
  });
});
