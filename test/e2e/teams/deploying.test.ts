import { generateKeyPairSync, randomBytes } from 'node:crypto';
import { once } from 'node:events';
import fs from 'node:fs';
import http from 'node:http';
import path from 'node:path';
import { SIGNATURE_FILE, signFiles } from '../../../host/framework/sources/signature.js';
import { componentBundle, descriptionXml, field, logLines, refusal } from '../../support/bundles.js';
import { inFolder, tempFolder, zipOf } from '../../support/folders.js';
import { plugbay } from '../../support/host.js';
import { underLoad } from '../../support/load.js';
import { eventually } from '../../support/wait.js';
import { as, contentsOf, release, startSharedHost, tokenOf } from './shared-host.js';

const refused = (cause) => refusal(422, 'DEPLOY_REFUSED', cause);
const FORCE = { query: '?allowBreaking=true' };
const DRY = { query: '?dryRun=true' };

test('a deployment replaces the archives of its name, is logged, and can be rolled back to any kept version', async () => {
  const files = { 'old/s-1.zip': zipOf(release('sales', '1.0.0')), 's-0.zip': zipOf(release('sales', '0.9.0')) };
  const host = await startSharedHost({ files });
  const { body } = await host.deploy('sales', release('sales', '1.1.0'));
  expect(body).toMatchObject({ name: 'sales', version: '1.1.0', state: 'active', services: ['sales'], warnings: [] });
  expect(Object.keys(contentsOf(host.extensions))).toEqual(['old/s-1.zip']);
  expect((await host.deploy('sales', release('sales', '0.5.0'))).status).toBe(200);
  expect(await host.answer('sales')).toBe('0.5.0');

  const { versions } = await host.read('bundles/sales/history');
  expect(versions.map(({ version, by }) => [version, by])).toEqual([
    ['0.5.0', 'sam'],
    ['1.1.0', 'sam'],
    ['1.0.0', undefined],
  ]);
  expect((await host.rollBack('bundles/sales')).body).toMatchObject({ version: '1.1.0', id: body.id });
  expect((await host.rollBack('bundles/sales', { id: versions[2].id })).body.version).toBe('1.0.0');
  expect(await host.rollBack('bundles/sales', { id: 'nope' })).toMatchObject(refusal(404, 'NOT_FOUND', /"nope"/));
  expect(await host.rollBack('bundles/sales', { version: '1.0.0' })).toMatchObject(refusal(400, 'INVALID_INPUT'));
  expect(await host.answer('sales')).toBe('1.0.0');
  await eventually(() =>
    expect(logLines(host)).toContainEqual(
      expect.objectContaining({
        msg: '"sales" was deployed by "sam"',
        user: 'sam',
        id: body.id,
        sha256: expect.stringMatching(/^[\da-f]{64}$/),
      }),
    ),
  );
});

test('an upload that does not go live is refused with the cause, and changes neither folder nor status', async () => {
  const host = await startSharedHost({
    config: { limits: { maxBundleBytes: 50_000 } },
    files: {
      'sales.zip': zipOf(release('sales', '1.0.0')),
      ...inFolder('sales-folder', release('sales-folder', '1.0.0')),
    },
  });
  const [before, status] = [contentsOf(host.extensions), await host.read('bundles', 'root')];
  const whole = zipOf(release('sales', '1.1.0'));
  const throwing = { members: 'activate() { throw new Error("no licence"); }' };
  const chunked = { headers: { 'transfer-encoding': 'chunked', connection: 'keep-alive' } };
  const rival = { id: 'sales' };
  const cases = [
    ['sales', randomBytes(50_001), refusal(413, 'TOO_LARGE', /limits\.maxBundleBytes/)],
    ['sales', randomBytes(300_000), refusal(413, 'TOO_LARGE', /limits\.maxBundleBytes/), chunked],
    ['sales', release('sales', '1.1.0', { files: { big: ' '.repeat(60_000) } }), refused(/more than 50000 bytes/)],
    ['sales', whole.subarray(0, -40), refused(/incomplete or corrupt/)],
    ['sales', Buffer.alloc(0), refused(/empty/)],
    ['sales', Buffer.from('<html>Sign in</html>'), refused(/not a zip or tgz/)],
    ['sales', { ...release('sales', '1.1.0'), '../out.ts': '' }, refused(/outside the archive/)],
    ['sales-two', whole, refused(/holds the bundle "sales"/)],
    [
      'sales/../../out',
      release('sales/../../out', '1.0.0'),
      refusal(400, 'INVALID_INPUT', /within the watched folder/),
    ],
    ['sales\\..\\out', whole, refusal(400, 'INVALID_INPUT', /within the watched folder/)],
    [`sales${'x'.repeat(300)}`, whole, refusal(400, 'INVALID_INPUT', /up to 200/)],
    ['sales', whole, refusal(400, 'INVALID_INPUT', /Did you mean "dryRun"/), { query: '?dryrun=true' }],
    ['sales', release('sales', '1.1.0', { top: 'broken(' }), refused(/main\.ts:\d/)],
    ['sales', release('sales', '1.1.0', throwing), refused(/no licence/)],
    ['sales-new', release('sales-new', '1.0.0', throwing), refused(/no licence/)],
    ['sales-new', release('sales-new', '1.0.0', { top: 'throw new Error("at once");' }), refused(/at once/)],
    [
      'sales-new',
      release('sales-new', '1.0.0', { references: [field('store', 'IStore')] }),
      refused(/waits for IStore/),
    ],
    ['sales-new', release('sales-new', '1.0.0', rival), refused(/sales\.zip.* has the same id/)],
    ['sales-folder', release('sales-folder', '1.1.0'), refusal(409, 'CONFLICT', /is a folder/)],
  ];
  for (const [name, upload, expected, options] of cases)
    expect(await host.deploy(name, upload, options)).toMatchObject(expected);
  for (const [name, text, expected] of [
    ['sales.xml', '<serviceDescription>', refused(/sales\.xml:1/)],
    ['sales.xml', descriptionXml('sales-x', { transport: 'salse' }), refused(/Did you mean "sales"/)],
    ['sales.txt', 'notes', refused(/No reader takes sales\.txt/)],
    ['sales.json', '{"just": "data"}', refused(/No reader takes sales\.json/)],
    ['sales.zip', 'PK', refusal(400, 'INVALID_INPUT', /is an archive/)],
    ['sales./../../out.xml', '<a/>', refusal(400, 'INVALID_INPUT', /within the watched folder/)],
  ])
    expect(await host.deployFile(name, text)).toMatchObject(expected);

  const cut = http.request(`${host.url}/api/bundles/sales`, {
    method: 'PUT',
    headers: { ...as('sam'), 'content-length': whole.length, expect: '100-continue' },
  });
  await once(
    cut.on('error', () => {}),
    'continue',
  );
  cut.write(whole.subarray(0, 100), () => cut.destroy());
  await eventually(() => expect(host.log()).toContain('The upload was cut short'));

  expect(contentsOf(host.extensions)).toEqual(before);
  expect(fs.readdirSync(host.home).sort()).toEqual(['data', 'extensions', 'plugbay.yaml']);
  expect(await host.read('bundles', 'root')).toEqual(status);
  expect(await host.answer('sales')).toBe('1.0.0');
  expect((await host.read('bundles/sales/history')).versions).toHaveLength(1);
});

test('what breaks a caller needs --allow-breaking, a major version or a rollback, and a dry run tells that', async () => {
  const host = await startSharedHost({ files: { 'sales.zip': zipOf(release('sales', '1.0.0')) } });
  const witness = path.join(host.home, 'ran');
  const top = `import fs from 'node:fs'; fs.writeFileSync(${JSON.stringify(witness)}, '');`;
  const breaking = (version) => release('sales', version, { inputs: ['other'], top });
  await host.answer('sales');
  const cause = /"text" of "sales" is gone.*"web" made.*--allow-breaking/;
  expect(await host.deploy('sales', breaking('1.1.0'), DRY)).toMatchObject(refused(cause));
  expect(await host.deploy('sales', release('sales', '1.1.0', { top: 'broken(' }), DRY)).toMatchObject(
    refused(/main\.ts/),
  );
  expect((await host.deploy('sales', breaking('2.0.0'), { query: '?dryRun' })).body).toMatchObject({
    dryRun: true,
    changes: expect.arrayContaining([expect.objectContaining({ breaking: true })]),
  });
  expect(fs.existsSync(witness)).toBe(false);

  expect(await host.deploy('sales', breaking('1.1.0'))).toMatchObject(refused(cause));
  expect((await host.deploy('sales', breaking('1.1.0'), FORCE)).status).toBe(200);
  expect((await host.rollBack('bundles/sales')).body.version).toBe('1.0.0');
  expect(await host.deploy('sales', breaking('1.1.0'))).toMatchObject(refused(cause));
  expect((await host.deploy('sales', breaking('2.0.0'))).status).toBe(200);
});

test('a removal is refused while there are callers, waits for calls in flight, and can be rolled back', async () => {
  const body = `while (text && !fs.existsSync(text)) { if (!this.said) console.log(this.said = 'began'); await new Promise((go) => setTimeout(go, 5)); } return 'done';`;
  const host = await startSharedHost();
  await host.deploy('sales', release('sales', '1.0.0', { body, top: "import fs from 'node:fs';" }));
  await host.answer('sales');
  expect(await host.undeploy('bundles/sales')).toMatchObject(refused(/"sales" is gone.*"web"/));

  const signal = path.join(host.home, 'go');
  const call = host.answer('sales', signal);
  await eventually(() => expect(host.log()).toContain('began'));
  const removal = host.undeploy('bundles/sales', FORCE).then(({ status }) => [status, fs.existsSync(signal)]);
  await eventually(() => expect(host.log()).toContain('was removed'));
  fs.writeFileSync(signal, '');
  expect([await call, await removal, host.files()]).toEqual(['done', [200, true], []]);
  expect(await host.undeploy('bundles/sales')).toMatchObject(refusal(404, 'NOT_FOUND'));
  expect((await host.rollBack('bundles/sales')).body).toMatchObject({ version: '1.0.0', state: 'active' });
});

test('descriptions, API documents, SQL files and single-file bundles are deployed, rolled back and removed', async () => {
  const host = await startSharedHost({ files: { 'sales.zip': zipOf(release('sales', '1.0.0')) } });
  const lookup = (options) => descriptionXml('lookup', { transport: 'sales', ...options });
  expect((await host.deployFile('lookup.xml', lookup({ name: 'One' }))).body).toMatchObject({ services: ['lookup'] });
  await host.deployFile('lookup.xml', lookup({ name: 'Two' }));
  expect(await host.answer('lookup')).toBe('1.0.0');
  for (const options of [DRY, {}]) {
    expect(await host.deployFile('lookup.xml', lookup({ inputs: ['other'] }), options)).toMatchObject(
      refused(/"web" made/),
    );
    expect(await host.deployFile('lookup.xml', descriptionXml('crm', { transport: 'sales' }), options)).toMatchObject(
      refused(/team "crm"/),
    );
  }
  const takingOver = release('sales-b', '1.0.0', { id: 'lookup', inputs: ['other'] });
  expect(await host.deploy('sales-b', takingOver)).toMatchObject(refused(/"web" made/));
  expect(await host.read('services/lookup')).toMatchObject({ name: 'Two', owner: 'sales' });
  expect((await host.rollBack('files/lookup.xml')).status).toBe(200);
  expect(fs.readFileSync(path.join(host.extensions, 'lookup.xml'), 'utf8')).toBe(lookup({ name: 'One' }));
  expect(await host.undeploy('bundles/sales')).toMatchObject(refused(/"lookup" is gone/));

  const paths = { '/towns': { get: { operationId: 'towns', responses: { 200: { description: 'Towns' } } } } };
  const api = JSON.stringify({ openapi: '3.0.0', info: { title: 'Sales', version: '1' }, paths });
  for (const options of [DRY, {}])
    expect((await host.deployFile('sales-api.json', api, options)).body.services).toEqual(['sales-api_towns']);
  expect((await host.deployFile('sales-db.sql', '-- name: one\nselect 1 as one;\n')).body).toMatchObject({
    services: ['sales-db_one'],
    warnings: [expect.stringMatching(/unavailable.*sales-db/)],
  });

  const code = (word) => `import { defineService } from 'plugbay/sdk';
    export default defineService({ id: 'sales-hi', inputs: { text: 'string' }, outputs: { answer: 'string' }, run: () => ({ answer: '${word}' }) });`;
  for (const word of ['one', 'two'])
    expect((await host.deployFile('sales-hi.service.ts', code(word))).body).toMatchObject({ state: 'active' });
  await host.rollBack('bundles/sales-hi.service');
  expect(await host.answer('sales-hi', 'x')).toBe('one');

  for (const name of ['lookup.xml', 'sales-api.json', 'sales-db.sql', 'sales-hi.service.ts']) {
    const args = ['undeploy', name, '--allow-breaking', '--url', host.url, '--token', tokenOf('sam')];
    expect(await plugbay(args)).toMatchObject({ code: 0, stdout: `${name} is removed.\n` });
  }
  expect([host.files(), await host.answer('lookup')]).toEqual([['sales.zip'], 'SERVICE_NOT_FOUND']);
});

test("a team's bundles must be signed by one of its keys, however they arrive", async () => {
  const [own, other] = [0, 1].map(() => generateKeyPairSync('ed25519'));
  const signed = (files, { privateKey }) => {
    const contents = new Map(Object.entries(files).map(([name, text]) => [name, Buffer.from(text)]));
    return { ...files, [SIGNATURE_FILE]: signFiles(contents, privateKey) };
  };
  const withPackage = release('sales-folder', '1.0.0', { files: { 'node_modules/a/index.js': '' } });
  const host = await startSharedHost({
    home: tempFolder({ 'sales.pub': own.publicKey.export({ type: 'spki', format: 'pem' }) }),
    config: { sales: { keys: ['sales.pub'] } },
    files: { 'sales-x.zip': zipOf(release('sales-x', '1.0.0')), ...inFolder('folder', signed(withPackage, own)) },
  });
  expect(await host.read('bundles')).toMatchObject({
    bundles: [{ name: 'sales-folder', state: 'active' }],
    problems: [{ message: expect.stringMatching(/sales-x\.zip: it is not signed, and teams\.sales\.keys is set/) }],
  });
  const bundle = release('sales', '1.0.0');
  for (const options of [DRY, {}]) {
    expect(await host.deploy('sales', bundle, options)).toMatchObject(refused(/not signed, and teams\.sales\.keys/));
    expect(await host.deploy('sales', signed(bundle, other), options)).toMatchObject(refused(/not trusted/));
  }
  expect(await host.deployFile('sales.service.ts', 'export default 1')).toMatchObject(refused(/cannot be signed/));
  expect(host.files()).toEqual(['folder', 'sales-x.zip']);
  expect([(await host.undeploy('bundles/sales-x')).status, host.files()]).toEqual([200, ['folder']]);
  for (const version of ['1.0.0', '1.1.0']) await host.deploy('sales', signed(release('sales', version), own));
  expect((await host.rollBack('bundles/sales')).body.version).toBe('1.0.0');
  expect((await host.deploy('crm', release('crm', '1.0.0'), { user: 'cat' })).status).toBe(200);
});

test('an update of a coded catalog that breaks a caller is refused, and fails no call meanwhile', async () => {
  const host = await startSharedHost({
    config: { sales: { isolation: 'process' } },
    files: { 'sales.zip': zipOf(release('sales', '1.0.0')) },
  });
  const listing = (version, ...ids) =>
    componentBundle(
      'sales-list',
      `all = ${JSON.stringify(ids.map((id) => ({ id, transportId: 'sales', name: { en: id } })))};
      getGroupId() { return 'general'; }
      async getServiceDescriptions() { return this.all; }
      getServiceDescription(id: string) { return this.all.find((each) => each.id === id); }`,
      { version, component: { provides: ['IServiceCatalog'] } },
    );
  const deploy = (files, options) => host.deploy('sales-list', files, options);
  const call = async (agent) => (await host.invoke('sales-a', {}, { agent, headers: as('web') })).status;
  await deploy(listing('1.0.0', 'sales-a', 'sales-unused'));
  await call();
  const tally = await underLoad(2, call, async () => {
    expect(await deploy(listing('1.1.0', 'sales-b'))).toMatchObject(
      refused(/"sales-a" is gone.*"web".*--allow-breaking/),
    );
    expect((await deploy(listing('1.2.0', 'sales-a'))).status).toBe(200);
  });
  expect(Object.keys(tally)).toEqual(['200']);
  expect((await host.read('bundles/sales-list/history')).versions.map(({ version }) => version)).toEqual([
    '1.2.0',
    '1.0.0',
  ]);
  expect((await deploy(listing('1.1.0', 'sales-b'), FORCE)).body.services).toEqual(['sales-b']);
  expect((await host.rollBack('bundles/sales-list')).body.services).toEqual(['sales-a']);
  expect((await deploy(listing('2.0.0', 'sales-b'))).status).toBe(200);
});

test('a file that makes no service is refused, what an upload displaces is told, and names are forgiving', async () => {
  const paths = { '/towns': { get: { operationId: 'towns', responses: { 200: { description: 'Towns' } } } } };
  const api = JSON.stringify({ openapi: '3.0.0', info: { title: 'Sales', version: '1' }, paths });
  const code = `import { defineService } from 'plugbay/sdk'; export default defineService({ id: 'lookup', run: () => ({}) });`;
  const host = await startSharedHost({
    files: { 'sales-z.zip': zipOf(release('sales-z', '1.0.0')), 'lookup.service.ts': code },
  });
  const cwd = tempFolder({ 'sales-api/openapi.yaml': api });
  const run = (...args) => plugbay([...args, '--url', host.url, '--token', tokenOf('sam')], { cwd });
  expect((await run('deploy', 'sales-api/openapi.yaml')).stdout).toMatch(/^sales-api\.yaml .* is live/);
  expect(await host.deployFile('sales-api.json', api)).toMatchObject(
    refused(/sales-api\.yaml has the name "sales-api" too/),
  );
  expect(host.files()).toEqual(['lookup.service.ts', 'sales-api.yaml', 'sales-z.zip']);

  const rival = componentBundle('sales-a', `getId() { return 'sales-z'; } run() { return {}; }`, {
    component: { provides: ['IServiceTransport'] },
  });
  expect((await host.deploy('sales-a', rival)).body.warnings).toEqual([
    expect.stringMatching(/transport "sales-z" .* is not used/),
  ]);

  for (const command of ['logs', 'history', 'why', 'start'])
    expect(await run(command, 'lookup.service.ts')).toMatchObject({ code: 0 });
  for (const command of ['logs', 'undeploy', 'rollback'])
    expect((await run(command, 'sales-api')).stderr).toContain('Did you mean "sales-api.yaml"?');
});
