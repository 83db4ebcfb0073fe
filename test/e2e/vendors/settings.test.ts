import {
  answerOf,
  answersWith,
  componentBundle,
  descriptionXml,
  field,
  httpDescription,
  refusal,
  serviceBundle,
} from '../../support/bundles.js';
import { inFolder, tempFolder, zipOf } from '../../support/folders.js';
import { plugbay, startHost } from '../../support/host.js';
import { underLoad } from '../../support/load.js';
import { webServer } from '../../support/servers.js';
import { eventually } from '../../support/wait.js';

const KEY = { type: 'string', secret: true };
const given = (settings, rest) => ({ bundles: { crm: { settings, ...rest } } });
const hasError = (host, pattern) => eventually(async () => expect((await host.bundle('crm')).error).toMatch(pattern));

const crm = (version, settings, files) =>
  serviceBundle(
    'crm',
    `if (text) throw new Error('It is ' + this.settings.key); return JSON.stringify(['${version}', this.settings]);`,
    {
      version,
      members:
        'settings: any; activate({ settings, log }: any) { this.settings = settings; log.info("With " + settings.key); } modified() {}',
      plugbay: { settings, catalog: { descriptions: ['*.xml'] } },
      files,
    },
  );

test.each(['none', 'process'])(
  'settings reach code typed and as they were written, and a secret one shows nowhere (isolation: %s)',
  async (isolation) => {
    const settings = {
      key: KEY,
      account: 'string',
      tries: { type: 'integer', default: 3 },
      test: 'boolean',
      tags: 'json?',
      rows: [{ zip: 'string' }],
    };
    const config = `bundles:
  crm:
    isolation: ${isolation}
    settings: { key: '\${KEY}', account: 007, test: '\${TEST}', tags: { a: [1, true] }, rows: [{ zip: 01234 }] }`;
    const host = await startHost({
      files: inFolder('crm', crm('1.0.0', settings)),
      config,
      env: { KEY: 'made-up-4711', TEST: 'true' },
    });
    const shown = { account: '007', tries: 3, test: true, tags: { a: [1, true] }, rows: [{ zip: '01234' }] };
    expect(JSON.parse(await answerOf(host, 'crm'))).toEqual(['1.0.0', { key: 'made-up-4711', ...shown }]);
    expect(await host.invoke('crm', { text: 'fail' })).toMatchObject(refusal(502, 'TRANSPORT_FAILED', /It is \*{4}/));
    expect((await host.bundle('crm')).settings).toMatchObject({
      key: KEY,
      account: { type: 'string', value: '007' },
      tries: { value: 3 },
    });
    await eventually(() => expect(host.log()).toMatch(/With \*{4}[^]*It is \*{4}/));
    expect(host.log() + (await host.get('/api/bundles')).text).not.toContain('made-up');
  },
);

test("the parts of a secret setting are masked too, also in a call of another bundle's service", async () => {
  const line = `made-up-${'line'.repeat(8)}`;
  const settings = {
    pem: KEY,
    login: { type: 'json', secret: true },
    rows: [{ user: 'string', token: KEY }],
    spare: { ...KEY, default: 'made-up-default' },
  };
  const members = `activate({ settings: { pem, login, rows, spare }, log }: any) {
      this.text = ['Has', pem.split('\\n')[1], login.password, rows[0].user, rows[0].token, spare].join(' ');
      log.info(this.text);
    }
    text = ''; fail() { throw new Error(this.text); }`;
  const files = {
    ...inFolder('crm', componentBundle('crm', members, { plugbay: { settings }, component: { provides: ['Crm'] } })),
    ...inFolder(
      'app',
      serviceBundle('app', 'this.crm.fail()', {
        members: 'crm: any;',
        component: { references: [field('crm', 'Crm')] },
      }),
    ),
  };
  const config = given({
    pem: `BEGIN\n${line}\nEND`,
    login: '{"password": "made-up-part"}',
    rows: [{ user: 'ada', token: 'made-up-cell' }],
  });
  const host = await startHost({ files, config });
  const masked = 'Has **** **** ada **** ****';
  expect((await host.invoke('app')).body.detail).toContain(masked);
  await eventually(() => expect(host.log()).toContain(masked));
  expect(host.log() + (await host.get('/api/bundles')).text).not.toContain('made-up');
});

test('a bundle waits for a setting, keeps those that it runs with, and an update waits for a new one', async () => {
  const region = { type: 'string', choices: ['eu', 'us'], description: 'Where the account is.' };
  const host = await startHost({
    files: { 'crm.zip': zipOf(crm('1.0.0', { region, key: KEY })) },
    env: { BUNDLE_CRM_KEY: 'made-up' },
  });
  const { state, reason } = await host.bundle('crm');
  expect([state, reason]).toEqual([
    'waiting',
    expect.stringMatching(/"region" is missing[^]*region: eu # Where the account is/),
  ]);
  host.configure(reason.slice(reason.indexOf('bundles:')));
  const runsWith = (version, settings) => answersWith(host, 'crm', JSON.stringify([version, settings]));
  await runsWith('1.0.0', { region: 'eu', key: 'made-up' });

  const tally = await underLoad(
    4,
    async (agent) => (await host.invoke('crm', {}, { agent })).status,
    async () => {
      host.configure(given({ region: 'asia', key: 'other' }));
      await hasError(host, /earlier settings. The setting "region" is wrong.*eu/);
      host.configure(given({ region: 'us', key: 'other', regoin: 'us' }));
      await hasError(host, /no setting "regoin". Did you mean "region"/);
      await runsWith('1.0.0', { region: 'eu', key: 'made-up' });
      host.configure(given({ region: 'us', key: 'other' }));
      await runsWith('1.0.0', { region: 'us', key: 'other' });
      host.drop('crm.zip', zipOf(crm('1.1.0', { region, key: KEY, tier: 'integer' })));
      await hasError(host, /1.1.0.*held back. The setting "tier" is missing/);
      host.configure(given({ region: 'us', key: 'other', tier: 2 }));
      await runsWith('1.1.0', { region: 'us', key: 'other', tier: 2 });
    },
  );
  expect(Object.keys(tally)).toEqual(['200']);
  expect((await host.bundle('crm')).error).toBeUndefined();
});

test('a description reads settings, and a secret one goes neither to the caller nor where the caller says', async () => {
  const far = await webServer();
  const outbound =
    '<outbound><parameters><parameter><id>region</id></parameter><parameter><id>key</id></parameter></parameters><serviceMapping><mapping><mapping source="setting:region" target="parameter:region"/><mapping source="setting:key" target="parameter:key"/></mapping></serviceMapping></outbound>';
  const send = { 'request-url': far.url, 'request-query-r': 'setting:region', 'request-header-x-sig': 'setting:key' };
  const files = {
    'package.json': JSON.stringify({
      name: 'crm',
      version: '1.0.0',
      plugbay: { settings: { region: 'string', key: KEY }, catalog: { descriptions: ['*.xml'] } },
    }),
    'get.xml': httpDescription('get', send).replace(/<outbound>.*<\/outbound>/, outbound),
    'open.xml': httpDescription('open', { ...send, 'request-url': 'parameter:text' }),
    'typo.xml': httpDescription('typo', { ...send, 'request-query-r': 'setting:regoin' }),
  };
  const host = await startHost({ files: inFolder('crm', files), config: given({ region: 'eu', key: 'made-up-4711' }) });
  const traced = await host.invoke('get', {}, { query: '?trace=true' });
  expect([traced.body.outputs.region, traced.text.includes('made-up')]).toEqual(['eu', false]);
  expect(far.seen).toMatchObject([{ url: '/?r=eu', headers: { 'x-sig': 'made-up-4711' } }]);
  expect(await host.invoke('open', { text: far.url })).toMatchObject(
    refusal(503, 'SERVICE_UNAVAILABLE', /stored secret/),
  );
  expect(await host.invoke('typo')).toMatchObject(
    refusal(503, 'SERVICE_UNAVAILABLE', /"regoin", which its bundle does not declare/),
  );
  host.configure(given({ region: 'us', key: 'made-up-4711' }));
  await eventually(async () => expect((await host.outputs('get')).region).toBe('us'));
});

test.each([
  [{ key: { type: 'string', secrte: true } }, /"key" has no key "secrte". Did you mean "secret"/],
  [{ rows: [{ key: { type: 'string', secrte: true } }] }, /"rows\[\].key" has no key "secrte"/],
  [{ key: 'text' }, /"key" has the type "text". Use one of/],
  [{ tries: { type: 'integer', default: 'many' } }, /tries/],
])('check refuses the settings %j', async (settings, pattern) => {
  const { code, stdout } = await plugbay([
    'check',
    tempFolder(crm('1.0.0', settings, { 'service.xml': descriptionXml('crm') })),
  ]);
  expect([code, stdout]).toEqual([1, expect.stringMatching(pattern)]);
});
