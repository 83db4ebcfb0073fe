import fs from 'node:fs';
import { SCHEMA, startShop } from '../bundles/graphql/shop.js';
import { moodyWeb } from '../bundles/mcp/parts.js';
import { release, startSharedHost, tokenOf } from '../e2e/teams/shared-host.js';
import { GREETER_XSD, greeterApi, greeterWsdl, KEY, petApi, petDocument } from '../server/documents.js';
import { afterTest } from '../support/cleanup.js';
import { zipOf } from '../support/folders.js';
import { startHost } from '../support/host.js';
import { mariadbd, startMariadb } from '../support/mysql.js';
import { initdb, startPostgres } from '../support/postgres.js';
import { describeWith } from '../support/programs.js';
import { describeInBrowser, expectAccessible, openConsole } from './browser.js';

const MARKUP = '<img src=x onerror=alert(1)>';

/** Drops files on the page, as from a file manager. */
async function drop(page, files) {
  await page.locator('.drop-zone').waitFor();
  const contents = Object.entries(files).map(([name, content]) => [name, [...Buffer.from(content)]]);
  await page.evaluate(`{
    const dataTransfer = new DataTransfer();
    for (const [name, bytes] of ${JSON.stringify(contents)}) dataTransfer.items.add(new File([new Uint8Array(bytes)], name));
    document.body.dispatchEvent(new DragEvent('drop', { dataTransfer, bubbles: true, cancelable: true }));
  }`);
}

describeInBrowser('Add to the catalog', () => {
  test('a document shows its services and the lines for its connection, and is tried and saved once they are there', async () => {
    const [api, soap] = [await petApi(), await greeterApi()];
    const host = await startHost({ env: { PETS_KEY: KEY } });
    const { page, role, field, press, sees, shows } = await openConsole(host.url);
    await role('link', 'Add a file').click();
    await drop(page, { 'notes.txt': 'Hello' });
    await sees('notes.txt is not an OpenAPI document');
    await drop(page, { 'sales.zip': zipOf(release('sales', '1.0.0')) });
    await sees('only if its configuration has teams');

    await page
      .locator('[type=file]')
      .setInputFiles({ name: 'big.json', mimeType: 'text/plain', buffer: Buffer.alloc(8 << 20) });
    await sees('maxRequestBytes');

    const buffer = Buffer.from(petDocument(api.url, { summary: MARKUP }));
    await page.locator('[type=file]').setInputFiles({ name: 'api-docs (1)', mimeType: 'text/plain', buffer });
    await sees('The connection “api-docs” is missing');
    expect(await field('File name').inputValue()).toBe('api-docs.json');
    await field('File name').fill('pets.json');
    await sees('The connection “pets” is missing');
    await sees('nowhere', role('list', 'Notes'));
    expect(await role('button', 'Save in extensions').isDisabled()).toBe(true);
    await page.getByRole('button', { name: MARKUP }).click();
    await field('id').fill('7');
    await expectAccessible(page);
    const lines = await role('group', 'lines for pets').textContent();
    host.configure(lines.replace('PETS_KEY', 'UNSET_KEY'));
    await sees('UNSET_KEY', page.getByRole('alert'));
    host.configure(lines.replace('    console: true\n', ''));
    await sees('is not open to the console');
    await press('Try it');
    await sees('An operator can add "console: true"');
    host.configure(lines);
    await sees(`Calls go to ${api.url}.`, role('region', 'The connection'));
    await press('Try it');
    await sees('Rex', role('region', 'Result'));
    expect(api.seen).toMatchObject([{ url: '/pets/7', headers: { 'x-key': KEY } }]);
    await role('button', 'Save in extensions').dblclick({ delay: 100 });
    await sees('Saved as extensions/pets.json');
    await role('link', 'Open it in the catalog').click();
    await shows('.items .name', [MARKUP]);
    expect(await page.locator('main img').count()).toBe(0);

    await role('link', 'Add a file').click();
    await drop(page, { 'greeter.xml': greeterWsdl(`${soap.url}/?a=\${HOME}`) });
    await sees('greeter.xsd, which is missing');
    await drop(page, { 'greeter.xsd': GREETER_XSD });
    host.configure(await role('group', 'lines for greeter').textContent());
    await press('Save in extensions');
    await sees('Saved as extensions/greeter.wsdl');
    expect(await host.outputs('greeter_Greet', { name: 'Ada' })).toEqual({ text: 'Hi' });
    expect(decodeURI(soap.seen[0].url)).toBe('/?a=${HOME}');
  });

  test('GraphQL operations, a table, MCP servers and a second openapi.json get the names that they need', async () => {
    const [shop, api, wiki] = [await startShop(), await petApi(), await moodyWeb()];
    const titled = (title) => JSON.stringify({ ...JSON.parse(petDocument(api.url)), info: { title } });
    const host = await startHost({
      files: { 'openapi.json': titled('Cats') },
      config: {
        connections: {
          shop: { url: `${shop.url}?key=${KEY}`, console: true },
          wiki: { url: wiki.url, console: true },
          dogs: { url: `${api.url}/v2`, apiKey: KEY, console: true },
        },
      },
    });
    const { page, field, press, sees, shows } = await openConsole(host.url, '#/add');
    await drop(page, { 'schema.graphql': SCHEMA });
    await sees('it is a GraphQL schema. Call it NAME.schema.graphql');
    await drop(page, { 'queries.graphql': 'query orders($customer: ID!) { orders(customer: $customer) { total } }' });
    await sees('The connection “queries” is missing');
    await field('File name').fill('shop.graphql');
    await sees(`Calls go to ${shop.url}.`);
    await page.getByRole('button', { name: 'shop_orders' }).click();
    await field('customer').fill('kim');
    await press('Try it');
    await shows('.outputs td', ['41.10']);
    await press('Save in extensions');
    await sees('Saved as extensions/shop.graphql');

    await drop(page, { 'centres (2).csv': 'code;name\r\n007;Tromsø\r\n' });
    await page.getByRole('button', { name: 'centres_find' }).click();
    await press('Try it');
    await shows('.outputs td', ['007', 'Tromsø']);
    await press('Save in extensions');
    await sees('Saved as extensions/centres.table.csv');

    await drop(page, { 'servers.json': JSON.stringify({ mcpServers: { files: { command: 'node' } } }) });
    await sees('servers.mcp.json has a "command", which is code');
    await drop(page, { 'mcp.json': JSON.stringify({ mcpServers: { wiki: wiki.entry } }) });
    await sees(`Calls go to ${wiki.url}.`);
    await press('Save in extensions');
    await sees('Saved as extensions/tools.mcp.json');
    expect(await host.serviceIds('?group=wiki')).toContain('wiki_about');

    await drop(page, { 'openapi.json': titled('Dogs') });
    await sees(`That takes the place of the file’s own address, ${api.url}.`);
    await expectAccessible(page);
    await press('Call this one dogs.openapi.json');
    await press('Save in extensions');
    await sees('Saved as extensions/dogs.openapi.json');
    expect(await host.serviceIds('?q=_find&status=all')).toEqual(expect.arrayContaining(['cats_find', 'dogs_find']));
    expect(fs.readdirSync(host.extensions)).toContain('shop.schema.graphql');
  });

  describeWith('PostgreSQL', initdb, 'with a database', () => {
    test('a SQL file is tried, saved, and replaced once its difference has been shown', async () => {
      const server = await startPostgres();
      afterTest(server.stop);
      const host = await startHost({
        config: { connections: { orders: { url: await server.newDatabase(), console: true } } },
      });
      const { page, role, field, press, sees, shows } = await openConsole(host.url, '#/add');
      await drop(page, { 'orders.sql.txt': '-- name: double\nselect 2 * :n::int as twice;' });
      await page.getByRole('button', { name: 'orders_double' }).click();
      await field('n').fill('2100');
      await press('Try it');
      await sees('4200', role('region', 'Result'));
      await press('Save in extensions');
      await sees('Saved as extensions/orders.sql');
      await host.outputs('orders_double', { n: 1 });

      await drop(page, { 'orders.sql': '-- name: double\nselect 2 * :n::int as doubled;' });
      await sees('1 service');
      await press('Save in extensions');
      await shows('.difference .bad', ['-select 2 * :n::int as twice;']);
      await press('Replace orders.sql');
      await sees('made 1 call');
      expect(await page.getByRole('alert').textContent()).not.toContain('allowBreaking');
      await press('Go ahead, and break those callers');
      await sees('Saved as');
      expect((await host.outputs('orders_double', { n: 4 })).rows).toEqual([{ doubled: '8' }]);
    });
  });

  describeWith('MariaDB', mariadbd, 'with a database', () => {
    test("a SQL file is read in that database's dialect, and is not kept if the database refuses it", async () => {
      const server = await startMariadb();
      afterTest(server.stop);
      const host = await startHost({
        config: { connections: { shop: { url: await server.newDatabase(), console: true } } },
      });
      const { page, field, press, sees, shows } = await openConsole(host.url, '#/add');
      await drop(page, { 'shop.sql': '-- name: quote\nselect nothing;' });
      await press('Save in extensions');
      await sees("Unknown column 'nothing'");
      await drop(page, { 'shop.sql': "-- name: quote\nselect concat('it\\'s :no ', :word) as `said`;" });
      await page.getByRole('button', { name: 'shop_quote' }).click();
      await field('word').fill('שלום');
      await press('Try it');
      await shows('.outputs td', ["it's :no שלום"]);
      await press('Save in extensions');
      await sees('Saved as extensions/shop.sql');
    });
  });

  test("a team's member deploys an archive of that team, and no other's", async () => {
    const host = await startSharedHost();
    const { page, role, field, press, sees } = await openConsole(host.url, '#/add');
    await field('Token').fill(tokenOf('sam'));
    await press('Sign in');
    await drop(page, { 'crm.zip': zipOf(release('crm', '1.0.0')) });
    await sees('"crm" belongs to no team that "sam" is in');
    await drop(page, { 'sales-1.2.0 (2).zip': zipOf(release('sales', '1.2.0', { id: 'lookup' })) });
    await sees('Version 1.2.0 passes the checks, and declares 1 service: lookup.');
    expect(fs.readdirSync(host.extensions).filter((name) => !name.startsWith('.'))).toEqual([]);
    await expectAccessible(page);
    await press('Deploy');
    await sees('sales 1.2.0 is live');
    expect(host.files()).toEqual(['sales.zip']);
    await role('link', 'lookup').waitFor();

    await host.answer('lookup');
    await drop(page, { 'sales.zip': zipOf(release('sales', '1.3.0', { id: 'lookup', inputs: ['other'] })) });
    await press('Deploy');
    await press('Go ahead, and break those callers');
    await sees('sales 1.3.0 is live');
  });
});
