// The job written by hand on Fastify, got and fast-xml-parser, with no log or metrics; and a route that does nothing.
import http from 'node:http';
import { XMLParser } from 'fast-xml-parser';
import Fastify from 'fastify';
import got from 'got';

const [port, upstream] = process.argv.slice(2);
const client = got.extend({ agent: { http: new http.Agent({ keepAlive: true }) }, retry: { limit: 0 } });
const xml = new XMLParser({ parseTagValue: false });
const app = Fastify();

for (const [type, parse] of [
  ['xml', (text) => xml.parse(text)],
  ['json', JSON.parse],
]) {
  app.post(`/api/services/${type}/invoke`, async (request) => {
    const { body } = await client(`${upstream}/${type}`, { searchParams: { q: request.body.inputs.query } });
    const { status, total, row } = parse(body).answer;
    return { outputs: { status, total, rows: row.map(({ id, name, city, price }) => ({ id, name, city, price })) } };
  });
}
app.post('/api/services/nothing/invoke', () => ({ outputs: { word: 'nothing' } }));
app.get('/readyz', () => 'ready');
await app.listen({ host: '127.0.0.1', port: Number(port) });
