import { once } from 'node:events';
import http from 'node:http';
import { afterTest } from './cleanup.js';

/** Follows a host's server-sent events. `names` gathers them; `ended` resolves when the stream does. */
export async function followEvents(host, headers) {
  const request = http.get(`${host.url}/api/events`, { headers, agent: false }).on('error', () => {});
  afterTest(() => request.destroy());
  const [response] = await once(request, 'response');
  let text = '';
  response
    .setEncoding('utf8')
    .on('data', (chunk) => (text += chunk))
    .on('error', () => {});
  return {
    status: response.statusCode,
    text: () => text,
    names: () => [...text.matchAll(/^event: (\w+)\n/gm)].map(([, name]) => name),
    ended: new Promise((resolve) => response.on('close', resolve)),
  };
}
