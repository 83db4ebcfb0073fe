import fs from 'node:fs';
import path from 'node:path';
import type { BuildOptions, Message, Metafile } from 'esbuild';
import type { BundleSource } from '../sources/inventory.js';
import { AS_IMPORT } from './externals.js';
import { COMPUTED_IMPORTS, PackageSurvey, type NodePackages } from './package-survey.js';
import { messageOf, SourceError } from '../../reporting/problems.js';
import { locate, packageOf } from '../manifest/bundle-paths.js';
import { moduleKey, packageKey, RUNTIME, TIMER_NAMES, type BuildInput } from './compiled-bundle.js';
import { isBuildFailure, runEsbuild } from './esbuild-service.js';
import { FILE_INFO, OWN, Resolver } from './resolver.js';

const ENTRY = '<entry>';

const BASE_OPTIONS: BuildOptions = {
  bundle: true,
  platform: 'node',
  format: 'cjs',
  target: 'node20.19',
  keepNames: true,
  sourcesContent: false,
  logOverride: Object.fromEntries(COMPUTED_IMPORTS.map((id) => [id, 'warning'])),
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

function toSourceError(
  source: BundleSource,
  errors: readonly Message[],
  resolver: Resolver,
  folder: string,
): SourceError {
  // esbuild reads each package.json by itself, and its error would quote whatever a link there leads to.
  const isForeign = ({ location }: Message): boolean =>
    location !== null &&
    isWritten(location.file) &&
    !location.file.startsWith(`${OWN}:`) &&
    fs.existsSync(path.resolve(folder, location.file)) &&
    !resolver.isOwnFile(path.resolve(folder, location.file));
  if (errors.some(isForeign))
    return new SourceError(
      source.location,
      undefined,
      'a package.json outside it, or behind a link that leaves it, cannot be read. Put a copy in the bundle.',
    );
  const inFiles = errors.filter(({ location }) => location && isWritten(location.file));
  const { text = 'it does not compile', location } = inFiles[0] ?? errors[0] ?? {};
  const specifier = /^Could not resolve "(.*)"$/.exec(text)?.[1];
  let reason = resolver.reasons.get(`${location?.file} ${specifier}`) ?? resolver.reasons.get(specifier ?? '');
  if (/top-level await/i.test(text)) {
    reason = location?.file.startsWith(`${OWN}:`)
      ? 'a bundle cannot use "await" outside a function. Move it into activate(), which may be async.'
      : 'this package uses "await" outside a function, so only Node can load it, but it also needs the compiler. Move the "await" into a function.';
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
  const survey = (messages: readonly Message[]): void => {
    for (const message of messages) {
      const file = message.location?.file;
      if (file === undefined || !isWritten(file)) continue;
      resolver.surveyMessage(message, file.startsWith(`${OWN}:`) ? undefined : path.resolve(absWorkingDir, file));
    }
  };
  try {
    const plugins = [resolver.plugin()];
    const { outputFiles, metafile, warnings } = await runEsbuild({
      ...BASE_OPTIONS,
      absWorkingDir,
      outfile: 'out.js',
      plugins,
      ...options,
    });
    survey(warnings);
    const textOf = (end: string): string => outputFiles.find((file) => file.path.endsWith(end))?.text ?? '';
    return { code: textOf('.js'), map: textOf('.map'), metafile };
  } catch (error) {
    if (!isBuildFailure(error))
      throw new SourceError(source.location, undefined, `the compiler could not run: ${messageOf(error)}`);
    survey([...error.errors, ...error.warnings]);
    throw toSourceError(source, error.errors, resolver, absWorkingDir);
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

export interface Build {
  readonly code: string;
  readonly sourceMap: string;
  readonly resolver: Resolver;
  readonly packages: NodePackages;
  /** The imports of packages that can be loaded only by waiting. */
  readonly awaited: string[];
  /** Packages that may not work, since neither Node nor the compiler suits them. */
  readonly doubts: string[];
  /** Every file on disk that had a part in the result. */
  readonly diskFiles: ReadonlySet<string>;
}

const NO_PACKAGES: NodePackages = { reasons: new Map(), names: new Set(), placements: [] };

/**
 * Compiles the modules that a bundle's components and exports name, and all that they import. If that shows packages
 * which cannot be compiled in, it compiles again without them.
 */
export async function buildBundle(input: BuildInput): Promise<Build> {
  const { manifest, dependencyRoot: root, looksAbove } = input;
  const survey = root === undefined ? undefined : new PackageSurvey(root, looksAbove ? undefined : root);
  const options: BuildOptions = {
    ...lazyEntry([
      ...manifest.exports.map(({ name }) => [packageKey(name), `package:${name}`] as const),
      ...manifest.components.map(({ module }) => [moduleKey(module), `${OWN}:${module}`] as const),
    ]),
    sourcemap: 'external',
    // Keeping names costs time for each closure that is made, and shipped code reads none.
    keepNames: !input.source.shipped,
    supported: { 'dynamic-import': false },
    define: DEFINES,
    legalComments: 'none',
  };
  const diskFiles = new Set<string>();
  for (let leftToNode = new Set<string>(); ;) {
    const resolver = new Resolver({ ...input, leftToNode }, { survey });
    const [built] = await Promise.allSettled([buildWith(input, resolver, options)]);
    for (const file of resolver.diskFiles) diskFiles.add(file);
    const packages = survey?.decide(manifest.external) ?? NO_PACKAGES;
    const more = [...packages.names].filter((name) => !leftToNode.has(name) && !manifest.external.includes(name));
    leftToNode = new Set([...leftToNode, ...more]);
    if (more.length > 0) continue;
    if (built.status === 'rejected') throw built.reason;
    const awaited = [...resolver.importedFromNode].filter((specifier) => survey?.waits(packageOf(specifier)));
    return {
      // The closure at the end makes every function of the script hold the runtime, and with it the source map.
      code: `${built.value.code}\nreturn () => ${RUNTIME};`,
      sourceMap: withPlainSources(built.value.map),
      resolver,
      packages: { ...packages, names: leftToNode },
      awaited: awaited.sort().map((specifier) => AS_IMPORT + specifier),
      doubts: survey?.doubts(packages) ?? [],
      diskFiles,
    };
  }
}
