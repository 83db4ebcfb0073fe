// npm runs this after an install from git, which has no dist/ yet, and whenever a bundle links to this package.
import fs from 'node:fs';

if (!fs.existsSync(new URL('../dist/sdk/index.d.ts', import.meta.url))) {
  process.argv.push('--types');
  await import('./build.js');
}
