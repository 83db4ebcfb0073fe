// Installs the package outside the checkout, as a user would, and tries the main job. It needs the npm registry.
// From a fresh tarball, from the one that is named, or with --git from this repository's last commit.
import assert from 'node:assert/strict';
import { execSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import { createInterface } from 'node:readline';
import { fileURLToPath, pathToFileURL } from 'node:url';
import { description, INPUTS, OUTPUTS, startUpstream } from './bench/parts/job.js';

const PACKAGE_LIMIT = 215;
const root = fileURLToPath(new URL('..', import.meta.url));
const project = fs.mkdtempSync(path.join(os.tmpdir(), 'plugbay-package-'));
const env = {
  ...process.env,
  NO_PROXY: '127.0.0.1',
  no_proxy: '127.0.0.1',
  npm_config_loglevel: 'error',
  npm_config_audit: 'false',
  npm_config_fund: 'false',
  npm_config_prefer_offline: 'true',
};
const run = (command, cwd = project) =>
  execSync(command, { cwd, env, encoding: 'utf8', stdio: ['ignore', 'pipe', 'inherit'] });
const write = (file, text) => fs.writeFileSync(path.join(project, file), text);
const upstream = await startUpstream();
let host;

try {
  const source = process.argv.includes('--git')
    ? `git+${pathToFileURL(root).href.replace(/\/$/, '')}`
    : ((process.argv[2] && path.resolve(process.argv[2])) ??
      `./${run(`npm pack --pack-destination "${project}"`, root).trim().split('\n').at(-1)}`);
  write('package.json', '{ "private": true }');
  // A user gets the newest versions, not our lockfile's, and one of those may need a later Node.
  run(`npm install --engine-strict "${source}"`);
  // The first line is the user's own project.
  const installed = run('npm ls --all --parseable').trim().split('\n').length - 1;
  assert.ok(installed < PACKAGE_LIMIT, `A user installs ${installed} packages. Keep it under ${PACKAGE_LIMIT}.`);

  // An author's project: its test type-checks the SDK and starts a host inside jest.
  run('npx plugbay new extensions/greeter');
  run('npm install', path.join(project, 'extensions/greeter'));
  run('npm test', path.join(project, 'extensions/greeter'));

  write('extensions/shops.xml', description({ id: 'shops', type: 'xml', upstream: upstream.url }));
  const model = {
    id: 'm',
    contexts: [
      {
        id: 'C',
        metrics: [{ id: 'key', type: 'string', isPartOfKey: true, values: [{ expression: 'E/extendedData/key' }] }],
        inboundEvents: [{ id: 'E', correlation: 'key = E/extendedData/key', whenNone: 'createNewContext' }],
      },
    ],
  };
  write('extensions/m.monitor.json', JSON.stringify(model));
  write(
    'extensions/short.services.yaml',
    'services: { hi: { from: greeter.greet, inputs: { who: name }, outputs: { text: greeting } } }',
  );
  write('plugbay.yaml', '{ log: { level: warn }, bundles: { greeter: { isolation: process } } }');
  host = spawn(process.execPath, ['node_modules/.bin/plugbay', 'serve', '--port', '0'], {
    cwd: project,
    env,
    stdio: ['ignore', 'pipe', 'inherit'],
  });
  const [line] = await once(createInterface({ input: host.stdout }), 'line', { signal: AbortSignal.timeout(120_000) });
  const url = /listening on (\S+)/.exec(line)[1];
  while (!(await fetch(`${url}/readyz`)).ok) await new Promise((resolve) => setTimeout(resolve, 100));

  const { bundles, problems } = JSON.parse(run(`npx plugbay bundles --json --url ${url}`));
  const shipped = fs.readdirSync(path.join(root, 'bundles')).map((name) => `plugbay-${name}`);
  assert.deepEqual(
    bundles.map(({ name, state }) => [name, state]),
    ['greeter', ...shipped].sort().map((name) => [name, 'active']),
  );
  assert.deepEqual(problems, []);
  assert.match(run(`npx plugbay call greeter.greet name=Ada --url ${url}`), /Hello, Ada!/);
  assert.match(run(`npx plugbay call format.mask value=1234.5 "mask=#,##0.00" --url ${url}`), /1,234\.50/);
  assert.match(run(`npx plugbay call monitor.m.C --url ${url}`), /no rows/);
  assert.deepEqual(
    await (await fetch(`${url}/api/services/shops/invoke`, { method: 'POST', body: JSON.stringify(INPUTS) })).json(),
    OUTPUTS,
  );
  write(
    'client.mjs',
    `import { createClient } from 'plugbay/client';
console.log((await createClient({ url: process.argv[2] }).call('short_hi', { who: 'Ada' })).text);`,
  );
  assert.equal(run(`node client.mjs ${url}`), 'Hello, Ada!\n');
  assert.match(await (await fetch(`${url}/embed.js`)).text(), /plugbay-form/);
  const page = await (await fetch(url)).text();
  for (const [, asset] of page.matchAll(/(?:src|href)="([^"#]+)"/g))
    assert.equal((await fetch(new URL(asset, url))).status, 200, asset);
  assert.match(page, /<script/);
  console.log(`The package works, installed from ${source} as ${installed} packages.`);
} finally {
  if (host?.kill()) await once(host, 'exit');
  upstream.close();
  fs.rmSync(project, { recursive: true, force: true, maxRetries: 5 });
}
