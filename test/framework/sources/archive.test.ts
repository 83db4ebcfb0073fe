import fs from 'node:fs';
import path from 'node:path';
import { gzipSync } from 'node:zlib';
import { zipSync } from 'fflate';
import * as tar from 'tar';
import { readArchive } from '../../../host/framework/sources/archive.js';
import { IncompleteError } from '../../../host/framework/sources/limits.js';
import { inFolder, tempFolder, zipOf } from '../../support/folders.js';

const limits = { maxBundleBytes: 100_000, maxBundleFiles: 20 };
const bundle = { 'package.json': '{"plugbay":{}}', 'src/café.ts': 'code', empty: '' };

async function read(bytes) {
  const files = await readArchive(Buffer.from(bytes), limits);
  return Object.fromEntries([...files].map(([name, content]) => [name, Buffer.from(content).toString()]));
}

function tgzOf(files, links = {}, entries = ['package']) {
  const cwd = tempFolder(inFolder('package', files));
  for (const [name, target] of Object.entries(links)) fs.symlinkSync(target, path.join(cwd, 'package', name));
  return tar.create({ cwd, gzip: true, sync: true, preservePaths: true }, entries).read();
}

test('archives give the same files however they were made', async () => {
  const fromWindows = Object.fromEntries(
    Object.entries(bundle).map(([name, content]) => [`top\\${name.replace('/', '\\')}`, content]),
  );
  const fromMac = { ...inFolder('top', bundle), '__MACOSX/top/._package.json': 'x', 'top/.DS_Store': 'x', 'top/': '' };
  for (const bytes of [zipOf(bundle), zipOf(fromWindows), zipOf(fromMac), tgzOf(bundle)])
    expect(await read(bytes)).toEqual(bundle);
  expect(await read(zipOf({ 'META-INF/MANIFEST.MF': 'x' }))).toEqual({ 'META-INF/MANIFEST.MF': 'x' });
});

test('an entry or link that leaves the archive is refused by name, and a link inside is followed', async () => {
  for (const name of ['../evil.ts', 'a/../../evil.ts', '/etc/evil', 'C:\\evil', '..\\evil']) {
    await expect(read(zipOf({ ...bundle, [name]: '' }))).rejects.toThrow(
      `the entry "${name}" lies outside the archive`,
    );
  }
  await expect(read(tgzOf(bundle, { out: '../../x' }))).rejects.toThrow(/"package\/out" is a link that leads outside/);
  const link = [Uint8Array.from(Buffer.from('/elsewhere')), { os: 3, attrs: 0o120777 << 16 }];
  await expect(read(zipSync({ out: link }))).rejects.toThrow(/"out" is a link that leads outside/);
  expect(await read(tgzOf(bundle, { lib: 'src' }))).toEqual({ ...bundle, 'lib/café.ts': 'code' });
});

test('limits hold while unpacking, and name their setting', async () => {
  const many = Object.fromEntries(Array.from({ length: 30 }, (_, n) => [`f${n}`, '']));
  for (const pack of [zipOf, tgzOf]) {
    for (const size of [100_001, 2e6])
      await expect(read(pack({ ...bundle, big: '0'.repeat(size) }))).rejects.toThrow(/limits\.maxBundleBytes/);
    await expect(read(pack({ ...bundle, ...many }))).rejects.toThrow(/limits\.maxBundleFiles/);
  }
  const lying = zipOf({ 'package.json': '0'.repeat(2e6) });
  lying.writeUInt32LE(10, lying.indexOf('PK\x01\x02') + 24);
  await expect(read(lying)).rejects.toThrow(/"package\.json" is damaged/);
  await expect(read(gzipSync(tgzOf(bundle)))).rejects.toThrow(/holds no tar archive/);
});

test('every beginning of an archive is incomplete, never a smaller bundle', async () => {
  for (const whole of [zipOf(bundle), tgzOf(bundle)]) {
    for (let length = 0; length < whole.length; length++)
      await expect(read(whole.subarray(0, length))).rejects.toBeInstanceOf(IncompleteError);
  }
});

test('a zip that is padded, or whose names are UTF-8 without saying so, gives the same files', async () => {
  expect(await read(Buffer.concat([zipOf(bundle), Buffer.alloc(700)]))).toEqual(bundle);
  const unflagged = zipOf({ 'café.ts': 'code', 'package.json': '{}' });
  unflagged.writeUInt16LE(0, unflagged.indexOf('PK\x01\x02') + 8);
  expect(await read(unflagged)).toEqual({ 'café.ts': 'code', 'package.json': '{}' });
});

test('a name that is not UTF-8 is read in code page 437', async () => {
  const zip = zipOf({ 'cafX.ts': 'code', 'package.json': '{}' });
  zip[zip.lastIndexOf('cafX') + 3] = 0x82;
  expect(await read(zip)).toEqual({ 'café.ts': 'code', 'package.json': '{}' });
});

test("what jar makes of a bundle's folder is that bundle", async () => {
  const jars = { 'META-INF/': '', 'META-INF/MANIFEST.MF': 'Manifest-Version: 1.0\r\nCreated-By: 21\r\n\r\n' };
  const osgi = { 'META-INF/MANIFEST.MF': 'Bundle-SymbolicName: a\n', 'lib/package.json': '{}' };
  expect(await read(zipOf({ ...jars, ...inFolder('top', bundle) }))).toEqual(bundle);
  expect(await read(zipOf({ ...jars, ...inFolder('work/top', osgi) }))).toEqual(osgi);
  expect(await read(zipOf(osgi))).toEqual(osgi);
});

test.each([
  ['a wrong CRC', 16, 1, /"package\.json" is damaged/],
  ['a password', 8, 1, /"package\.json" is encrypted/],
  ['another compression method', 10, 12, /"package\.json" uses compression method 12/],
  ['data that is not where it says', 42, 5, /"package\.json" is damaged/],
  ['a damaged listing', 2, 0, /its list of files is damaged/],
])('a zip entry with %s is refused', async (_, field, value, message) => {
  const zip = zipOf(bundle);
  zip.writeUInt16LE(value, zip.indexOf('PK\x01\x02') + field);
  await expect(read(zip)).rejects.toThrow(message);
});

test('what is no archive, or holds no bundle, says so', async () => {
  await expect(read('<html>Not found</html>')).rejects.toThrow(/not a zip or tgz/);
  await expect(read(zipOf({ 'a.txt': '' }))).rejects.toThrow(/not a bundle/);
});
