import fs from 'node:fs';
import path from 'node:path';
import { Usage } from '../../../host/services/contracts/usage.js';
import { refusal, serviceBundle } from '../../support/bundles.js';
import { afterTest } from '../../support/cleanup.js';
import { inFolder, tempFolder } from '../../support/folders.js';
import { plugbay, startHost } from '../../support/host.js';
import { storeWith } from '../store/stores.js';

const FORMAT_1 = fs.readFileSync(new URL('fixtures/usage-format-1.json', import.meta.url));

async function opened(store, content) {
  const file = path.join(tempFolder(content === undefined ? {} : { 'usage.json': content }), 'usage.json');
  const usage = new Usage(store, file);
  await usage.load();
  afterTest(() => usage.close());
  return { usage, file };
}

test("an earlier release's file opens whole, and is taken into the store once", async () => {
  const store = storeWith();
  const expectWhole = (usage) => {
    expect([usage.callersOf('lookup'), usage.callersOf('größe "x"').length, usage.problems()]).toEqual([
      [
        { user: 'web-shop', calls: 1204, failures: 3, lastAt: '2026-12-23T04:26:40.000Z' },
        { user: '(others)', calls: 7, failures: 0, lastAt: '2026-12-11T14:40:00.000Z' },
      ],
      1,
      [],
    ]);
    expect(usage.callersOf('lookup', 1797000000001)).toHaveLength(1);
  };
  const { usage, file } = await opened(store, FORMAT_1);
  expectWhole(usage);
  await usage.close();
  expect(fs.readdirSync(path.dirname(file))).toEqual(['usage.json.migrated']);
  // As after a kill that came before the file was renamed.
  await (await opened(store, FORMAT_1)).usage.close();
  expectWhole((await opened(store)).usage);
});

test.each(['{"format":1,"ro', '{"format":1,"rows":[["a"]]}'])(
  'the file %s is reported and left as it is, and counting goes on',
  async (content) => {
    const { usage, file } = await opened(storeWith(), content);
    usage.record('a', 'ada', false, 1);
    await usage.close();
    expect([usage.problems()[0].message, fs.readFileSync(file, 'utf8')]).toEqual([
      expect.stringMatching(/damaged/),
      content,
    ]);
    expect(usage.callersOf('a')).toHaveLength(1);
  },
);

test("a service with many users keeps its total, and a quiet one's caller is never forgotten", async () => {
  const store = storeWith();
  const { usage } = await opened(store);
  usage.record('quiet', 'ada', false, 1);
  for (let service = 0; service < 510; service++)
    for (let user = 0; user < (service === 0 ? 1000 : 100); user++)
      usage.record(`s${service}`, `u${user}`, user % 2 === 0, 1e6 + user);
  await usage.close();
  const { usage: later } = await opened(store);
  const callers = later.callersOf('s0');
  expect([callers.length, callers[0]]).toMatchObject([101, { user: '(others)', calls: 900, failures: 450 }]);
  expect([later.callersOf('quiet').length, later.callersOf('s509').length]).toEqual([1, 100]);
});

test('a host counts the calls of those who may call, across a restart, and never their values', async () => {
  const token = (user) => `${user}-0123456789abcdef`;
  const as = (user) => ({ authorization: `Bearer ${token(user)}` });
  const auth = { tokens: ['ada', 'eve', 'root'].map((user) => ({ token: token(user), user, admin: user === 'root' })) };
  const config = { auth, services: { s: { invoke: { users: ['ada'] } } } };
  const first = await startHost({
    files: inFolder('s', serviceBundle('s', "if (text === 'bad') throw new Error('no');")),
    config,
  });
  for (const [user, text] of [
    ['ada', 'private words'],
    ['ada', 'bad'],
    ['eve', 'x'],
  ])
    await first.invoke('s', { text }, { headers: as(user) });
  await first.stop();
  expect(fs.readFileSync(path.join(first.home, 'data/store/store.sqlite'), 'latin1')).not.toContain('private');

  const host = await startHost({ home: first.home, config });
  expect((await host.get('/api/services/s/usage', as('root'))).body).toEqual({
    callers: [{ user: 'ada', calls: 2, failures: 1, lastAt: expect.any(String) }],
  });
  expect((await host.get('/api/why/s', as('root'))).body.failures).toMatchObject([{ user: 'eve' }, { user: 'ada' }]);
  expect((await plugbay(['usage', 's', '--url', host.url, '--token', token('root')])).stdout).toMatch(/ada +2 +1 /);
  expect(await host.get('/api/services/s/usage', as('ada'))).toMatchObject(refusal(403, 'FORBIDDEN'));
  expect(await host.get('/api/services/t/usage', as('root'))).toMatchObject(refusal(404, 'SERVICE_NOT_FOUND'));
});
