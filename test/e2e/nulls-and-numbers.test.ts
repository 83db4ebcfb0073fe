import { oneFile } from '../server/catalog-samples.js';
import { componentBundle, refusal } from '../support/bundles.js';
import { inFolder } from '../support/folders.js';
import { startHost } from '../support/host.js';
import { webServer } from '../support/servers.js';
import { eventually } from '../support/wait.js';

const TYPED = { query: '?typed=true' };
const outputs = { a: 'string', b: 'string', rows: [{ c: 'string' }] };
const giving = (id) => ({
  [`${id}.service.ts`]: oneFile(
    { id, effect: 'read', inputs: { count: 'integer' }, outputs },
    "({ count }) => ({ a: null, b: '', rows: Array.from({ length: count }, (_, at) => ({ c: at % 2 ? '' : null })) })",
  ),
});
const expected = (count, nothing) => ({
  a: nothing,
  b: '',
  rows: Array.from({ length: count }, (_, at) => ({ c: at % 2 ? '' : nothing })),
});

test('a typed call keeps null and empty text apart: isolated, cached, through a policy, and when large', async () => {
  const trimmer = componentBundle(
    'trimmer',
    `getId() { return 'trimmer'; }
    checkSettings() {}
    async intercept(_: any, next: any) { const { outputs } = await next(); return { outputs: { ...outputs, a: outputs.a.trim() } }; }`,
    { component: { provides: ['IServiceCallInterceptor'] } },
  );
  const cache = { ttlMs: 600_000 };
  const ids = ['plain', 'isolated', 'cached', 'trimmed'];
  const host = await startHost({
    files: Object.assign(inFolder('trimmer', trimmer), ...ids.map(giving)),
    config: {
      bundles: { 'isolated.service': { isolation: 'process' } },
      services: { cached: { policies: { cache } }, trimmed: { policies: { cache, trimmer: {} } } },
    },
  });
  for (const id of ids) {
    for (const count of [2, 20_000]) {
      expect(await host.outputs(id, { count })).toEqual(expected(count, ''));
      expect(await host.outputs(id, { count }, TYPED)).toEqual(expected(count, null));
      expect(await host.outputs(id, { count }, { query: '?nulls=true' })).toEqual(expected(count, null));
    }
  }
});

test("so it does for JSON's null and XML's nil in a mapped answer", async () => {
  const bodies = {
    json: '{"r":{"a":null,"b":""}}',
    xml: '<r xmlns:i="http://www.w3.org/2001/XMLSchema-instance"><a i:nil="true"/><b/></r>',
  };
  const far = await webServer(({ url }) => ({ body: bodies[url.slice(1)] }));
  const reader = (type) => `<serviceDescription><id>${type}</id><transportId>HTTPServiceTransport</transportId>
    <inbound><serviceMapping><constants><constant><id>url</id><value>${far.url}/${type}</value></constant></constants>
      <mapping><mapping source="constant:url" target="transport:request-url"/></mapping></serviceMapping></inbound>
    <outbound><parameters><parameter><id>a</id></parameter><parameter><id>b</id></parameter></parameters>
      <serviceMapping><mapping><mapping source="transport:response-entity" sourceType="${type}">
        <mapping sourceRef="r/a" target="parameter:a"/><mapping sourceRef="r/b" target="parameter:b"/>
      </mapping></mapping></serviceMapping></outbound></serviceDescription>`;
  const host = await startHost({ files: { 'json.xml': reader('json'), 'xml.xml': reader('xml') } });
  for (const id of ['json', 'xml'])
    expect([await host.outputs(id), await host.outputs(id, {}, TYPED)]).toEqual([
      { a: '', b: '' },
      { a: null, b: '' },
    ]);
});

test("'number' and 'json' refuse what a number cannot hold", async () => {
  const definition = { id: 'echo', inputs: { n: 'number?', j: 'json?' }, outputs: { n: 'number', j: 'json' } };
  const host = await startHost({ files: { 'echo.service.ts': oneFile(definition, '(inputs) => inputs') } });
  for (const n of ['9007199254740993', '0.12345678901234567890', '1e-400', '1e400', '1.00000000000000000001'])
    expect(await host.invoke('echo', { n })).toMatchObject(refusal(400, 'INVALID_INPUT', /"n" is beyond/));
  expect(await host.invoke('echo', { j: '[0.12345678901234567890]' })).toMatchObject(
    refusal(400, 'INVALID_INPUT', /"j"/),
  );
  for (const n of ['9007199254740992', '0.1', '0.10000000000000001', '-41.10', '1e21', '0.000', '007'])
    expect(Number((await host.outputs('echo', { n })).n)).toBe(Number(n));
  const j = JSON.stringify(['\n'.repeat(2_500_000)]);
  expect((await host.outputs('echo', { j })).j === j).toBe(true);
});

test('a run that is wrapped sees one generation of the services that it calls', async () => {
  let goOn;
  const gate = await webServer(() => new Promise((resolve) => (goOn = () => resolve({}))));
  const inner = (word) => oneFile({ id: 'inner', outputs: { word: 'string' } }, `() => ({ word: '${word}' })`);
  const run = `async (...[, , { invoke }]) => {
    const before = await invoke('inner');
    await fetch('${gate.url}');
    return { words: before.word + (await invoke('inner')).word };
  }`;
  const host = await startHost({
    files: {
      'inner.service.ts': inner('a'),
      'outer.service.ts': oneFile({ id: 'outer', outputs: { words: 'string' } }, run),
    },
  });
  const answer = host.outputs('outer');
  await eventually(() => expect(goOn).toBeDefined());
  host.drop('inner.service.ts', inner('b'));
  await eventually(async () => expect(await host.outputs('inner')).toEqual({ word: 'b' }));
  goOn();
  expect(await answer).toEqual({ words: 'aa' });
});

test('an isolated bundle outlives more large answers than its heap holds', async () => {
  const large = "() => ({ text: Buffer.alloc(4_000_000, 'x').toString(), pid: process.pid })";
  const host = await startHost({
    files: { 'large.service.ts': oneFile({ id: 'large', outputs: { text: 'string', pid: 'integer' } }, large) },
    config: {
      bundles: { 'large.service': { isolation: 'process', maxMemoryMb: 64 } },
      limits: { maxBufferedBytes: 12_000_000 },
    },
  });
  const pids = await Promise.all(Array.from({ length: 40 }, async () => (await host.outputs('large')).pid));
  expect(new Set(pids).size).toBe(1);
});
