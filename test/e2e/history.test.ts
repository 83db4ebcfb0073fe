import fs from 'node:fs';
import path from 'node:path';
import { unzipSync } from 'fflate';
import { answerOf, answersWith, descriptionXml, serviceBundle } from '../support/bundles.js';
import { inFolder, projectRoot, tempFolder, writeFiles, zipOf } from '../support/folders.js';
import { plugbay, startHost } from '../support/host.js';
import { eventually } from '../support/wait.js';

const bundle = (name, version, options) =>
  serviceBundle(name, `return '${version}' + (call.parameters.given ?? '');`, { version, ...options });
const BROKEN = { top: 'broken(' };
const versionsOf = async (host, name) =>
  (await host.get(`/api/bundles/${encodeURIComponent(name)}/history`)).body.versions;
const messagesOf = async (host) => (await host.problems()).map(({ message }) => message);

async function restart(host, whileDown = () => {}, config = {}) {
  await host.stop();
  whileDown();
  return startHost({ home: host.home, config });
}

test('a new replica that shares the history stands in for each kind of broken file, and shows its error', async () => {
  const xml = (transport) => descriptionXml('x', { transport, send: { given: '!' } });
  const good = {
    'cut.zip': zipOf(bundle('cut', '1.0.0')),
    'throws.zip': zipOf(bundle('throws', '1.0.0')),
    ...inFolder('folder', bundle('folder', '1.0.0')),
    't.zip': zipOf(bundle('t', '1.0.0')),
    'deep/x.xml': xml('t'),
    'deep/x_de.properties': 'name=Iks',
    'other.zip': zipOf(bundle('other', '1.0.0')),
  };
  const config = { history: { folder: tempFolder() } };
  await (await startHost({ files: good, config })).stop();
  const files = {
    ...good,
    'cut.zip': 'not an archive',
    'throws.zip': zipOf(bundle('throws', '1.1.0', { members: "activate() { throw new Error('no licence'); }" })),
    'folder/package.json': '{',
    'deep/x.xml': xml('typo'),
    'other.zip': zipOf(bundle('other', '2.0.0')),
  };
  const host = await startHost({ files, config });
  const answers = await Promise.all(['cut', 'throws', 'folder', 'x', 'other'].map((id) => answerOf(host, id)));
  expect(answers).toEqual(['1.0.0', '1.0.0', '1.0.0', '1.0.0!', '2.0.0']);
  for (const [name, error] of Object.entries({ cut: /not a zip/, throws: /no licence/, folder: /package\.json/ }))
    expect(await host.bundle(name)).toMatchObject({ state: 'active', error: expect.stringMatching(error) });
  expect(await messagesOf(host)).toContainEqual(expect.stringMatching(/x\.xml is held back.*"typo"/));

  host.drop('cut.zip', zipOf(bundle('cut', '1.2.0')));
  await answersWith(host, 'cut', '1.2.0');
  expect(await versionsOf(host, 'deep/x.xml')).toMatchObject([{ running: true }]);
});

test('a new description that came with a broken transport while the host was down waits for that', async () => {
  const first = await startHost({ files: { 't.zip': zipOf(bundle('t', '1.0.0')) } });
  const host = await restart(first, () => {
    first.drop('t.zip', zipOf(bundle('t', '1.1.0', BROKEN)));
    first.drop('x.xml', descriptionXml('x', { transport: 't' }));
  });
  expect([await answerOf(host, 't'), (await host.invoke('x')).status]).toEqual(['1.0.0', 404]);
  host.drop('t.zip', zipOf(bundle('t', '1.2.0')));
  await answersWith(host, 'x', '1.2.0');
});

test('a restart over files that work runs no earlier code', async () => {
  const loud = (version) =>
    zipOf(bundle('a', version, { members: `activate() { console.log('started ${version}'); }` }));
  const first = await startHost({ files: { 'a.zip': loud('1.0.0') } });
  const host = await restart(first, () => first.drop('a.zip', loud('1.1.0')));
  await eventually(() => expect(host.log()).toContain('started 1.1.0'));
  expect(host.log()).not.toContain('started 1.0.0');
});

test('a removal ends the standing in, also for a later file of that name, but a new file name does not', async () => {
  const files = Object.fromEntries(
    ['gone', 'down', 'moved'].map((name) => [`${name}.zip`, zipOf(bundle(name, '1.0.0'))]),
  );
  const first = await startHost({ files });
  first.inOneStep(() => {
    for (const name of ['gone.zip', 'moved.zip']) first.remove(name);
    first.drop('moved-2.zip', zipOf(bundle('moved', '2.0.0', BROKEN)));
  });
  await eventually(async () => expect(await first.bundle('gone')).toBeUndefined());
  const second = await restart(first, () => {
    first.drop('gone.zip', zipOf(bundle('gone', '2.0.0', BROKEN)));
    first.remove('down.zip');
  });
  const host = await restart(second, () => first.drop('down.zip', zipOf(bundle('down', '2.0.0', BROKEN))));
  expect(await host.serviceIds('?group=general')).toEqual(['moved']);
  expect(await versionsOf(host, 'gone')).toMatchObject([{ version: '1.0.0', running: false }]);
});

test('history lists the last versions, newest first, and an unchanged file is stored once', async () => {
  const host = await startHost({ files: inFolder('a', bundle('a', '1.0.0')), config: { history: { keep: 3 } } });
  for (const version of ['1.1.0', '1.2.0', '1.3.0', '1.2.0']) {
    host.inOneStep(() => writeFiles(host.extensions, inFolder('a', bundle('a', version))));
    await answersWith(host, 'a', version);
  }
  const versions = await versionsOf(host, 'a');
  expect(versions.map(({ version, running }) => `${version} ${running}`)).toEqual([
    '1.2.0 true',
    '1.3.0 false',
    '1.1.0 false',
  ]);
  const { stdout } = await plugbay(['history', 'a', '--url', host.url]);
  expect(stdout.split('\n')[1].split(/ +/)).toEqual([versions[0].id, '1.2.0', versions[0].at, 'yes']);
  expect((await host.get('/api/bundles/nobody/history')).status).toBe(404);
  await host.stop();
  const stored = fs.readdirSync(path.join(host.home, 'data/history'), { recursive: true });
  // Three each of package.json and main.ts, and one service.xml.
  expect(stored.filter((file) => /[\da-f]{64}$/.test(file))).toHaveLength(7);
});

test("a kept version that today's trusted keys refuse does not stand in", async () => {
  const first = await startHost({
    files: { 'a.zip': zipOf(bundle('a', '1.0.0')), 'x.xml': descriptionXml('x', { transport: 'a' }) },
  });
  const trustedKeys = [path.join(projectRoot, 'test/framework/sources/signed-format-1.pub')];
  const host = await restart(first, () => first.drop('a.zip', 'broken'), { trustedKeys });
  expect(await host.serviceIds('?group=general&status=all')).toEqual([]);
  expect(await messagesOf(host)).toContainEqual(expect.stringMatching(/of a cannot be used: it is not signed/));
});

test('a damaged or unwritable history is reported, and stops nothing', async () => {
  const first = await startHost({
    files: Object.fromEntries(['a', 'b'].map((name) => [`${name}.zip`, zipOf(bundle(name, '1.0.0'))])),
  });
  const history = path.join(first.home, 'data/history');
  const second = await restart(first, () => {
    for (const file of fs.readdirSync(history, { recursive: true }))
      if (/a-\w+.[\da-f]{64}$|b-\w+.record/.test(file)) fs.writeFileSync(path.join(history, file), 'noise');
    first.drop('a.zip', zipOf(bundle('a', '1.1.0', BROKEN)));
  });
  expect([(await second.bundle('a')).state, await answerOf(second, 'b')]).toEqual(['failed', '1.0.0']);
  expect((await messagesOf(second)).join('\n')).toMatch(/record\.json: .* is damaged[^]*copy of .* is damaged/);
  expect(await versionsOf(second, 'b')).toHaveLength(1);

  const host = await restart(second, undefined, { history: { folder: 'plugbay.yaml/history' } });
  await eventually(async () =>
    expect(await messagesOf(host)).toEqual([expect.stringMatching(/cannot be written \(ENOTDIR\)/)]),
  );
  host.drop('b.zip', zipOf(bundle('b', '1.1.0')));
  await answersWith(host, 'b', '1.1.0');
  expect(await host.stop()).toBe(0);
});

// The fixture holds a history and the folder that goes with it, as format 1 was first written. Never regenerate it.
test('a history of format 1 is read whole: versions, a loose file, a refusal and an approval', async () => {
  const fixture = unzipSync(fs.readFileSync(path.join(projectRoot, 'test/framework/history/format-1.zip')));
  // A refusal runs out after 30 days, so the host's clock is set to the day after it.
  const clock = `const { now } = Date, shift = Date.parse('2026-12-26') - now(); Date.now = () => now() + shift;`;
  const host = await startHost({
    nodeArgs: ['--import', `data:text/javascript,${encodeURIComponent(clock)}`],
    home: tempFolder(fixture),
    config: { bundles: { '*': { breakingChanges: 'refuse' } } },
  });
  const answers = await Promise.all(['broken', 'refused', 'approved', 'x'].map((id) => answerOf(host, id)));
  expect(answers).toEqual(['1.1.0', '1.0.0', '1.1.0', '1.1.0!']);
  expect((await host.bundle('refused')).error).toMatch(/^refused 1\.1\.0 is held back: the input "text"/);
  expect(await versionsOf(host, 'broken')).toMatchObject([{ version: '1.1.0', running: true }, { version: '1.0.0' }]);
  expect(await versionsOf(host, 'approved')).toMatchObject([{ version: '1.1.0', by: 'ada' }, { version: '1.0.0' }]);
});
