import { spawn } from 'node:child_process';
import { createHash, generateKeyPairSync } from 'node:crypto';
import { once } from 'node:events';
import fs from 'node:fs';
import path from 'node:path';
import pLimit from 'p-limit';
import semver from 'semver';
import { tarballOf } from '../../../host/authoring/npm-package.js';
import { signFiles, SIGNATURE_FILE } from '../../../host/framework/index.js';
import { tempFolder, writeFiles, zipOf } from '../../support/folders.js';
import { plugbay, plugbayBin } from '../../support/host.js';
import { npmWith } from '../../support/registry.js';
import { webServer } from '../../support/servers.js';
import { eventually } from '../../support/wait.js';

const filesOf = (name, version, { plugbay: own, outputs = "{ a: 'string' }", key, ...json } = {}) => {
  const components = [{ name, module: 'main.ts', provides: ['IServiceTransport'] }];
  const texts = {
    'package.json': JSON.stringify({
      name,
      version,
      keywords: ['plugbay-bundle'],
      plugbay: { components, ...own },
      ...json,
    }),
    'main.ts': `import { defineService } from 'plugbay/sdk';
      export default defineService({ id: '${name}', outputs: ${outputs}, run: () => ({}) });`,
  };
  const files = new Map(Object.entries(texts).map(([file, text]) => [file, Buffer.from(text)]));
  return key ? files.set(SIGNATURE_FILE, signFiles(files, key)) : files;
};

/** A registry that can misbehave, and a customer who uses it. */
async function shop() {
  const [packages, tarballs] = [new Map(), new Map()];
  const server = await webServer(({ url }) => {
    if (tarballs.has(url)) return tarballs.get(url) && { body: tarballs.get(url) };
    const versions = packages.get(url.slice(1));
    if (!versions) return { status: 404, body: '{}' };
    const all = semver.rsort(Object.keys(versions));
    const tags = { latest: all.find((each) => !versions[each].isNext), 'next-1.x': all[0] };
    const body = JSON.stringify({ name: url.slice(1), 'dist-tags': tags, versions });
    return { headers: { 'content-type': 'application/json' }, body };
  });
  const cwd = tempFolder();
  const env = npmWith(`registry=${server.url}/`);
  const publish = async (name, version, options, { files = filesOf(name, version, options), dist, hangs } = {}) => {
    const [bytes, route] = [await tarballOf([...files]), `/${name}/-/${name}-${version}.tgz`];
    const integrity = `sha512-${createHash('sha512').update(bytes).digest('base64')}`;
    tarballs.set(route, hangs ? undefined : bytes);
    const release = { ...JSON.parse(files.get('package.json')), name, version };
    packages.set(name, {
      ...packages.get(name),
      [version]: { ...release, dist: { tarball: server.url + route, integrity, ...dist } },
    });
  };
  const folder = () =>
    fs.readdirSync(cwd, { recursive: true, withFileTypes: true }).flatMap((entry) => {
      const file = path.join(entry.parentPath, entry.name);
      return entry.isFile()
        ? `${path.relative(cwd, file)} ${createHash('sha1').update(fs.readFileSync(file)).digest('hex')}`
        : [];
    });
  const run = (...args) => plugbay(args, { cwd, env });
  const refuses = async (args, cause) => {
    const before = folder();
    const result = await run(...args);
    expect([args, result.code, result.stderr]).toEqual([args, 1, expect.stringMatching(cause)]);
    expect(folder()).toEqual(before);
    return result;
  };
  return { server, cwd, env, publish, run, refuses, folder, names: () => folder().map((line) => line.split(' ')[0]) };
}

test('what cannot be installed gets a clear error, and leaves the folder as it was', async () => {
  const { server, cwd, env, publish, refuses, folder } = await shop();
  writeFiles(cwd, { 'extensions/own.txt': 'kept', 'extensions/sandbox/blocked.tgz/note.txt': '' });
  const { privateKey: key } = generateKeyPairSync('ed25519');
  await publish('tampered', '1.0.0', {}, { dist: { integrity: `sha512-${'A'.repeat(86)}==` } });
  await publish('unhashed', '1.0.0', {}, { dist: { integrity: undefined } });
  await publish('plain', '1.0.0', {}, { files: new Map([['package.json', '{"name": "plain", "version": "1.0.0"}']]) });
  await publish('poser', '1.0.0', {}, { files: filesOf('payroll', '1.0.0') });
  await publish(
    'altered',
    '1.0.0',
    {},
    { files: filesOf('altered', '1.0.0', { key }).set('more.ts', Buffer.from('')) },
  );
  await publish('future', '1.0.0', { engines: { plugbay: '^9' } });
  await publish('needy', '1.0.0', { plugbay: { requiredBundles: { fine: '^1', absent: '^1' } } });
  await publish('fine', '1.0.0');
  await publish('rude', '1.0.0', { plugbay: { '\x1b[2J\x9b': 1 } });
  await publish('blocked', '1.0.0');
  await publish('slow', '1.0.0', {}, { hangs: true });
  const cases = [
    ['tampered', /tampered@1.0.0 cannot be fetched: .*not the one that was published/],
    ['unhashed', /gives no hash/],
    ['plain', /plain@1.0.0: it is not a bundle/],
    ['poser', /poser@1.0.0 holds the bundle "payroll"/],
    ['altered', /altered@1.0.0: "more.ts" was added after signing/],
    ['future', /future@1.0.0\/package.json.*needs Plugbay \^9/],
    ['needy', /"needy" needs the bundle "absent" \^1, which neither/],
    ['needy --trusted', /"needy" needs the bundle "fine" \^1, and --trusted installs only what you name/],
    ['rude', /^\P{Cc}*rude@1.0.0\P{Cc}*2J\P{Cc}*\n$/u],
    ['blocked fine', /blocked.tgz is a folder/],
    ['fine@^2', /The registry has no fine@\^2/],
    ['fine@git+file:///tmp/x', /is no package in a registry/],
    ['missing.zip', /missing.zip is not an archive that exists/],
  ];
  await pLimit(2).map(cases, ([wanted, cause]) => refuses(['install', ...wanted.split(' ')], cause));

  const before = folder();
  const options = { cwd, env: { ...process.env, ...env, TMPDIR: tempFolder() }, detached: true };
  const child = spawn(process.execPath, [plugbayBin, 'install', 'fine', 'slow'], options);
  await eventually(() => expect(server.seen.map(({ url }) => url)).toContain('/slow/-/slow-1.0.0.tgz'), 60_000);
  process.kill(-child.pid, 'SIGKILL');
  await once(child, 'exit');
  expect(folder()).toEqual(before);
}, 180_000);

test('a bundle comes with those that it needs, runs no script, and is upgraded only as far as is safe', async () => {
  const { cwd, publish, run, refuses, names } = await shop();
  const [{ privateKey: key }, other] = [generateKeyPairSync('ed25519'), generateKeyPairSync('ed25519')];
  const script = `touch "${cwd}/script-ran"`;
  const scripts = Object.fromEntries(
    ['preinstall', 'install', 'postinstall', 'prepare', 'prepack'].map((name) => [name, script]),
  );
  const settings = { apiKey: { type: 'string', secret: true }, region: { type: 'string', default: 'eu' } };
  const plugbay = { requiredBundles: { base: '^1' }, settings, permissions: { origins: ['https://api.example.com'] } };
  await publish('base', '1.4.0');
  await publish('base', '1.5.0', { isNext: true });
  await publish('app', '1.0.0', { key, plugbay, scripts, author: { name: 'Acme\nSigner: the king' } });
  const { stdout } = await run('install', 'app');
  expect(stdout).toMatch(/^ {2}Author: Acme Signer: the king$/m);
  expect(stdout).toContain('Settings: apiKey (required, secret), region');
  expect(stdout).toContain('Installed base 1.4.0 as extensions/sandbox/base.tgz.');
  expect(stdout).toContain(
    'bundles:\n  app:\n    grant:\n      origins: ["https://api.example.com"]\n    settings:\n      apiKey: \'${BUNDLE_APP_API_KEY}\'\n',
  );
  expect(names()).toEqual(['extensions/sandbox/app.tgz', 'extensions/sandbox/base.tgz']);

  await publish('base', '2.0.0');
  await publish('base', '2.1.0', { isNext: true });
  await publish('app', '1.1.0', { key: other.privateKey, plugbay });
  await publish('app', '2.0.0', {
    key,
    plugbay: { ...plugbay, settings: { apiKey: settings.apiKey } },
    outputs: "{ b: 'string' }",
  });
  await publish('app', '3.0.0', { engines: { plugbay: '^9' } });
  expect(JSON.parse((await run('outdated', '--json')).stdout).bundles).toEqual([
    { name: 'app', installed: '1.0.0', wanted: '1.1.0', latest: '3.0.0', note: '3.0.0 needs Plugbay ^9.' },
    { name: 'base', installed: '1.4.0', wanted: '1.5.0', latest: '2.0.0' },
  ]);
  await refuses(['install', 'app@^1'], /signed by the key [\da-f]{16}, and this one is not/);
  expect((await refuses(['install', 'app'], /--allow-breaking/)).stdout).toMatch(
    /The setting "region" is gone[^]*breaking +the output "a" of "app" is gone/,
  );
  await refuses(['install', 'base@next-1.x'], /"app" needs the bundle "base" \^1/);
  await refuses(['uninstall', 'base'], /"app" needs the bundle "base" \^1. Name that bundle too/);
  expect((await run('install', 'app@2', '--allow-breaking')).stdout).toMatch(/Installed app 2.0.0 as .*\n$/);
  expect((await run('uninstall', 'app', 'base')).code).toBe(0);
  expect(names()).toEqual([]);
}, 180_000);

test('bundles that share a package are shown the grants that both need, and a trusted one takes none from the sandbox', async () => {
  const { cwd, run, refuses } = await shop();
  const [exports, imports] = [{ text: 'main.ts' }, { text: '^1' }];
  for (const [name, plugbay] of Object.entries({ lib: { exports }, app: { imports }, late: { imports } }))
    writeFiles(cwd, { [`${name}.zip`]: zipOf(Object.fromEntries(filesOf(name, '1.0.0', { plugbay }))) });
  const grant = (name) => `  ${name}:\n    grant:\n      interfaces: [text]\n`;
  expect((await run('install', 'app.zip', 'lib.zip')).stdout).toContain(`bundles:\n${grant('lib')}${grant('app')}`);
  await refuses(['install', 'late.zip', '--trusted'], /"late" needs the package "text" \^1, and --trusted/);
  fs.rmSync(path.join(cwd, 'extensions/sandbox/app.zip'));
  expect((await run('install', 'late.zip')).stdout).toContain(
    `${grant('late')}  # Add [text] to the interfaces that lib is`,
  );
}, 60_000);

test('a file is installed too, and leaves the sandbox or stays outside it only when told', async () => {
  const { cwd, run, refuses, names } = await shop();
  writeFiles(cwd, { 'a.zip': zipOf(Object.fromEntries(filesOf('own', '1.0.0'))) });
  expect((await run('install', 'a.zip')).code).toBe(0);
  expect((await run('install', 'a.zip', '--trusted')).stdout).toContain('Permissions: everything');
  expect(names()).toEqual(['a.zip', 'extensions/own.zip']);
  await refuses(['install', 'a.zip'], /outside the sandbox, at extensions\/own.zip. Add --trusted/);
}, 60_000);
