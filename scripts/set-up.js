// Makes a fresh clone ready to run: installs the locked packages if they are not there, then builds.
import { execSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import fs from 'node:fs';
import { fileURLToPath } from 'node:url';

process.chdir(fileURLToPath(new URL('..', import.meta.url)));

const [major, minor] = process.versions.node.split('.').map(Number);
if (major < 20 || (major === 20 && minor < 19)) {
  console.error(`Plugbay needs Node.js 20.19 or later, and this is ${process.versions.node}. Install a newer one.`);
  process.exit(1);
}
if (!process.features.require_module) {
  console.error(
    `On Node.js ${process.versions.node}, bundles cannot load ES modules, so RSA signatures fail. Install 22.12 or later.`,
  );
}

const stampFile = 'node_modules/.plugbay-lock-hash';
const lockHash = createHash('sha256').update(fs.readFileSync('package-lock.json')).digest('hex');
if (!fs.existsSync(stampFile) || fs.readFileSync(stampFile, 'utf8') !== lockHash) {
  console.error('Installing packages...');
  execSync('npm ci --include=dev --ignore-scripts --no-audit --no-fund --loglevel=error', { stdio: ['ignore', 2, 2] });
  fs.writeFileSync(stampFile, lockHash);
}

if (!fs.existsSync('dist/sdk/index.d.ts')) process.argv.push('--types');
await import('./build.js');
