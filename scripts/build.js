// Compiles host/ and sdk/ into dist/, file for file, and the console into one script and one style sheet.
// With --types it also writes the declarations that authors need.
import { execFileSync } from 'node:child_process';
import fs from 'node:fs';
import { createRequire } from 'node:module';
import path from 'node:path';
import { fileURLToPath } from 'node:url';
import { build } from 'esbuild';

process.chdir(fileURLToPath(new URL('..', import.meta.url)));

const consoleFolder = path.join('host', 'console', path.sep);
const sources = ['host', 'sdk'].flatMap((folder) =>
  fs
    .readdirSync(folder, { recursive: true })
    .filter((file) => file.endsWith('.ts') && !file.endsWith('.d.ts'))
    .map((file) => path.join(folder, file))
    .filter((file) => !file.startsWith(consoleFolder)),
);

// Declarations are slow to write, so a quick build leaves the last ones in place.
const withTypes = process.argv.includes('--types');
if (withTypes) fs.rmSync('dist', { recursive: true, force: true });

await build({
  entryPoints: sources,
  outdir: 'dist',
  outbase: '.',
  format: 'esm',
  platform: 'node',
  target: 'node20.19',
  logLevel: 'warning',
});

await build({
  entryPoints: ['host/testing/index.cts', 'host/testing/import-host.cts'],
  outdir: 'dist/host/testing',
  outExtension: { '.js': '.cjs' },
  format: 'cjs',
  platform: 'node',
  target: 'node20.19',
  logLevel: 'warning',
});

await build({
  entryPoints: ['main.tsx', 'main.css', 'index.html', 'icon.svg'].map((file) => consoleFolder + file),
  outdir: path.join('dist', consoleFolder),
  loader: { '.html': 'copy', '.svg': 'copy' },
  bundle: true,
  minify: true,
  format: 'esm',
  target: ['chrome123', 'firefox120', 'safari17.5'],
  banner: { js: `/*! Includes Preact. ${fs.readFileSync('node_modules/preact/LICENSE', 'utf8')}*/` },
  logLevel: 'warning',
});

if (withTypes) {
  const tsc = createRequire(import.meta.url).resolve('typescript/bin/tsc');
  execFileSync(process.execPath, [tsc, '-p', 'scripts/tsconfig.types.json'], { stdio: 'inherit' });
}
