import { answerOf, answersWith, componentBundle, field, logLines, refusal, serviceBundle } from '../support/bundles.js';
import { inFolder, zipOf } from '../support/folders.js';
import { plugbay, startHost } from '../support/host.js';
import { eventually } from '../support/wait.js';

const calm = inFolder('calm', serviceBundle('calm', "return 'calm';"));

test('whatever escapes from a bundle is logged under its name, and the host goes on', async () => {
  const body = `
    if (text === 'timer') setTimeout(() => { throw new Error('from a timer'); });
    if (text === 'promise') Promise.reject('a bare string');
    if (text === 'node') fs.promises.readFile('/no/such/file');
    if (text === 'emitter') fs.createReadStream('/no/such/stream');
    return 'done';`;
  const host = await startHost({
    files: { ...calm, ...inFolder('sloppy', serviceBundle('sloppy', body, { top: "import fs from 'node:fs';" })) },
  });
  const kinds = { timer: 'from a timer', promise: 'a bare string', node: '/no/such/file', emitter: '/no/such/stream' };
  for (const [kind, words] of Object.entries(kinds)) {
    await answerOf(host, 'sloppy', kind);
    await eventually(() =>
      expect(logLines(host).filter(({ msg }) => msg.includes(words))).toMatchObject([
        { level: 'error', bundle: 'sloppy' },
      ]),
    );
  }
  expect(await answerOf(host, 'calm')).toBe('calm');
});

test("a throw fails its call, and the log's stack points at the author's TypeScript line", async () => {
  const files = {
    'lib/risky.ts':
      'interface Unused {\n  type: string;\n}\n\nexport function risky(): never {\n  throw new Error("boom");\n}',
  };
  const host = await startHost({
    files: inFolder(
      'thrower',
      serviceBundle('thrower', 'risky();', { top: "import { risky } from './lib/risky.js';", files }),
    ),
  });
  expect(await host.invoke('thrower')).toMatchObject(refusal(502, 'TRANSPORT_FAILED', /boom/));
  await eventually(() =>
    expect(logLines(host).find(({ msg }) => msg === 'Call failed').stack).toMatch(
      /extensions.thrower.lib.risky\.ts:6:9/,
    ),
  );
});

test('a failure to start is logged once with its line, is visible, and goes away when it is mended', async () => {
  const version = (members) => zipOf(serviceBundle('shaky', "return 'up';", { members }));
  const host = await startHost({
    files: {
      ...calm,
      'shaky.zip': version("activate() { throw new Error('no database'); }"),
      'wrong.zip': zipOf(componentBundle('wrong', '', { component: { export: 'Absent' } })),
    },
  });
  expect(await host.bundle('shaky')).toMatchObject({
    state: 'failed',
    error: expect.stringMatching(/shaky\.zip.*main\.ts:6: .*no database/),
  });
  expect(await host.invoke('shaky')).toMatchObject(refusal(503, 'SERVICE_UNAVAILABLE', /transport "shaky"/));
  host.drop('other.zip', zipOf(serviceBundle('other', "return 'other';")));
  await answersWith(host, 'other', 'other');
  host.drop('shaky.zip', version(''));
  await answersWith(host, 'shaky', 'up');
  expect((await host.bundle('shaky')).error).toBeUndefined();
  await host.stop();
  for (const words of ['no database', 'Absent'])
    expect(logLines(host).filter(({ msg }) => msg.includes(words))).toHaveLength(1);
});

test('a class that lacks a method of its interface fails at activation, by name', async () => {
  const host = await startHost({
    files: inFolder(
      'half',
      componentBundle('half', "getId() { return 'half'; }", { component: { provides: ['IServiceTransport'] } }),
    ),
  });
  expect((await host.bundle('half')).error).toMatch(/lacks run\(\), which IServiceTransport requires/);
});

test('a bundle that stays silent, in activate, deactivate, a catalog or a call, holds up no other', async () => {
  const never = 'return new Promise(() => {});';
  const silentCatalog = `getGroupId() { return 'general'; } getServiceDescriptions() { ${never} } getServiceDescription() { ${never} } deactivate() { ${never} }`;
  const host = await startHost({
    files: {
      ...calm,
      ...inFolder('mute', serviceBundle('mute', never)),
      ...inFolder(
        'catalog',
        componentBundle('catalog', silentCatalog, { component: { provides: ['IServiceCatalog'] } }),
      ),
    },
    config: { limits: { catalogMs: 100, deactivateMs: 100 }, services: { mute: { timeoutMs: 100 } } },
  });
  host.drop('stuck.zip', zipOf(componentBundle('stuck', `activate() { ${never} }`)));
  await eventually(async () => expect((await host.bundle('stuck')).state).toBe('waiting'));
  host.drop('later.zip', zipOf(serviceBundle('later', "return 'later';")));
  await answersWith(host, 'later', 'later');
  expect((await host.bundle('stuck')).state).toBe('waiting');
  expect(await host.invoke('mute')).toMatchObject(refusal(504, 'TIMEOUT', /services\.mute\.timeoutMs/));
  expect((await host.get('/api/services?group=general')).body).toMatchObject({
    total: 3,
    warnings: [expect.stringContaining('"catalog.main"')],
  });
  expect(await host.invoke('unknown')).toMatchObject(refusal(503, 'SERVICE_UNAVAILABLE', /"catalog\.main"/));
  expect(await host.stop()).toBe(0);
  expect(logLines(host).filter(({ msg }) => msg.includes('Gave up on deactivate()'))).toMatchObject([
    { bundle: 'catalog' },
  ]);
});

test('why follows a service down to the first cause, with each rejected candidate', async () => {
  const store = (name, properties, references) =>
    inFolder(name, componentBundle(name, '', { component: { provides: ['Store'], properties, references } }));
  const host = await startHost({
    files: {
      ...calm,
      ...inFolder(
        'shop',
        serviceBundle('shop', '', { references: [field('store', 'Store', { target: '(region=eu)' })] }),
      ),
      ...store('us', { region: 'us', password: 'not-for-show' }),
      ...store('eu', { region: 'eu' }, [field('clock', 'acme.Clokc')]),
      ...inFolder('clock', componentBundle('clock', '', { component: { provides: ['acme.Clock'] } })),
      ...inFolder('app', componentBundle('app', '', { plugbay: { imports: { lib: '^2' } } })),
      ...inFolder('lib', componentBundle('lib', '', { plugbay: { exports: { lib: 'main.ts' } } })),
    },
  });
  const why = (name) => plugbay(['why', name, '--url', host.url]);
  const [shop, app, typo] = await Promise.all(['shop', 'app', 'clam'].map(why));
  expect(shop.stdout).toMatch(
    /Store matching \(region=eu\)[^]*eu\.main: waiting[^]*Did you mean "acme\.Clock"[^]*us\.main: rejected[^]*region="us"[^]*service shop: unavailable/,
  );
  expect(shop.stdout).not.toContain('not-for-show');
  expect(app.stdout).toMatch(/import lib: unmet[^]*version 1\.0\.0, which is outside \^2/);
  expect(typo).toMatchObject({ code: 1, stderr: expect.stringContaining('Did you mean "calm"?') });
  expect(await answerOf(host, 'calm')).toBe('calm');
});
