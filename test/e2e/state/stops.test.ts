// A stop must hold when a host starts and cannot read it from the store.
import fs from 'node:fs';
import path from 'node:path';
import { serviceBundle } from '../../support/bundles.js';
import { tempFolder, zipOf } from '../../support/folders.js';
import { startHost } from '../../support/host.js';
import { initdb, startPostgres } from '../../support/postgres.js';
import { describeWith } from '../../support/programs.js';
import { eventually } from '../../support/wait.js';
import { KEYS } from './parts.js';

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

  test('a host that has never read this store refuses to start without it', async () => {
    const config = { store: { url: await server.newDatabase(), keys: KEYS } };
    const embedded = await startHost({ files });
    await embedded.stop();
    await whileAway(async () => {
      const starts = [tempFolder(), embedded.home].map((home) => startHost({ home, files, config }));
      for (const { reason } of await Promise.allSettled(starts)) {
        const message = String(reason);
        expect(message).toMatch(/The host exited[^]*cannot tell which bundles are stopped.*ECONNREFUSED/);
        expect(message).not.toMatch(/has run/);
      }
    });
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
