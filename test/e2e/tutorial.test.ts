import { exec } from 'node:child_process';
import fs from 'node:fs';
import path from 'node:path';
import { promisify } from 'node:util';
import { projectRoot, tempFolder, writeFiles } from '../support/folders.js';
import { plugbay, plugbayBin, startHost } from '../support/host.js';
import { eventually } from '../support/wait.js';

/** What `npm install` would do, from this project's own packages, since a test reaches no registry. */
function linkDependencies(folder) {
  const { devDependencies } = JSON.parse(fs.readFileSync(path.join(folder, 'package.json'), 'utf8'));
  const links = Object.entries(devDependencies).map(([name, wanted]) => [
    name,
    wanted.startsWith('file:')
      ? path.resolve(folder, wanted.slice('file:'.length))
      : path.join(projectRoot, 'node_modules', name),
  ]);
  for (const [name, target] of [...links, ['.bin', path.join(projectRoot, 'node_modules/.bin')]]) {
    fs.mkdirSync(path.dirname(path.join(folder, 'node_modules', name)), { recursive: true });
    fs.symlinkSync(target, path.join(folder, 'node_modules', name), 'junction');
  }
}

async function shell(command, cwd, env) {
  const { JEST_WORKER_ID: _, ...inherited } = process.env;
  const options = { cwd, env: { ...inherited, ...env, npm_config_update_notifier: 'false' } };
  const { stdout, stderr } = await promisify(exec)(
    command.replace(/^npx plugbay/, () => `"${process.execPath}" "${plugbayBin}"`),
    options,
  );
  return stdout + stderr;
}

test('the tutorial works as it is written', async () => {
  const tutorial = fs.readFileSync(path.join(projectRoot, 'docs/tutorial.md'), 'utf8');
  const host = await startHost();
  let commands = 0;
  for (const [, file, language, body] of tutorial.matchAll(/(?:ave this as `(.+)`:\n\n)?^```(\w+)\n([^]*?)^```/gm)) {
    expect(file !== undefined || language === 'console').toBe(true);
    if (file) writeFiles(host.home, { [file]: body });
    for (const step of file ? [] : body.split(/^\$ /m).slice(1)) {
      const [command, ...expected] = step.trim().split('\n');
      const run = async () =>
        expect(await shell(command, host.home, { PLUGBAY_URL: host.url })).toContain(expected.join('\n'));
      if (command.startsWith('npm install')) linkDependencies(path.join(host.home, command.split(' ').at(-1)));
      else await (/^npx plugbay (call|why|groups)/.test(command) ? eventually(run) : run());
      commands++;
    }
  }
  expect(commands).toBe(tutorial.match(/^\$ /gm).length);

  const elsewhere = await startHost({ files: { 'greeter.zip': fs.readFileSync(path.join(host.home, 'greeter.zip')) } });
  expect(await elsewhere.outputs('greeter.greet', { name: 'Ada' })).toEqual({ greeting: 'Hello, Ada!' });
});

test("an OSGi scaffold passes its own test, and the author's tests can stand in for references", async () => {
  const cwd = tempFolder();
  expect((await plugbay(['new', 'Café 2', '--osgi'], { cwd })).stdout).toContain('"cafe-2"');
  expect(await plugbay(['new', 'Café 2'], { cwd })).toMatchObject({
    code: 1,
    stderr: expect.stringContaining('not an empty folder'),
  });
  const folder = path.join(cwd, 'Café 2');
  linkDependencies(folder);
  const components = [
    {
      name: 'stamp',
      module: 'stamp.js',
      provides: ['IServiceTransport'],
      references: [{ name: 'clock', interface: 'acme.Clock', field: 'clock' }],
    },
  ];
  const other = writeFiles(path.join(cwd, 'stamp'), {
    'package.json': JSON.stringify({ name: 'stamp', version: '1.0.0', plugbay: { components } }),
    'stamp.js': `import { defineService } from 'plugbay/sdk';
      const Base = defineService({ id: 'stamp', inputs: { rows: [{ n: 'integer' }] }, run() {} });
      export default class extends Base {
        getSampleServiceDescriptions() { return super.getSampleServiceDescriptions().map((each) => ({ ...each, outbound: each.inbound })); }
        run({ parameters }) { return { parameters: { rows: parameters.rows.map(({ n }) => ({ n: this.clock.now(n) })) } }; }
      }`,
  });
  writeFiles(folder, {
    'typed.ts': `import { defineService } from 'plugbay/sdk';
      import { startTestHost } from 'plugbay/testing';
      import { createHost } from 'plugbay';
      export const hosts = [startTestHost, createHost];
      defineService({ id: 'a', inputs: { rows: [{ n: 'integer', note: { type: 'string?', name: 'Note' } }] }, outputs: { sum: 'number', why: 'string?' },
        run: async ({ rows }, call) => ({ sum: rows[0].n + (rows[0].note?.length ?? call.locale.length) }) });
      // @ts-expect-error an input has its declared type
      defineService({ id: 'b', inputs: { a: 'number' }, outputs: { b: 'string' }, run: ({ a }) => ({ b: a }) });
      // @ts-expect-error a declared output must be returned
      defineService({ id: 'c', outputs: { b: [{ c: 'boolean' }] }, run: () => ({ b: [{}] }) });`,
    'test/stand-in.test.js': `const { startTestHost } = require('plugbay/testing');
      const bundles = ${JSON.stringify(other)};
      test('a stand-in is called synchronously', async () => {
        const now = jest.fn((n) => n * 2);
        const host = await startTestHost({ bundles, provide: [{ interface: 'acme.Clock', service: { now } }] });
        expect(await host.invoke('stamp', { rows: [{ n: 21 }] })).toStrictEqual({ rows: [{ n: '42' }] });
        expect(now).toHaveBeenCalledWith('21');
        await host.close();
      }, 60000);
      test('a missing reference is named', () => expect(startTestHost({ bundles })).rejects.toThrow(/stamp: It waits for acme.Clock/), 60000);`,
  });
  expect(await shell('npm test -- --runInBand', folder)).toContain('5 passed');
});
