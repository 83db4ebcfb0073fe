import { inFolder, tempFolder, zipOf } from '../../support/folders.js';
import { inNode } from '../../support/in-node.js';
import { bundleWith, installed } from '../../support/sources.js';

const home = (bundles) =>
  tempFolder(Object.assign({}, ...Object.entries(bundles).map(([name, files]) => inFolder(name, files))));
const references = [
  { name: 'one', interface: 'I', cardinality: '0..1', parameter: 1 },
  { name: 'many', interface: 'I', cardinality: '0..n', parameter: 0 },
];
const injecting = (code) =>
  bundleWith(`import { inject, injectAll, injectable, singleton } from 'tsyringe';\n${code}`, {
    component: { references },
  });

test('constructors get their references through tsyringe or by position, in a new instance each time', async () => {
  const parameters = `constructor(@inject('one') public one: any, @injectAll('many') public many: any[]) {}`;
  const folder = home({
    single: injecting(`@singleton() export default class A { ${parameters} }`),
    inherited: injecting(`class Base { ${parameters} } export default class extends Base {}`),
    placed: injecting('export default class { constructor(public many: any, public one: any) {} }'),
  });
  const results = await inNode(
    folder,
    `return Promise.all(['single', 'inherited', 'placed'].map(async (name) => {
    const { make } = await load(name);
    return [make({ one: 1, many: [2, 3] }), make({ one: undefined, many: [] })];
  }));`,
  );
  expect(results).toEqual(Array(3).fill([{ one: 1, many: [2, 3] }, { many: [] }]));
});

test('a class that cannot be made says why', async () => {
  const bundles = {
    bare: injecting(
      `@injectable() export default class A { constructor(@inject('one') a: any, @inject('many') b: any, c: any) {} }`,
    ),
    none: bundleWith(
      `import { injectable } from 'tsyringe'; @injectable() export default class A { constructor(a: any) {} }`,
    ),
    typo: injecting(`@injectable() export default class A { constructor(@inject('mayn') a: any) {} }`),
    named: bundleWith('export class Greeter {} export const x = 1;'),
    instance: bundleWith('export default {};'),
  };
  const messages = await inNode(
    home(bundles),
    `return Promise.all(${JSON.stringify(Object.keys(bundles))}.map((name) => failure(async () => (await load(name)).make())));`,
  );
  expect(messages).toEqual([
    expect.stringMatching(/^bare\/main\.ts: parameter 3 .* has no @inject/),
    expect.stringMatching(/parameter 1 .* has no @inject/),
    expect.stringMatching(/injects "mayn".*Did you mean "many"/),
    expect.stringMatching(/^named\/main\.ts: .*expects a default export, but the file exports "Greeter", "x"/),
    expect.stringMatching(/expects a class .* found an object/),
  ]);
});

test('a bundle sees the SDK, CommonJS, JSON, its own place, and one shared instance of its imports', async () => {
  const folder = home({
    lib: {
      'META-INF/MANIFEST.MF': 'Bundle-SymbolicName: lib\nExport-Package: com.acme',
      'com/acme/Counter.ts': 'export default class { static count = 0; }',
      'com/acme/words.ts': "export const word = 'shared';",
    },
    app: bundleWith(
      `import { ServiceError } from 'plugbay/sdk'; import { Counter, word } from 'com.acme'; import * as absent from 'absent';
       import old from './src/old.cjs'; import data from './data.json';
       let guarded; try { require('not-installed'); } catch { try { require('fastify'); } catch (error) { guarded = error.code; } }
       export default class { type = ServiceError; seen = [word, ++Counter.count, absent.x ?? 'none', old, data.n, guarded, import.meta.url.split('/').slice(-2)]; }`,
      {
        plugbay: { external: ['fastify'], imports: { 'com.acme': '*', absent: { optional: true } } },
        files: { 'src/old.cjs': "module.exports = require('path').basename(__dirname);", 'data.json': '\uFEFF{"n":7}' },
      },
    ),
  });
  const result = await inNode(
    folder,
    `const imports = { 'com.acme': (await load('lib')).code.exported('com.acme') };
    (await load('app', imports)).make();
    const { type, seen } = (await load('app', imports)).make();
    return [type === sdk.ServiceError, ...seen];`,
  );
  expect(result).toEqual([true, 'shared', 2, 'none', 'src', 7, 'MODULE_NOT_FOUND', ['app', 'main.ts']]);
});

test('externals come from the bundle, folder or archive, or from the host, and are loaded once', async () => {
  const files = bundleWith(
    `import counter from 'counter'; import only from 'import-only';
     export default class { async look() {
       return [++counter.n, only, (await import('waits')).word, typeof (await import('got')).default.post, require.resolve('counter').endsWith('index.js')];
     } }`,
    {
      plugbay: { external: ['counter', 'import-only', 'waits', 'got'] },
      files: {
        ...installed('counter', 'module.exports = { n: 0 };'),
        ...installed('import-only', "export default 'esm';", { type: 'module', exports: { import: './index.js' } }),
        ...installed('waits', "export const word = await 'awaited';", { type: 'module' }),
      },
    },
  );
  const folder = tempFolder({ ...inFolder('b', files), 'b.zip': zipOf(files) });
  const results = await inNode(
    folder,
    `const results = [];
    for (const name of ['b', 'b', 'b.zip', 'b.zip']) results.push(await (await load(name)).make().look());
    return results;`,
  );
  expect(results).toEqual([1, 2, 1, 2].map((count) => [count, 'esm', 'awaited', 'function', true]));
});

test("disposal ends a generation's timers and process listeners, also those made later", async () => {
  const main = `import timers from 'node:timers'; import { setTimeout as sleep } from 'node:timers/promises'; import imported from 'node:process';
    export default class { ticks = 0; start() {
      const tick = () => void this.ticks++;
      setInterval(tick, 1); globalThis.setInterval(tick, 1); timers.setInterval(tick, 1); setTimeout(tick, 1e7);
      void (async () => { for (;;) { await sleep(1); tick(); } })();
      setImmediate(() => { throw new Error('late'); });
      process.on('SIGHUP', tick); imported.once('SIGHUP', tick);
    } }`;
  const result = await inNode(
    home({ b: bundleWith(main) }),
    `const { code, make } = await load('b');
    const instance = make();
    instance.start();
    while (instance.ticks < 8) await sleep(1);
    const listening = process.listenerCount('SIGHUP');
    code.dispose();
    instance.start();
    const ticks = instance.ticks;
    await sleep(30);
    return [listening, process.listenerCount('SIGHUP'), instance.ticks - ticks, reported];`,
  );
  expect(result).toEqual([2, 0, 0, ['late']]);
});

test("a stack names the author's line and bundle, even when first read after disposal", async () => {
  const files = { 'src/deep.ts': "type A = string;\n\nexport function fail(): A {\n  throw new Error('deep');\n}" };
  const folder = home({
    b: bundleWith("import { fail } from './src/deep';\nexport default class { constructor() { fail(); } }", { files }),
  });
  const [stack, own, culprit, others] = await inNode(
    folder,
    `let thrown;
    await (async () => { const { code, make } = await load('b'); try { make(); } catch (error) { thrown = error; } code.dispose(); })();
    await sleep(1); gc();
    return [stackOf(thrown), thrown.stack, bundleOf(thrown), [new Error('host'), null, 'text'].map((each) => bundleOf(each) ?? 'none')];`,
  );
  expect(stack).toMatch(/at fail \(b\/src\/deep\.ts:4:9\)\n.*\(b\/main\.ts:2:40\)/);
  expect([own, culprit, others]).toEqual([stack, 'b', ['none', 'none', 'none']]);
});

test('a disposed generation that used tsyringe and timers can be collected', async () => {
  const folder = home({
    b: injecting(
      `setInterval(() => A, 1e6); @singleton() export default class A { constructor(@inject('one') one: any) {} }`,
    ),
  });
  const alive = await inNode(
    folder,
    `const { code, evaluate, make } = await load('b');
    code.dispose();
    const classes = Array.from({ length: 50 }, () => { const next = evaluate(); const { constructor } = make({}, next); next.dispose(); return new WeakRef(constructor); });
    await sleep(1); gc();
    return classes.filter((each) => each.deref()).length;`,
  );
  expect(alive).toBeLessThan(5);
});

test('a warm start does not load esbuild', async () => {
  const folder = home({ b: bundleWith('export default class { n = 1; }') });
  const body = `const { n } = (await load('b')).make();
    return [n, Object.keys(createRequire(process.cwd() + '/').cache).some((file) => /esbuild.lib/.test(file))];`;
  expect([await inNode(folder, body), await inNode(folder, body)]).toEqual([
    [1, true],
    [1, false],
  ]);
});
