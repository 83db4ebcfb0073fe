// A stop must hold, and callers must be spared, when a host starts and cannot read them from the store.
import fs from 'node:fs';
import path from 'node:path';
import {
  answerOf,
  answersWith,
  componentBundle,
  descriptionXml,
  refusal,
  serviceBundle,
} from '../../support/bundles.js';
import { tempFolder, zipOf } from '../../support/folders.js';
import { startHost } from '../../support/host.js';
import { initdb, startPostgres } from '../../support/postgres.js';
import { describeWith } from '../../support/programs.js';
import { eventually } from '../../support/wait.js';
import { KEYS, orderXml, startShop } from './parts.js';

const NAMES = ['early', 'late', 'sound'];
/** Each says when its code is loaded, which also shows one that ran for only a moment. */
const files = Object.fromEntries(
  NAMES.map((name) => [
    `${name}.zip`,
    zipOf(serviceBundle(name, "return 'ok';", { top: `console.error('${name} has run');` })),
  ]),
);

async function expectOnly(host, ...running) {
  const answers = await Promise.all(NAMES.map((name) => host.invoke(name, { text: 'x' })));
  expect(NAMES.filter((_, at) => answers[at].status === 200)).toEqual(running);
  expect(NAMES.filter((name) => host.log().includes(`${name} has run`))).toEqual(running);
}

const becomes = (host, name, state) => eventually(async () => expect((await host.bundle(name)).state).toBe(state));

describeWith('PostgreSQL', initdb, 'with a store in PostgreSQL', () => {
  let server;
  beforeAll(async () => void (server = await startPostgres()));
  afterAll(() => server?.stop());

  async function whileAway(work) {
    await server.halt();
    try {
      return await work();
    } finally {
      await server.start();
    }
  }

  test('a host that starts while it is away keeps the stops from before and during the outage, and runs the rest', async () => {
    const config = { store: { url: await server.newDatabase(), keys: KEYS } };
    const [other, first] = await Promise.all([startHost({ files, config }), startHost({ files, config })]);
    await other.post('/api/bundles/early/stop');
    await becomes(first, 'early', 'disabled');

    const host = await whileAway(async () => {
      await first.post('/api/bundles/late/stop');
      await first.stop('SIGKILL');
      const again = await startHost({ home: first.home, config });
      await expectOnly(again, 'sound');
      return again;
    });
    await becomes(other, 'late', 'disabled');
    await other.post('/api/bundles/early/start');
    await becomes(host, 'early', 'active');
    await expectOnly(host, 'early', 'sound');
  });

  test('a host that has never read this store holds its bundles back until it has, and serves the rest', async () => {
    const store = { url: await server.newDatabase(), keys: KEYS };
    const shop = await startShop();
    const limit = `getId() { return 'rateLimit'; } checkSettings() {} intercept() { throw new Error('Closed.'); }`;
    const all = {
      ...files,
      'limit.zip': zipOf(componentBundle('limit', limit, { component: { provides: ['IServiceCallInterceptor'] } })),
      'order.xml': orderXml('order', shop.url),
      'limited.xml': orderXml('limited', shop.url),
      'loose.xml': descriptionXml('loose', { transport: 'sound' }),
    };
    const services = { limited: { policies: { rateLimit: { calls: 100, perMs: 60_000 } } } };
    const config = { store, services, bundles: { sound: { required: true } } };
    // What the embedded store has said is not true of this one.
    const [other, embedded] = await Promise.all([startHost({ files, config: { store } }), startHost()]);
    await other.post('/api/bundles/early/stop');
    await Promise.all([other.stop(), embedded.stop()]);

    const host = await whileAway(async () => {
      const host = await startHost({ home: embedded.home, files: all, config });
      await expectOnly(host);
      await host.outputs('order', { item: 'tea' });
      for (const id of ['sound', 'loose', 'limited'])
        expect(await host.invoke(id)).toMatchObject(refusal(503, 'SERVICE_UNAVAILABLE', /its store.*plugbay start/));
      expect(shop.seen).toHaveLength(1);
      const reason = expect.stringMatching(/its store.*"plugbay start late"/);
      expect(await host.bundle('late')).toMatchObject({ state: 'waiting', reason });
      expect(JSON.stringify(await host.problems())).toMatch(/its store.*plugbay start/);
      expect((await host.get('/readyz')).status).toBe(503);

      expect((await host.post('/api/bundles/sound/start')).body.state).toBe('active');
      await expectOnly(host, 'sound');
      expect((await host.get('/readyz')).status).toBe(200);
      return host;
    });
    await eventually(async () => expect((await host.invoke('early')).status).toBe(404));
    await expectOnly(host, 'late', 'sound');
    expect(await host.bundle('early')).toMatchObject({ state: 'disabled' });
    expect(await host.problems()).toEqual([]);
  });

  const sales = (version, input) =>
    zipOf(
      serviceBundle('sales', `return '${version}';`, {
        version,
        files: { 'service.xml': descriptionXml('sales', { inputs: [input] }) },
      }),
    );
  const guarded = async () => ({
    store: { url: await server.newDatabase(), keys: KEYS },
    history: { folder: tempFolder() },
    bundles: { '*': { breakingChanges: 'refuse' } },
  });
  const marksIn = ({ history }) => {
    const folder = path.join(history.folder, 'held');
    const names = fs.existsSync(folder) ? fs.readdirSync(folder).filter((name) => !name.startsWith('.')) : [];
    return names.map((name) => JSON.parse(fs.readFileSync(path.join(folder, name), 'utf8')));
  };
  const isHeld = (host, cause) => eventually(async () => expect((await host.bundle('sales')).error).toMatch(cause));

  test('what its replicas hold back does not go live through the wait for the store', async () => {
    const config = await guarded();
    const loose = (transport) => descriptionXml('loose', { transport });
    const other = await startHost({
      files: { 'sales.zip': sales('1.0.0', 'text'), 'loose.xml': loose('sales') },
      config,
    });
    await answersWith(other, 'sales', '1.0.0');
    const edits = { 'sales.zip': sales('1.1.0', 'other'), 'loose.xml': loose('misspelt') };
    for (const [name, content] of Object.entries(edits)) other.drop(name, content);
    await eventually(() => expect(marksIn(config)).toHaveLength(2));
    await other.stop();

    const host = await whileAway(() => startHost({ files: edits, config }));
    await isHeld(host, /made 1 call/);
    expect([await answerOf(host, 'sales'), await answerOf(host, 'loose')]).toEqual(['1.0.0', '1.0.0']);
    expect((await host.get('/api/bundles/sales/history')).text).not.toContain('1.1.0');
  });

  test('a breaking update waits while the callers cannot be known, and is judged when they can', async () => {
    const config = await guarded();
    const quiet = (input) => descriptionXml('quiet', { transport: 'sales', inputs: [input] });
    const first = await startHost({
      files: { 'sales.zip': sales('1.0.0', 'text'), 'quiet.xml': quiet('text') },
      config,
    });
    await answersWith(first, 'sales', '1.0.0');
    await first.stop();

    const host = await whileAway(async () => {
      const host = await startHost({ home: first.home, config });
      host.drop('sales.zip', sales('1.0.1', 'text'));
      await eventually(async () => expect((await host.bundle('sales')).version).toBe('1.0.1'));
      host.drop('sales.zip', sales('1.1.0', 'other'));
      await isHeld(host, /not known until the store is back/);
      host.drop('quiet.xml', quiet('other'));
      await eventually(() => expect(marksIn(config).map(({ refusal }) => refusal)).toEqual([undefined, undefined]));
      return host;
    });
    await isHeld(host, /made 1 call/);
    await eventually(async () => expect(await host.problems()).toEqual([]));
    expect(await answerOf(host, 'sales')).toBe('1.0.1');
    expect((await host.get('/api/services/quiet')).text).toContain('"other"');
  });

  test('a stop holds on a host that lacks its key, until the bundle is started', async () => {
    const url = await server.newDatabase();
    const first = await startHost({ files, config: { store: { url, keys: KEYS } } });
    await first.post('/api/bundles/early/stop');
    const host = await startHost({ files, config: { store: { url, keys: ['another-key-of-the-store-0123'] } } });
    await expectOnly(host, 'late', 'sound');
    await first.post('/api/bundles/early/start');
    await becomes(host, 'early', 'active');
  });
});

test('the stops that format 1 of names.json noted hold while the embedded store is damaged', async () => {
  const home = tempFolder({ 'data/store/store.sqlite': 'This is no database. '.repeat(50) });
  fs.copyFileSync(new URL('fixtures/stops-format-1.json', import.meta.url), path.join(home, 'data/names.json'));
  const host = await startHost({ home, files });
  await expectOnly(host, 'sound');
  expect(await host.problems()).toMatchObject([{ code: 'STORAGE', message: expect.stringMatching(/cannot be used/) }]);
});
