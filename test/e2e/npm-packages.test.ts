import fs from 'node:fs';
import path from 'node:path';
import * as tar from 'tar';
import { answerOf, answersWith, serviceBundle } from '../support/bundles.js';
import { inFolder, tempFolder, writeFiles } from '../support/folders.js';
import { plugbay, startHost } from '../support/host.js';
import { installed } from '../support/sources.js';

const reader = (name, text, json) => ({
  ...installed(name, "module.exports = require('fs').readFileSync(__dirname + '/.data/text', 'utf8');", json),
  [`node_modules/${name}/.data/text`]: text,
});

// Stand-ins for each kind of package. scripts/try-npm-packages.js runs real ones.
const kinds = {
  // No add-on can be built here, so this one shows that it was Node that tried to open the file.
  ...installed('native', "try { require('./addon'); } catch (error) { module.exports = error.code; }"),
  'node_modules/native/addon.node': 'no machine code',
  ...installed('wrapper', "module.exports = require('fonts');"),
  ...reader('fonts', 'font'),
  ...installed(
    'logger',
    `const { Worker } = require('worker_threads');
     module.exports = (target) => {
       const format = Error.prepareStackTrace;
       Error.prepareStackTrace = (_, frames) => frames;
       const caller = new Error().stack[1].getFileName();
       Error.prepareStackTrace = format;
       const workerData = require('module').createRequire(caller).resolve(target);
       return require('events').once(new Worker(require('path').join(__dirname, 'worker.js'), { workerData }), 'message');
     };`,
  ),
  'node_modules/logger/worker.js':
    "const { parentPort, workerData } = require('worker_threads'); parentPort.postMessage(require(workerData));",
  ...installed('logger-pretty', "module.exports = 'pretty';"),
  ...installed('builder', "module.exports = (kind) => kind === 'a' ? require('driver') : require('absent-driver');"),
  ...installed('dialects', "export const load = () => import('./other.js');", {
    type: 'module',
    peerDependenciesMeta: { 'absent-driver': { optional: true } },
  }),
  'node_modules/dialects/other.js': "import 'absent-driver';",
  ...installed('driver', "module.exports = { setting: 'unset' };"),
  ...installed('layout', "export default await Promise.resolve('awaited'); export const named = 'named';", {
    type: 'module',
  }),
  ...installed(
    'wasm',
    `import fs from 'node:fs';
     export const isValid = WebAssembly.validate(fs.readFileSync(new URL('./a.wasm', import.meta.url)));`,
    { type: 'module', exports: { import: './index.js', require: './absent.cjs' } },
  ),
  'node_modules/wasm/a.wasm': Buffer.from('0061736d01000000', 'hex'),
  ...installed('locales', "module.exports = (name) => require('./locale/' + name);"),
  'node_modules/locales/locale/de.js': "module.exports = 'de';",
  ...installed('plug-ins', 'module.exports = (name) => require(name);'),
  ...installed('configured', "module.exports = 'configured';"),
  ...installed('plain', "// It has no use for __dirname.\nmodule.exports = 'plain';"),
  ...installed('on-sdk', "require('plugbay/sdk'); module.exports = require('fonts');"),
  ...installed('unused', ''),
};

function usingEveryKind(name) {
  const top = `import fs from 'node:fs'; import native from 'native'; import font from 'wrapper'; import logger from 'logger';
    import builder from 'builder'; import driver from 'driver'; import layout, { named } from 'layout';
    import { isValid } from 'wasm'; import locales from 'locales'; import plugIn from 'plug-ins'; import plain from 'plain';
    import onSdk from 'on-sdk'; import 'dialects';
    const atLoad = layout; driver.setting = 'shared';`;
  const body = `return [native, font, await logger('logger-pretty'), builder('a').setting, atLoad, named, isValid, locales('de'),
    plugIn(text), plain, onSdk, fs.readFileSync(__dirname + '/own.txt', 'utf8')].join(' ');`;
  const files = serviceBundle(name, body, { top, files: { ...kinds, 'own.txt': 'own' } });
  const json = { ...JSON.parse(files['package.json']), dependencies: { configured: '*', plain: '*' } };
  return { ...files, 'package.json': JSON.stringify(json) };
}

async function pack(folder) {
  const out = path.join(tempFolder(), 'out.zip');
  const { code, stdout, stderr } = await plugbay(['pack', folder, '--out', out]);
  return { code, stdout, stderr, zip: code === 0 ? fs.readFileSync(out) : undefined };
}

test('each kind of package works in a folder, packed and isolated, and pack says which it left to Node and why', async () => {
  const [packed, apart] = await Promise.all(['packed', 'apart'].map((name) => pack(tempFolder(usingEveryKind(name)))));
  expect(packed).toMatchObject({ code: 0, stderr: '' });
  expect(packed.stdout.match(/(?<=^Left to Node.*?: ).*/gm)).toEqual([
    '"builder" asks for modules that may not be installed.',
    '"dialects" asks for modules that may not be installed.',
    '"layout" uses "await" outside a function.',
    '"locales" loads modules by names that it puts together.',
    '"logger" starts workers from its own files.',
    '"native" has native code.',
    '"plug-ins" loads modules by names that it puts together.',
    '"wasm" loads WebAssembly from its own files.',
    '"wrapper" needs "fonts", which reads files beside its code.',
    '"fonts" reads files beside its code.',
    '"logger-pretty" is named in a string, by which it may be loaded.',
    '"configured" is a dependency that may be loaded by its name.',
  ]);
  expect(['unused', 'plain'].filter((name) => packed.zip.includes(`node_modules/${name}/index.js`))).toEqual([]);
  const host = await startHost({
    files: { ...inFolder('folder', usingEveryKind('folder')), 'packed.zip': packed.zip, 'apart.zip': apart.zip },
    config: { bundles: { apart: { isolation: 'process' } } },
  });
  for (const name of ['folder', 'packed', 'apart']) {
    expect(await answerOf(host, name, 'configured')).toBe(
      'ERR_DLOPEN_FAILED font pretty shared awaited named true de configured plain font own',
    );
  }
});

test('an upgrade of a package that Node loads takes effect, whether it was recognised or listed', async () => {
  const packages = (version) => ({
    ...reader('found', version),
    ...installed('listed', "module.exports = require('inner');", { dependencies: { inner: '*' } }),
    ...installed('inner', `module.exports = '${version}';`),
    'node_modules/.package-lock.json': version,
  });
  const top = "import found from 'found'; import listed from 'listed';";
  const bundle = serviceBundle('b', 'return found + listed;', { top, plugbay: { external: ['listed'] } });
  const host = await startHost({ files: inFolder('b', { ...bundle, ...packages('1') }) });
  expect(await answerOf(host, 'b')).toBe('11');
  for (const version of ['2', '3']) {
    host.inOneStep(() => writeFiles(path.join(host.extensions, 'b'), packages(version)));
    await answersWith(host, 'b', version + version);
  }
});

test("a workspace's member is packed with its hoisted and linked packages and its aliases, each in its own version", async () => {
  const top = `import words from 'words'; import old from 'old'; import sibling from '@acme/sibling'; import typed from '@acme/typed';
    import { own } from '@own/a'; import { above } from '@above';`;
  const paths = { '@own/*': ['apps/b/lib/*'], '@above': ['libs/above.ts'], words: ['libs/above.ts'] };
  const root = tempFolder({
    'tsconfig.base.json': JSON.stringify({ compilerOptions: { baseUrl: '.', paths } }),
    'libs/above.ts': "export const above: string = 'above';",
    ...reader('words', 'new'),
    ...installed('old', "module.exports = require('words');", { dependencies: { words: '*' } }),
    ...inFolder('node_modules/old', reader('words', 'old')),
    'libs/sibling/package.json': '{"name":"@acme/sibling"}',
    'libs/sibling/index.js':
      "module.exports = require('fs').readFileSync(__dirname + '/text', 'utf8') + require('words');",
    'libs/sibling/text': 'linked-',
    'libs/sibling/.env': 'SECRET=1',
    'libs/typed/package.json': '{"name":"@acme/typed","main":"index.ts"}',
    'libs/typed/index.ts': "export default 'typed' as string;",
    ...inFolder('apps/b', {
      ...serviceBundle('b', "return [words, old, sibling, typed, own, above].join(' ');", { top }),
      'lib/a.ts': "export const own = 'own';",
      'tsconfig.json': '{ /* shared */ "extends": "../../tsconfig.base", }',
    }),
  });
  fs.mkdirSync(path.join(root, 'node_modules/@acme'));
  for (const name of ['sibling', 'typed'])
    fs.symlinkSync(path.join(root, 'libs', name), path.join(root, 'node_modules/@acme', name));
  const { zip, stderr } = await pack(path.join(root, 'apps/b'));
  expect([stderr, zip.includes('sibling/.env')]).toEqual(['', false]);
  expect(await answerOf(await startHost({ files: { 'b.zip': zip } }), 'b')).toBe('new old linked-new typed own above');
});

test('aliases apply in a folder and in a .tar.gz', async () => {
  const bundle = (name) => ({
    ...serviceBundle(name, 'return a + b;', { top: "import { a } from '@lib/a.js'; import { b } from 'lib/b';" }),
    'tsconfig.json': '{"compilerOptions":{"baseUrl":"src","paths":{"@lib/*":["absent/*","lib/*"]}}}',
    'src/lib/a.ts': "export const a = 'a';",
    'src/lib/b/index.ts': "export const b = 'b';",
  });
  const archive = tar.create({ cwd: tempFolder(bundle('tarred')), gzip: true, sync: true }, ['.']).read();
  const host = await startHost({ files: { ...inFolder('folder', bundle('folder')), 'b.tar.gz': archive } });
  expect([await answerOf(host, 'folder'), await answerOf(host, 'tarred')]).toEqual(['ab', 'ab']);
});

test('pack refuses a truncated description, by its place in the folder', async () => {
  const folder = tempFolder({ ...serviceBundle('b', ''), 'service.xml': '<serviceDescription><id>b' });
  expect(await pack(folder)).toMatchObject({
    code: 1,
    stderr: expect.stringContaining(`${path.join(folder, 'service.xml')}:1: `),
  });
});
