import { Client } from '@modelcontextprotocol/sdk/client/index.js';
import { StreamableHTTPClientTransport } from '@modelcontextprotocol/sdk/client/streamableHttp.js';
import { ToolListChangedNotificationSchema } from '@modelcontextprotocol/sdk/types.js';
import { afterTest } from '../../support/cleanup.js';
import { send, startHost } from '../../support/host.js';
import { eventually } from '../../support/wait.js';
import { as, echo, GUARDED, ODD_FILES, ODD_IDS, oneFile, ORDER, proxy } from '../catalog-samples.js';

/** The official client, once its stream of notifications is open. */
async function connect(url, headers = {}) {
  const client = new Client({ name: 'test', version: '1' });
  const heard = { changes: 0, streams: 0 };
  client.setNotificationHandler(ToolListChangedNotificationSchema, () => void heard.changes++);
  const watchingFetch = async (address, init) => {
    const answer = await fetch(address, init);
    if (init.method === 'GET' && answer.ok) heard.streams++;
    return answer;
  };
  afterTest(() => client.close());
  await client.connect(
    new StreamableHTTPClientTransport(new URL(url), { requestInit: { headers }, fetch: watchingFetch }),
  );
  await eventually(() => expect(heard.streams).toBe(1));
  const names = async () => (await client.listTools()).tools.map(({ name }) => name);
  return { client, heard, names, call: (name, inputs) => client.callTool({ name, arguments: inputs }) };
}

const failure = (pattern) => ({
  isError: true,
  _meta: expect.objectContaining({ mayHaveChanged: expect.any(Boolean) }),
  content: [{ type: 'text', text: expect.stringMatching(pattern) }],
});

test('services are tools with schemas, whatever their ids, and failures are told in words', async () => {
  const host = await startHost({ files: { 'order.service.ts': ORDER, ...ODD_FILES } });
  const { client, call } = await connect(`${host.url}/mcp?group=general&locale=de`);
  const { tools } = await client.listTools();
  expect(tools.find(({ name }) => name === 'order-total')).toMatchObject({
    title: 'Bestellsumme',
    inputSchema: { required: ['customer'], properties: { rush: { type: 'boolean' } } },
    outputSchema: { properties: { total: { type: 'string' }, lines: { type: 'array' } } },
  });
  const answer = await call('order-total', { customer: 'Ada', lines: [{ item: 'pen', count: 2 }] });
  expect(answer.structuredContent).toEqual({ total: '2', summary: 'Ada||', lines: [{ item: 'pen', count: '2' }] });
  expect(JSON.parse(answer.content[0].text)).toEqual(answer.structuredContent);

  const odd = tools.map(({ name }) => name).filter((name) => name !== 'order-total');
  for (const name of odd) expect(name).toMatch(/^[\w.-]{1,128}$/);
  const reached = await Promise.all(odd.map(async (name) => (await call(name)).structuredContent.id));
  expect(reached.sort()).toEqual(ODD_IDS.toSorted());

  expect(await call('order-total', {})).toEqual(failure(/"customer" is mandatory.*INVALID_INPUT/));
  expect(await call('order-total', { customer: 'nobody' })).toEqual(failure(/The ledger is closed/));
  await expect(call('order-totl')).rejects.toMatchObject({
    code: -32602,
    message: expect.stringMatching(/Did you mean "order-total"/),
  });
  await expect(client.listTools({ cursor: 'x' })).rejects.toThrow(/cursor/);
  for (const body of ['', '{"jsonrpc":']) expect((await host.post('/mcp', body)).body.error.code).toBe(-32700);
  expect((await host.get('/mcp')).status).toBe(405);
});

test('a group bounds both the list and the calls, a long list has pages, and hanging up ends a call', async () => {
  const many = Array.from({ length: 1001 }, (_, index) => [
    `many/s${index}.xml`,
    `<serviceDescription><id>s${index}</id><transportId>service:menu</transportId><name>S</name></serviceDescription>`,
  ]);
  const catalog = { group: { id: 'many', name: 'Many' }, descriptions: ['*.xml'] };
  const host = await startHost({
    files: {
      'menu.service.ts': echo('menu'),
      'stall.service.ts': oneFile({ id: 'stall' }, '() => new Promise(() => {})'),
      'many/package.json': JSON.stringify({ name: 'many', version: '1.0.0', plugbay: { catalog } }),
      ...Object.fromEntries(many),
    },
  });
  const { client, call } = await connect(`${host.url}/mcp?group=many`);
  const first = await client.listTools();
  const second = await client.listTools({ cursor: first.nextCursor });
  expect([first.tools.length, second.tools.length, second.nextCursor]).toEqual([1000, 1, undefined]);
  await expect(call('menu')).rejects.toThrow(/not in the group "many"/);
  await expect((await connect(`${host.url}/mcp?group=mani`)).names()).rejects.toThrow(/-32602.*Did you mean "many"/);

  const inFlight = async () => /calls_in_flight\{service="stall"\}/.test((await host.get('/metrics')).text);
  const hangUp = new AbortController();
  const body = { jsonrpc: '2.0', id: 1, method: 'tools/call', params: { name: 'stall' } };
  const stalled = send(`${host.url}/mcp`, { body, signal: hangUp.signal }).catch(() => {});
  await eventually(async () => expect(await inFlight()).toBe(true));
  hangUp.abort();
  await stalled;
  await eventually(() => expect(host.log()).toMatch(/The caller hung up/));
});

test('the tools are those that the caller may invoke', async () => {
  const host = await startHost(GUARDED);
  const url = `${host.url}/mcp?group=general`;
  await expect(connect(url)).rejects.toThrow(/UNAUTHENTICATED/);
  expect((await host.get('/mcp', { accept: 'text/event-stream' })).status).toBe(401);
  const [ada, bob, eve] = await Promise.all(['ada', 'bob', 'eve'].map((user) => connect(url, as(user))));
  expect([await ada.names(), await bob.names(), await eve.names()]).toEqual([['menu', 'payroll'], ['menu'], ['menu']]);
  expect((await ada.call('payroll')).structuredContent).toEqual({ id: 'payroll' });
  expect(await bob.call('payroll')).toEqual(failure(/FORBIDDEN/));
  await expect(eve.call('payroll')).rejects.toThrow(/There is no service "payroll"/);

  const before = bob.heard.changes;
  host.configure({ ...GUARDED.config, services: {} });
  await eventually(async () =>
    expect([bob.heard.changes > before, await bob.names()]).toEqual([true, ['menu', 'payroll']]),
  );
});

test('a client behind a round-robin balancer hears of changes, and outlives the replica that held its stream', async () => {
  const files = { 'menu.service.ts': echo('menu') };
  let replicas = await Promise.all([startHost({ files }), startHost({ files })]);
  let [turn, streamHolder] = [0, undefined];
  const balancer = await proxy((request) => {
    const replica = replicas[turn++ % replicas.length];
    if (request.method === 'GET') streamHolder = replica;
    return replica.url + request.url;
  });
  const { heard, names, call } = await connect(`${balancer}/mcp?group=general`);
  for (let count = 0; count < 2; count++) expect((await call('menu')).structuredContent).toEqual({ id: 'menu' });

  for (const replica of replicas) replica.drop('news.service.ts', echo('news'));
  await eventually(() => expect(heard.changes).toBeGreaterThan(0));
  await eventually(async () => expect([await names(), await names()]).toEqual(Array(2).fill(['menu', 'news'])));

  const [leaving, before] = [streamHolder, heard.changes];
  replicas = replicas.filter((replica) => replica !== leaving);
  expect(await leaving.stop()).toBe(0);
  await eventually(() => expect([heard.streams, heard.changes > before]).toEqual([2, true]));
  expect((await call('news')).structuredContent).toEqual({ id: 'news' });
});
