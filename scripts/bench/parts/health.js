// What the Health view asks for, on a host where each of 10,000 services has been called and half of them fail.
import { once } from 'node:events';
import http from 'node:http';
import { startPlugbay } from './contenders.js';
import { interleave, median } from './load.js';
import { folderOf, request } from './processes.js';
import { report } from './report.js';

const SERVICES = 10_000;
const CALLERS = 16;

export async function health({ rounds }) {
  const far = http.createServer(({ url }, response) => response.writeHead(/[02468]$/.test(url) ? 200 : 500).end());
  await once(far.listen(0, '127.0.0.1'), 'listening');
  const operation = (n) => [`/${n}`, { get: { operationId: `s${n}`, responses: { 200: { description: 'Done' } } } }];
  const paths = Object.fromEntries(Array.from({ length: SERVICES }, (_, n) => operation(n)));
  const host = await startPlugbay(
    folderOf({
      'plugbay.yaml': JSON.stringify({ connections: { api: { url: `http://127.0.0.1:${far.address().port}` } } }),
      'extensions/api.json': JSON.stringify({ openapi: '3.0.3', paths }),
    }),
  );
  const agent = new http.Agent({ keepAlive: true });
  const callEach = async (_, first) => {
    for (let n = first; n < SERVICES; n += CALLERS)
      await request(`${host.url}/api/services/api_s${n}/invoke`, {}, agent);
  };
  await Promise.all(Array.from({ length: CALLERS }, callEach));

  const timeOf = (query) => async () => {
    const began = performance.now();
    const { total, failing } = JSON.parse((await request(`${host.url}/api/health?${query}`, undefined, agent)).text);
    if (total !== SERVICES || failing !== SERVICES / 2)
      throw new Error(`Health says that ${failing} of ${total} fail.`);
    return performance.now() - began;
  };
  const times = await interleave(rounds, { page: timeOf('recent=true&limit=50'), all: timeOf('') });
  report('Health of 10,000 services, a page with its charts', median(times.page), 'ms', { atMost: 150 });
  report('Health of 10,000 services, all in one answer', median(times.all), 'ms');
  agent.destroy();
  await host.stop();
  far.close();
}
