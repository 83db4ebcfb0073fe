import { once } from 'node:events';
import fs from 'node:fs';
import http from 'node:http';
import os from 'node:os';
import path from 'node:path';
import { OpenAPIBackend } from 'openapi-backend';
import { array, content, integer, object, openApi, operation, text } from '../bundles/imports/documents.js';
import { oneFile } from '../server/catalog-samples.js';
import { startHost } from '../support/host.js';

export const MARKUP = '<img src=x>';
export const BYTES = Buffer.from([0, 255, 7]);

const body = (properties, required) => ({
  requestBody: content(object(properties, { required }), undefined, { required: true }),
});
const query = (...names) => ({ parameters: names.map((name) => ({ name, in: 'query', schema: text })) });
const many = Object.fromEntries([...'abcdefghijkl'].map((letter) => [`note_${letter}`, text]));
const FILE = { responses: { 200: content({ ...text, format: 'binary' }, 'application/octet-stream') } };

const DOCUMENT = openApi({
  '/meet': operation('post', 'meet', body({ at: { ...text, format: 'date-time' } }, ['at'])),
  '/order': operation('post', 'order', body({ item: text }, ['item'])),
  '/slow': operation('post', 'slow', body({ item: text }, ['item'])),
  '/unorder': operation('post', 'unorder', body({ item: text }, ['item'])),
  '/file': operation('get', 'file', { ...query('disposition', 'type'), ...FILE }),
  '/pay': operation(
    'post',
    'pay',
    body({ cardPin: integer, newPwd: text, privateKey: text, tokenType: text, more: {} }),
  ),
  '/edit': operation(
    'post',
    'edit',
    body(
      {
        title: text,
        phone: { ...text, nullable: true },
        scan: { ...text, format: 'byte' },
        lines: array(object({ sku: text, count: integer })),
      },
      ['title'],
    ),
  ),
  '/ship': operation(
    'post',
    'ship',
    body(
      {
        to: object({ city: text, zip: text }, { required: ['city', 'zip'] }),
        password: text,
        id: integer,
        ...many,
        box: object({ size: object({ width: { type: 'number' }, height: { type: 'number' } }) }),
      },
      ['to'],
    ),
  ),
  '/countries': operation('get', 'lands', { summary: 'Countries' }),
});

const STEPS = `services:
  chain:
    inputs: { items: { columns: { name: string } }, last: string }
    steps:
      gift: { call: shop_order, if: "inputs.last == '${MARKUP}'", with: { item: "'gift'" } }
      each:
        call: shop_order
        forEach: inputs.items
        with: { item: row.name }
        undo: { call: shop_unorder, with: { item: row.name } }
      last: { call: shop_order, with: { item: inputs.last } }
      tell: { call: shop_lands }
`;

/** What a spreadsheet would alter, and a value of each type. */
const TABLE = {
  part: ['string', '3/4'],
  zip: ['string', '00501'],
  formula: ['string', '=1+1'],
  odd: ['string', ' <a> & "b" _x0041_ 😀'],
  count: ['integer', '42'],
  id: ['integer', '12345678901234567890'],
  price: ['decimal', '19.90'],
  paid: ['boolean', 'true'],
  day: ['date', '2024-02-29'],
  at: ['datetime', '2024-01-31T13:45:00+01:00'],
  took: ['duration', 'P1DT2H'],
};
const ofTable = (at) => Object.fromEntries(Object.entries(TABLE).map(([id, pair]) => [id, pair[at]]));

const FILES = {
  'shop.json': DOCUMENT,
  'my.services.yaml': STEPS,
  'list.services.yaml': JSON.stringify({
    services: { table: { outputs: { rows: { columns: ofTable(0), value: JSON.stringify([ofTable(1)]) } } } },
  }),
  'typed.service.ts': oneFile(
    {
      id: 'typed',
      inputs: { note: 'string', n: 'integer', on: 'boolean', data: 'json', at: 'datetime?', apiKey: 'string?' },
      outputs: { got: 'string' },
    },
    '({ note, n, on, data }) => ({ got: [note, n, on, data.a].join() })',
  ),
};

/** A shop that refuses what its document does not allow. The item `wait` waits for `release()`, and a number is a status. */
async function startShop() {
  const validator = await new OpenAPIBackend({
    definition: JSON.parse(DOCUMENT),
    customizeAjv: (ajv) => ajv.addFormat('date-time', /^\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d(\.\d+)?(Z|[+-]\d\d:\d\d)$/),
  }).init();
  const [taken, waiting] = [[], []];
  const server = http.createServer(async (request, response) => {
    const { method, headers } = request;
    const { pathname, search, searchParams } = new URL(request.url, 'http://shop');
    const sent = Buffer.concat(await request.toArray()).toString();
    const body = sent ? JSON.parse(sent) : undefined;
    const { errors } = validator.validateRequest({ method, path: pathname, query: search.slice(1), headers, body });
    if (errors) return response.writeHead(400).end(JSON.stringify(errors));
    taken.push({ path: pathname, body, sent });
    if (body?.item === 'wait') await new Promise((resolve) => waiting.push(resolve));
    if (pathname !== '/file') return response.writeHead(Number(body?.item) || 200).end(`request ${taken.length}`);
    const disposition = searchParams.get('disposition');
    const named = disposition && { 'content-disposition': disposition };
    response.writeHead(200, { 'content-type': searchParams.get('type'), ...named }).end(BYTES);
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const release = () => waiting.splice(0).forEach((resolve) => resolve());
  return { server, taken, release, url: `http://127.0.0.1:${server.address().port}` };
}

/** One host and one shop for all the tests of a file. */
export async function startFormHost() {
  const shop = await startShop();
  const home = fs.realpathSync(fs.mkdtempSync(path.join(os.tmpdir(), 'plugbay-test-')));
  const services = { shop_slow: { timeoutMs: 500 }, my_chain: { timeoutMs: 600_000 } };
  const config = { connections: { shop: { url: shop.url } }, services };
  const host = await startHost({ home, files: FILES, config, atEnd() {} });
  const stop = async () => {
    shop.release();
    await host.stop();
    shop.server.closeAllConnections();
    shop.server.close();
    fs.rmSync(home, { recursive: true, force: true });
  };
  return { host, shop, stop };
}
