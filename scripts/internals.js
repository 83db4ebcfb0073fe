import { fileURLToPath, pathToFileURL } from 'node:url';
import { buildSync } from 'esbuild';

const root = fileURLToPath(new URL('..', import.meta.url));

/** Compiles modules that dist/ does not export into one, for a test or benchmark outside jest, and gives its URL. */
export function compileInternals(name, modules) {
  const outfile = `${root}.internals/${name}.js`;
  const contents = modules.map((module) => `export * from './${module}';`).join('\n');
  buildSync({
    stdin: { contents, resolveDir: root },
    outfile,
    bundle: true,
    packages: 'external',
    format: 'esm',
    platform: 'node',
  });
  return pathToFileURL(outfile).href;
}
