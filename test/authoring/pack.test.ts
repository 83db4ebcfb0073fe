import { generateKeyPairSync } from 'node:crypto';
import fs from 'node:fs';
import path from 'node:path';
import { packBundle } from '../../host/authoring/pack.js';
import { tempFolder } from '../support/folders.js';
import { inNode } from '../support/in-node.js';
import { bundleWith, installed } from '../support/sources.js';

const { privateKey } = generateKeyPairSync('ed25519');
const files = bundleWith(
  `import word, { fail } from '@acme/esm'; import native from 'native'; import { n } from './test/used';
   export default class { fail = fail; async look() { return [word, require('old')(), (await import('old')).default(), native, n]; } }`,
  {
    plugbay: { external: ['native', 'got'] },
    files: {
      ...installed(
        '@acme/esm',
        "import old from 'old';\nexport default 'esm ' + old();\nexport function fail() {\n  throw new Error('x');\n}",
        { type: 'module' },
      ),
      ...installed('old', 'let n = 0; module.exports = () => ++n;'),
      'node_modules/old/LICENSE': 'Terms of old',
      ...installed('native', "module.exports = require('inner');", { dependencies: { inner: '*' } }),
      ...installed('inner', "module.exports = 'native';"),
      ...installed('jest', ''),
      ...installed('got', ''),
      'test/used.ts': 'export const n = 5;',
      'test/main.test.ts': '',
      '.env': 'SECRET=1',
      'b-0.9.0.zip': '',
      'plugbay.key': privateKey.export({ type: 'pkcs8', format: 'pem' }),
      'services/a.xml': '<a/>',
    },
  },
);
const pack = (folder) => packBundle(folder, privateKey);

test('an archive holds what runs and nothing else, in the same bytes from any folder at any time', async () => {
  const [first, second] = [tempFolder(files), tempFolder(Object.fromEntries(Object.entries(files).reverse()))];
  fs.utimesSync(path.join(second, 'main.ts'), 1e9, 1e9);
  const packed = await pack(first);
  expect(packed.files).toEqual([
    'META-INF/PLUGBAY.SIG',
    ...['LICENSES.txt', 'import/@acme/esm.js', 'import/old.js', 'packages.js', 'require/old.js'].map(
      (name) => `compiled_modules/${name}`,
    ),
    'main.ts',
    ...['inner/index.js', 'inner/package.json', 'native/index.js', 'native/package.json'].map(
      (name) => `node_modules/${name}`,
    ),
    'package.json',
    'services/a.xml',
    'test/used.ts',
  ]);
  expect(packed.keysLeftOut).toEqual(['plugbay.key']);
  expect(Buffer.from((await pack(second)).archive).equals(packed.archive)).toBe(true);
});

test("a packed bundle behaves as its folder does, and stacks name its dependencies' lines", async () => {
  const folder = tempFolder(files);
  const home = tempFolder({ 'b.zip': (await pack(folder)).archive });
  const [loose, packed] = await inNode(
    home,
    `return Promise.all([${JSON.stringify(folder)}, 'b.zip'].map(async (name) => {
    const instance = (await load(name)).make();
    try { instance.fail(); } catch (error) { return { values: await instance.look(), stack: error.stack }; }
  }));`,
  );
  expect([loose.values, packed.values]).toEqual(Array(2).fill(['esm 1', 2, 3, 'native', 5]));
  expect(packed.stack).toContain('(b.zip/node_modules/@acme/esm/index.js:4:9)');
});

test('a broken bundle, or a folder that is none, is not packed', async () => {
  await expect(pack(tempFolder(bundleWith('export class A {}')))).rejects.toThrow(/expects a default export/);
  await expect(pack(tempFolder({ 'package.json': '{}' }))).rejects.toThrow(/not a bundle's folder/);
});
