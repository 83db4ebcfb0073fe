// The examples with which the README and the manual's pages begin, run as they are written.
import { parse } from 'yaml';
import { plugbay, startHost } from '../support/host.js';
import { examplesOn } from '../support/manual.js';
import { initdb, sql, startPostgres } from '../support/postgres.js';
import { afterTest } from '../support/cleanup.js';
import { webServer } from '../support/servers.js';

async function printed(host, line) {
  const args = line.replace(/^(npx )?plugbay /, '').split(' ');
  const { stdout, stderr } = await plugbay([...args, '--url', host.url]);
  return stdout + stderr;
}

(initdb || process.env.CI ? test : test.skip)("the README's three ways each give a service", async () => {
  const on = (language) => examplesOn('../README.md', language);
  const postgres = await startPostgres();
  afterTest(() => postgres.stop());
  const url = await postgres.newDatabase();
  await sql(
    url,
    "create table orders (id int, customer text, total numeric); insert into orders values (7, 'Kim', 41.10)",
  );
  const crm = await webServer(() => ({ body: 'Kim' }));
  const parameters = [{ name: 'id', in: 'path', required: true, schema: { type: 'string' } }];
  const get = { operationId: 'getCustomer', parameters, responses: { 200: { description: 'A name' } } };
  const config = parse(on('yaml')[0]);
  const { username, password } = new URL(url);
  config.connections.crm.url = crm.url;
  Object.assign(config.connections.orders, { url: url.replace(/\/\/.*@/, '//'), username });
  const host = await startHost({
    config,
    env: { CRM_KEY: 'made-up', ORDERS_PASSWORD: password },
    files: {
      'crm.openapi.yaml': JSON.stringify({ openapi: '3.0.3', paths: { '/customers/{id}': { get } } }),
      'orders.sql': on('sql')[0],
      'add.service.ts': on('ts')[0],
    },
  });
  const answers = [];
  for (const line of on('sh')[1].trim().split('\n')) answers.push(await printed(host, line));
  expect(answers).toEqual(['body: Kim\n', expect.stringMatching(/7 +41\.10/), 'sum: 5\n']);
  expect(crm.seen).toMatchObject([{ url: '/customers/42', headers: { 'x-api-key': 'made-up' } }]);
});

test('the first description, one-file service and format give what their pages say', async () => {
  const rates = await webServer(() => ({ body: '{"quote": {"rate": 1.0850}}' }));
  const host = await startHost({
    files: {
      'rate.xml': examplesOn('reference/descriptions.md', 'xml')[0].replace('https://rates.example.com', rates.url),
      'shout.service.ts': examplesOn('bundles.md', 'ts')[0],
    },
  });
  const [command, answer] = examplesOn('reference/descriptions.md', 'sh')[0].split('\n# ');
  expect(await printed(host, command)).toBe(answer);
  expect(rates.seen[0].url).toBe('/latest?currency=EUR');
  expect(await host.outputs('shout', { text: 'hey', times: 2 })).toEqual({ text: 'HEY!!' });
  const masked = await host.outputs('format.mask', { value: '5551234567', mask: '(###) ###-####' });
  expect(masked.text).toBe('(555) 123-4567');
  const format = examplesOn('reference/formatting.md', 'xml').find((xml) => xml.startsWith('<format>'));
  const shown = await host.outputs('format.presentation', { value: '1234.4', format, locale: 'en-US' });
  expect(shown.display).toBe('$1,234');
});
