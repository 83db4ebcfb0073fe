import { generateKeyPairSync } from 'node:crypto';
import fs from 'node:fs';
import path from 'node:path';
import { signFiles } from '../../../host/framework/sources/signature.js';
import { DeployWatcher } from '../../../host/framework/watch/watcher.js';
import { afterTest } from '../../support/cleanup.js';
import { inFolder, tempFolder, writeFiles, zipOf } from '../../support/folders.js';
import { eventually } from '../../support/wait.js';
import { bundleWith, installed } from '../../support/sources.js';

const OPEN = { maxBundleBytes: 10_000, maxBundleFiles: 20, trustedKeys: [], allowUnsignedFiles: false };

async function watch(folder, options = {}) {
  const seen = [];
  const state = { policy: OPEN };
  const errors = [];
  const watcher = new DeployWatcher({
    folders: [folder],
    policy: () => state.policy,
    onChange: ({ inventory }) => seen.push(inventory),
    onError: (error) => errors.push(error),
    ...options,
  });
  afterTest(async () => {
    await watcher.close();
    expect(errors).toEqual([]);
  });
  await watcher.start();
  const short = (location) => location.replace(`${folder}/`, '');
  return {
    seen,
    rescan: (policy) => ((state.policy = { ...OPEN, ...policy }), watcher.rescan()),
    names: (kind) => seen.at(-1)[kind].map((each) => short(each.location ?? each)),
    refusals: () => seen.at(-1).refused.map(({ message }) => short(message)),
  };
}

test('a file that is read after a link has been swapped says so, and is listed anew even if the link goes back', async () => {
  const [one, two] = [tempFolder({ 'a.xml': 'one' }), tempFolder({ 'a.xml': 'second' })];
  const folder = tempFolder();
  const swap = (target) => {
    fs.symlinkSync(target, `${folder}/..next`);
    fs.renameSync(`${folder}/..next`, `${folder}/..data`);
  };
  swap(one);
  fs.symlinkSync('..data/a.xml', `${folder}/a.xml`);
  const { seen, rescan } = await watch(folder);
  const [listed] = seen.at(-1).files;
  swap(two);
  expect([String(await listed.read()), listed.isOvertaken]).toEqual(['second', true]);
  swap(one);
  await rescan();
  const [again] = seen.at(-1).files;
  expect([String(await again.read()), again.isOvertaken]).toEqual(['one', false]);
});

test('a scan finds bundles and loose files at any depth, and skips litter', async () => {
  const folder = tempFolder({
    ...inFolder(
      'deep/a',
      bundleWith('', { files: { ...installed('dep', ''), '.git/HEAD': '', 'main.ts~': '', 'inner.zip': '' } }),
    ),
    ...inFolder('plain', { 'package.json': '{}', 'x.xml': '' }),
    ...inFolder('node_modules/hidden', bundleWith('')),
    'osgi/META-INF/MANIFEST.MF': '',
    'broken/package.json': '{',
    'B.JAR': zipOf(bundleWith('')),
    'npm.zip': zipOf({ 'package.json': '{}' }),
    'add.service.ts': 'x',
    '.hidden.xml': '',
    'x.xml.bak': '',
    '__MACOSX/x.xml': '',
  });
  const { seen, names, refusals } = await watch(folder, {
    shippedFolder: tempFolder(inFolder('http', bundleWith(''))),
  });
  expect(names('bundles')).toEqual(['B.JAR', 'add.service.ts', 'broken', 'deep/a', 'osgi', 'plugbay:bundles/http']);
  expect([...seen[0].bundles[3].files.keys()].sort()).toEqual(['inner.zip', 'main.ts', 'package.json']);
  expect(names('files')).toEqual(['plain/package.json', 'plain/x.xml']);
  expect(refusals()).toEqual([expect.stringMatching(/^npm\.zip: .*no "plugbay" key/)]);
});

test('the same bytes give no inventory, and what has not changed stays the same object', async () => {
  const files = { ...inFolder('a', bundleWith('1')), 'b.zip': zipOf(bundleWith('1')) };
  const folder = tempFolder({ ...files, 'x.xml': '' });
  const { seen, rescan } = await watch(folder);
  writeFiles(folder, { ...files, 'b.zip': zipOf(inFolder('top', bundleWith('1'))) });
  await rescan();
  expect(seen).toHaveLength(1);
  writeFiles(folder, { 'a/main.ts': '2', 'a/more.ts': '2' });
  await eventually(() => expect(seen.at(-1).bundles[0].files.size).toBe(3));
  const [before, after] = [seen[0], seen.at(-1)];
  expect(after.bundles[1]).toBe(before.bundles[1]);
  expect(after.files[0]).toBe(before.files[0]);
});

test('an install changes the hash, and a manifest that comes or goes changes what a folder is', async () => {
  const folder = tempFolder({ ...inFolder('a', bundleWith('')), 'b/x.xml': '' });
  const { seen, names } = await watch(folder);
  writeFiles(folder, { 'a/node_modules/.package-lock.json': '{}' });
  await eventually(() => expect(seen.at(-1).bundles[0].hash).not.toBe(seen[0].bundles[0].hash));
  fs.renameSync(path.join(folder, 'a/package.json'), path.join(folder, 'b/package.json'));
  await eventually(() => expect([names('bundles'), names('files')]).toEqual([['b'], ['a/main.ts']]));
});

test('links that leave a bundle and folders over a limit are refused, and circles of links end', async () => {
  const folder = tempFolder({
    ...inFolder('out', bundleWith('')),
    ...inFolder('round', bundleWith('')),
    ...inFolder('big', bundleWith('x'.repeat(10_001))),
    'big.xml': 'x'.repeat(10_001),
  });
  for (const [link, target] of [
    ['out/secret', '../big.xml'],
    ['round/self', '.'],
    ['round/alias.ts', 'main.ts'],
    ['again', '.'],
    ['loop', 'loop'],
  ]) {
    fs.symlinkSync(target, path.join(folder, link));
  }
  const { seen, names, refusals, rescan } = await watch(folder);
  expect([...seen[0].bundles[0].files.keys()].sort()).toEqual(['alias.ts', 'main.ts', 'package.json']);
  expect(refusals()).toEqual([
    expect.stringMatching(/^big: .*limits\.maxBundleBytes/),
    expect.stringMatching(/^out: "secret" is a link that leaves/),
  ]);
  await expect(seen[0].files[0].read()).rejects.toThrow(/big\.xml: .*limits\.maxBundleBytes/);
  await rescan({ maxBundleBytes: 20_000 });
  expect(names('bundles')).toEqual(['big', 'round']);
  expect(await seen.at(-1).files[0].read()).toHaveLength(10_001);
});

test('with trusted keys, only exactly what one of them signed is taken', async () => {
  const [ours, theirs] = [generateKeyPairSync('ed25519'), generateKeyPairSync('ed25519')];
  const plain = bundleWith('1', { files: installed('dep', '') });
  const signed = (files, { privateKey }) => ({
    ...files,
    'META-INF/PLUGBAY.SIG': signFiles(new Map(Object.entries(files)), privateKey),
  });
  const good = signed(plain, ours);
  const { 'main.ts': removed, ...fewer } = good;
  const forged = String(signed(bundleWith('2'), theirs)['META-INF/PLUGBAY.SIG']).replace(
    /"key": ".*"/,
    String(good['META-INF/PLUGBAY.SIG']).match(/"key": ".*"/)[0],
  );
  const folder = tempFolder({
    ...inFolder('good', good),
    ...inFolder('added', { ...good, ...installed('extra', '') }),
    'good.zip': zipOf(good),
    'changed.zip': zipOf({ ...good, 'main.ts': '2' }),
    'fewer.zip': zipOf(fewer),
    'forged.zip': zipOf({ ...bundleWith('2'), 'META-INF/PLUGBAY.SIG': forged }),
    'newer.zip': zipOf({ ...good, 'META-INF/PLUGBAY.SIG': '{"format":2}' }),
    'other.zip': zipOf(signed(plain, theirs)),
    'plain.zip': zipOf(plain),
    's.service.ts': 'x',
    'x.xml': 'x',
  });
  const { seen, names, refusals, rescan } = await watch(folder, { shippedFolder: tempFolder(inFolder('http', plain)) });
  const trustedKeys = [ours.publicKey.export({ type: 'spki', format: 'pem' })];
  await rescan({ trustedKeys });
  expect(names('bundles')).toEqual(['good', 'good.zip', 'plugbay:bundles/http']);
  expect(refusals()).toEqual(
    [
      /^added: "node_modules\/extra\/.*" was added/,
      /"main\.ts" was changed/,
      /"main\.ts" was removed/,
      /signature was altered/,
      /Upgrade Plugbay/,
      /not trusted/,
      /not signed/,
      /allowUnsignedFiles/,
    ].map((each) => expect.stringMatching(each)),
  );
  await expect(seen.at(-1).files[0].read()).rejects.toThrow(/allowUnsignedFiles/);
  await rescan({ trustedKeys, allowUnsignedFiles: true });
  expect(names('bundles')).toContain('s.service.ts');
  expect(await seen.at(-1).files[0].read()).toHaveLength(1);
});
