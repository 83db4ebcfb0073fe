// Builds dist/: the host, the test harness, the console and the shipped bundles' code.
// With --types it also writes the declarations for authors, and with --source-maps the maps that coverage needs.
import { execFileSync } from 'node:child_process';
import { hash } from 'node:crypto';
import fs from 'node:fs';
import { createRequire } from 'node:module';
import path from 'node:path';
import { fileURLToPath } from 'node:url';
import { build } from 'esbuild';
import { buildBytecode } from './build-bytecode.js';
import { compileInternals } from './internals.js';

process.chdir(fileURLToPath(new URL('..', import.meta.url)));

/** Libraries of many small files that the host needs at every start. Compiled in, they load several times faster. */
const COMPILED_IN = [
  '@opentelemetry/api',
  'commander',
  'diff',
  'jsonc-parser',
  'lru-cache',
  'p-limit',
  'picomatch',
  'prom-client',
  'semver',
  'yaml',
  'zod',
];
/** The script that `plugbay serve` runs also has these. */
const IN_SCRIPT = [...COMPILED_IN, '@modelcontextprotocol/server', 'chokidar', 'fastify', 'pino', 'resolve.exports'];
const { dependencies } = JSON.parse(fs.readFileSync('package.json', 'utf8'));
const forNode = {
  platform: 'node',
  target: 'node20.19',
  logLevel: 'warning',
  metafile: true,
  sourcemap: process.argv.includes('--source-maps') && 'inline',
  sourcesContent: false,
  outdir: 'dist',
  outbase: '.',
};
const forBrowsers = {
  outdir: 'dist/host/console',
  bundle: true,
  minify: true,
  format: 'esm',
  target: ['chrome123', 'firefox120', 'safari17.5'],
  banner: { js: `/*! Includes Preact. ${fs.readFileSync('node_modules/preact/LICENSE', 'utf8')}*/` },
  logLevel: 'warning',
};

/**
 * Gives each importer a copy of the framework's face with only the lines that it names. With one face for all, every
 * command and child process would load the whole framework.
 */
const narrowFace = {
  name: 'narrow-face',
  setup(bundler) {
    const face = fs.realpathSync('host/framework/index.ts');
    const lines = fs.readFileSync(face, 'utf8').match(/^export \{[^;]*;/gm);
    const valuesIn = (line) => line.slice(line.indexOf('{') + 1, line.indexOf('}')).split(',');
    bundler.onResolve({ filter: /\/framework\/index\.js$/ }, ({ importer }) => ({
      path: face,
      suffix: `?${path.relative('.', importer)}`,
    }));
    bundler.onLoad({ filter: /framework.index\.ts$/ }, ({ suffix }) => {
      const words = new Set(fs.readFileSync(suffix.slice(1), 'utf8').match(/(?<!type )\b\w+/g));
      const named = lines.filter((line) => valuesIn(line).some((name) => words.has(name.trim())));
      return { contents: named.join('\n'), loader: 'ts' };
    });
  },
};

const handedImport = {
  name: 'handed-import',
  setup: (bundler) =>
    bundler.onResolve({ filter: /\/import-file\.js$/ }, () => ({ path: 'plugbay:import-file', external: true })),
};

// Declarations are slow to write, so a quick build leaves the last ones in place.
const withTypes = process.argv.includes('--types');
if (withTypes) fs.rmSync('dist', { recursive: true, force: true });

const builds = await Promise.all([
  build({
    ...forNode,
    entryPoints: [
      'host/cli/main.ts',
      'host/index.ts',
      'host/services/child-main.ts',
      'host/framework/isolation/thread-main.ts',
      'host/services/offload/worker-main.ts',
      'bundles/signatures/transport/worker-main.ts',
      'sdk/index.ts',
    ],
    chunkNames: 'chunks/[name]-[hash]',
    bundle: true,
    splitting: true,
    plugins: [narrowFace],
    format: 'esm',
    mainFields: ['module', 'main'],
    external: Object.keys(dependencies).filter((name) => !COMPILED_IN.includes(name)),
    banner: {
      js: "import { createRequire as requireFor } from 'node:module'; const require = requireFor(import.meta.url);",
    },
  }),
  build({
    ...forNode,
    entryPoints: { 'host/script': 'host/cli/host-parts.ts' },
    bundle: true,
    plugins: [handedImport],
    format: 'cjs',
    mainFields: ['module', 'main'],
    // No route has a schema, so Fastify never loads its compilers.
    external: [...Object.keys(dependencies).filter((name) => !IN_SCRIPT.includes(name)), '@fastify/*-compiler'],
    supported: { 'dynamic-import': false },
    define: { 'import.meta.url': 'scriptUrl' },
    banner: { js: '(function (module, require, scriptUrl) {' },
    footer: { js: '})' },
  }),
  build({ ...forNode, entryPoints: ['host/testing/*.cts'], outExtension: { '.js': '.cjs' }, format: 'cjs' }),
  build({
    ...forBrowsers,
    entryPoints: ['main.tsx', 'main.css', 'form-page.css', 'index.html', 'icon.svg'].map(
      (file) => `host/console/${file}`,
    ),
    banner: {
      js: `${forBrowsers.banner.js}\n/*! Includes fflate. ${fs.readFileSync('node_modules/fflate/LICENSE', 'utf8')}*/`,
    },
    loader: { '.html': 'copy', '.svg': 'copy' },
  }),
  build({ ...forBrowsers, entryPoints: ['host/console/embed/embed.tsx'], loader: { '.css': 'text' } }),
  // It runs in browsers too, so it has none of the chunks or the banner of the host's own code.
  build({ ...forNode, entryPoints: ['host/client/index.ts'], platform: 'neutral', bundle: true, format: 'esm' }),
]);

const { outputs } = builds[0].metafile;
const inputs = { ...builds[0].metafile.inputs, ...builds[1].metafile.inputs };
for (const name of fs.readdirSync('dist/chunks')) if (!outputs[`dist/chunks/${name}`]) fs.rmSync(`dist/chunks/${name}`);

// One character past ASCII in a library's comment would have V8 keep the whole script at two bytes a character.
const script = fs.readFileSync('dist/host/script.js', 'utf8');
const inAscii = (comment) => comment.replace(/[^\0-\x7f]/g, '?');
fs.writeFileSync('dist/host/script.js', script.replace(/^ *(?:\/\/|\/?\*).*/gm, inAscii));

// A sandbox is shown only the packages that a child's program can load.
const [reached, childPackages] = [new Set(['dist/host/services/child-main.js']), new Set()];
for (const file of reached) {
  const { imports } = outputs[file];
  for (const each of imports) if (!each.external) reached.add(each.path);
  // Some are loaded at their first use, by a `require` that the compiler does not follow.
  const required = fs.readFileSync(file, 'utf8').matchAll(/\("([^"]+)"\)/g);
  for (const specifier of [...imports.map((each) => each.path), ...[...required].map((match) => match[1])]) {
    const [name] = /^(?:@[^/]+\/)?[^/]*/.exec(specifier);
    if (Object.hasOwn(dependencies, name)) childPackages.add(name);
  }
}
fs.writeFileSync('dist/child-packages.json', JSON.stringify([...childPackages]));

const included = new Set(
  Object.keys(inputs).flatMap((file) => /^.*node_modules\/(?:@[^/]+\/)?[^/]+/.exec(file)?.[0] ?? []),
);
const notices = [...included].sort().map((folder) => {
  const licence = fs.readdirSync(folder).find((name) => /^licen[cs]e/i.test(name));
  const { license, author } = JSON.parse(fs.readFileSync(`${folder}/package.json`, 'utf8'));
  const text = licence ? fs.readFileSync(`${folder}/${licence}`, 'utf8') : `${license} licence, by ${author}\n`;
  return `${folder.split('node_modules/').at(-1)}\n\n${text}`;
});
fs.writeFileSync('dist/THIRD-PARTY-LICENSES.txt', notices.join('\n\n'));

const loader = ['watch/scan-once', 'compile/compiler', 'manifest/read-manifest'].map(
  (name) => `host/framework/${name}.ts`,
);
const internals = compileInternals('build', [...loader, 'host/services/catalog/manifest-rules.ts']);
const { MANIFEST_RULES, Compiler, readManifest, scanOnce } = await import(internals);
fs.rmSync('dist/shipped', { recursive: true, force: true });
const compiler = new Compiler({ cacheFolder: 'dist/shipped' });
for (const source of (await scanOnce('bundles')).sources)
  await compiler.compile({ ...source, shipped: true }, readManifest(source, MANIFEST_RULES));
await compiler.close();

// The caches of descriptions and readings are used only by the build that wrote them. The name of a chunk, and that of
// a shipped bundle's code, holds the hash of its content.
const entries = Object.keys(outputs).sort();
const code = entries.map((file) => (file.startsWith('dist/chunks/') ? file : fs.readFileSync(file, 'utf8')));
fs.writeFileSync(
  'dist/build-id',
  hash('sha256', [...code, ...fs.readdirSync('dist/shipped/compiled').sort()].join('\n')),
);

await buildBytecode();

if (withTypes) {
  const tsc = createRequire(import.meta.url).resolve('typescript/bin/tsc');
  execFileSync(process.execPath, [tsc, '-p', 'scripts/tsconfig.types.json'], { stdio: 'inherit' });
}
