import { once } from 'node:events';
import http from 'node:http';
import { echo } from '../server/catalog-samples.js';
import { afterTest } from '../support/cleanup.js';
import { send, startHost } from '../support/host.js';
import { nginx, startBalancer } from '../support/nginx.js';
import { startIssuer } from '../support/oidc.js';
import { describeWith } from '../support/programs.js';
import { eventually } from '../support/wait.js';

describeWith('nginx', nginx, 'behind the nginx of the docs', () => {
  test('a token of over 8 KB passes, events come at once, and a 401 names the public address', async () => {
    const issuer = await startIssuer();
    const host = await startHost({ config: { auth: { oidc: issuer.settings } } });
    const { port } = new URL(host.url);
    const { url, errors } = await startBalancer([port, port]);
    const token = await issuer.token('crowded');
    expect(token.length).toBeGreaterThan(8192);
    const headers = { authorization: `Bearer ${token}`, accept: 'text/event-stream' };
    expect((await send(`${url}/api/session`, { headers })).body.user.groups).toHaveLength(161);
    expect((await send(`${url}/mcp`, { body: {} })).headers['www-authenticate']).toContain(`"${url}/.well-known/`);

    const heard = { '/api/events': '', '/mcp': '' };
    for (const route of Object.keys(heard)) {
      const request = http.get(url + route, { headers, agent: false }).on('error', () => {});
      afterTest(() => request.destroy());
      const [response] = await once(request, 'response');
      response.on('data', (text) => (heard[route] += text)).on('error', () => {});
    }
    host.drop('news.service.ts', echo('news'));
    await eventually(() =>
      expect(heard).toEqual({
        '/api/events': expect.stringContaining('event: catalog'),
        '/mcp': expect.stringContaining('tools/list_changed'),
      }),
    );
    expect(errors()).toEqual([]);
  });
});
