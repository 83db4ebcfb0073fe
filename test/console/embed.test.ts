import fs from 'node:fs';
import path from 'node:path';
import { gzipSync } from 'node:zlib';
import { parse } from 'yaml';
import { oneFile, tokenOf } from '../server/catalog-samples.js';
import { projectRoot, tempFolder } from '../support/folders.js';
import { plugbay, startHost } from '../support/host.js';
import { examplesOn } from '../support/manual.js';
import { webServer } from '../support/servers.js';
import { eventually } from '../support/wait.js';
import { describeInBrowser, expectAccessible, openConsole } from './browser.js';

/** A builder's own site, which lets no style or markup be made from text. */
async function siteWith(bodyOf, lang = 'en') {
  const head = `<!doctype html><html lang="${lang}"><meta charset="utf-8"><link rel="stylesheet" href="ours.css"><title>Ours</title>`;
  const headers = {
    'content-type': 'text/html',
    'content-security-policy': "style-src 'self'; require-trusted-types-for 'script'",
  };
  const sheet = {
    headers: { 'content-type': 'text/css' },
    body: ':root { color-scheme: light dark; background: Canvas }',
  };
  return webServer(({ url }) =>
    url === '/ours.css' ? sheet : { headers, body: `${head}<main><h1>Ours</h1>${bodyOf()}</main>` },
  );
}

describeInBrowser('<plugbay-form>', () => {
  test("the manual's steps build the sample, which is filled in by keyboard on a page of another origin", async () => {
    const [start, more] = examplesOn('forms.md', 'yaml');
    const sample = fs.readFileSync(path.join(projectRoot, 'extensions/onboarding.services.yaml'), 'utf8');
    expect(parse(start + more)).toEqual(parse(sample));
    expect(sample.split('\n').length).toBeLessThan(60);
    const home = tempFolder();
    fs.cpSync(path.join(projectRoot, 'extensions/sample-company'), path.join(home, 'extensions/sample-company'), {
      recursive: true,
    });
    const site = await siteWith(() => examplesOn('forms.md', 'html')[0].replace('http://127.0.0.1:8080', host.url));
    const host = await startHost({
      home,
      files: { 'onboarding.services.yaml': start },
      config: { server: { corsOrigins: [site.url] } },
    });
    const commands = examplesOn('forms.md', 'sh').map((line) => [
      ...line.trim().split(' ').slice(2),
      '--url',
      host.url,
    ]);
    expect((await plugbay(commands[0])).stdout).toContain('Malmö');
    host.drop('onboarding.services.yaml', start + more);
    await eventually(async () => expect(await host.serviceIds()).toContain('onboarding_join'));
    expect((await plugbay(commands[1])).stdout).toMatch(/Ada, Oslo[^]*22 33 44 55[^]*Sample widget/);
    expect(gzipSync((await host.get('/embed.js')).text).length).toBeLessThan(40_000);

    const { page, field, sees } = await openConsole(site.url, '', [host.url]);
    const { keyboard } = page;
    const offered = (texts) =>
      eventually(async () =>
        expect(await field('City').locator('option').allTextContents()).toEqual(['Not set', ...texts]),
      );
    const tabAndType = async (text) => (await keyboard.press('Tab'), keyboard.type(text));
    await field('Name').waitFor();
    for (const text of ['Zoë', '1234', 'N']) await tabAndType(text);
    await offered(['Oslo', 'Bergen']);
    await tabAndType('B');
    await keyboard.press('Shift+Tab');
    await keyboard.press('ArrowDown');
    await offered(['Göteborg', 'Malmö']);
    expect(await field('City').inputValue()).toBe('');
    await tabAndType('M');
    const choosing = page.waitForEvent('filechooser');
    await keyboard.press('Tab');
    await keyboard.press('Space');
    await (await choosing).setFiles({ name: 'me.png', mimeType: 'image/png', buffer: Buffer.from([1, 2]) });
    await sees('Remove');
    await page.getByRole('button', { name: 'Send' }).press('Enter');
    await sees('does not fit its pattern');
    expect(
      await field('Phone').evaluate((each) => [each.getRootNode().activeElement === each, each.ariaInvalid]),
    ).toEqual([true, 'true']);
    await expectAccessible(page);
    await keyboard.press('End');
    await keyboard.type('5678\n');
    await sees('Zoë, Malmö, with a photo');
    await expectAccessible(page);

    const own = await openConsole(host.url, 'forms/onboarding_join');
    await own.role('heading', 'Join the company').waitFor();
    await expectAccessible(own.page);
    expect((await host.get(`/forms/${encodeURIComponent('"><b>')}`)).text).not.toContain('<b>');
  });

  test('it takes a token and values, speaks the language, shows no markup, and keeps its key until it has succeeded', async () => {
    const markup = '<img src=x onerror=alert(1)>';
    const inputs = {
      what: { type: 'string', name: { en: 'What', de: `Was ${markup}` }, choices: [{ value: 'a', name: markup }] },
      desk: 'string',
      lines: [{ count: { type: 'integer', maximum: 5 } }],
    };
    const site = await siteWith(
      () => `<plugbay-form service="order" values='{"what": "a", "lines": [1, 9]}' hidden-values='{"desk": "007"}'></plugbay-form>
      <script>
        const form = document.querySelector('plugbay-form');
        form.token = async () => '${tokenOf('ada')}';
        var events = [];
        for (const type of ['plugbay-result', 'plugbay-error']) addEventListener(type, ({ detail }) => events.push(detail.code ?? detail.outputs));
      </script><script type="module" src="${host.url}/embed.js"></script>`,
      'de',
    );
    const host = await startHost({
      files: {
        'order.service.ts': oneFile(
          { id: 'order', inputs, outputs: { got: 'string' } },
          '({ desk, lines }, { user }) => ({ got: `${user.id} ${desk} ${lines[1].count}` })',
        ),
      },
      config: { auth: { tokens: [{ token: tokenOf('ada'), user: 'ada' }] }, server: { corsOrigins: [site.url] } },
    });
    const { page, field, press, sees } = await openConsole(site.url, '', [host.url]);
    const keys = [];
    await page.route('**/invoke*', (route) =>
      keys.push(route.request().headers()['idempotency-key']) === 2 ? route.abort() : route.continue(),
    );
    expect(await field(`Was ${markup}`).locator('option:checked').textContent()).toBe(markup);
    expect([await page.locator('img').count(), await field('desk').count()]).toEqual([0, 0]);
    await press('Senden');
    await sees('It is too large', page.getByRole('group', { name: 'lines, Zeile 2' }));
    await field('count').nth(1).fill('2');
    await press('Senden');
    await sees('Der Server antwortet nicht');
    await press('Senden');
    await sees('ada 007 2');
    await field('count').nth(1).fill('2');
    await press('Senden');
    const got = { got: 'ada 007 2' };
    await eventually(async () =>
      expect(await page.evaluate('events')).toEqual(['INVALID_INPUT', 'UNREACHABLE', got, got]),
    );
    expect(keys.map((key) => keys.indexOf(key))).toEqual([0, 1, 1, 3]);
  });

  test('a page calls through the client, and the choices of a row follow that row and the form around it', async () => {
    const client = fs.readFileSync(path.join(projectRoot, 'dist/host/client/index.js'), 'utf8');
    const site = await siteWith(
      () => `<script type="module" src="${host.url}/embed.js"></script><plugbay-form service="trip"></plugbay-form>
        <script type="module">${client.replace(/export ?{[^}]*};?/, '')}; window.createClient = createClient</script>`,
    );
    const choicesFrom = { service: 'find', with: { land: 'land', kind: 'kind' }, list: 'rows', value: 'name' };
    const stops = [{ kind: 'string', town: { type: 'string', choicesFrom } }];
    const fields = { land: 'string', stops, n: 'integer?', file: 'bytes?' };
    const find = { id: 'find', inputs: { land: 'string', kind: 'string' }, outputs: { rows: [{ name: 'string' }] } };
    const host = await startHost({
      files: {
        'find.service.ts': oneFile(find, '({ land, kind }) => ({ rows: [{ name: `${kind} of ${land}` }] })'),
        'mine.service.ts': oneFile(
          { id: 'mine' },
          "() => { throw new ServiceError('CONNECT_REQUIRED', 'Connect first.', { connection: 'crm' }) }",
        ).replace('{ defineService', '{ ServiceError, defineService'),
        'my.services.yaml': 'services: { steps: { steps: { a: { call: mine } } } }',
        'trip.service.ts': oneFile(
          { id: 'trip', inputs: fields, outputs: { ...fields, stops: [{ town: 'string' }] } },
          '(given) => given',
        ),
      },
      config: { server: { corsOrigins: [site.url] } },
    });
    const { page, field, press, sees } = await openConsole(site.url, '', [host.url]);
    await field('land').fill('Mu');
    for (const [at, kind] of ['Port', 'Capital'].entries()) {
      await press('Add a row to stops');
      await field('kind').nth(at).fill(kind);
      await field('town').nth(at).selectOption(`${kind} of Mu`);
    }
    await press('Send');
    await sees('Capital of Mu', page.getByRole('status'));

    const answers = await page.evaluate(`(async () => {
      const plugbay = createClient({ url: '${host.url}' });
      const { n, file } = await plugbay.call('trip', { land: 'Mu', n: 7, file: new Blob([new Uint8Array([0, 255])]) }, { long: true });
      const { code, errors } = await plugbay.call('trip', {}).catch((error) => error);
      return [n, [...file], code, errors[0].input];
    })()`);
    expect(answers).toEqual([7, [0, 255], 'INVALID_INPUT', 'land']);

    await page.locator('plugbay-form').evaluate((form) => form.setAttribute('service', 'my_steps'));
    await field('land').waitFor({ state: 'detached' });
    await press('Send');
    expect(await page.getByRole('link', { name: 'Connect your account' }).getAttribute('href')).toContain(
      '#/accounts/crm',
    );
  });

  test('the console offers the same choices, and makes a view by ticking', async () => {
    const earlier = '# Ours\nservices:\n  old: { from: find, fixed: { land: 007 } }\n';
    const choicesFrom = { service: 'find', with: { land: 'land' }, list: 'rows', value: 'name' };
    const find = {
      id: 'find',
      effect: 'read',
      inputs: { land: 'string', more: 'string?' },
      outputs: { rows: [{ name: 'string', pay: 'string' }] },
    };
    const host = await startHost({
      files: {
        'find.service.ts': oneFile(find, '({ land }) => ({ rows: [{ name: `In ${land}`, pay: "secret pay" }] })'),
        'pick.service.ts': oneFile({ id: 'pick', inputs: { land: 'string', town: { type: 'string', choicesFrom } } }),
        'views.services.yaml': earlier,
      },
    });
    const { page, field, role, press, sees } = await openConsole(host.url, '#/services/pick');
    await field('land').fill('Mu');
    await field('town').selectOption('In Mu');

    await page.goto(`${host.url}/#/services/find`);
    await role('heading', 'find').waitFor();
    await page.getByText('Make a view').click();
    await role('checkbox', 'name').check();
    await role('form', 'Try the view').getByLabel('land').fill('Mu');
    await eventually(async () => expect(await role('button', 'Save in views.services.yaml').isEnabled()).toBe(true));
    await press('Try the view');
    await sees('In Mu');
    await expectAccessible(page);
    await press('Save in views.services.yaml');
    await press('Replace views.services.yaml');
    await sees('Open views_find');
    expect(await host.outputs('views_find', { land: 'X' })).toEqual({ rows: [{ name: 'In X' }] });
    expect(fs.readFileSync(path.join(host.extensions, 'views.services.yaml'), 'utf8').startsWith(earlier)).toBe(true);
  });
});
