import fs from 'node:fs';
import path from 'node:path';
import { Client } from '@modelcontextprotocol/sdk/client/index.js';
import { StreamableHTTPClientTransport } from '@modelcontextprotocol/sdk/client/streamableHttp.js';
import { Validator } from '@seriousme/openapi-schema-validator';
import { componentBundle, descriptionXml, field, httpDescription, refusal } from '../support/bundles.js';
import { afterTest } from '../support/cleanup.js';
import { inFolder, tempFolder } from '../support/folders.js';
import { plugbay, send, startHost } from '../support/host.js';
import { webServer } from '../support/servers.js';

const EVERY_BYTE = Buffer.from(Array.from({ length: 256 }, (_, byte) => byte));
const SERVICE = `import { defineService } from 'plugbay/sdk';
export default defineService({
  id: 'all', effect: 'read', deprecated: 'Use all2.',
  inputs: {
    file: { type: 'bytes?', mediaType: 'image/png' }, data: 'json?', text: 'string?',
    region: { type: 'string', choices: ['eu', { value: 'us', name: { en: 'America', de: 'Amerika' } }], default: 'eu' },
    size: { type: 'integer?', nullable: true, example: 20 }, pin: { type: 'string?', secret: true },
  },
  outputs: { file: 'bytes?', data: 'json?', seen: 'string', size: 'integer?', odd: 'integer', rows: [{ cell: 'json', ok: 'boolean' }] },
  run: ({ file, data, region, size, pin, text }) => {
    if (pin) throw new Error('The pin ' + pin + ' is wrong.');
    return { file: file?.reverse(), data, seen: [region, String(size), typeof data, text].join(), size, odd: 'n/a', rows: [{ cell: 'a', ok: true }] };
  },
});`;
const start = (options) => startHost({ files: { 'all.service.ts': SERVICE }, ...options });
const BODY = '{"inputs":{"data":{"id":12345678901234567890,"list":[]},"size":null}}';

test('a single-file service takes and gives bytes, JSON and null, as text or typed', async () => {
  const host = await start();
  expect((await host.outputs('all', { file: EVERY_BYTE.toString('base64') })).file).toBe(
    Buffer.from(EVERY_BYTE).reverse().toString('base64'),
  );
  const invoke = (query) => send(`${host.url}/api/services/all/invoke${query}`, { body: BODY });
  const { outputs } = (await invoke('')).body;
  expect(outputs).toMatchObject({
    data: '{"id":12345678901234567890,"list":[]}',
    seen: 'eu,null,object,',
    rows: [{ cell: '"a"', ok: 'true' }],
  });
  expect((await host.outputs('all', { data: outputs.data })).data).toBe(outputs.data);
  expect((await invoke('?typed=true')).text).toBe(
    '{"outputs":{"file":"","data":{"id":12345678901234567890,"list":[]},"seen":"eu,null,object,","size":null,"odd":"n/a","rows":[{"cell":"a","ok":true}]}}',
  );
  expect((await host.outputs('all', { data: 'hi' }, { query: '?typed=true' })).data).toBe('hi');
  expect(await host.invoke('all', { region: 'mars' })).toMatchObject(refusal(400, 'INVALID_INPUT', /"region".*eu, us/));
});

test('the catalog and the OpenAPI document say what a description says', async () => {
  const host = await start();
  const { body } = await host.get('/api/services/all?locale=de');
  expect(body).toMatchObject({ effect: 'read', deprecated: 'Use all2.' });
  expect(body.inputs).toMatchObject([
    { type: 'BINARY', mediaType: 'image/png' },
    { type: 'JSON' },
    {},
    {
      mandatory: false,
      default: 'eu',
      choices: [
        { value: 'eu', name: 'eu' },
        { value: 'us', name: 'Amerika' },
      ],
    },
    { nullable: true, example: '20' },
    { secret: true },
  ]);
  for (const typed of [false, true]) {
    const { text, body: document } = await host.get(`/openapi.json?typed=${typed}`);
    expect(await new Validator().validate(JSON.parse(text))).toEqual({ valid: true });
    const { AllInputs, AllOutputs } = document.components.schemas;
    expect(AllInputs.properties).toMatchObject({
      file: { format: 'byte' },
      region: { enum: ['eu', 'us'], default: 'eu' },
      size: { nullable: true, example: 20 },
      pin: { format: 'password' },
    });
    expect(AllOutputs.properties.size).toMatchObject(typed ? { type: 'integer', nullable: true } : { type: 'string' });
    const { deprecated, parameters, responses } = document.paths['/api/services/all/invoke'].post;
    expect([deprecated, parameters?.length, responses.default, '502' in responses]).toEqual([
      true,
      typed ? 1 : undefined,
      undefined,
      true,
    ]);
  }
});

test('MCP gives typed outputs that pass its own schema, with every digit', async () => {
  const host = await start();
  const client = new Client({ name: 'test', version: '1' });
  afterTest(() => client.close());
  await client.connect(new StreamableHTTPClientTransport(new URL(`${host.url}/mcp?typed=true&group=general`)));
  const tool = (await client.listTools()).tools.find(({ name }) => name === 'all');
  expect(tool).toMatchObject({
    description: expect.stringContaining('Use all2.'),
    annotations: { readOnlyHint: true },
    inputSchema: { properties: { file: { contentEncoding: 'base64' }, size: { type: ['integer', 'null'] } } },
  });
  const { structuredContent } = await client.callTool({ name: 'all', arguments: { data: [1], size: 3 } });
  expect(structuredContent).toMatchObject({ data: [1], size: 3, odd: 'n/a' });
  const body =
    '{"jsonrpc":"2.0","id":1,"method":"tools/call","params":{"name":"all","arguments":{"data":12345678901234567890}}}';
  expect((await send(`${host.url}/mcp?typed=true`, { body })).text).toContain(
    '"structuredContent":{"file":"","data":12345678901234567890,',
  );
});

test('the command line uploads, saves, gives null, and refuses bytes for a text', async () => {
  const host = await start();
  const cwd = tempFolder({ 'in.bin': EVERY_BYTE });
  const call = (...args) => plugbay(['call', 'all', ...args, '--url', host.url], { cwd });
  expect(await call('--file', 'file=in.bin', '--save', 'file=out.bin', '--null', 'size')).toMatchObject({
    code: 0,
    stdout: expect.stringMatching(/256 bytes saved in out\.bin[^]*eu,null/),
  });
  expect(fs.readFileSync(path.join(cwd, 'out.bin')).reverse()).toEqual(EVERY_BYTE);
  expect(await call('--file', 'text=in.bin')).toMatchObject({
    code: 2,
    stderr: expect.stringMatching(/not text.*"text"/),
  });
  expect(await call('--save', 'flie=x')).toMatchObject({
    code: 2,
    stderr: expect.stringMatching(/Did you mean "file"/),
  });
  expect(await call('--save', 'file=no/such/x')).toMatchObject({
    code: 2,
    stderr: expect.stringMatching(/Cannot write/),
  });
  expect((await call('--typed', 'data=[12345678901234567890]')).stdout).toContain('"data":[12345678901234567890]');
  expect((await plugbay(['services', 'all', '--url', host.url])).stdout).toMatch(
    /Deprecated: Use all2[^]*One of: eu, us\. Default: eu/,
  );
});

test('a secret input is masked in the answer, the trace and the log, however short it is', async () => {
  const host = await start();
  const { text, body } = await host.invoke('all', { pin: 'q7z' }, { query: '?trace=true' });
  expect(body.detail).toContain('The pin **** is wrong.');
  await host.stop();
  expect(host.log()).toContain('is wrong');
  expect(text + host.log()).not.toContain('q7z');
});

describe.each(['none', 'process'])('a transport with isolation: %s', (isolation) => {
  const transport = (members, files) =>
    inFolder(
      't',
      componentBundle('t', `getId() { return 't'; } ${members}`, {
        component: { provides: ['IServiceTransport'] },
        files,
      }),
    );
  const config = { bundles: { t: { isolation } } };

  test('may write its outputs into its parameters, as those from Leap do', async () => {
    const files = {
      ...transport(
        "run({ parameters }: any) { parameters.answer = 7; parameters.text += '!'; return { status: 200 }; }",
      ),
      't.xml': descriptionXml('t', {
        outputs: ['answer', 'text', 'key'],
        send: { text: 'parameter:text', key: 'secret:key' },
      }),
    };
    const host = await startHost({ files, config: { ...config, secrets: { key: 'made-up' } } });
    expect(await host.outputs('t', { text: 'a' })).toEqual({ answer: '7', text: 'a!', key: '' });
  });

  test('may give plain data for a JSON output, and an empty array for a text', async () => {
    const xml = descriptionXml('t', { outputs: ['answer', 'none'] }).replace('<id>answer</id>', '$&<type>JSON</type>');
    const files = {
      ...transport('run() { return { parameters: { answer: [{ n: 1, z: null }], none: [] } }; }'),
      't.xml': xml,
    };
    expect(await (await startHost({ files, config })).outputs('t')).toEqual({
      answer: '[{"n":1,"z":null}]',
      none: '[]',
    });
  });

  test('can fix parameters against callers, and name those that it reads', async () => {
    const files = {
      ...transport(`getMetadata() { return { fixedParameters: ['sql'], parameters: ['sql', 'arg-*'] }; }
        run(call: any) { return { parameters: { answer: call.callerParameters.join() } }; }`),
      'open.xml': descriptionXml('open', { transport: 't', send: { sql: 'parameter:text' } }),
      'shut.xml': descriptionXml('shut', {
        transport: 't',
        send: { sql: 'select', 'agr-a': 'parameter:text', 'arg-u': 'user:id' },
      }),
    };
    const host = await startHost({ files, config });
    expect(await host.invoke('open')).toMatchObject(refusal(503, 'SERVICE_UNAVAILABLE', /lets the caller set "sql"/));
    const { outputs, trace } = (await host.invoke('shut', {}, { query: '?trace=true' })).body;
    expect(outputs.answer).toBe('agr-a');
    expect(trace.steps.filter(({ label }) => label === 'warning')).toMatchObject([
      { text: expect.stringMatching(/"agr-a".*mean "arg-a"/) },
    ]);
  });
});

test('a provider that can reach the store keeps a caller from choosing the address, unless it says that it needs none', async () => {
  const far = await webServer(() => ({ body: 'ok' }));
  const provider = (id, more) =>
    inFolder(
      id,
      componentBundle(id, `getId() { return '${id}'; } resolve() { return {}; } ${more}`, {
        component: { provides: ['IServiceCredentialsProvider'], references: [field('store', 'ICredentialStore')] },
      }),
    );
  const service = (id, providerId, property) =>
    httpDescription(
      id,
      { 'request-url': 'parameter:text' },
      { more: `<credentials providerId="${providerId}"><property name="${property}" value="a"/></credentials>` },
    );
  const files = {
    ...provider('silent', ''),
    ...provider('frank', "getMetadata() { return { storedSecretProperties: ['account'] }; }"),
    'a.xml': service('a', 'silent', 'other'),
    'b.xml': service('b', 'frank', 'account'),
    'c.xml': service('c', 'frank', 'other'),
  };
  const host = await startHost({ files });
  for (const id of ['a', 'b'])
    expect(await host.invoke(id, { text: far.url })).toMatchObject(refusal(503, 'SERVICE_UNAVAILABLE', /allowOrigins/));
  expect([far.seen.length, (await host.invoke('c', { text: far.url })).status]).toEqual([0, 200]);
});
