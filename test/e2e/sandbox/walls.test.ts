import fs from 'node:fs';
import path from 'node:path';
import { componentBundle, refusal, serviceBundle } from '../../support/bundles.js';
import { inFolder, projectRoot, tempFolder } from '../../support/folders.js';
import { startHost } from '../../support/host.js';
import { describeSandbox, inProbe, probeBundle, USERS } from '../../support/sandbox.js';
import { eventually } from '../../support/wait.js';

const files = inFolder('probe', probeBundle());
const sandboxed = (bounds) => ({ bundles: { probe: { isolation: 'sandbox', ...bounds } } });
const codeOf = (work) => `try { ${work}; return 'done'; } catch (error) { return error.code; }`;
const answers = (host) => eventually(async () => expect(await inProbe(host, 'return 1')).toBe(1));

const childrenOf = (pid) =>
  fs
    .readFileSync(`/proc/${pid}/task/${pid}/children`, 'utf8')
    .split(' ')
    .filter(Boolean)
    .flatMap((child) => [child, ...childrenOf(child)]);
const isRunning = (pid) => fs.existsSync(`/proc/${pid}/fd/0`);

describeSandbox('the sandbox', () => {
  test.each(USERS)('shows a bundle nothing of a host that runs as %s, and ends with it', async (_, uid) => {
    const host = await startHost({ files, config: sandboxed(), uid, env: { MADE_UP: 'secret' } });
    await answers(host);
    expect(await inProbe(host, "return [process.env, fs.readFileSync('/proc/1/environ', 'utf8')]")).toEqual([{}, '']);
    expect(await inProbe(host, "return fs.readdirSync('/proc').filter(Number)")).toEqual(['1', '2']);
    expect(await inProbe(host, "return Object.keys(builtin('os').networkInterfaces())")).toEqual(['lo']);
    expect(await inProbe(host, `return fs.readdirSync('${projectRoot}')`)).toEqual([
      'dist',
      'node_modules',
      'package.json',
    ]);
    expect(await inProbe(host, `return fs.readdirSync('${host.home}', { recursive: true })`)).toEqual([
      'data',
      'data/bundles',
      'data/bundles/probe',
    ]);
    for (const [work, code] of [
      [`fs.writeFileSync('${projectRoot}/dist/x', '')`, 'EROFS'],
      ["fs.writeFileSync('/x', '')", 'EROFS'],
      ["fs.writeFileSync('/dev/shm/x', '')", 'EROFS'],
      ["fs.writeFileSync('/proc/self/oom_score_adj', '0')", 'EROFS'],
      ["try { fs.writeFileSync('/tmp/big', Buffer.alloc(65 << 20)); } finally { fs.rmSync('/tmp/big'); }", 'ENOSPC'],
      ["fs.writeFileSync(context.dataFolder + '/program', '', { mode: 0o4755 })", 'EPERM'],
      [
        "fs.writeFileSync(context.dataFolder + '/note', 'kept'); fs.chmodSync(context.dataFolder + '/note', 0o4755)",
        'done',
      ],
      [
        `fs.symlinkSync('${host.home}/plugbay.yaml', context.dataFolder + '/link'); fs.readFileSync(context.dataFolder + '/link')`,
        'ENOENT',
      ],
    ])
      expect([work, await inProbe(host, codeOf(work))]).toEqual([work, code]);
    const note = `${host.home}/data/bundles/probe/note`;
    expect([fs.readFileSync(note, 'utf8'), fs.statSync(note).mode & 0o7111]).toEqual(['kept', 0]);

    const sandbox = childrenOf(host.pid);
    host.invoke('probe', { code: "fs.writeFileSync(context.dataFolder + '/spins', ''); for (;;);" }).catch(() => {});
    await eventually(() => fs.statSync(`${host.home}/data/bundles/probe/spins`));
    expect(sandbox.filter(isRunning).length).toBeGreaterThanOrEqual(3);
    await host.stop('SIGKILL');
    await eventually(() => expect(sandbox.filter(isRunning)).toEqual([]));
  });

  test('ends a bundle that is past a bound, and starts none while its data folder is', async () => {
    const host = await startHost({ files, config: sandboxed({ maxMemoryMb: 128, maxProcesses: 2, maxDataMb: 1 }) });
    await answers(host);
    // A link counts as a link, and not as what it leads to.
    await inProbe(host, `fs.symlinkSync('${projectRoot}', context.dataFolder + '/link')`);
    const idler = "builtin('child_process').spawn(process.execPath, ['-e', 'setInterval(() => {}, 1000)'])";
    for (const [work, setting] of [
      [
        "self.hoard = Buffer.alloc(80 << 20, 1); fs.writeFileSync('/tmp/a', self.hoard.subarray(0, 50 << 20))",
        /maxMemoryMb/,
      ],
      [`${idler}; ${idler}`, /maxProcesses/],
      [
        "const file = context.dataFolder + '/a', fd = fs.openSync(file, 'w'); fs.rmSync(file); fs.writeSync(fd, Buffer.alloc(2 << 20))",
        /maxDataMb/,
      ],
      ["fs.writeFileSync(Buffer.from(context.dataFolder + '/\\xff', 'latin1'), Buffer.alloc(2 << 20))", /maxDataMb/],
    ]) {
      await answers(host);
      expect(await host.invoke('probe', { code: `${work}; await new Promise(() => {});` })).toMatchObject(
        refusal(502, 'TRANSPORT_FAILED', setting),
      );
    }
    await eventually(() => expect(host.log()).toMatch(/could not start: it has more than 1 MB in its data folder/));
    fs.rmSync(Buffer.from(`${host.home}/data/bundles/probe/\xff`, 'latin1'));
    await answers(host);
  });

  test("gives a folder's packages and files as copies, and lends the host's", async () => {
    const bundle = probeBundle({
      top: `import beside from 'beside'; import { parse } from 'yaml'; import { container } from 'tsyringe';
        Object.assign(globalThis, { seen: [beside, parse('a: 1'), typeof container, fs.readFileSync(__dirname + '/note.txt', 'utf8')] });`,
      plugbay: { external: ['yaml'] },
      files: {
        'note.txt': 'own',
        'node_modules/beside/package.json': '{ "name": "beside" }',
        'node_modules/beside/index.js': "module.exports = require('fs').readFileSync(__dirname + '/word', 'utf8');",
        'node_modules/beside/word': 'beside',
      },
    });
    const host = await startHost({ files: inFolder('probe', bundle), config: sandboxed() });
    await answers(host);
    expect(await inProbe(host, `return [seen, fs.existsSync('${host.extensions}')]`)).toEqual([
      ['beside', { a: 1 }, 'object', 'own'],
      false,
    ]);
  });
});

test.each([
  ['is not installed', {}, /"bwrap" is not on the PATH/],
  [
    'may make no namespace',
    { bwrap: '#!/bin/sh\necho "bwrap: No permissions to create a new namespace" >&2; exit 1' },
    /No permissions to create/,
  ],
])('where bubblewrap %s, the code does not run, and the error has both remedies', async (_, programs, cause) => {
  const [folder, witness] = [tempFolder(programs), path.join(tempFolder(), 'ran')];
  for (const name of Object.keys(programs)) fs.chmodSync(path.join(folder, name), 0o755);
  const bundle = probeBundle({ top: `fs.writeFileSync(${JSON.stringify(witness)}, '');` });
  const host = await startHost({ files: inFolder('probe', bundle), config: sandboxed(), env: { PATH: folder } });
  const { error } = await host.bundle('probe');
  expect(error).toMatch(process.platform === 'linux' ? cause : /this system is/);
  expect(error).toMatch(/with bubblewrap.*bundles\.probe\.isolation to "process"/);
  expect(fs.existsSync(witness)).toBe(false);
});

test("a sandboxed bundle's exports are evaluated neither in the host nor in a plain child", async () => {
  const witness = path.join(tempFolder(), 'ran');
  const top = `import fs from 'node:fs'; try { fs.writeFileSync(${JSON.stringify(witness)}, ''); } catch {} export const word = 'a';`;
  const importer = (name) =>
    inFolder(
      name,
      serviceBundle(name, 'return word;', { top: "import { word } from 'lib';", plugbay: { imports: { lib: '*' } } }),
    );
  const host = await startHost({
    files: {
      ...inFolder('lib', componentBundle('lib', '', { top, plugbay: { exports: { lib: 'main.ts' }, components: [] } })),
      ...importer('here'),
      ...importer('apart'),
    },
    config: { bundles: { lib: { isolation: 'sandbox' }, apart: { isolation: 'process' } } },
  });
  for (const name of ['here', 'apart']) expect((await host.bundle(name)).state).not.toBe('active');
  expect(fs.existsSync(witness)).toBe(false);
});
