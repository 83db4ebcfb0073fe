import { field, httpDescription, serviceBundle } from '../support/bundles.js';
import { inFolder } from '../support/folders.js';
import { startHost } from '../support/host.js';
import { webServer } from '../support/servers.js';
import { eventually } from '../support/wait.js';

const [traceId, callerSpan] = ['4bf92f3577b34da6a3ce929d0e0e4736', '00f067aa0ba902b7'];
const headers = { traceparent: `00-${traceId}-${callerSpan}-01` };

async function start(nodeArgs) {
  const server = await webServer(() => ({ status: 500 }));
  const outer = serviceBundle('outer', "await (this as any).manager.invoke('inner', {}, call).catch(() => {});", {
    references: [field('manager', 'IServiceManager')],
  });
  const host = await startHost({
    files: { ...inFolder('outer', outer), 'inner.xml': httpDescription('inner', { 'request-url': server.url }) },
    nodeArgs,
  });
  return { server, host };
}

test("with no SDK, the caller's traceparent passes on unchanged, and a malformed one does not", async () => {
  const { server, host } = await start([]);
  await host.outputs('outer', {}, { headers });
  await host.outputs('outer', {}, { headers: { traceparent: 'nonsense' } });
  expect(server.seen.map((request) => request.headers.traceparent)).toEqual([headers.traceparent, undefined]);
});

test('tracestate and a later version of traceparent pass on, but neither passes with an invalid traceparent', async () => {
  const { server, host } = await start([]);
  const ids = `${traceId}-${callerSpan}-01`;
  const [valid, invalid] = [
    [`00-${ids}`, `01-${ids}`, `cc-${ids}-more`],
    [`ff-${ids}`, `00-${ids}-more`, `cc-${ids}more`],
  ];
  const tracestate = ['a=1,b@c=2', 'd=3'];
  for (const traceparent of [...valid, ...invalid])
    await host.outputs('outer', {}, { headers: { traceparent, tracestate } });
  expect(server.seen.map(({ headers }) => [headers.traceparent, headers.tracestate])).toEqual([
    ...valid.map((traceparent) => [traceparent, 'a=1,b@c=2, d=3']),
    ...invalid.map(() => [undefined, undefined]),
  ]);
});

test("with an SDK, each call is a span in the caller's trace, and the far side continues it", async () => {
  const { server, host } = await start(['--import', new URL('print-spans.js', import.meta.url).href]);
  await host.outputs(
    'outer',
    {},
    { headers: { traceparent: `cc-${traceId}-${callerSpan}-01-more`, tracestate: 'a=1' } },
  );
  const spans = () => [...host.log().matchAll(/^span (.*)\n/gm)].map(([, json]) => JSON.parse(json));
  await eventually(() => expect(spans()).toHaveLength(2));
  const [inner, outer] = spans();
  expect(outer).toMatchObject({ name: 'invoke outer', traceId, parentId: callerSpan, status: { code: 0 } });
  expect(inner).toMatchObject({ name: 'invoke inner', traceId, parentId: outer.spanId, status: { code: 2 } });
  expect(inner.attributes).toMatchObject({ 'error.type': 'TRANSPORT_FAILED', 'plugbay.far.origin': server.url });
  expect(server.seen[0].headers.traceparent).toBe(`00-${traceId}-${inner.spanId}-01`);
  expect(server.seen[0].headers.tracestate).toBe('a=1');
});
