import { execFileSync } from 'node:child_process';
import fs from 'node:fs';
import path from 'node:path';
import { checkBundles } from '../../../host/framework/packing/check-bundles.js';
import { CompileCache } from '../../../host/framework/compile/compile-cache.js';
import { Compiler } from '../../../host/framework/compile/compiler.js';
import { readManifest } from '../../../host/framework/manifest/read-manifest.js';
import { scanOnce } from '../../../host/framework/watch/scan-once.js';
import { MANIFEST_RULES } from '../../../host/services/catalog/manifest-rules.js';
import { afterTest } from '../../support/cleanup.js';
import { inFolder, tempFolder, writeFiles, zipOf } from '../../support/folders.js';
import { bundleWith, installed, sourceOf } from '../../support/sources.js';

async function compile(source, cacheFolder = tempFolder()) {
  const compiler = new Compiler({ cacheFolder });
  afterTest(() => compiler.close());
  const compiled = await compiler.compile(source, readManifest(source, MANIFEST_RULES));
  await compiler.close();
  return compiled;
}

test('check reports each broken bundle with file, line and remedy, and runs none', async () => {
  const using = (specifier, options) =>
    bundleWith(`\nimport x from '${specifier}';\nexport default class { x = x; }`, options);
  const cases = {
    syntax: [bundleWith('\n\nexport default class { ( }'), /main\.ts:3: Expected/],
    waits: [bundleWith('\nawait 1;\nexport default class {}'), /main\.ts:2: .*activate\(\)/],
    computed: [bundleWith('export default (n) => import(`./${n}.js`);'), /main\.ts:1: .*fixed name/],
    typo: [using('./wrod', { files: { 'word.ts': '' } }), /main\.ts:2: .*Did you mean "\.\/word"/],
    leaves: [using('../outside.js'), /main\.ts:2: .*outside the bundle/],
    missing: [using('above'), /main\.ts:2: .*above the bundle.*"plugbay pack".*"npm install above"/],
    climbs: [using('above', { files: installed('other', '') }), /main\.ts:2: .*"npm install above"/],
    nested: [
      using('dep', { files: installed('dep', "export { default } from 'above';") }),
      /dep\/index\.js:1: .*"npm install above"/,
    ],
    escapes: [
      using('dep', { files: installed('dep', "export { default } from '../../../outside.js';") }),
      /dep\/index\.js:1: .*outside the bundle/,
    ],
    linked: [using('above', { files: installed('other', '') }), /node_modules\/above is a link that leaves the bundle/],
    hosts: [using('got'), /list "got" under plugbay\.external/],
    unfinished: [
      using('dep', { files: installed('dep', "require('gone');", { dependencies: { gone: '*' } }) }),
      /dep\/index\.js:1: .*"npm install gone"/,
    ],
    aliased: [
      using('@lib/a', { files: { 'tsconfig.json': '{"compilerOptions":{"paths":{"@lib/*":["../lib/*"]}}}' } }),
      /main\.ts:2: tsconfig\.json leads "@lib\/a" to "\.\.\/lib\/a".*"plugbay pack"/,
    ],
    unlisted: [using('fastify', { plugbay: { external: ['fastify'] } }), /main\.ts:2: .*"npm install fastify"/],
    named: [
      bundleWith('export class Greeter {}'),
      /main\.ts: .*expects a default export, but the file exports "Greeter"/,
    ],
  };
  const folder = tempFolder({
    ...Object.assign({}, ...Object.entries(cases).map(([name, [files]]) => inFolder(name, files))),
    ...installed('above', 'export default 1;'),
    'outside.js': 'export default 1;',
    'good.zip': zipOf(bundleWith("throw new Error('ran'); module.exports = class {};")),
    'cut.zip': zipOf(bundleWith('')).subarray(0, 50),
  });
  fs.symlinkSync(path.join(folder, 'node_modules/above'), path.join(folder, 'linked/node_modules/above'));
  const { bundles, files, errors } = await checkBundles(folder, MANIFEST_RULES);
  const byBundle = Object.fromEntries(
    errors.map(({ file, message }) => [path.relative(folder, file).split(path.sep)[0], message]),
  );
  const expected = Object.entries(cases).map(([name, [, message]]) => [name, expect.stringMatching(message)]);
  expect(byBundle).toEqual({
    ...Object.fromEntries(expected),
    'cut.zip': expect.stringMatching(/incomplete or corrupt/),
  });
  expect([bundles.length, files.map(({ name }) => name)]).toEqual([expected.length + 1, ['outside.js']]);
});

test('nothing of a file outside the bundle gets into its code, its source map or its errors', async () => {
  const map = (name) => JSON.stringify({ version: 3, sources: [name], names: [], mappings: 'AAAA' });
  const main = "import x from 'dep'; export default class { x = x; }";
  const folder = tempFolder({ 'private.map': map('madeUpSecret'), 'private.yaml': 'madeUpSecret: 1' });
  writeFiles(folder, {
    ...inFolder(
      'maps',
      bundleWith(`${main}\n//# sourceMappingURL=file://${folder}/private.map`, {
        files: {
          ...installed(
            'dep',
            "import './own.js'; export default Date.now();\n//# sourceMappingURL=../../../private.map",
          ),
          'node_modules/dep/own.js': 'Date.now();\n//# sourceMappingURL=own.map',
          'node_modules/dep/own.map': map('ownSource'),
        },
      }),
    ),
    ...inFolder(
      'linked',
      bundleWith(main, {
        files: { ...installed('dep', "export { default } from './part';"), 'node_modules/dep/part/index.js': '' },
      }),
    ),
  });
  fs.symlinkSync(`${folder}/private.yaml`, `${folder}/linked/node_modules/dep/part/package.json`);
  const read = async (name) => (await scanOnce(`${folder}/${name}`)).sources[0];
  const { code, sourceMap } = await compile(await read('maps'));
  expect(['ownSource', 'dep/index.js', 'madeUpSecret'].map((word) => (code + sourceMap).includes(word))).toEqual([
    true,
    true,
    false,
  ]);
  const { message } = await compile(await read('linked')).catch((error) => error);
  expect([message, message.includes('madeUpSecret')]).toEqual([expect.stringMatching(/link that leaves/), false]);
});

test.each([
  ['part/package.json', 'a link to a pipe'],
  ['part/index.js', 'a pipe'],
])("a package's %s that is %s is refused, and not read for ever", async (name, kind) => {
  const files = { ...installed('dep', "export { default } from './part/index.js';"), 'node_modules/dep/part/a.js': '' };
  const folder = tempFolder(
    inFolder('b', bundleWith("import x from 'dep'; export default class { x = x; }", { files })),
  );
  const file = `${folder}/b/node_modules/dep/${name}`;
  execFileSync('mkfifo', [kind === 'a pipe' ? file : `${folder}/pipe`]);
  if (kind !== 'a pipe') fs.symlinkSync(`${folder}/pipe`, file);
  await expect(compile((await scanOnce(`${folder}/b`)).sources[0])).rejects.toThrow(/no ordinary file/);
});

test('check takes one file, and names a path that is not there', async () => {
  const folder = tempFolder({ 'a.service.ts': 'export const a = 1;' });
  expect((await checkBundles(path.join(folder, 'a.service.ts'), MANIFEST_RULES)).errors[0].message).toMatch(
    /export default defineService/,
  );
  expect((await checkBundles(path.join(folder, 'b'), MANIFEST_RULES)).errors[0].message).toMatch(
    /no such file or folder/,
  );
});

test('a corrupt or unwritable cache changes nothing', async () => {
  const source = sourceOf(
    bundleWith("import word from 'dep'; export default word;", { files: installed('dep', "export default 'right';") }),
    { form: 'archive' },
  );
  const cache = tempFolder();
  const { code } = await compile(source, cache);
  const [entry] = fs.readdirSync(path.join(cache, 'compiled')).map((name) => path.join(cache, 'compiled', name));
  fs.writeFileSync(entry, fs.readFileSync(entry, 'utf8').replace('right', 'wrong'));
  expect(code).toContain('right');
  expect((await compile(source, cache)).code).toBe(code);
  expect((await compile(source, path.join(entry, 'below-a-file'))).code).toBe(code);
});

test('an edit in node_modules is not hidden by the cache, and a verified folder never reads there', async () => {
  const [folder, cache] = [tempFolder(installed('dep', "export default 'first';")), tempFolder()];
  const source = sourceOf(bundleWith("export { default } from 'dep';"), { path: folder });
  expect((await compile(source, cache)).code).toContain('first');
  writeFiles(folder, installed('dep', "export default 'second';"));
  expect((await compile(source, cache)).code).toContain('second');
  await expect(compile({ ...source, verified: true }, cache)).rejects.toThrow(/"dep" is not in the bundle/);
});

test('the cache stays within its bounds', async () => {
  const folder = tempFolder();
  const cache = new CompileCache(folder, { bytes: 5000, entries: 100 });
  for (let key = 0; key < 20; key++) cache.write(`key${key}`, { code: 'x'.repeat(1000), sourceMap: '', inputs: {} });
  await cache.flush();
  expect(fs.readdirSync(folder)).toHaveLength(4);
});
