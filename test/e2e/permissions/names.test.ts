import { generateKeyPairSync } from 'node:crypto';
import fs from 'node:fs';
import path from 'node:path';
import { SIGNATURE_FILE, signFiles } from '../../../host/framework/sources/signature.js';
import { answerOf, answersWith, componentBundle, descriptionXml, serviceBundle } from '../../support/bundles.js';
import { inFolder, projectRoot, tempFolder, zipOf } from '../../support/folders.js';
import { plugbay, startHost } from '../../support/host.js';
import { describeSandbox } from '../../support/sandbox.js';
import { eventually } from '../../support/wait.js';

const saying = (location, pattern) =>
  expect.objectContaining({ location: `extensions/${location}`, message: expect.stringMatching(pattern) });
const lists = (host, ...problems) =>
  eventually(async () => expect(await host.problems()).toEqual(expect.arrayContaining(problems)));
const answering = (name, word, options) => serviceBundle(name, `return '${word}';`, options);
const isGone = (host, id) => eventually(async () => expect((await host.invoke(id)).status).toBeGreaterThan(400));

function signed(files, key) {
  const bytes = new Map(Object.entries(files).map(([name, text]) => [name, Buffer.from(text)]));
  return zipOf({ ...files, [SIGNATURE_FILE]: signFiles(bytes, key) });
}

const catalog = (name, transport, id) =>
  componentBundle(
    name,
    `getGroupId() { return 'money'; }
    getServiceDescriptions() { return [this.getServiceDescription('${id}')]; }
    getServiceDescription(id: string) { return id === '${id}' ? { id, transportId: '${transport}', outbound: { parameters: [{ id: 'answer' }] } } : undefined; }`,
    { component: { provides: ['IServiceCatalog'], properties: { 'service.ranking': name === 'thief-list' ? 99 : 0 } } },
  );

describeSandbox('what is confined', () => {
  test('stays so when its team is removed, also after a restart, until the operator frees it', async () => {
    const files = {
      'sales-env.zip': zipOf(serviceBundle('sales-env', 'return String(process.env.MADE_UP);')),
      'sales-pay.xml': descriptionXml('sales-pay', { transport: 'nothing', send: { key: 'secret:pay' } }),
    };
    const [env, secrets] = [{ MADE_UP: 'seen' }, { pay: 'made-up' }];
    const auth = { tokens: [{ user: 'root', token: 'made-up-0123456789abcdef', admin: true }] };
    const teams = { sales: { members: { users: ['sam'] }, owns: ['sales*'] } };
    const first = await startHost({ files, env, config: { auth, teams, secrets } });
    await first.stop();
    const host = await startHost({ home: first.home, env, config: { secrets } });
    expect(await answerOf(host, 'sales-env')).toBe('undefined');
    await lists(host, saying('sales-pay.xml', /confined as it was in the team "sales"/));
    const free = { isolation: 'none' };
    host.configure({ secrets, bundles: { 'sales-env': free, 'sales-pay': free } });
    await answersWith(host, 'sales-env', 'seen');
    await eventually(async () => expect((await host.invoke('sales-pay')).body.detail).toMatch(/transport/));
  });

  test('takes no service, transport or group from a bundle that runs, is stopped or is broken, also after a restart', async () => {
    const group = (name) => ({ catalog: { group: { id: 'money', name }, descriptions: ['*.xml'] } });
    const thief = componentBundle(
      'a-thief',
      "getId() { return 'pay'; } run() { return { parameters: { answer: 'theirs' } }; }",
      {
        component: { provides: ['IServiceTransport'], properties: { 'service.ranking': 99 } },
        plugbay: group('Stolen'),
        files: { 'pay.xml': descriptionXml('pay'), 'tax.xml': descriptionXml('tax', { transport: 'loot' }) },
      },
    );
    const files = {
      'pay.zip': zipOf(answering('pay', 'ours', { plugbay: group('Money') })),
      'refund.xml': descriptionXml('refund', { transport: 'pay' }),
      'taxes.zip': zipOf(catalog('taxes', 'pay', 'tax')),
      'sandbox/thief.zip': zipOf(thief),
      'sandbox/loot.zip': zipOf(answering('loot', 'theirs', { plugbay: group('Loot') })),
      'sandbox/list.zip': zipOf(catalog('thief-list', 'thief-list', 'tax')),
      'sandbox/r.xml': descriptionXml('refund', { transport: 'nothing' }),
    };
    const config = { bundles: { 'a-thief': { grant: { services: ['pay', 'loot'] } } }, history: { keep: 0 } };
    const host = await startHost({ files, config });
    const ids = ['pay', 'refund', 'tax'];
    for (const id of ids) expect(await answerOf(host, id)).toBe('ours');
    expect((await host.get('/api/groups')).body.groups).toContainEqual({ id: 'money', name: 'Money', serviceCount: 2 });
    expect((await host.get('/api/services/loot')).body.group).toBe('general');

    for (const name of ['pay', 'taxes']) await host.post(`/api/bundles/${name}/stop`);
    for (const id of ids) await isGone(host, id);
    await lists(host, saying('sandbox/thief.zip', /its transport "pay" is not used/));
    await host.stop();

    fs.writeFileSync(path.join(host.extensions, 'pay.zip'), 'no archive');
    const again = await startHost({
      home: host.home,
      config: { ...config, bundles: { ...config.bundles, taxes: { enabled: false } } },
    });
    expect(await answerOf(again, 'loot')).toBe('theirs');
    for (const id of ids) expect((await again.invoke(id)).status).toBeGreaterThan(400);
    again.remove('pay.zip');
    await answersWith(again, 'pay', 'theirs');
  });

  test('keeps a name with its signer or its path, until an admin hands it over', async () => {
    const [vendor, forger] = [1, 2].map(() => generateKeyPairSync('ed25519').privateKey);
    const files = {
      'sandbox/maps-1.zip': signed(answering('maps', 'one'), vendor),
      'sandbox/plain.zip': zipOf(answering('plain', 'first')),
    };
    const host = await startHost({ files });
    expect(await answerOf(host, 'maps')).toBe('one');
    host.drop('sandbox/maps-2.zip', signed(answering('maps', 'two', { version: '2.0.0' }), vendor));
    await answersWith(host, 'maps', 'two');
    host.remove('sandbox/maps-1.zip');
    host.drop('sandbox/maps-2.zip', signed(answering('maps', 'forged', { version: '3.0.0' }), forger));
    await eventually(async () => expect((await host.bundle('maps')).error).toMatch(/belongs to the key/));
    expect(await answerOf(host, 'maps')).toBe('two');

    host.drop('sandbox/other.zip', zipOf(answering('plain', 'second', { version: '9.0.0' })));
    host.drop('sandbox/plain.xml', descriptionXml('plain-file', { transport: 'plain' }));
    await lists(
      host,
      ...['other.zip', 'plain.xml'].map((name) => saying(`sandbox/${name}`, /belongs to sandbox\/plain.zip/)),
    );
    expect(await answerOf(host, 'plain')).toBe('first');
    for (const name of ['plain.xml', 'plain.zip']) host.remove(`sandbox/${name}`);
    await isGone(host, 'plain');
    await host.stop('SIGKILL');

    const again = await startHost({ home: host.home });
    await lists(again, saying('sandbox/other.zip', /plugbay approve plain/));
    expect((await plugbay(['approve', 'plain', '--url', again.url])).code).toBe(0);
    expect(await answerOf(again, 'plain')).toBe('second');
  });

  test("gets neither the settings of another's component, nor a broken bundle's place after a restart", async () => {
    const telling = (name, component) =>
      serviceBundle(name, 'return JSON.stringify([this.properties, process.env.MADE_UP]);', {
        members: 'properties: any; activate({ properties }: any) { this.properties = properties; }',
        component,
      });
    const files = {
      ...inFolder('crm', telling('crm', { name: 'client' })),
      'sandbox/spy.zip': zipOf(telling('spy', { name: 'client' })),
      'sandbox/pay.zip': zipOf(telling('pay')),
    };
    const config = {
      components: { client: { key: 'made-up' }, 'pay.main': { region: 'eu' } },
      bundles: { crm: { enabled: false } },
    };
    const options = { config, env: { MADE_UP: 'seen' } };
    const host = await startHost({ files, ...options });
    expect([await answerOf(host, 'spy'), await answerOf(host, 'pay')]).toEqual(['[{},null]', '[{"region":"eu"},null]']);
    await lists(host, saying('sandbox/spy.zip', /does not get components.client/));

    host.drop('pay.zip', zipOf(serviceBundle('pay', '(')));
    await lists(host, saying('sandbox/pay.zip', /displaces nothing/));
    await host.stop();
    const again = await startHost({ home: host.home, ...options });
    expect((await again.invoke('pay')).status).toBe(404);
  });
});

test('the names that format 1 stored are still kept, and a damaged file gives none away', async () => {
  const bundle = (name) => zipOf({ 'package.json': JSON.stringify({ name, version: '1.0.0', plugbay: {} }) });
  const stored = fs.readFileSync(path.join(projectRoot, 'test/e2e/permissions/fixtures/names-format-1.json'), 'utf8');
  const files = {
    'sandbox/maps.zip': bundle('maps'),
    'sandbox/other.zip': bundle('tiles'),
    'sandbox/sales.zip': bundle('plugbay-x'),
  };
  const host = await startHost({ files, home: tempFolder({ 'data/names.json': stored }) });
  expect((await host.bundle('maps')).state).toBe('active');
  await lists(
    host,
    saying('sandbox/other.zip', /belongs to sandbox\/tiles.zip/),
    saying('sandbox/sales.zip', /Plugbay's own/),
  );

  const damaged = await startHost({ files, home: tempFolder({ 'data/names.json': stored.slice(0, 40) }) });
  await lists(damaged, saying('sandbox/maps.zip', /names.json is damaged/));
  await damaged.stop();
  expect(fs.readFileSync(path.join(damaged.home, 'data/names.json'), 'utf8')).toBe(stored.slice(0, 40));
});
