import { gzipSync } from 'node:zlib';
import http from 'node:http';
import {
  answerOf,
  componentBundle,
  descriptionXml,
  field,
  httpDescription,
  logLines,
  refusal,
  serviceBundle,
} from '../support/bundles.js';
import { inFolder } from '../support/folders.js';
import { plugbay, send, startHost } from '../support/host.js';
import { webServer } from '../support/servers.js';
import { eventually } from '../support/wait.js';

const echo = inFolder('echo', serviceBundle('echo', 'return text;'));

/** A server that answers only when the test says so. */
async function heldServer() {
  const held = [];
  const server = await webServer((_, response) => void held.push(response));
  return { ...server, held, arrived: (count) => eventually(() => expect(held).toHaveLength(count)) };
}

test('a body is read as people send it, or refused with the cause', async () => {
  const host = await startHost({ files: echo, config: { limits: { maxRequestBytes: 2000, maxNesting: 8 } } });
  const post = (body, headers) => send(`${host.url}/api/services/echo/invoke`, { body, headers });
  const json = '{"inputs":{"text":"é"}}';
  for (const body of [Buffer.from(`\uFEFF${json}`), Buffer.from(`\uFEFF${json}`, 'utf16le')]) {
    expect((await post(body, { 'content-type': 'application/x-www-form-urlencoded' })).body.outputs).toEqual({
      answer: 'é',
    });
  }
  expect((await post(Buffer.from(json, 'latin1'))).body.detail).toMatch(/not UTF-8, in line 1/);
  expect((await post(gzipSync(json), { 'content-encoding': 'gzip' })).body.detail).toMatch(/compressed with gzip/);
  for (const digits of ['12345678901234567890', '1.10', '-0', '7'])
    expect((await post(`{"inputs":{"text":${digits}}}`)).body.outputs.answer).toBe(digits);
  expect((await post('')).body.outputs).toEqual({ answer: '' });

  expect(await post('{"inputs":')).toMatchObject(refusal(400, 'INVALID_INPUT', /not JSON/));
  expect(await post({ input: {} })).toMatchObject(refusal(400, 'INVALID_INPUT', /Did you mean "inputs"/));
  expect(await post({ credentials: { username: 'a' } })).toMatchObject(refusal(400, 'INVALID_INPUT', /password/));
  expect(await post('['.repeat(9))).toMatchObject(refusal(413, 'TOO_LARGE', /limits\.maxNesting/));
  const large = JSON.stringify({ inputs: { text: 'x'.repeat(2000) } });
  for (const headers of [{}, { 'transfer-encoding': 'chunked' }])
    expect(await post(large, headers)).toMatchObject(refusal(413, 'TOO_LARGE', /limits\.maxRequestBytes/));
  expect(await host.get('/api/services/%E0%A4')).toMatchObject(refusal(400, 'INVALID_INPUT', /percent/));
  const lost = await host.get('/api/services/echo/invoke', { 'x-request-id': 'mine-1' });
  expect(lost).toMatchObject({
    ...refusal(404, 'NOT_FOUND', /POST/),
    headers: { 'content-type': expect.stringContaining('application/problem+json') },
  });
  expect(lost.body.requestId).toBe('mine-1');
});

test('a stalled service fills only its own places, and a caller who hangs up frees one and cancels the request', async () => {
  const server = await heldServer();
  const host = await startHost({
    files: { ...echo, 'slow.xml': httpDescription('slow', { 'request-url': server.url }) },
    config: { services: { '*': { maxConcurrent: 2 } } },
  });
  const patient = host.invoke('slow');
  await server.arrived(1);
  const impatient = http
    .request(`${host.url}/api/services/slow/invoke`, { method: 'POST', agent: false })
    .on('error', () => {})
    .end();
  await server.arrived(2);
  expect(await host.invoke('slow')).toMatchObject({
    ...refusal(503, 'OVERLOADED', /services\.slow\.maxConcurrent/),
    headers: { 'retry-after': '1' },
  });
  expect(await answerOf(host, 'echo', 'fine')).toBe('fine');

  impatient.destroy();
  await eventually(() => expect(server.seen[1].socket.destroyed).toBe(true));
  const third = host.invoke('slow');
  await server.arrived(3);
  for (const response of server.held) response.end('late');
  expect([(await patient).status, (await third).status]).toEqual([200, 200]);
});

test('a failed call is logged, counted and remembered with its cause, but with no secret or value', async () => {
  const server = await webServer(() => ({ status: 500, body: 'far-side-body' }));
  const leaky = serviceBundle('leaky', 'throw new Error(`refused ${call.parameters.key} for ${text}`);', {
    files: { 'service.xml': descriptionXml('leaky', { send: { key: 'secret:key', text: 'parameter:text' } }) },
  });
  const host = await startHost({
    files: {
      ...inFolder('leaky', leaky),
      'crm.xml': httpDescription('crm', {
        'request-url': server.url,
        'request-query-key': 'secret:key',
        'request-query-q': 'parameter:text',
      }),
      'typed.xml': descriptionXml('typed', { transport: 'leaky' }).replace(
        '<id>text</id>',
        '<id>text</id><type>INTEGER</type>',
      ),
    },
    config: { secrets: { key: 'k3y & material' } },
  });
  for (let call = 0; call < 21; call++)
    await host.invoke('crm', { text: 'private-value' }, { headers: { 'x-request-id': `r${call}` } });
  const traced = await host.invoke('crm', { text: 'private-value' }, { query: '?trace=true' });
  const thrown = await host.invoke('leaky', { text: 'private-value' });
  await host.invoke('typed', { text: 'private-value' });
  await host.invoke('made-up-id');
  expect(traced.body).toMatchObject({
    code: 'TRANSPORT_FAILED',
    transportStatus: 500,
    trace: { timings: { total: expect.any(Number) } },
  });
  expect(thrown.body.detail).toMatch(/refused \*+ for private-value/);

  const { failures } = (await host.get('/api/why/crm')).body;
  const failure = {
    requestId: 'r20',
    user: 'anonymous',
    stage: 'transport',
    farOrigin: server.url,
    code: 'TRANSPORT_FAILED',
    transportStatus: 500,
  };
  expect([failures.length, failures[1]]).toMatchObject([20, failure]);
  await eventually(() =>
    expect(logLines(host)).toContainEqual(
      expect.objectContaining({ ...failure, service: 'crm', cause: expect.stringContaining('500') }),
    ),
  );
  const why = (await plugbay(['why', 'crm', '--url', host.url])).stdout;
  expect(why).toMatch(/Latest failed calls[^]*TRANSPORT_FAILED 500/);
  const metrics = (await host.get('/metrics')).text;
  for (const line of [
    'plugbay_calls_total{service="crm",outcome="TRANSPORT_FAILED"} 22',
    'plugbay_call_duration_seconds_count{service="leaky"} 1',
    'plugbay_bundle_state{bundle="leaky",state="active"} 1',
    'plugbay_bundle_updates_total{bundle="leaky",outcome="installed"} 1',
  ]) {
    expect(metrics).toContain(line);
  }
  expect(metrics).not.toContain('made-up-id');
  expect(host.log() + why + metrics).not.toMatch(/k3y|private-value/);
  expect(why).toContain('far-side-body');
  expect(traced.body.detail + metrics).not.toContain('far-side-body');
  expect(traced.text + thrown.text).not.toContain('k3y');
});

test('nested calls stop at a depth of 8, and end with their parent', async () => {
  const server = await heldServer();
  const body =
    "return text === '0' ? 'bottom' : (await (this as any).manager.invoke(text === 'slow' ? text : 'nest', text === 'slow' ? {} : { text: Number(text) - 1 }, { ...call })).answer;";
  const host = await startHost({
    files: {
      ...inFolder('nest', serviceBundle('nest', body, { references: [field('manager', 'IServiceManager')] })),
      'slow.xml': httpDescription('slow', { 'request-url': server.url }),
    },
  });
  expect(await answerOf(host, 'nest', '8')).toBe('bottom');
  expect(await host.invoke('nest', { text: '9' })).toMatchObject(refusal(502, 'TRANSPORT_FAILED', /more than 8 deep/));
  const parent = http.request(`${host.url}/api/services/nest/invoke`, {
    method: 'POST',
    agent: false,
    headers: { 'content-type': 'application/json' },
  });
  parent.on('error', () => {}).end('{"inputs":{"text":"slow"}}');
  await server.arrived(1);
  parent.destroy();
  await eventually(() => expect(server.seen[0].socket.destroyed).toBe(true), 20_000);
});

test('listeners hear of each finished call without its values, and a broken one changes nothing', async () => {
  const listener = serviceBundle('heard', 'return JSON.stringify(this.calls);', {
    members: "calls: unknown[] = []; callFinished(call: any) { if (call.serviceId === 'echo') this.calls.push(call); }",
    component: { provides: ['IServiceTransport', 'IServiceCallListener'] },
  });
  const broken = componentBundle('broken', "callFinished() { throw new Error('deaf'); }", {
    component: { provides: ['IServiceCallListener'] },
  });
  const host = await startHost({ files: { ...echo, ...inFolder('heard', listener), ...inFolder('broken', broken) } });
  await host.outputs('echo', { text: 'private-value' });
  await host.invoke('echo', { other: '' });
  const common = {
    serviceId: 'echo',
    groupId: 'general',
    transportId: 'echo',
    userId: 'anonymous',
    requestId: expect.any(String),
    startedAt: expect.any(Number),
    durationMs: expect.any(Number),
  };
  await eventually(async () =>
    expect(JSON.parse(await answerOf(host, 'heard'))).toEqual([
      { ...common, outcome: 'OK' },
      { ...common, outcome: 'INVALID_INPUT' },
    ]),
  );
  await eventually(() =>
    expect(logLines(host).filter(({ msg }) => msg.includes('deaf'))).toMatchObject([{ bundle: 'broken' }]),
  );
});

test('the host is ready only while its required bundles are active, and on SIGTERM finishes what is in flight', async () => {
  const server = await heldServer();
  const host = await startHost({
    files: { ...echo, 'slow.xml': httpDescription('slow', { 'request-url': server.url }) },
    config: { bundles: { echo: { required: true } } },
  });
  expect((await host.get('/readyz')).status).toBe(200);
  await host.post('/api/bundles/echo/stop');
  expect(await host.get('/readyz')).toMatchObject(refusal(503, 'SERVICE_UNAVAILABLE', /"echo" is disabled/));
  expect((await host.get('/healthz', { host: '10.1.2.3:8080' })).status).toBe(200);

  const agent = new http.Agent({ keepAlive: true });
  const inFlight = host.invoke('slow', {}, { agent });
  await server.arrived(1);
  const exit = host.stop();
  await eventually(() => expect(host.get('/healthz')).rejects.toThrow());
  server.held[0].end('finished');
  expect(await inFlight).toMatchObject({
    headers: { connection: 'close' },
    body: { outputs: { 'response-entity': 'finished' } },
  });
  expect(await exit).toBe(0);
  agent.destroy();
});
