import fs from 'node:fs';
import path from 'node:path';
import { as, GUARDED, tokenOf } from '../server/catalog-samples.js';
import { KEY, petApi } from '../server/documents.js';
import { startHost } from '../support/host.js';
import { webServer } from '../support/servers.js';
import { eventually } from '../support/wait.js';
import { describeInBrowser, expectAccessible, openConsole } from './browser.js';

const valueIs = (control, value) => eventually(async () => expect(await control.inputValue()).toBe(value));

describeInBrowser('New service', () => {
  test('an API that needs a key gets a login, headers and types, and is opened again after an edit by hand', async () => {
    const api = await petApi();
    const closed = { url: api.url, apiKey: KEY };
    const host = await startHost({ config: { connections: { closed } }, env: { PETS_KEY: KEY } });
    const { page, role, field, press, sees, shows } = await openConsole(host.url, '#/new');
    await field('Name').fill('Pet');
    await field('URL').fill(`${api.url}/pets/7`);
    await press('7');
    await page.getByText('A new login').click();
    await field('Connection’s name').fill('pets');
    await field('The key’s header').fill('X-Key');
    await sees('header: "X-Key"');
    await expectAccessible(page);
    const lines = await role('group', 'lines for pets').textContent();
    host.configure(`${lines}  closed: ${JSON.stringify(closed)}\n`);
    await valueIs(field('Login'), 'pets');
    await shows('#connection option', ['None', 'pets']);

    await press('Add a header');
    await field('Header 1, name').fill('X-Shop');
    await field('Header 1, value').fill('{shop}');
    await field('shop').fill('north');
    await page.getByText('Change the inputs’ types').click();
    await field('Type of pet').selectOption('INTEGER');
    await press('Fetch a sample');
    await sees('pet.xml');
    expect(api.seen).toMatchObject([{ url: '/pets/7', headers: { 'x-key': KEY, 'x-shop': 'north' } }]);
    const saves = [];
    page.on(
      'request',
      (request) => request.method() === 'POST' && /descriptions$/.test(request.url()) && saves.push(1),
    );
    await role('button', 'Save in extensions').dblclick({ delay: 100 });
    await sees('Saved as extensions/pet.xml');
    expect(saves).toEqual([1]);
    expect((await host.invoke('pet', { pet: 'seven' })).body.code).toBe('INVALID_INPUT');

    const file = path.join(host.extensions, 'pet.xml');
    const saved = fs.readFileSync(file, 'utf8');
    const edit = '<description>By &lt;b>hand</description>';
    host.drop('pet.xml', saved.replace('<effect>', `${edit}\n  <effect>`));
    await eventually(async () => expect((await host.get('/api/services/pet')).body.description).toBe('By <b>hand'));
    await press('Start another');
    // A new login is chosen when it appears, and not again at each later change of the connections.
    host.configure(`${lines}  shop: ${JSON.stringify({ ...closed, console: true })}\n`);
    await shows('#connection option', ['None', 'pets', 'shop']);
    await valueIs(field('Login'), '');
    await field('Saved services').selectOption('pet');
    await press('Open it');
    await sees('has been edited by hand');
    await valueIs(field('URL'), `${api.url}/pets/{pet}`);
    await press('Save in extensions');
    await shows('.difference :is(.bad, .good)', [`-  ${edit}`]);
    await expectAccessible(page);
    expect(fs.readFileSync(file, 'utf8')).toContain(edit);
    await press('Replace pet.xml');
    await sees('Saved as');
    expect(fs.readFileSync(file, 'utf8')).toBe(saved);
  });

  test('a reopened service follows its edited sample, says what it takes a null for, and takes a 204 as success', async () => {
    const far = await webServer(() => ({ status: 204 }));
    const host = await startHost();
    const sketch = {
      id: 'order',
      endpoint: `${far.url}/orders`,
      sample: '{}',
      types: { day: 'DATE', count: 'INTEGER' },
    };
    await host.post('/api/descriptions', { ...sketch, requestSample: '{"sku": "A", "day": "", "count": 1}' });
    const { page, role, field, press, sees } = await openConsole(host.url, '#/new');
    await field('Saved services').selectOption('order');
    await press('Open it');
    await page.getByText('Change the inputs’ types').click();
    await valueIs(field('Type of count'), 'INTEGER');

    await field('Sample request').fill('{"sku": 7, "day": "2026-01-31", "count": 1.5, "note": null}');
    for (const [name, type] of Object.entries({ sku: 'DECIMAL', count: 'DECIMAL', day: 'DATE', note: 'JSON' }))
      await valueIs(field(`Type of ${name}`), type);
    await sees('The sample request has only null for "note"');
    await press('Fetch a sample');
    await sees('The call succeeded, and its answer has no body');
    expect(JSON.parse(far.seen[0].body)).toEqual({ sku: 7, day: '2026-01-31', count: 1.5, note: null });
    await press('Try it');
    await sees('Succeeded');
    expect(await role('alert').count()).toBe(0);
  });

  test('marked values stay with their inputs, a pasted request is sent as it is, and a bad answer keeps the sample', async () => {
    const answers = { '/html': { body: '<html><b>Sign in</b>' }, '/hang': undefined };
    const api = await webServer(({ url }) => (url in answers ? answers[url] : { body: '{"a":1}' }));
    const host = await startHost();
    const { page, field, press, sees } = await openConsole(host.url, '#/new');
    const fetched = async () => {
      await field('Sample answer').fill('');
      await press('Fetch a sample');
      await valueIs(field('Sample answer'), '{\n  "a": 1\n}');
      return api.seen.at(-1);
    };
    await field('URL').fill(`${api.url}/shops/north/orders/42`);
    await press('north');
    await press('42');
    for (const rest of ['{shop}/orders/{order}', '{shop}/orders/{}', '{shop}/orders/{shop}', '{shop}/orders/{id}'])
      await field('URL').fill(`${api.url}/v2/shops/${rest}`);
    expect((await fetched()).url).toBe('/v2/shops/north/orders/42');
    await press('{id}');
    await valueIs(field('URL'), `${api.url}/v2/shops/{shop}/orders/42`);

    await field('Method').selectOption('POST');
    for (const request of [
      '[{"id":1},{"id":2}]',
      '[[1,2],[],[3]]',
      '{"at":[[1.50,2]],"no":[],"note":"","x":null,"y":[1,"a"]}',
    ]) {
      await field('Sample request').fill(request);
      expect((await fetched()).body).toBe(request);
    }

    await field('Method').selectOption('GET');
    await field('Sample answer').fill('{"trimmed": 1}');
    await field('URL').fill(`${api.url}/html`);
    await press('Fetch a sample');
    await sees('The answer is not JSON. It starts with: <html><b>Sign in</b>');
    await field('URL').fill(`${api.url}/hang`);
    await press('Fetch a sample');
    await eventually(() => expect(api.seen.at(-1).url).toBe('/hang'));
    await press('Cancel');
    await eventually(() => expect(api.seen.at(-1).socket.destroyed).toBe(true));
    await sees('Fetch a sample');
    expect(await field('Sample answer').inputValue()).toBe('{"trimmed": 1}');
    expect(await page.getByText('The call failed').count()).toBe(0);
  });

  test('a draft survives a reload without its secrets, and an edit survives a restart of the host', async () => {
    const host = await startHost();
    const { page, role, field, press, sees, shows } = await openConsole(host.url, '#/new');
    await field('Name').fill('Pet');
    await field('URL').fill('https://ada:hidden1@example.com/pets/7?api_key=hidden2');
    await press('7');
    await press('Add a header');
    await field('Header 1, name').fill('Authorization');
    await field('Header 1, value').fill('hidden3');
    await field('Method').selectOption('POST');
    await field('Sample request').fill('{"password": "hidden4", "size": 3}');
    await field('Sample answer').fill('{"name": "Rex", "tokens": ["hidden5"]}');
    await page.reload();
    await sees('What looked like a secret was not kept');
    expect(await page.evaluate('JSON.stringify([{ ...sessionStorage }, { ...localStorage }])')).not.toContain('hidden');
    await valueIs(field('URL'), 'https://example.com/pets/{pet}?api_key={api_key}');
    await valueIs(field('Sample answer'), '{"name": "Rex", "tokens": [""]}');
    await press('Remove header 1');
    await valueIs(field('pet'), '7');
    await valueIs(field('size'), '3');

    await host.stop();
    await field('Name').fill('Pet two');
    await sees('The host does not answer');
    await shows('.connection', ['Offline, retrying']);
    await startHost({ home: host.home, args: ['--port', new URL(host.url).port] });
    await shows('.connection', ['Live']);
    await role('button', 'Save in extensions').click();
    await sees('Saved as extensions/pet-two.xml');
  });

  test('a frozen host is not live, and nor is one that has lost the token; signing out drops the draft', async () => {
    const host = await startHost({ config: GUARDED.config });
    const { page, field, press, shows } = await openConsole(host.url, '#/new');
    await page.clock.install();
    const signIn = async () => {
      await field('Token').fill(tokenOf('root'));
      await press('Sign in');
      await shows('.connection', ['Live']);
    };
    const inTime = (words) =>
      eventually(async () => {
        await page.clock.fastForward(2000);
        expect(await page.locator('.connection').textContent()).toBe(words);
      });
    await signIn();
    await field('Name').fill('Pet');
    await press('Sign out');
    await signIn();
    await valueIs(field('Name'), '');

    process.kill(host.pid, 'SIGSTOP');
    await inTime('Offline, retrying').finally(() => process.kill(host.pid, 'SIGCONT'));
    await shows('.connection', ['Live']);
    const { auth } = GUARDED.config;
    host.configure({ ...GUARDED.config, auth: { tokens: auth.tokens.filter(({ user }) => user !== 'root') } });
    await eventually(async () => expect((await host.get('/api/session', as('root'))).status).toBe(401));
    await eventually(async () => expect(await page.locator('.connection').textContent()).not.toBe('Live'));
  });
});
