// What a proxy or a web framework does to the requests of a server that works.
import { startHost } from '../../support/host.js';
import { eventually } from '../../support/wait.js';
import { officialWeb } from './official-server.js';
import { listed, problemText, serverFile } from './parts.js';

test('a broken stream is resumed without sending its write again, and the server’s own stream outlives a 502', async () => {
  const [got, resumed] = [[], []];
  let [latest, isDown, isBusy] = [undefined, false, false];
  const before = ({ method, headers }, response) => {
    if (isDown && method === 'GET') return response.writeHead(502).end();
    if (headers['last-event-id'] && isBusy) return ((isBusy = false), response.writeHead(409).end());
    if (headers['last-event-id']) resumed.push(response);
    const write = response.write.bind(response);
    response.write = (...given) => ((latest = response), write(...given));
    latest = undefined;
  };
  // Once the call's stream has given an id, this breaks it, and then the one that resumes it.
  const work = async (text) => {
    if (!text) return '';
    got.push(text);
    const reset = (response) => response.write(':\n\n', () => response.destroy());
    const reopened = () => eventually(() => expect(resumed[0]?.headersSent).toBe(true)).then(() => resumed.pop());
    await eventually(() => expect(latest).toBeDefined());
    isBusy = true;
    if (text === 'halve') latest.end('id: 999\ndata: {"jsonrpc":');
    else reset(latest);
    reset(await reopened());
    await reopened();
    return text;
  };
  const web = await officialWeb({ work, before, resumes: true });
  const host = await startHost({ files: { 'tools.mcp.json': serverFile({ web: { url: `${web.url}/mcp` } }) } });
  await listed(host, 'web_write');
  isDown = true;
  await host.outputs('web_read');
  isDown = false;
  expect((await host.outputs('web_ask', { text: 'ping', apart: true })).text).toBe('{}');
  for (const text of ['reset', 'halve']) expect((await host.outputs('web_write', { text })).text).toBe(text);
  expect(got).toEqual(['reset', 'halve']);
});

test('a server is found behind a redirect, a 400 or a dropped stream, and what hides it is named', async () => {
  const other = await officialWeb();
  let dropped = [];
  const before = ({ method, url, socket }, response) => {
    if (dropped.includes(url)) return dropped.splice(dropped.indexOf(url), 1) && socket.destroy();
    const moved = { '/mcp/': '/mcp', '/sse/': '/sse', '/away': `${other.url}/mcp` }[url];
    if (moved) return response.writeHead(307, { location: moved }).end();
    if (method === 'POST' && url === '/sse') return response.writeHead(400).end('sessionid must be provided');
    if (method === 'GET' && url === '/held')
      return [response.writeHead(200, { 'content-type': 'text/event-stream' }).write(':', () => socket.destroy())];
  };
  const web = await officialWeb({ work: String, before });
  const routes = Object.entries({ newer: '/mcp/', older: '/sse/', away: '/away', held: '/held' });
  const servers = Object.fromEntries(routes.map(([name, route]) => [name, { url: web.url + route }]));
  const host = await startHost({ files: { 'tools.mcp.json': serverFile(servers) } });
  for (const cause of [/"away" answered 307.*Give its new address/, /"held" named no endpoint.*proxy.*buffering/])
    await eventually(async () => expect(await problemText(host)).toMatch(cause));
  for (const server of ['newer', 'older']) {
    await listed(host, `${server}_write`);
    expect((await host.outputs(`${server}_write`, { text: server })).text).toBe(server);
  }
  expect(other.seen).toEqual([]);

  // A firewall forgets both connections, and only the one that is written to learns of it.
  web.mute();
  dropped = [...new Set(web.seen.map(({ url }) => url).filter((url) => url.startsWith('/messages')))];
  expect((await host.outputs('older_read', { text: 'again' })).text).toBe('again');
});
