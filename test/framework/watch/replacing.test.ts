import fs from 'node:fs';
import path from 'node:path';
import { inFolder, writeFiles, zipOf } from '../../support/folders.js';
import { scanning } from './simulated-time.js';

/** The manifest comes last. */
const bundle = (name, version = '1.0.0') => ({
  'service.xml': '<a/>',
  'main.ts': `// ${version}`,
  'package.json': JSON.stringify({ name, version, plugbay: {} }),
});
const jar = (name, version) => zipOf(bundle(name, version));
const reversed = (files) => Object.fromEntries(Object.entries(files).reverse());

async function copySlowly(disk, folder, files, msEach) {
  for (const [name, content] of Object.entries(files)) {
    disk.write({ [`${folder}/${name}`]: content });
    await disk.pass(msEach);
  }
  await disk.pass(2000);
}

describe('a removal', () => {
  test('takes effect within 300 ms', async () => {
    const disk = await scanning({ 'a.jar': jar('a'), ...inFolder('b', bundle('b')), 'sub/x.xml': '', 'y.xml': '' });
    disk.remove('a.jar', 'b', 'sub', 'y.xml');
    await disk.pass(300);
    expect(disk.history).toEqual(['a.jar b(3) sub/x.xml y.xml', '']);
  });

  test('is put off for 30 s at most by a copy that never ends, which holds up no other bundle', async () => {
    const disk = await scanning({ 'a.jar': jar('a') });
    disk.remove('a.jar');
    disk.write({ 'other.jar': jar('other') });
    for (let second = 1; second <= 31; second++) {
      disk.write({ 'endless.jar.part': 'x'.repeat(second) });
      await disk.pass(1000);
      if (second === 2 || second === 29) expect(disk.history.at(-1)).toBe('-a.jar other.jar');
    }
    expect(disk.history.at(-1)).toBe('other.jar');
  });
});

describe('an archive', () => {
  test('is listed as leaving beside its successor, until its grace has passed', async () => {
    const disk = await scanning({ 'a-1.jar': jar('a') });
    disk.remove('a-1.jar');
    disk.write({ 'a-2.jar': jar('a', '2.0.0') });
    await disk.pass(320);
    expect(disk.history).toEqual(['a-1.jar', '-a-1.jar a-2.jar', 'a-2.jar']);
  });

  test.each([60, 1500])(
    'outlasts the arrival of the successor of another, %i ms before its own is whole',
    async (ms) => {
      const disk = await scanning({ 'c-1.jar': jar('c'), 'd-1.jar': jar('d') });
      disk.remove('c-1.jar', 'd-1.jar');
      disk.write({ 'c-2.jar': jar('c', '2.0.0'), ...(ms > 250 && { 'd-2.jar': 'PK' }) });
      await disk.pass(ms);
      disk.write({ 'd-2.jar': jar('d', '2.0.0') });
      await disk.pass(1000);
      expect(disk.history).toEqual([
        'c-1.jar d-1.jar',
        '-c-1.jar c-2.jar -d-1.jar',
        '-c-1.jar c-2.jar -d-1.jar d-2.jar',
        'c-2.jar d-2.jar',
      ]);
    },
  );

  test('that is soon back outlasts an unrelated file', async () => {
    const disk = await scanning({ 'b.jar': jar('b') });
    disk.remove('b.jar');
    await disk.pass(30);
    disk.write({ 'notes.txt': '' });
    await disk.pass(60);
    disk.write({ 'b.jar': jar('b', '2.0.0') });
    await disk.pass(1000);
    expect(disk.history).toEqual(['b.jar', '-b.jar notes.txt']);
  });

  test.each(['a-2.jar', '.a-2.jar.Xy12Zq'])('stays while its successor is copied slowly as %s', async (name) => {
    const disk = await scanning({ 'a-1.jar': jar('a') });
    const next = jar('a', '2.0.0');
    disk.remove('a-1.jar');
    for (const length of [0, 100, 200]) {
      disk.write({ [name]: next.subarray(0, length) });
      await disk.pass(1200);
    }
    disk.write({ [name]: next });
    disk.move(name, 'a-2.jar');
    await disk.pass(1000);
    expect(disk.history).toEqual(['a-1.jar', '-a-1.jar a-2.jar', 'a-2.jar']);
  });

  test('that is cut is incomplete at first, refused once it stays so, and taken when whole', async () => {
    const disk = await scanning({ 'a.jar': jar('a').subarray(0, 99) });
    await disk.pass(2000);
    expect(disk.inventory()).toMatchObject({ incomplete: [`${disk.root}/a.jar`], refused: [] });
    await disk.pass(2100);
    expect(disk.inventory().refused[0].message).toMatch(/a\.jar: it is incomplete or corrupt/);
    disk.write({ 'a.jar': jar('a') });
    await disk.pass(100);
    expect([disk.history, disk.inventory().refused]).toEqual([['', 'a.jar'], []]);
  });
});

describe('a folder bundle', () => {
  test('is read at once after an edit, so that it can be compiled while the change goes on', async () => {
    const disk = await scanning(inFolder('g', bundle('g')));
    disk.write({ 'g/main.ts': 'edited' });
    await disk.pass(10);
    expect(String(disk.inventory().bundles[0].files.get('main.ts'))).toBe('edited');
  });

  test.each([
    ['e-2', 30, 'last'],
    ['e-2', 300, 'last'],
    ['e-2', 150, 'first'],
    ['e-1', 150, 'last'],
    ['e-1', 150, 'first'],
  ])('is replaced whole by %s, copied at %i ms a file, manifest %s', async (folder, msEach, order) => {
    const disk = await scanning(inFolder('e-1', bundle('e')));
    const next = { 'more.xml': '', ...bundle('e', '2.0.0') };
    disk.remove('e-1');
    await disk.pass(50);
    await copySlowly(disk, folder, order === 'first' ? reversed(next) : next, msEach);
    expect(disk.history).toEqual(['e-1(3)', ...(folder === 'e-1' ? [] : ['-e-1(3) e-2(4)']), `${folder}(4)`]);
  });

  test('stays while its manifest is away for a second, and is a plain folder if it stays away', async () => {
    const disk = await scanning(inFolder('g', bundle('g')));
    disk.remove('g/package.json');
    await disk.pass(1000);
    disk.write(inFolder('g', bundle('g')));
    await disk.pass(2000);
    expect(disk.history).toEqual(['g(3)']);
    disk.remove('g/package.json');
    await disk.pass(1600);
    expect(disk.history).toEqual(['g(3)', 'g/main.ts g/service.xml']);
  });

  test('that is first copied slowly, into a folder made long before, never shows as loose files', async () => {
    const disk = await scanning({});
    fs.mkdirSync(path.join(disk.root, 'g'));
    disk.notify('g');
    await disk.pass(5000);
    await copySlowly(disk, 'g', bundle('g'), 300);
    await copySlowly(disk, 'h', { 'src/a.ts': '', ...bundle('h') }, 1000);
    expect(disk.history).toEqual(['', 'g(3)', 'g(3) h(4)']);
  });

  test('is not read between the removal of a file and its return, as in a checkout', async () => {
    const disk = await scanning(inFolder('g', bundle('g')));
    disk.remove('g/service.xml');
    await disk.pass(200);
    await copySlowly(disk, 'g', bundle('g', '2.0.0'), 10);
    expect(disk.history).toEqual(['g(3)']);
  });

  test('is not read while rsync has a file on its way', async () => {
    const disk = await scanning(inFolder('g', bundle('g')));
    for (const name of ['a.xml', 'b.xml']) {
      disk.write({ [`g/.${name}.aB3dE9`]: '' });
      await disk.pass(1500);
      disk.move(`g/.${name}.aB3dE9`, `g/${name}`);
    }
    await disk.pass(1000);
    expect(disk.history).toEqual(['g(3)', 'g(5)']);
  });
});

test.each([
  ['a.jar', 'b.jar', 'b.jar'],
  ['g', 'h', 'h(3)'],
  ['x.xml', 'y.xml', 'y.xml'],
  ['sub', 'other', 'other/in.jar other/in.xml'],
  ['add.service.ts', 'sum.service.ts', 'sum.service.ts'],
])('renaming %s leaves no gap, and marks the old name as leaving, whichever is seen first', async (from, to, after) => {
  const all = { 'a.jar': jar('a'), ...inFolder('g', bundle('g')), 'x.xml': '', 'add.service.ts': 'x' };
  Object.assign(all, { 'sub/in.jar': jar('in'), 'sub/in.xml': '' });
  const disk = await scanning(Object.fromEntries(Object.entries(all).filter(([name]) => name.startsWith(from))));
  disk.move(from, to);
  await disk.pass(1000);
  fs.renameSync(path.join(disk.root, to), path.join(disk.root, from));
  [from, to].forEach(disk.notify);
  await disk.pass(1000);
  const [before] = disk.history;
  const both = (old, next) => [...old.split(' ').map((name) => `-${name}`), ...next.split(' ')].sort();
  const lines = [[before], both(before, after), [after], both(after, before), [before]];
  expect(disk.history.map((line) => line.split(' ').sort())).toEqual(
    lines.map((line) => line.join(' ').split(' ').sort()),
  );
});

test('loose files that are replaced under new names, one after another, stay until the last successor is there', async () => {
  const disk = await scanning({ 'c-1.xml': '', 'd-1.xml': '' });
  for (const name of ['c', 'd']) {
    disk.remove(`${name}-1.xml`);
    await disk.pass(100);
    disk.write({ [`${name}-2.xml`]: '' });
    await disk.pass(100);
  }
  await disk.pass(1000);
  expect(disk.history.slice(-2)).toEqual(['-c-1.xml c-2.xml -d-1.xml d-2.xml', 'c-2.xml d-2.xml']);
});

test('the routine scan finds changes that gave no event', async () => {
  const disk = await scanning({ ...inFolder('g', bundle('g')), 'sub/x.xml': '', 'sub/y.xml': '', 'z.xml': '' });
  const [x, , z] = disk.inventory().files;
  writeFiles(disk.root, { 'g/more.ts': '', 'sub/x.xml': 'changed', 'sub/new.xml': '' });
  fs.rmSync(path.join(disk.root, 'sub/y.xml'));
  await disk.routine();
  await disk.pass(1000);
  expect(disk.history.at(-1)).toBe('g(4) sub/new.xml sub/x.xml z.xml');
  expect(disk.inventory().files[1]).not.toBe(x);
  expect(disk.inventory().files[2]).toBe(z);
});
