import fs from 'node:fs';
import { parse } from 'yaml';
import { projectRoot, tempFolder } from '../support/folders.js';
import { plugbay, startHost } from '../support/host.js';
import { webServer } from '../support/servers.js';

const page = fs.readFileSync(`${projectRoot}/docs/reference/examples.md`, 'utf8');
const blocks = (language) =>
  [...page.matchAll(new RegExp(`\`\`\`${language}\n([^]*?)\`\`\``, 'g'))].map(([, text]) => text);

/** A host with the page's descriptions and configuration, in which every address leads to one server of the test. */
async function start(reply) {
  const server = await webServer(reply);
  const [yaml] = blocks('yaml');
  const host = await startHost({
    files: Object.fromEntries(blocks('xml').map((xml, n) => [`${n}.xml`, xml])),
    config: parse(yaml.replace(/\w+:\/\/\w+\.example\.com/g, server.url).replace(/\$\{(\w+)\}/g, 'made-up-$1')),
  });
  expect(await host.problems()).toEqual([]);
  return { server, host };
}

test('the example of an API key sends it in its header', async () => {
  const { server, host } = await start(() => ({ body: '{"celsius":4.50}' }));
  expect(await host.outputs('weather', { town: 'Oslo' })).toEqual({ celsius: '4.50' });
  expect(server.seen[0]).toMatchObject({ url: '/v2/now?town=Oslo', headers: { 'x-api-key': 'made-up-WEATHER_KEY' } });
});

test('the example of a PATCH sends just what is given', async () => {
  const { server, host } = await start();
  const changes = [{ name: 'Kim' }, { phone: null, tags: [] }, { name: '', tags: ['a'] }];
  for (const change of changes) await host.outputs('change-contact', { id: '7', ...change });
  expect(server.seen.map(({ body }) => JSON.parse(body))).toEqual(changes);
  expect(server.seen[0]).toMatchObject({
    method: 'PATCH',
    url: '/contacts/7',
    headers: { authorization: 'Bearer made-up-CRM_TOKEN' },
  });
});

test("the example's commands upload a file and download the same bytes", async () => {
  let form;
  const { host } = await start(async ({ method, bytes, headers }) => {
    if (method === 'GET') return { body: Buffer.from(await form.get('document').arrayBuffer()) };
    form = await new Response(bytes, { headers: { 'content-type': headers['content-type'] } }).formData();
    return { body: '{"id":7}' };
  });
  const bytes = Buffer.from(Array.from({ length: 256 }, (_, n) => n));
  const cwd = tempFolder({ 'invoice.pdf': bytes });
  for (const line of blocks('sh')[0].trim().split('\n')) {
    expect(await plugbay([...line.split(' ').slice(1), '--url', host.url], { cwd })).toMatchObject({ code: 0 });
  }
  expect([form.get('title'), form.get('document').name, form.get('document').type]).toEqual([
    'Invoice',
    'document.pdf',
    'application/pdf',
  ]);
  expect(fs.readFileSync(`${cwd}/copy.pdf`)).toEqual(bytes);
});
