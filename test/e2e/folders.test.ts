import fs from 'node:fs';
import path from 'node:path';
import { inFolder, tempFolder, writeFiles, zipOf } from '../support/folders.js';
import { startHost } from '../support/host.js';
import { underLoad } from '../support/load.js';
import { eventually } from '../support/wait.js';

/** A bundle whose service `name` answers with `word`, and which logs its starts and stops. */
const speaker = (name, word) => ({
  'package.json': JSON.stringify({
    name,
    version: '1.0.0',
    plugbay: { components: [{ name, module: 'main.ts', provides: ['IServiceTransport'] }] },
  }),
  'main.ts': `import { defineService } from 'plugbay/sdk'; import { word } from './word.js';
    export default class extends defineService({ id: '${name}', outputs: { word: 'string' }, run: () => ({ word }) }) {
      activate() { console.log('event ${name} +' + word); }
      deactivate() { console.log('event ${name} -' + word); }
    }`,
  'word.ts': `export const word = '${word}';`,
});
const says = (host, name, word) => eventually(async () => expect(await host.outputs(name)).toEqual({ word }));
const events = (host, name) =>
  [...host.log().matchAll(new RegExp(`"msg":"event ${name} ([^"]+)"`, 'g'))].map(([, event]) => event);
const hasEvents = (host, name, expected) => eventually(() => expect(events(host, name)).toEqual(expected));

test('an archive that is copied slowly, across the start of the host, activates once and whole', async () => {
  const archive = zipOf(speaker('slow', 'whole'));
  const host = await startHost({ files: { 'slow.jar': archive.subarray(0, 100) } });
  for (let at = 100; at < archive.length; at += 150) {
    expect(await host.bundle('slow')).toBeUndefined();
    fs.appendFileSync(path.join(host.extensions, 'slow.jar'), archive.subarray(at, at + 150));
  }
  await says(host, 'slow', 'whole');
  await hasEvents(host, 'slow', ['+whole']);
  expect(await host.problems()).toEqual([]);
});

test('one change on disk gives one update, and the same bytes give none', async () => {
  const host = await startHost({
    files: { 'jar.jar': zipOf(speaker('jar', 'one')), ...inFolder('folder', speaker('folder', 'one')) },
  });
  for (const word of ['two', 'two', 'three']) {
    host.inOneStep(() => {
      writeFiles(host.extensions, { 'jar.jar': zipOf(speaker('jar', word)) });
      host.remove('folder');
      writeFiles(host.extensions, inFolder('folder', speaker('folder', word)));
    });
    await says(host, 'jar', word);
    await says(host, 'folder', word);
  }
  for (const name of ['jar', 'folder']) await hasEvents(host, name, ['+one', '+two', '-one', '+three', '-two']);
});

test('no call fails, and no duplicate is logged, while bundles are replaced under new file names', async () => {
  const host = await startHost({
    files: { 'a-1.jar': zipOf(speaker('a', 'one')), ...inFolder('e-1', speaker('e', 'one')) },
  });
  const next = zipOf(speaker('a', 'two'));
  const call = async (agent) => {
    const answers = await Promise.all(['a', 'e'].map((id) => host.invoke(id, {}, { agent })));
    return answers.map(({ status }) => status).join();
  };
  for (const name of ['a', 'e']) await says(host, name, 'one');
  const tally = await underLoad(1, call, async () => {
    host.inOneStep(() => {
      host.remove('a-1.jar');
      host.drop('a-2.jar', next.subarray(0, 100));
      host.drop('other.jar', zipOf(speaker('other', 'one')));
    });
    // The unrelated bundle starts well after a plain removal would have taken effect. Until then the copy goes on.
    await eventually(async () => {
      fs.writeFileSync(path.join(host.extensions, 'a-2.jar'), next.subarray(0, 100));
      await host.outputs('other');
    });
    host.drop('a-2.jar', next);
    await says(host, 'a', 'two');
    host.inOneStep(() => {
      host.remove('e-1');
      writeFiles(host.extensions, inFolder('e-2', speaker('e', 'two')));
    });
    await says(host, 'e', 'two');
  });
  expect(Object.keys(tally)).toEqual(['200,200']);
  expect(await host.problems()).toEqual([]);
  expect(host.log()).not.toContain('outranked');
});

test("a helper's edit shows, also once its folder, or the watched one, was missing and is made again", async () => {
  const watched = path.join(tempFolder(), 'not/yet');
  const host = await startHost({ args: ['--extensions', watched] });
  for (const removed of [path.join(watched, 'b'), watched, path.dirname(watched)]) {
    writeFiles(watched, inFolder('b', speaker('b', 'made')));
    await says(host, 'b', 'made');
    writeFiles(watched, { 'b/word.ts': "export const word = 'edited';" });
    await says(host, 'b', 'edited');
    fs.rmSync(removed, { recursive: true });
    await eventually(async () => expect(await host.bundle('b')).toBeUndefined());
  }
});

test('when Kubernetes swaps ..data, each version loads once, with no duplicates', async () => {
  const home = tempFolder();
  const at = (name) => path.join(home, 'extensions', name);
  const publish = (word) => {
    writeFiles(at(`..${word}`), {
      'jar.jar': zipOf(speaker('jar', word)),
      ...inFolder('folder', speaker('folder', word)),
    });
    fs.symlinkSync(`..${word}`, at('..data_tmp'));
    fs.renameSync(at('..data_tmp'), at('..data'));
  };
  publish('one');
  for (const name of ['jar.jar', 'folder']) fs.symlinkSync(`..data/${name}`, at(name));
  const host = await startHost({ home });
  for (const [old, word] of [
    ['one', 'two'],
    ['two', 'three'],
  ]) {
    host.inOneStep(() => {
      publish(word);
      fs.rmSync(at(`..${old}`), { recursive: true });
    });
    await says(host, 'jar', word);
    await says(host, 'folder', word);
  }
  for (const name of ['jar', 'folder']) await hasEvents(host, name, ['+one', '+two', '-one', '+three', '-two']);
  expect(await host.problems()).toEqual([]);
});

test('a watched folder that is a link may be pointed elsewhere', async () => {
  const releases = tempFolder({ ...inFolder('1/b', speaker('b', 'one')), ...inFolder('2/b', speaker('b', 'two')) });
  const current = path.join(releases, 'current');
  fs.symlinkSync('1', current);
  const host = await startHost({ args: ['--extensions', current] });
  await says(host, 'b', 'one');
  fs.symlinkSync('2', `${current}.next`);
  fs.renameSync(`${current}.next`, current);
  await says(host, 'b', 'two');
});

test('after files changed while the host was down, what runs equals the folder', async () => {
  const first = await startHost({
    files: { ...inFolder('kept', speaker('kept', 'one')), 'gone.zip': zipOf(speaker('gone', 'one')) },
  });
  await first.stop();
  first.remove('gone.zip');
  const helper = path.join(first.extensions, 'kept/word.ts');
  const { atime, mtime } = fs.statSync(helper);
  writeFiles(first.extensions, {
    'kept/word.ts': "export const word = 'two';",
    'new.zip': zipOf(speaker('new', 'one')),
  });
  fs.utimesSync(helper, atime, mtime);
  const host = await startHost({ home: first.home });
  expect(await host.serviceIds('?group=general')).toEqual(['kept', 'new']);
  expect(await host.outputs('kept')).toEqual({ word: 'two' });
});

test('a wrong export or a missing package is shown, is not logged again, and recovers when mended', async () => {
  const host = await startHost({
    files: {
      ...inFolder('wrong', { ...speaker('wrong', 'mended'), 'main.ts': 'export class Speaker {}' }),
      ...inFolder('needy', { ...speaker('needy', ''), 'word.ts': "export { word } from 'words';" }),
      'evil.zip': zipOf({ ...speaker('evil', ''), '../escape.ts': '' }),
    },
  });
  await eventually(async () =>
    expect(JSON.stringify(await host.bundle('wrong'))).toMatch(
      /extensions\/wrong\/main\.ts: .*expects a default export.*Speaker/,
    ),
  );
  expect((await host.bundle('needy')).error).toMatch(/^extensions\/needy\/word\.ts:1: .*npm install words/);
  expect(await host.problems()).toEqual([
    { code: 'REFUSED', location: 'extensions/evil.zip', message: expect.stringContaining('../escape.ts') },
  ]);

  const timesLogged = () =>
    ['expects a default export', 'npm install words', '../escape.ts'].map(
      (text) =>
        host
          .log()
          .split('\n')
          .filter((line) => line.includes(text)).length,
    );
  await eventually(() => expect(timesLogged().slice(1)).toEqual([1, 1]));
  const atStart = timesLogged();

  host.inOneStep(() =>
    writeFiles(host.extensions, {
      'needy/node_modules/words/index.js': "exports.word = 'installed';",
      'needy/node_modules/.package-lock.json': '{}',
    }),
  );
  await says(host, 'needy', 'installed');
  host.drop('wrong/main.ts', speaker('wrong', 'mended')['main.ts']);
  await says(host, 'wrong', 'mended');
  expect(timesLogged()).toEqual(atStart);
});
