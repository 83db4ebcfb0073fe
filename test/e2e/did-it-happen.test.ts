import { as, oneFile, tokenOf } from '../server/catalog-samples.js';
import { field, httpDescription, serviceBundle } from '../support/bundles.js';
import { inFolder } from '../support/folders.js';
import { plugbay, startHost } from '../support/host.js';
import { rawServer, webServer } from '../support/servers.js';
import { eventually } from '../support/wait.js';

const service = (id, definition, run) => ({
  [`${id}.service.ts`]: `import { ServiceError } from 'plugbay/sdk';\n${oneFile({ id, ...definition }, run)}`,
});
const summary = ({ body, headers }) => [body.code, body.mayHaveChanged, 'retry-after' in headers];
const stepsOf = ({ steps }) => steps.map(({ service, outcome }) => `${service} ${outcome}`);
const callTool = async (host, name, inputs, user) => {
  const message = { jsonrpc: '2.0', id: 1, method: 'tools/call', params: { name, arguments: inputs } };
  return (await host.post('/mcp', message, user && as(user))).body.result;
};

test.each(['none', 'process'])(
  'a refusal after a nested write is INCOMPLETE, with isolation: %s',
  async (isolation) => {
    // The rest parameter stands for a wrapper, whose `run` has no length.
    const chain = `async (...[{ ids }, , { invoke }]) => {
    for (const id of ids.split(' ')) await invoke(id);
    return {};
  }`;
    const work = 'await new Promise((resolve) => setTimeout(resolve))';
    const plain = serviceBundle('plain', `if (text) ${work}; return this.manager.invoke('tell', {}, call);`, {
      members: 'manager: any;',
      references: [field('manager', 'IServiceManager')],
    });
    const host = await startHost({
      files: {
        ...service('chain', { effect: 'write', inputs: { ids: 'string' } }, chain),
        ...service('outer', {}, "(_, __, { invoke }) => invoke('chain', { ids: 'save tell' })"),
        ...service('hasty', {}, "(_, __, { invoke }) => Promise.all([invoke('slow'), invoke('tell')])"),
        ...service('own', {}, `async (_, __, { invoke }) => (${work}, invoke('tell'))`),
        ...service('careful', { onlyInvokes: true }, `async (_, __, { invoke }) => (${work}, invoke('tell'))`),
        ...inFolder('plain', plain),
        ...service('early', {}, "async (_, __, { value, invoke }) => (await invoke('look'), value('absent'))"),
        ...service('late', {}, `async (_, __, { value }) => (${work}, value('absent'))`),
        ...service('look', { effect: 'read' }),
        ...service('save', { effect: 'write' }),
        ...service('hidden', { effect: 'idempotent' }),
        ...service('slow', {}, '() => new Promise(() => {})'),
        ...service('tell', {}),
        ...service('broken', { effect: 'read' }, "() => { throw new Error('down'); }"),
      },
      config: {
        auth: { tokens: [{ token: tokenOf('ada'), user: 'ada' }] },
        bundles: { 'chain.service': { isolation }, 'own.service': { isolation }, plain: { isolation } },
        services: {
          tell: { policies: { rateLimit: { calls: 1, perMs: 600_000 } } },
          hidden: { discover: { users: [] } },
          chain: { mayInvoke: ['hidden'] },
        },
      },
    });
    const call = (id, inputs) => host.invoke(id, inputs, { headers: as('ada') });
    expect((await call('tell')).status).toBe(200);

    expect(summary(await call('chain', { ids: 'look tell' }))).toEqual(['RATE_LIMITED', false, true]);
    expect(summary(await call('chain', {}))).toEqual(['INVALID_INPUT', false, false]);
    for (const id of ['careful', 'plain']) expect(summary(await call(id))).toEqual(['RATE_LIMITED', false, true]);
    expect(summary(await call('plain', { text: 'works first' }))).toEqual(['INCOMPLETE', true, false]);
    expect(summary(await call('early'))).toEqual(['SERVICE_UNAVAILABLE', false, false]);
    for (const [id, ids, code, steps] of [
      // Their own code may have written.
      ['own', undefined, 'INCOMPLETE', ['tell RATE_LIMITED']],
      ['late', undefined, 'INCOMPLETE', []],
      ['chain', 'look save tell', 'INCOMPLETE', ['look OK', 'save OK', 'tell RATE_LIMITED']],
      ['chain', 'hidden tell', 'INCOMPLETE', ['tell RATE_LIMITED']],
      ['chain', 'save absent', 'INCOMPLETE', ['save OK']],
      ['chain', 'save broken', 'TRANSPORT_FAILED', ['save OK', 'broken TRANSPORT_FAILED']],
      ['outer', undefined, 'INCOMPLETE', ['chain INCOMPLETE']],
      ['hasty', undefined, 'INCOMPLETE', ['slow RUNNING', 'tell RATE_LIMITED']],
    ]) {
      const answer = await call(id, { ids });
      expect([...summary(answer), stepsOf(answer.body)]).toEqual([code, true, false, steps]);
      expect(answer.body.detail).not.toMatch(/try again/i);
    }

    const told = /may have changed something.*save \(OK\), tell \(RATE_LIMITED\)/;
    const result = await callTool(host, 'chain', { ids: 'save tell' }, 'ada');
    expect(result).toMatchObject({ isError: true, _meta: { code: 'INCOMPLETE', mayHaveChanged: true } });
    expect(result.content[0].text).toMatch(told);
    const { stderr } = await plugbay(['call', 'chain', 'ids=save tell', '--url', host.url, '--token', tokenOf('ada')]);
    expect(stderr).toMatch(told);
  },
);

test('a busy far side is no invitation to repeat a call that has already written', async () => {
  const busy = await webServer(() => ({ status: 503 }));
  const host = await startHost({
    files: {
      ...service('both', {}, "async (_, __, { invoke }) => (await invoke('save'), invoke('look'))"),
      ...service('save', { effect: 'write' }),
      'look.xml': httpDescription('look', { 'request-url': busy.url }),
    },
  });
  const answer = await host.invoke('both');
  expect([...summary(answer), answer.body.transportStatus]).toEqual(['TRANSPORT_FAILED', true, false, 503]);
  expect(answer.body.detail).not.toMatch(/again/i);
});

test('an unknown effect counts as a write unless the request was a GET, and is not repeated once it may be taken', async () => {
  const far = await webServer(({ url }) =>
    url === '/hang' ? undefined : { status: Number(url.slice(1)), headers: { 'retry-after': '0' } },
  );
  const made = (id, method, effect) => ({
    [`${id}.xml`]: httpDescription(
      id,
      { 'request-url': `${far.url}/`, 'request-url-postfix': 'parameter:text', 'request-method': method },
      { more: effect ? `<effect>${effect}</effect>` : '' },
    ),
  });
  const settings = { timeoutMs: 1000, policies: { retry: { attempts: 2, delayMs: 0 } } };
  const host = await startHost({
    files: {
      ...made('get', 'GET'),
      ...made('post', 'POST'),
      ...made('query', 'POST', 'read'),
      ...made('put', 'PUT', 'idempotent'),
    },
    config: { services: { get: settings, post: settings, query: settings, put: settings } },
  });
  for (const [id, text, expected, requests] of [
    ['get', '503', ['TRANSPORT_FAILED', false, true], 2],
    ['query', '503', ['TRANSPORT_FAILED', false, true], 2],
    ['post', '503', ['TRANSPORT_FAILED', true, false], 1],
    ['put', '503', ['TRANSPORT_FAILED', true, false], 2],
    ['post', '429', ['TRANSPORT_FAILED', false, true], 2],
    ['get', 'hang', ['TIMEOUT', false, false], 1],
    ['post', 'hang', ['TIMEOUT', true, false], 1],
  ]) {
    far.seen.length = 0;
    const answer = await host.invoke(id, { text });
    expect([id, text, summary(answer), far.seen.length]).toEqual([id, text, expected, requests]);
  }
});

test("a transport's own word counts, and a write whose answer finds no room is INCOMPLETE", async () => {
  const fail = '({ code, said }) => { throw new ServiceError(code, "No.", { mayHaveChanged: said }); }';
  const large = "() => ({ text: 'x'.repeat(400_000) })";
  const hold =
    'async (_, call) => { await call.reserveBytes(5_000_000); console.log("holding"); await new Promise(() => {}); }';
  const host = await startHost({
    files: {
      ...service('fail', { inputs: { code: 'string', said: 'boolean?' } }, fail),
      ...service('write', { effect: 'write', outputs: { text: 'string' } }, large),
      ...service('read', { effect: 'read', outputs: { text: 'string' } }, large),
      ...service('hold', {}, hold),
    },
    config: { limits: { maxBufferedBytes: 1_000_000 }, bundles: { 'fail.service': { isolation: 'process' } } },
  });
  for (const [code, said, expected] of [
    ['TRANSPORT_FAILED', undefined, ['TRANSPORT_FAILED', true, false]],
    ['TRANSPORT_FAILED', false, ['TRANSPORT_FAILED', false, false]],
    ['OVERLOADED', undefined, ['OVERLOADED', false, true]],
    ['OVERLOADED', true, ['INCOMPLETE', true, false]],
    ['INVALID_INPUT', true, ['INCOMPLETE', true, false]],
  ])
    expect(summary(await host.invoke('fail', { code, said }))).toEqual(expected);

  host.invoke('hold').catch(() => {});
  await eventually(() => expect(host.log()).toContain('holding'));
  expect(summary(await host.invoke('read'))).toEqual(['OVERLOADED', false, true]);
  const lost = await host.invoke('write');
  expect([...summary(lost), lost.body.steps]).toEqual(['INCOMPLETE', true, false, []]);
  expect(lost.body.detail).toMatch(/limits.maxBufferedBytes/);
  expect((await callTool(host, 'write', {}))._meta).toMatchObject({ code: 'INCOMPLETE', mayHaveChanged: true });
});

test('the command line says that a call whose connection broke may have changed something', async () => {
  const { url } = await rawServer((socket) => socket.destroy());
  expect((await plugbay(['call', 'save', '--url', url])).stderr).toMatch(/broke.*may have changed something/);
});
