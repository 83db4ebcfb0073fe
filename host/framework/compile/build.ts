import path from 'node:path';
import type { BuildOptions, Message, Metafile } from 'esbuild';
import type { BundleSource } from '../sources/inventory.js';
import { messageOf, SourceError } from '../../reporting/problems.js';
import { locate } from '../manifest/bundle-paths.js';
import { moduleKey, packageKey, RUNTIME, TIMER_NAMES } from './compiled-bundle.js';
import { isBuildFailure, runEsbuild } from './esbuild-service.js';
import type { BundleManifest } from '../manifest/manifest.js';
import { FILE_INFO, OWN, Resolver } from './resolver.js';

/** What a build starts from. */
export interface BuildInput {
  readonly source: BundleSource;
  readonly manifest: BundleManifest;
  readonly dependencyRoot: string | undefined;
}

const ENTRY = '<entry>';

const BASE_OPTIONS: BuildOptions = {
  bundle: true,
  platform: 'node',
  format: 'cjs',
  target: 'node20.19',
  keepNames: true,
  sourcesContent: false,
  // Given here, so that no tsconfig.json in or above the bundle is read.
  tsconfigRaw: { compilerOptions: { experimentalDecorators: true } },
};

const DEFINES = Object.fromEntries([
  ['import.meta', FILE_INFO],
  ['__dirname', `${FILE_INFO}.dirname`],
  ['__filename', `${FILE_INFO}.filename`],
  ...[...TIMER_NAMES, 'process'].flatMap((name) =>
    ['globalThis', 'global'].map((owner) => [`${owner}.${name}`, `${RUNTIME}.globals.${name}`]),
  ),
]) as Record<string, string>;

const withoutNamespace = (file: string): string => (file.startsWith(`${OWN}:`) ? file.slice(OWN.length + 1) : file);
const isWritten = (file: string): boolean => file !== ENTRY && !file.startsWith('generated:');

function toSourceError(source: BundleSource, errors: readonly Message[], resolver: Resolver): SourceError {
  const inFiles = errors.filter(({ location }) => location && isWritten(location.file));
  const { text = 'it does not compile', location } = inFiles[0] ?? errors[0] ?? {};
  const specifier = /^Could not resolve "(.*)"$/.exec(text)?.[1];
  let reason = resolver.reasons.get(`${location?.file} ${specifier}`) ?? resolver.reasons.get(specifier ?? '');
  if (/top-level await/i.test(text)) {
    reason = location?.file.startsWith(`${OWN}:`)
      ? 'a bundle cannot use "await" outside a function. Move it into activate(), which may be async.'
      : 'this package uses "await" outside a function. List it under plugbay.external, and load it with import().';
  }
  if (/^Could not resolve \w+\(/.test(text))
    reason = 'this import is put together while running. Import each file by a fixed name.';
  reason ??= `${text.replaceAll(`"${OWN}:`, '"').replace(/(?<![.?])$/, '.')} Correct it, and it is compiled again.`;
  const more = inFiles.length > 1 ? ` (${inFiles.length - 1} more after this.)` : '';
  if (!location || !isWritten(location.file)) return new SourceError(source.location, undefined, reason);
  return new SourceError(locate(source, withoutNamespace(location.file)), location.line, reason + more);
}

/** One esbuild run over a bundle, which throws a `SourceError`. */
export async function buildWith(
  { source, dependencyRoot }: BuildInput,
  resolver: Resolver,
  options: BuildOptions,
): Promise<{ code: string; map: string; metafile: Metafile }> {
  // Paths in the output are relative to this folder. Nothing is written there.
  const absWorkingDir = dependencyRoot ?? path.parse(process.cwd()).root;
  try {
    const plugins = [resolver.plugin()];
    const { outputFiles, metafile } = await runEsbuild({
      ...BASE_OPTIONS,
      absWorkingDir,
      outfile: 'out.js',
      plugins,
      ...options,
    });
    const textOf = (end: string): string => outputFiles.find((file) => file.path.endsWith(end))?.text ?? '';
    return { code: textOf('.js'), map: textOf('.map'), metafile };
  } catch (error) {
    if (isBuildFailure(error)) throw toSourceError(source, error.errors, resolver);
    throw new SourceError(source.location, undefined, `the compiler could not run: ${messageOf(error)}`);
  }
}

/** A script whose exports are functions, each of which evaluates one of `targets`. */
export function lazyEntry(targets: Iterable<readonly [key: string, specifier: string]>): BuildOptions {
  const lines = [...new Map(targets)].map(
    ([key, specifier]) => `${JSON.stringify(key)}: () => require(${JSON.stringify(specifier)})`,
  );
  return { stdin: { contents: `module.exports = {\n${lines.join(',\n')}\n};`, sourcefile: ENTRY } };
}

/** A source map whose sources are paths from the bundle's root, and empty for generated code. */
export function withPlainSources(map: string): string {
  const parsed = JSON.parse(map) as { sources: string[] };
  const sources = parsed.sources.map((file) => (isWritten(file) ? withoutNamespace(file) : ''));
  return JSON.stringify({ ...parsed, sources });
}

/** Compiles the modules that a bundle's components and exports name, and all that they import. */
export async function buildBundle(input: BuildInput): Promise<{ code: string; sourceMap: string; resolver: Resolver }> {
  const { source, manifest, dependencyRoot } = input;
  const resolver = new Resolver(source, manifest, dependencyRoot);
  const { code, map } = await buildWith(input, resolver, {
    ...lazyEntry([
      ...manifest.exports.map(({ name }) => [packageKey(name), `package:${name}`] as const),
      ...manifest.components.map(({ module }) => [moduleKey(module), `${OWN}:${module}`] as const),
    ]),
    sourcemap: 'external',
    // Keeping names costs time for each closure that is made, and shipped code reads none.
    keepNames: !source.shipped,
    supported: { 'dynamic-import': false },
    define: DEFINES,
    legalComments: 'none',
  });
  return { code, sourceMap: withPlainSources(map), resolver };
}
