import { once } from 'node:events';
import http from 'node:http';
import { afterTest } from '../support/cleanup.js';

/** The source of a one-file service. */
export const oneFile = (definition, run = '() => ({})') =>
  `import { defineService } from 'plugbay/sdk';
   export default defineService({ ...${JSON.stringify(definition)}, run: ${run} });`;

export const echo = (id, more = {}) =>
  oneFile({ id, inputs: { text: 'string?' }, outputs: { id: 'string' }, ...more }, `() => (${JSON.stringify({ id })})`);

export const ORDER = oneFile(
  {
    id: 'order-total',
    name: { en: 'Order total', de: 'Bestellsumme' },
    description: 'Adds up the lines of an order.',
    inputs: {
      customer: { type: 'string', name: 'Customer' },
      due: { type: 'date?', name: 'Due' },
      lines: { type: [{ item: 'string', count: 'integer' }], name: 'Lines' },
      rush: { type: 'boolean?', name: 'Rush', advanced: true },
    },
    outputs: { total: 'integer', summary: 'string', lines: [{ item: 'string', count: 'integer' }] },
  },
  `({ customer, due, lines, rush }) => {
    if (customer === 'nobody') throw new Error('The ledger is closed.');
    return { total: lines.reduce((sum, { count }) => sum + count, 0), summary: [customer, due, rush].join('|'), lines };
  }`,
);

export const ODD_IDS = ['a b/c?{d}', 'größe', '東京', '大阪', 'a-b', 'a_b', '1st', 'x'.repeat(140)];
export const ODD_FILES = Object.fromEntries(ODD_IDS.map((id, index) => [`odd${index}.service.ts`, echo(id)]));

export const tokenOf = (user) => `${user}-0123456789abcdef`;
export const as = (user) => ({ authorization: `Bearer ${tokenOf(user)}` });

/** Ada may call payroll, Bob may only see it, and Eve may not know of it. */
export const GUARDED = {
  files: { 'payroll.service.ts': echo('payroll'), 'menu.service.ts': echo('menu') },
  config: {
    auth: {
      tokens: [
        { token: tokenOf('root'), user: 'root', admin: true },
        { token: tokenOf('ada'), user: 'ada', groups: ['hr'] },
        { token: tokenOf('bob'), user: 'bob', groups: ['hr'] },
        { token: tokenOf('eve'), user: 'eve' },
      ],
    },
    services: { payroll: { discover: { groups: ['hr'] }, invoke: { users: ['ada'] } } },
  },
};

/** A loopback server that closes when the test ends. Gives its URL. */
export async function serve(handler) {
  const server = http.createServer(handler).listen(0, '127.0.0.1');
  await once(server, 'listening');
  afterTest(() => server.close().closeAllConnections());
  return `http://127.0.0.1:${server.address().port}`;
}

/** A proxy that sends each request to the URL that `choose` gives. */
export const proxy = (choose) =>
  serve((request, response) => {
    const { method, headers } = request;
    const target = choose(request);
    if (!target) return response.writeHead(404).end();
    const onward = http.request(target, { method, headers, agent: false }, (answer) => {
      response.writeHead(answer.statusCode, answer.headers);
      answer.on('error', () => response.destroy()).pipe(response);
    });
    response.on('close', () => onward.destroy());
    request.pipe(onward.on('error', () => response.destroy()));
  });

export const TOWN = '{"name":"Oslo","zip":"0150","districts":[{"name":"Frogner"},{"name":"Sagene"}]}';

/** A JSON API that answers with `TOWN`, and keeps what it was asked. */
export async function townApi() {
  const seen = [];
  const url = await serve(async (request, response) => {
    seen.push(`${request.method} ${request.url} ${Buffer.concat(await request.toArray())}`.trim());
    response.writeHead(request.url.includes('missing') ? 404 : 200, { 'content-type': 'application/json' }).end(TOWN);
  });
  return { url, seen };
}
