import { Client, StreamableHTTPClientTransport } from '@modelcontextprotocol/client';
import { afterTest } from '../../support/cleanup.js';
import { startHost } from '../../support/host.js';
import { eventually } from '../../support/wait.js';
import { as, echo, GUARDED, ODD_FILES, ODD_IDS, oneFile } from '../catalog-samples.js';

const PORTABLE = /^[\w-]{1,64}$/;

/** The official client, on revision 2026-07-28. */
async function connect(host, query, headers = {}) {
  const client = new Client({ name: 'test', version: '1' }, { versionNegotiation: { mode: { pin: '2026-07-28' } } });
  afterTest(() => client.close());
  await client.connect(
    new StreamableHTTPClientTransport(new URL(`${host.url}/mcp${query}`), { requestInit: { headers } }),
  );
  return {
    client,
    names: async () => (await client.listTools()).tools.map(({ name }) => name).sort(),
    call: (name, inputs) => client.callTool({ name, arguments: inputs }),
  };
}

test('portable names and keys are distinct, and are mapped back on a call', async () => {
  const inputs = {
    'post code': 'string',
    'post.code': 'string',
    post_code: 'string',
    'order lines': [{ 'unit price': 'string' }],
  };
  const mirror = oneFile(
    { id: 'towns.find', inputs, outputs: { seen: 'string' } },
    '(inputs) => ({ seen: JSON.stringify(inputs) })',
  );
  const host = await startHost({ files: { 'mirror.service.ts': mirror, ...ODD_FILES } });
  const { client, call } = await connect(host, '');
  const { tools } = await client.listTools();
  const keysOf = (schema) =>
    Object.entries(schema.properties ?? {}).flatMap(([key, { items = {} }]) => [key, ...keysOf(items)]);
  expect(
    tools.flatMap(({ name, inputSchema }) => [name, ...keysOf(inputSchema)]).filter((each) => !PORTABLE.test(each)),
  ).toEqual([]);
  const { name, inputSchema } = tools.find((tool) => tool.name.startsWith('towns_find'));
  const [a, b, c, lines, price] = keysOf(inputSchema);
  const { structuredContent } = await call(name, { [a]: '1', [b]: '2', [c]: '3', [lines]: [{ [price]: '4' }] });
  expect(JSON.parse(structuredContent.seen)).toEqual({
    'post code': '1',
    'post.code': '2',
    post_code: '3',
    'order lines': [{ 'unit price': '4' }],
  });
  const odd = tools.filter(({ outputSchema }) => Object.keys(outputSchema.properties).join() === 'id');
  expect((await Promise.all(odd.map(async (tool) => (await call(tool.name)).structuredContent.id))).sort()).toEqual(
    ODD_IDS.toSorted(),
  );
});

test('three tools find, describe and call what the rules allow', async () => {
  const host = await startHost(GUARDED);
  const [ada, eve] = await Promise.all(['ada', 'eve'].map((user) => connect(host, '?tools=search', as(user))));
  expect(await ada.names()).toEqual(['call_service', 'describe_service', 'search_services']);
  expect((await ada.call('search_services', { text: 'PAY' })).structuredContent).toMatchObject({
    services: [{ id: 'payroll' }],
    total: 1,
  });
  expect((await ada.call('describe_service', { id: 'payroll' })).structuredContent.outputs.required).toEqual(['id']);
  expect((await ada.call('call_service', { id: 'payroll' })).structuredContent).toEqual({ id: 'payroll' });
  expect((await eve.call('search_services', { text: 'pay' })).structuredContent.total).toBe(0);
  for (const tool of ['describe_service', 'call_service']) {
    expect(await eve.call(tool, { id: 'payroll' })).toMatchObject({
      isError: true,
      content: [{ text: expect.stringContaining('There is no service') }],
    });
    expect(await ada.call(tool, {})).toMatchObject({
      isError: true,
      content: [{ text: expect.stringContaining('"id" is missing') }],
    });
  }
  await expect(ada.call('payroll')).rejects.toMatchObject({ code: -32602 });
});

test('groups, words and the effect bound the list and the calls, and the effect gives the hints', async () => {
  const files = Object.fromEntries(
    [
      ['seeOrder', 'shop', 'read'],
      ['dropOrder', 'shop', 'write'],
      ['seeStaff', 'people', 'read'],
      ['menu', 'kitchen'],
      ['setStaff', 'people', 'idempotent'],
    ].map(([id, group, effect]) => [`${id}.service.ts`, echo(id, { group, effect })]),
  );
  const host = await startHost({ files });
  for (const [query, inside, outside] of [
    ['?group=shop&group=kitchen', ['dropOrder', 'menu', 'seeOrder'], 'seeStaff'],
    ['?text=order+shop', ['dropOrder', 'seeOrder'], 'menu'],
    ['?effect=read&group=shop&group=kitchen', ['seeOrder'], 'dropOrder'],
  ]) {
    const { names, call } = await connect(host, query);
    expect(await names()).toEqual(inside);
    expect((await call(inside[0])).structuredContent).toEqual({ id: inside[0] });
    await expect(call(outside)).rejects.toThrow(`"${outside}" is not`);
    expect(await (await connect(host, `${query}&tools=search`)).call('call_service', { id: outside })).toMatchObject({
      isError: true,
    });
  }
  const { tools } = await (await connect(host, '')).client.listTools();
  expect(Object.fromEntries(tools.map(({ name, annotations }) => [name, annotations]))).toMatchObject({
    seeOrder: { readOnlyHint: true, idempotentHint: true, destructiveHint: false },
    setStaff: { readOnlyHint: false, idempotentHint: true, destructiveHint: true },
    dropOrder: { readOnlyHint: false, idempotentHint: false, destructiveHint: true },
    menu: undefined,
  });
  expect((await host.post('/mcp?effect=reed', {})).body.detail).toContain('"effect" must be one of: read');
});

test('an image is image content, and a listener hears of changes until the host stops', async () => {
  const logo = oneFile(
    { id: 'logo', outputs: { picture: { type: 'bytes', mediaType: 'image/png' } } },
    '() => ({ picture: Uint8Array.of(1, 2, 3) })',
  );
  const host = await startHost({ files: { 'logo.service.ts': logo } });
  const { client, call } = await connect(host, '?group=general');
  expect(await call('logo')).toMatchObject({
    structuredContent: { picture: 'AQID' },
    content: [{ text: '{"picture":"(the attached image)"}' }, { type: 'image', data: 'AQID', mimeType: 'image/png' }],
  });
  let changes = 0;
  client.setNotificationHandler('notifications/tools/list_changed', () => void changes++);
  await client.listen({ toolsListChanged: true });
  host.drop('news.service.ts', echo('news'));
  await eventually(() => expect(changes).toBeGreaterThan(0));
  expect(await host.stop()).toBe(0);
});

test('with OIDC, a 401 leads to the provider, under the address that the client used', async () => {
  const issuer = 'https://login.invalid';
  const host = await startHost({ config: { auth: { oidc: { issuer, audience: 'plugbay' } } } });
  const front = { 'x-forwarded-proto': 'https', 'x-forwarded-host': 'apps.invalid', 'x-forwarded-prefix': '/bay' };
  const { status, headers } = await host.post('/mcp', {}, front);
  expect([status, headers['www-authenticate']]).toEqual([
    401,
    'Bearer realm="plugbay", resource_metadata="https://apps.invalid/bay/.well-known/oauth-protected-resource/mcp"',
  ]);
  expect((await host.get('/.well-known/oauth-protected-resource/mcp', front)).body).toMatchObject({
    resource: 'https://apps.invalid/bay/mcp',
    authorization_servers: [issuer],
  });
});
