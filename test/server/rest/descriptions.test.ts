import { generateKeyPairSync } from 'node:crypto';
import fs from 'node:fs';
import path from 'node:path';
import { afterTest } from '../../support/cleanup.js';
import { startHost } from '../../support/host.js';
import { eventually } from '../../support/wait.js';
import { as, echo, GUARDED, TOWN, townApi } from '../catalog-samples.js';
import { KEY, petApi } from '../documents.js';

const PREVIEW = '/api/descriptions/preview';
const SAVE = '/api/descriptions';

test('a preview generates, fetches a sample and tries the draft, under the egress rules', async () => {
  const [api, outside] = [await townApi(), await townApi()];
  const host = await startHost({
    config: { secrets: { key: 'stored-value' }, egress: { allow: [{ origin: api.url }] } },
  });
  const sketch = { id: 'towns', endpoint: `${api.url}/towns/{code}` };
  const preview = async (more) => (await host.post(PREVIEW, { ...sketch, ...more })).body;

  expect(await preview()).toEqual({ notes: [], service: expect.objectContaining({ outputs: [] }) });
  expect(await preview({ sample: TOWN })).toMatchObject({
    fileName: 'towns.xml',
    service: { inputs: [{ id: 'code' }] },
  });
  expect(api.seen).toEqual([]);
  expect((await preview({ run: 'sample', inputs: { code: 'a b' } })).sample).toBe(TOWN);
  expect((await preview({ run: 'draft', sample: TOWN, inputs: { code: '1' } })).outputs).toEqual(JSON.parse(TOWN));
  await preview({ run: 'sample', endpoint: `${api.url}/secret:key?k=secret:key` });
  expect(api.seen).toEqual(['GET /towns/a%20b', 'GET /towns/1', 'GET /secret:key?k=secret:key']);

  const failed = await preview({ run: 'sample', inputs: { code: 'missing' } });
  expect(failed).toMatchObject({ code: 'TRANSPORT_FAILED', transportStatus: 404, trace: { steps: expect.any(Array) } });
  expect((await preview({ run: 'sample', endpoint: outside.url })).code).toBe('FORBIDDEN');
  expect(outside.seen).toEqual([]);
  for (const [more, words] of [
    [{ xml: '<serviceDescription/>' }, /unknown key "xml"/],
    [{ sample: {} }, /"sample" must be text/],
    [{ sample: '<html>' }, /sample answer cannot be read/],
    [{ run: 'all' }, /"run" must be/],
    [{ run: 'draft' }, /sample answer is missing/],
    [{ id: undefined }, /id is missing/],
  ])
    expect(await preview(more)).toMatchObject({ code: 'INVALID_INPUT', detail: expect.stringMatching(words) });
  expect([await host.serviceIds('?group=general'), fs.readdirSync(host.extensions)]).toEqual([[], []]);
});

test('a saved description is live at once, and replaces nothing unasked', async () => {
  const api = await townApi();
  const other = '<serviceDescription><id>other</id><transportId>x</transportId><name>O</name></serviceDescription>';
  const host = await startHost({ files: { 'menu.service.ts': echo('menu'), 'held.xml': other } });
  const save = (more) => host.post(SAVE, { id: 'towns', endpoint: api.url, sample: TOWN, ...more });

  const rivals = await Promise.all([save(), save(), save()]);
  expect(rivals.map(({ status }) => status).sort()).toEqual([201, 409, 409]);
  expect(rivals.find(({ status }) => status === 201).body.location).toBe('extensions/towns.xml');
  expect(await host.outputs('towns')).toEqual(JSON.parse(TOWN));
  expect((await save({ sample: '{"zip":""}' })).body).toMatchObject({ code: 'CONFLICT', replaceable: true });
  const breaking = { sample: '{"zip":""}', replace: true };
  expect((await save(breaking)).body).toMatchObject({
    code: 'DEPLOY_REFUSED',
    breakage: expect.stringMatching(/is gone/),
  });
  expect(await host.outputs('towns')).toEqual(JSON.parse(TOWN));
  expect(await save({ ...breaking, allowBreaking: true })).toMatchObject({
    status: 201,
    body: { warnings: [expect.stringMatching(/breaks callers/)] },
  });
  expect(await host.outputs('towns')).toEqual({ zip: '0150' });

  for (const id of ['menu', 'held']) expect((await save({ id, replace: true })).body.code).toBe('CONFLICT');
  for (const id of ['../up', 'a/b', 'a\\b', '.hidden', '東'.repeat(100)])
    expect((await save({ id })).body.code).toBe('INVALID_INPUT');
  expect(fs.readdirSync(host.extensions).sort()).toEqual(['held.xml', 'menu.service.ts', 'towns.xml']);
});

test('a description that the host would hold back is not saved', async () => {
  const api = await townApi();
  const host = await startHost();
  const sketch = { id: 'towns', endpoint: api.url, sample: TOWN };
  await host.post('/api/bundles/plugbay-http/stop');
  expect((await host.post(SAVE, sketch)).body).toMatchObject({
    code: 'DEPLOY_REFUSED',
    detail: expect.stringMatching(/was not saved.*transport .* is not running/),
  });
  expect(fs.readdirSync(host.extensions)).toEqual([]);
});

test('only admins may save, and they are told beforehand where they cannot', async () => {
  // Root may write anywhere, so on a signal the host becomes an ordinary user.
  const dropRoot = `data:text/javascript,process.on('SIGUSR2', () => process.getuid() || process.setuid(65534))`;
  const host = await startHost({ config: GUARDED.config, nodeArgs: ['--import', dropRoot] });
  const sketch = { id: 'towns', endpoint: (await townApi()).url, sample: TOWN };
  const session = async (headers) => (await host.get('/api/session', headers)).body;
  for (const route of [PREVIEW, SAVE]) {
    expect((await host.post(route, sketch)).status).toBe(401);
    expect((await host.post(route, sketch, as('ada'))).status).toBe(403);
  }
  expect(await session()).toEqual({ auth: true, user: expect.objectContaining({ anonymous: true, admin: false }) });
  expect(await session(as('ada'))).toEqual({ auth: true, user: expect.objectContaining({ id: 'ada' }) });
  expect((await session(as('root'))).saving).toEqual({ folder: 'extensions' });

  const expectRefusal = async (words) => {
    await eventually(async () => expect((await session(as('root'))).saving.refusal).toMatch(words));
    const { body } = await host.post(SAVE, sketch, as('root'));
    expect(body).toMatchObject({ code: 'FORBIDDEN', detail: expect.stringMatching(words) });
  };
  const key = generateKeyPairSync('ed25519').publicKey.export({ type: 'spki', format: 'pem' });
  fs.writeFileSync(path.join(host.home, 'acme.pub'), key);
  host.configure({ ...GUARDED.config, trustedKeys: ['acme.pub'] });
  await expectRefusal(/only signed bundles/);

  host.configure(GUARDED.config);
  await eventually(async () => expect((await session(as('root'))).saving.refusal).toBeUndefined());
  fs.chmodSync(host.home, 0o755);
  fs.chmodSync(host.extensions, 0o555);
  afterTest(() => fs.chmodSync(host.extensions, 0o755));
  process.kill(host.pid, 'SIGUSR2');
  await expectRefusal(/"extensions" is read-only\. Download/);
  expect(fs.readdirSync(host.extensions)).toEqual([]);
});

test('a login is that of a connection which is open to the console, and goes only under its url', async () => {
  const [api, outside] = [await petApi(), await petApi()];
  const login = { url: `${api.url}/v2/?tenant=a`, apiKey: KEY, header: 'X-Key' };
  const connections = { pets: { ...login, console: true }, payroll: login };
  const host = await startHost({ config: { connections, credentials: { alias: { ...login, console: true } } } });
  const sketch = { id: 'pet', endpoint: `${api.url}/v2/pets/{id}`, connection: 'pets', sample: '{"name": ""}' };
  const run = { run: 'draft', inputs: { id: '7' } };
  expect((await host.get('/api/connections')).body).toEqual({ connections: [{ name: 'pets', url: `${api.url}/v2` }] });

  for (const change of [
    ...['payroll', 'alias', 'none', 'constructor'].map((connection) => ({ connection })),
    ...['', '/v21', '/v2{id}', '/v2/../admin', '/v2/%2E%2e/admin', '/v2/a\\..\\..'].map((rest) => ({
      endpoint: api.url + rest,
    })),
    { endpoint: `${outside.url}/v2/pets` },
    { headers: { host: 'other' } },
  ]) {
    const answers = [
      await host.post(PREVIEW, { ...sketch, ...run, ...change }),
      await host.post(SAVE, { ...sketch, ...change }),
    ];
    expect([change, answers.map(({ status }) => status)]).toEqual([change, [403, 403]]);
  }
  const climbing = ['..', '../admin', 'a/../../admin', '..\\admin', '..%2F', '..;', '%2e%2E'];
  for (const id of climbing)
    expect((await host.post(PREVIEW, { ...sketch, ...run, inputs: { id } })).body.code).toBe('INVALID_INPUT');
  const fixed = await host.post(SAVE, { ...sketch, headers: { Authorization: 'Bearer abc' } });
  expect(fixed.body.detail).toMatch(/would put a secret in the file/);
  expect([api.seen, outside.seen, fs.readdirSync(host.extensions)]).toEqual([[], [], []]);

  const tried = await host.post(PREVIEW, { ...sketch, ...run });
  expect([tried.body.outputs, tried.text.includes(KEY)]).toEqual([{ name: 'Rex' }, false]);
  await host.post(SAVE, { ...sketch, headers: { 'X-Shop': '{shop}', 'X-Version': '2' } });
  for (const id of climbing) expect((await host.invoke('pet', { id })).body.code).toBe('INVALID_INPUT');
  await host.outputs('pet', { id: 'a../b..c', shop: 'north' });
  expect(api.seen.map(({ url }) => url)).toEqual(['/v2/pets/7?tenant=a', '/v2/pets/a..%2Fb..c?tenant=a']);
  expect(api.seen[1].headers).toMatchObject({ 'x-key': KEY, 'x-shop': 'north', 'x-version': '2' });

  expect((await host.get(`${SAVE}/pet`)).body).toMatchObject({
    sketch: { ...sketch, sample: '{"name":""}' },
    notes: [],
  });
  host.configure({ connections: { pets: login } });
  await eventually(async () => expect((await host.get(`${SAVE}/pet`)).status).toBe(403));
});

test('a key that was written into a file is shown neither in its form nor in a difference', async () => {
  const host = await startHost();
  const sketch = { id: 'pet', endpoint: `https://example.com/?api_key=${KEY}`, sample: '{"name": ""}' };
  await host.post(SAVE, sketch);
  const reopened = await host.get(`${SAVE}/pet`);
  expect(reopened.body).toMatchObject({
    sketch: { endpoint: 'https://example.com/?api_key=' },
    notes: [expect.stringContaining('left out')],
  });
  const conflict = await host.post(SAVE, { ...sketch, endpoint: 'https://example.com/' });
  expect(conflict.text).toContain('api_key=****');
  expect(reopened.text + conflict.text).not.toContain(KEY);
});
