import { startHost } from '../../support/host.js';
import { eventually } from '../../support/wait.js';
import { officialWeb } from './official-server.js';
import { listed, serverFile } from './parts.js';

const TOKEN = 'the-token-of-the-server';
const NOT_SUPPORTED = '-32601';

test('a server’s own requests get their replies on any stream, and what it streams is masked and limited', async () => {
  const web = await officialWeb();
  const host = await startHost({
    config: { connections: { web: { url: web.url, token: TOKEN } }, limits: { maxResponseBytes: 1_000_000 } },
    files: { 'tools.mcp.json': serverFile({ web: { url: web.url } }) },
  });
  await listed(host, 'web_ask');
  const ask = async (text, apart) => (await host.outputs('web_ask', { text, apart })).text;
  for (const apart of [true, false]) {
    const replies = await Promise.all(['ping', 'roots/list', 'no/such'].map((method) => ask(method, apart)));
    expect(replies).toEqual(['{}', NOT_SUPPORTED, NOT_SUPPORTED]);
  }
  web.cut();
  await eventually(() => expect(web.streams.size).toBe(0));
  expect(await ask('ping', true)).toBe('{}');

  expect((await host.outputs('web_login')).text).toBe('Bearer ****');
  expect((await host.get('/api/services/web_login')).body.description).toBe('For Bearer ****');
  expect((await host.outputs('web_repeat', { text: '300000' })).text).toBe('ø'.repeat(300_000));
  expect((await host.invoke('web_repeat', { text: '600000' })).body).toMatchObject({
    detail: expect.stringMatching(/more than 1000000 bytes/),
    mayHaveChanged: true,
  });

  host.remove('tools.mcp.json');
  await eventually(() => expect(web.streams.size).toBe(0));
});
