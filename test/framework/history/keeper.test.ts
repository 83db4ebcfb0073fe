import { spawnSync } from 'node:child_process';
import fs from 'node:fs';
import path from 'node:path';
import { Keeper } from '../../../host/framework/history/keeper.js';
import { folderOf } from '../../../host/framework/history/record.js';
import { HistoryStore } from '../../../host/framework/history/store.js';
import { compileInternals } from '../../../scripts/internals.js';
import { tempFolder, writeFiles } from '../../support/folders.js';

const subjectOf = (name) => ({ kind: 'bundle', name });

/** Version `n` of a bundle: one file that never changes, and one of 100 bytes that does. */
const version = (name, n) => ({
  subject: { kind: 'bundle', name },
  path: `${name}.zip`,
  version: String(n),
  content: {
    form: 'archive',
    hash: `${name}${n}`,
    files: new Map([
      ['same', Buffer.from('')],
      ['own', Buffer.from(`${name}${n}`.padEnd(100))],
    ]),
  },
});

function open(folder = tempFolder(), limits = {}) {
  const store = new HistoryStore(folder);
  const keeper = new Keeper(store, () => ({ keep: 2, maxBytes: 1e6, ...limits }));
  keeper.start(new Set(['a.zip', 'b.zip', 'c.zip']));
  return {
    folder,
    store,
    async keep(name, n, by) {
      keeper.keep({ ...version(name, n), by });
      await keeper.flush();
    },
    /** The numbers of the kept versions, each of which must be whole. */
    async kept(name) {
      const { versions = [] } = (await store.record(folderOf(subjectOf(name)))) ?? {};
      for (const each of versions)
        expect(String((await store.filesOf(subjectOf(name), each))?.get('own')).trim()).toBe(name + each.version);
      return versions.map((each) => Number(each.version));
    },
  };
}

test('kill -9 at any step of writing leaves the versions from before or after, and the next write works', async () => {
  const internals = compileInternals(`history-${process.env.JEST_WORKER_ID}`, [
    'host/framework/history/keeper.ts',
    'host/framework/history/store.ts',
  ]);
  const script = `import fs from 'node:fs/promises';
    import { HistoryStore, Keeper } from '${internals}';
    let stepsLeft = Number(process.argv[2]);
    for (const name of ['mkdir', 'writeFile', 'rename', 'rm']) {
      const real = fs[name];
      fs[name] = async (file, content, ...rest) => {
        if (stepsLeft-- > 0) return real(file, content, ...rest);
        if (name === 'writeFile') await real(file, content.slice(0, 50));
        process.kill(process.pid, 'SIGKILL');
      };
    }
    new Keeper(new HistoryStore(process.argv[1]), () => ({ keep: 2, maxBytes: 1e6 })).keep((${version})('a', 3));`;
  const outcomes = [];
  for (let steps = 0, signal = 'SIGKILL'; signal !== null; steps++) {
    const before = open();
    for (const n of [1, 2]) await before.keep('a', n);
    ({ signal } = spawnSync(process.execPath, ['--input-type=module', '-e', script, before.folder, String(steps)]));
    const after = open(before.folder);
    outcomes.push(`${signal} ${(await after.kept('a')).join()}`);
    await after.keep('a', 3);
    expect([await after.kept('a'), after.store.problems()]).toEqual([[3, 2], []]);
  }
  expect([...new Set(outcomes)]).toEqual(['SIGKILL 2,1', 'SIGKILL 3,2', 'null 3,2']);
});

test('past maxBytes the oldest versions go, but never a last good one, and one that cannot fit is reported', async () => {
  const { keep, kept, store } = open(undefined, { keep: 5, maxBytes: 299 });
  for (const [name, n] of [
    ['a', 1],
    ['a', 2],
    ['b', 1],
    ['c', 1],
  ])
    await keep(name, n);
  expect(await Promise.all(['a', 'b', 'c'].map(kept))).toEqual([[2], [1], []]);
  expect(store.problems()).toMatchObject([{ message: expect.stringMatching(/no room for c.*history\.maxBytes/) }]);
});

test('replicas that write the same versions at once leave them whole', async () => {
  const folder = tempFolder();
  const replicas = [open(folder), open(folder), open(folder)];
  for (let n = 1; n <= 10; n++) await Promise.all(replicas.map(({ keep }) => keep('a', n)));
  expect([await replicas[0].kept('a'), replicas.flatMap(({ store }) => store.problems())]).toEqual([[10, 9], []]);
});

test('a damaged copy is mended at the next start, and a record of a later format is left alone', async () => {
  const { folder, keep } = open();
  await keep('a', 1);
  const own = path.join(folder, folderOf(subjectOf('a')));
  for (const name of fs.readdirSync(own))
    if (name !== 'record.json') fs.writeFileSync(path.join(own, name), 'x'.repeat(100));
  const later = `${folderOf(subjectOf('b'))}/record.json`;
  const again = open(writeFiles(folder, { [later]: '{"format":2}' }));
  for (const name of ['a', 'b']) await again.keep(name, 1);
  expect([await again.kept('a'), fs.readFileSync(path.join(folder, later), 'utf8')]).toEqual([[1], '{"format":2}']);
  expect(again.store.problems()).toMatchObject([{ message: expect.stringContaining('Upgrade Plugbay') }]);
});

test('a replica that follows deployments late does not change their order, and a rollback does', async () => {
  const first = open(undefined, { keep: 5 });
  const late = open(first.folder, { keep: 5 });
  for (const n of [1, 2, 3]) await first.keep('a', n, 'sam');
  for (const n of [1, 3]) await late.keep('a', n);
  expect(await first.kept('a')).toEqual([3, 2, 1]);
  await late.keep('a', 1, 'sam');
  expect(await first.kept('a')).toEqual([1, 3, 2]);
});
