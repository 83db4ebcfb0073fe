import fs from 'node:fs';
import path from 'node:path';
import { answerOf, componentBundle, descriptionXml } from '../../support/bundles.js';
import { inFolder, projectRoot, tempFolder, writeFiles } from '../../support/folders.js';
import { plugbay, startHost } from '../../support/host.js';
import { eventually } from '../../support/wait.js';

const defining = (id, code) => ({
  'package.json': JSON.stringify({
    name: id,
    plugbay: { components: [{ name: id, module: 'main.ts', provides: ['IServiceTransport'] }] },
  }),
  'shared.ts': `export const PREFIX = '${id}'; export const FIELDS = { a: 'string', n: { type: 'integer', minimum: -1 } } as const;`,
  'main.ts': `import * as sdk from 'plugbay/sdk'; import { defineService as define } from 'plugbay/sdk';
    import { PREFIX, FIELDS } from './shared'; ${code}`,
});

test('diff reads each defineService that is written out, runs none, and names those that are computed', async () => {
  const run = 'run() { throw new Error(); }';
  const read = {
    spread: `export default define({ id: \`\${PREFIX}\`, outputs: { ...FIELDS, run: 'string' }, ${run} }); process.exit(7);`,
    keyed: `const KEY = 'outputs'; export default define({ id: PREFIX, [KEY]: FIELDS, ${run} });`,
    named: `const Service = sdk.defineService({ id: PREFIX + '', outputs: FIELDS, run: () => ({ a: Object.keys(FIELDS)[0] }) });
      export { Service as default };`,
  };
  const computed = {
    changed: `const outputs: any = { a: 'string' }; outputs.b = 'string'; export default define({ id: PREFIX, outputs, ${run} });`,
    handedon: `const all = { FIELDS }; Object.assign(all.FIELDS, { b: 'string' }); export default define({ id: PREFIX, outputs: FIELDS, ${run} });`,
    ...Object.fromEntries(
      Object.entries({
        looped: 'for (const each of [FIELDS]) delete each.a;',
        returned: 'const get = () => FIELDS; delete get().a;',
        aliased: 'let other; other = FIELDS; delete other.a;',
        unpacked: 'const { n } = FIELDS; n.minimum = 5;',
        lookalike: 'const job = { run() { delete FIELDS.a; } }; job.run();',
      }).map(([id, code]) => [id, `${code} export default define({ id: PREFIX, outputs: FIELDS, ${run} });`]),
    ),
    swapped: `let type = 'string'; [type] = ['integer']; export default define({ id: PREFIX, outputs: { a: type }, ${run} });`,
    called: `export default define({ id: PREFIX.toLowerCase(), ${run} });`,
    extended: `export default class extends define({ id: PREFIX, ${run} }) {}`,
    circular: `var a: any = { b }, b: any = { a }; export default define({ id: PREFIX, outputs: a, ${run} });`,
  };
  const folder = (name, edit) =>
    Object.entries({ ...read, ...computed }).flatMap(([id, code]) =>
      Object.entries(inFolder(`${name}/${id}`, defining(id, code))).map(([file, text]) => [file, edit(text)]),
    );
  const renamed = (text) => text.replace("FIELDS = { a: 'string'", "FIELDS = { z: 'string'");
  const cwd = tempFolder(Object.fromEntries([...folder('old', (text) => text), ...folder('new', renamed)]));
  const { code, stdout } = await plugbay(['diff', 'old', 'new', '--json'], { cwd });
  const { changes, notCompared } = JSON.parse(stdout);
  expect([
    code,
    changes
      .filter(({ breaking }) => breaking)
      .map(({ text }) => text)
      .sort(),
  ]).toEqual([
    1,
    Object.keys(read)
      .sort()
      .map((id) => `the output "a" of "${id}" is gone`),
  ]);
  expect(notCompared.filter((place) => place.startsWith('new/')).sort()).toEqual(
    Object.keys(computed)
      .map((id) => `new/${id}`)
      .sort(),
  );
});

test('a dry run compares the services of the bundle that "new" makes', async () => {
  const config = {
    auth: { tokens: [{ token: 'a-made-up-token-of-root', user: 'root', admin: true }] },
    teams: { sales: { owns: ['sales*'], isolation: 'none' } },
  };
  const host = await startHost({ config });
  const env = { PLUGBAY_URL: host.url, PLUGBAY_TOKEN: config.auth.tokens[0].token };
  const run = (...args) => plugbay(args, { cwd: host.home, env });
  await run('new', 'sales');
  expect(JSON.parse((await run('deploy', 'sales', '--dry-run', '--json')).stdout).services).toEqual([
    'sales.greet',
    'sales.customer',
  ]);
  await run('deploy', 'sales');
  await host.outputs('sales.greet', { name: 'Ada' }, { headers: { authorization: `Bearer ${env.PLUGBAY_TOKEN}` } });
  const file = path.join(host.home, 'sales/src/greet.ts');
  fs.writeFileSync(file, fs.readFileSync(file, 'utf8').replace('outputs: { greeting', 'outputs: { words'));
  expect((await run('deploy', 'sales', '--dry-run')).stderr).toMatch(/the output "greeting" of "sales.greet" is gone/);
});

test('pack writes decorator metadata with the TypeScript of the bundle, and the host says when it is missing', async () => {
  const top = `import 'reflect-metadata'; import { container, injectable } from 'tsyringe';
    import { Clock, Shape, Size } from './clock';
    const field = (..._: unknown[]) => {};
    @injectable() class Watch { @field size!: Size; @field shape!: Shape; constructor(readonly clock: Clock) {} }`;
  const members = `getId() { return 'typed'; }
    run() { const types = ['size', 'shape'].map((name) => Reflect.getMetadata('design:type', Watch.prototype, name).name);
      return { parameters: { answer: [container.resolve(Watch).clock.now(), ...types, /main.ts:(\\d+)/.exec(new Error().stack!)![1]].join() } }; }`;
  const files = {
    'clock.ts': 'export class Clock { now() { return 12; } } export interface Shape {} export enum Size { Small }',
    'base.json': '{ "compilerOptions": { "experimentalDecorators": true, "emitDecoratorMetadata": true } }',
    'tsconfig.json': '{ "extends": "./base.json" }',
    'typed.xml': descriptionXml('typed'),
  };
  const options = {
    top,
    files,
    component: { provides: ['IServiceTransport'] },
    plugbay: { catalog: { descriptions: ['typed.xml'] } },
  };
  const host = await startHost({ files: inFolder('typed', componentBundle('typed', members, options)) });
  await eventually(() => expect(host.log()).toMatch(/may not work. Its tsconfig.json asks for emitDecoratorMetadata/));
  const folder = writeFiles(tempFolder(), componentBundle('typed', members, options));
  const pack = () => plugbay(['pack', '.', '--out', 'typed.zip'], { cwd: folder });
  expect((await pack()).stderr).toMatch(/needs TypeScript. Run "npm install --save-dev typescript"/);

  fs.mkdirSync(path.join(folder, 'node_modules'));
  fs.symlinkSync(path.join(projectRoot, 'node_modules/typescript'), path.join(folder, 'node_modules/typescript'));
  expect(await pack()).toMatchObject({ code: 0, stderr: '' });
  host.remove('typed');
  host.drop('typed.zip', fs.readFileSync(path.join(folder, 'typed.zip')));
  await eventually(async () => expect(await answerOf(host, 'typed')).toBe('12,Number,Object,8'));
});
