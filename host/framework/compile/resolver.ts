import fs from 'node:fs';
import { isBuiltin } from 'node:module';
import path from 'node:path';
import type { Loader, Message, OnLoadResult, OnResolveArgs, OnResolveResult, Plugin, PluginBuild } from 'esbuild';
import { decodeText } from '../../../sdk/index.js';
import { memo } from '../../async/memo.js';
import type { BundleSource } from '../sources/inventory.js';
import { isInside, toPosix } from '../sources/paths.js';
import { findModule, packageOf } from '../manifest/bundle-paths.js';
import { HOST_MODULES, RUNTIME, type BuildInput } from './compiled-bundle.js';
import { statOf } from '../sources/folder.js';
import { AS_IMPORT } from './externals.js';
import { declaredBy, findPackage, packageFolderOf } from './installed-packages.js';
import { NATIVE, OPTIONAL, READS, type PackageSurvey } from './package-survey.js';
import { aliasTargets, readAliases, type PathAliases } from './tsconfig.js';
import { whyNoFile, whyNoPackage, whyNotListed } from './missing-imports.js';
import type { BundleManifest, PackageExport } from '../manifest/manifest.js';

/** The namespace of a bundle's own files, which come from memory. */
export const OWN = 'bundle';
/** Where `plugbay pack` puts compiled dependencies: `import/NAME.js` and `require/NAME.js` stand for the package. */
export const PACKED_FOLDER = 'compiled_modules';
/** What a file's `import.meta`, `__dirname` and `__filename` are read from. */
export const FILE_INFO = '__plugbayFile';

const GENERATED = 'generated';
/** esbuild expands import(`./${name}.js`) on disk without asking plugins, so it gets a folder that is not there. */
const NOWHERE = path.resolve('/', '.nowhere/'.repeat(16));
const NO_MAP = `data:application/json;base64,${btoa('{"version":3,"sources":[],"mappings":""}')}`;
const PROBE = Symbol('probe');
const LOADERS = new Map<string, Loader>(
  Object.entries({
    ts: 'ts',
    mts: 'ts',
    cts: 'ts',
    tsx: 'tsx',
    js: 'js',
    mjs: 'js',
    cjs: 'js',
    jsx: 'jsx',
    json: 'json',
    '': 'js',
  }),
);

const literal = JSON.stringify;
const dependencyKey = ({ kind, path: specifier }: OnResolveArgs): string =>
  `${kind === 'require-call' ? 'require' : 'import'}/${specifier}`;
const generated = (name: string, contents: string): OnResolveResult => ({
  namespace: GENERATED,
  path: `${name}/`,
  pluginData: contents,
});
const isRelative = (specifier: string): boolean => /^\.\.?(?:\/|$)/.test(specifier) || path.isAbsolute(specifier);
const buildError = (text: string): OnResolveResult & OnLoadResult => ({ errors: [{ text }] });

/** Passes a module on with its default export intact, whichever way the importing file treats CommonJS. */
const forward = (target: string): string =>
  `export * from ${literal(target)}; export { default } from ${literal(target)};`;

/** A Java-style package: every file's exports, with a default export under its file's name. */
function mergedPackage({ modules }: PackageExport): string {
  const lines = modules.map((file, index) => {
    const from = literal(`${OWN}:${file}`);
    const name = literal(path.posix.parse(file).name);
    return `export * from ${from}; import * as m${index} from ${from};
      const c${index} = m${index}[${name}] ?? m${index}.default; export { c${index} as ${name} };`;
  });
  return `${lines.join('\n')}\nexport {};`;
}

/** Tells esbuild where each import of one bundle leads, and in a host lets none lead out of the bundle. */
export class Resolver {
  /** Why an import was left unresolved. esbuild reports it, unless it stands inside `try`. */
  readonly reasons = new Map<string, string>();
  /** The file of each package that the bundle's own code imports, by `import/NAME` or `require/NAME`. */
  readonly dependencies = new Map<string, string>();
  readonly ownFiles = new Set<string>();
  /** The files that were read from disk. */
  readonly diskFiles = new Set<string>();
  /** What the import statements of the bundle's own code take from packages that are left to Node. */
  readonly importedFromNode = new Set<string>();
  /** The aliases of tsconfig.json, once an import has needed them. */
  aliases: PathAliases | undefined;
  asksForItsPlace = false;
  private readonly probes = new Map<string, Promise<string | undefined>>();
  /** The imports of packages that may find nothing: under Node they would fail only if they ran. */
  private readonly optional = new Set<string>();
  private readonly source: BundleSource;
  private readonly manifest: BundleManifest;
  private readonly dependencyRoot: string | undefined;
  /** The output will be compiled again by a host, so it must not depend on this one's runtime. */
  private readonly packing: boolean;
  private readonly survey: PackageSurvey | undefined;

  constructor(
    private readonly input: BuildInput,
    { packing = false, survey }: { packing?: boolean; survey?: PackageSurvey } = {},
  ) {
    ({ source: this.source, manifest: this.manifest, dependencyRoot: this.dependencyRoot } = input);
    this.packing = packing;
    this.survey = survey;
  }

  /** Passes on what esbuild said of a file on disk, or of the bundle's own code. */
  surveyMessage(message: Message, file: string | undefined): void {
    const specifier = /^Could not resolve "(.*)"$/.exec(message.text)?.[1];
    if (file !== undefined && this.optional.has(`${file} ${specifier}`)) this.survey?.obstacle(file, OPTIONAL);
    else this.survey?.message(message, file);
  }

  plugin(): Plugin {
    return {
      name: 'plugbay',
      setup: (build) => {
        build.onResolve({ filter: /(?:)/ }, (args) =>
          args.pluginData === PROBE ? undefined : this.resolve(args, build),
        );
        build.onLoad({ filter: /(?:)/, namespace: GENERATED }, ({ pluginData }) => ({
          contents: pluginData as string,
        }));
        build.onLoad({ filter: /(?:)/, namespace: OWN }, ({ path: file }) => {
          this.ownFiles.add(file);
          return { ...this.load(file, this.source.files.get(file) ?? new Uint8Array()), resolveDir: NOWHERE };
        });
        build.onLoad({ filter: /(?:)/, namespace: 'file' }, ({ path: file }) => this.loadFromDisk(file));
      },
    };
  }

  private async resolve(args: OnResolveArgs, build: PluginBuild): Promise<OnResolveResult | undefined> {
    const { path: specifier, namespace, kind } = args;
    if (kind === 'require-resolve' || isBuiltin(specifier)) return { path: specifier, external: true };
    if ((namespace !== OWN && namespace !== 'file') || kind === 'entry-point') return this.resolveGenerated(specifier);
    if (isRelative(specifier)) return namespace === OWN ? this.resolveOwn(args) : this.surveyRelative(args);
    if (namespace !== OWN) this.surveySupplied(args);
    if (HOST_MODULES.includes(specifier)) return { path: specifier, external: true };
    const name = packageOf(specifier);
    const reason = this.manifest.external.includes(name) ? whyNotListed(name, this.input) : undefined;
    if (reason !== undefined) return this.leaveUnresolved(args, reason, true);
    return this.resolveShared(args) ?? this.resolvePacked(args) ?? (await this.resolveInstalled(args, build));
  }

  /** esbuild resolves these itself. One may lead into another package, or to an add-on that was never built. */
  private surveyRelative({ path: specifier, importer, resolveDir, kind }: OnResolveArgs): undefined {
    const target = path.resolve(resolveDir, specifier);
    if (specifier.includes('node_modules') || specifier.startsWith('../')) this.survey?.packageImport(importer, target);
    if (kind !== 'import-statement') this.optional.add(`${importer} ${specifier}`);
    const isAddOn = specifier.endsWith('.node') || (kind === 'require-call' && fs.existsSync(`${target}.node`));
    if (isAddOn) this.survey?.obstacle(importer, NATIVE);
  }

  /** Node knows nothing of what the host and other bundles supply, so a package that imports it must be compiled in. */
  private surveySupplied({ path: specifier, importer, resolveDir }: OnResolveArgs): void {
    const { imports, exports, external } = this.manifest;
    const name = packageOf(specifier);
    const isShared = name === 'plugbay' || [...imports, ...exports].some((each) => each.name === specifier);
    const isLent = HOST_MODULES.includes(specifier) || external.includes(name);
    if (isShared || (isLent && !findPackage(name, resolveDir, this.input.looksAbove ? undefined : this.dependencyRoot)))
      this.survey?.needsCompiler(importer, `imports "${specifier}"`);
  }

  /** The imports of code that the compiler wrote itself. */
  private resolveGenerated(specifier: string): OnResolveResult {
    const [, scheme, rest = ''] = /^(\w+):(.*)$/s.exec(specifier) ?? [];
    if (scheme === OWN) return { namespace: OWN, path: rest };
    if (scheme === 'file') return { path: path.join(this.dependencyRoot ?? '', rest) };
    if (scheme === 'optional') return generated(specifier, `module.exports = ${RUNTIME}.optional(${literal(rest)});`);
    const exported = scheme === 'package' && this.manifest.exports.find(({ name }) => name === rest);
    if (!exported) return { path: specifier, external: true };
    const [only, second] = exported.modules;
    const isWhole = only !== undefined && second === undefined && !this.isPackageMember(exported, only);
    return isWhole ? { namespace: OWN, path: only } : generated(specifier, mergedPackage(exported));
  }

  private isPackageMember({ name }: PackageExport, file: string): boolean {
    const { dir, name: stem } = path.posix.parse(file);
    return name.includes('.') && dir === name.replaceAll('.', '/') && stem !== 'index';
  }

  private resolveOwn({ path: specifier, importer }: OnResolveArgs): OnResolveResult | undefined {
    const folder = path.posix.dirname(importer);
    const wanted = path.posix.join(folder, specifier).replace(/\/$/, '');
    const leaves = path.isAbsolute(specifier) || wanted === '..' || wanted.startsWith('../');
    const file = leaves ? undefined : findModule(this.source.files, wanted);
    if (file !== undefined) return { namespace: OWN, path: file };
    this.reasons.set(`${OWN}:${importer} ${specifier}`, whyNoFile(specifier, folder, leaves, this.source));
    return undefined;
  }

  /** Its own exports, other bundles' exports, and externals. */
  private resolveShared(args: OnResolveArgs): OnResolveResult | undefined {
    const { path: specifier } = args;
    const isOwnExport = this.manifest.exports.some(({ name }) => name === specifier);
    const imported = this.manifest.imports.find(({ name }) => name === specifier);
    if (isOwnExport)
      return this.packing ? { path: specifier, external: true } : this.resolveGenerated(`package:${specifier}`);
    if (!imported && !this.manifest.external.includes(packageOf(specifier))) return undefined;
    return this.resolveAtRunTime(args, specifier, imported?.optional);
  }

  private resolveAtRunTime({ kind }: OnResolveArgs, specifier: string, isOptional = false): OnResolveResult {
    if (kind === 'import-statement')
      return generated(
        `import:${specifier}`,
        forward(isOptional && !this.packing ? `optional:${specifier}` : specifier),
      );
    if (kind !== 'dynamic-import' || this.packing) return { path: specifier, external: true };
    // A module that exports `then` is awaited, so import() yields whatever the runtime loads.
    const load = `${RUNTIME}.load(${literal(specifier)})`;
    return generated(`load:${specifier}`, `export const then = (resolve, reject) => ${load}.then(resolve, reject);`);
  }

  private resolvePacked(args: OnResolveArgs): OnResolveResult | undefined {
    const { path: specifier, kind } = args;
    const file = `${PACKED_FOLDER}/${dependencyKey(args)}.js`;
    if (!this.source.files.has(file)) return undefined;
    return kind === 'require-call'
      ? { namespace: OWN, path: file }
      : generated(`packed:${specifier}`, forward(`${OWN}:${file}`));
  }

  private probe(
    specifier: string,
    { kind }: OnResolveArgs,
    resolveDir: string,
    build: PluginBuild,
  ): Promise<string | undefined> {
    return memo(this.probes, `${kind} ${resolveDir} ${specifier}`, async () => {
      const result = await build.resolve(specifier, { kind, resolveDir, pluginData: PROBE });
      return result.errors.length > 0 ? undefined : result.path;
    });
  }

  /** Whether a file on disk lies in the bundle, also once links are followed. */
  isOwnFile(file: string): boolean {
    return statOf(file)?.isFile() === true && this.mayRead(fs.realpathSync(file));
  }

  /** esbuild reads the source map that a file's last such comment names, wherever that lies. */
  private withoutForeignMap(text: string, onDisk: string | undefined): string {
    const isOwn = (url: string): boolean =>
      url.startsWith('data:') ||
      (onDisk !== undefined && /^[\w.][\w./@-]*$/.test(url) && this.isOwnFile(path.resolve(path.dirname(onDisk), url)));
    const named = [...text.matchAll(/sourceMappingURL=(\S*)/g)];
    return named.every(([, url = '']) => isOwn(url)) ? text : `${text}\n//# sourceMappingURL=${NO_MAP}`;
  }

  private mayRead(file: string): boolean {
    return this.input.looksAbove === true || (this.dependencyRoot !== undefined && isInside(this.dependencyRoot, file));
  }

  private async resolveInstalled(args: OnResolveArgs, build: PluginBuild): Promise<OnResolveResult | undefined> {
    const { path: specifier, kind, namespace, importer } = args;
    const name = packageOf(specifier);
    const resolveDir = namespace === OWN ? this.dependencyRoot : args.resolveDir;
    const file = resolveDir === undefined ? undefined : await this.probe(specifier, args, resolveDir, build);
    if (file !== undefined && this.mayRead(file)) {
      if (namespace === OWN) this.survey?.ownImport(specifier);
      else this.survey?.packageImport(importer, file, name);
      return this.resolveLeftToNode(args) ?? this.compileIn(args, file);
    }
    const aliased = await this.resolveAlias(args, build);
    if (aliased) return aliased;
    if (namespace !== OWN) {
      const lists = (...keys: string[]): boolean => declaredBy(packageFolderOf(importer), keys).includes(name);
      const isOptional =
        lists('optionalDependencies', 'peerDependenciesMeta') ||
        (kind !== 'import-statement' && !lists('dependencies'));
      if (isOptional) this.optional.add(`${importer} ${specifier}`);
    }
    const reason = whyNoPackage(specifier, file !== undefined, this.aliases ?? {}, this.input);
    return this.leaveUnresolved(args, reason, file !== undefined);
  }

  private compileIn(args: OnResolveArgs, file: string): OnResolveResult | undefined {
    if (args.namespace !== OWN) return undefined;
    this.dependencies.set(dependencyKey(args), file);
    return { path: file };
  }

  private resolveLeftToNode(args: OnResolveArgs): OnResolveResult | undefined {
    const { path: specifier, kind, namespace, resolveDir } = args;
    const name = packageOf(specifier);
    if (!this.input.leftToNode?.has(name) || this.dependencyRoot === undefined) return undefined;
    if (namespace !== OWN) {
      const isSameVersion = findPackage(name, resolveDir) === findPackage(name, this.dependencyRoot);
      return isSameVersion ? this.resolveAtRunTime(args, specifier) : undefined;
    }
    if (kind === 'import-statement') this.importedFromNode.add(specifier);
    return this.resolveAtRunTime(args, kind === 'require-call' ? specifier : AS_IMPORT + specifier);
  }

  /** The `paths` of tsconfig.json. For `pack` they may lead out of the bundle, to code that is then compiled in. */
  private async resolveAlias(args: OnResolveArgs, build: PluginBuild): Promise<OnResolveResult | undefined> {
    const { path: specifier, namespace, importer } = args;
    if (namespace !== OWN && /[\\/]node_modules[\\/]/.test(importer)) return undefined;
    const root = this.input.looksAbove ? this.dependencyRoot : undefined;
    const readAbove = (file: string): Uint8Array | undefined =>
      root !== undefined && statOf(path.join(root, file))?.isFile()
        ? fs.readFileSync(path.join(root, file))
        : undefined;
    this.aliases ??= readAliases((file) => this.source.files.get(file) ?? readAbove(file));
    for (const target of aliasTargets(this.aliases, specifier)) {
      // A tsconfig.json above the bundle leads back into it.
      const wanted = root === undefined ? target : toPosix(path.relative(root, path.join(root, target)));
      const own = namespace === OWN ? findModule(this.source.files, wanted) : undefined;
      if (own !== undefined) return { namespace: OWN, path: own };
      const file = root && (await this.probe(path.join(root, target), args, root, build));
      if (file) return this.compileIn(args, file) ?? { path: file };
    }
    return undefined;
  }

  private leaveUnresolved(args: OnResolveArgs, reason: string, mayLieOutside: boolean): OnResolveResult | undefined {
    const { path: specifier, kind, namespace, importer } = args;
    if (namespace === OWN || !mayLieOutside) {
      this.reasons.set(namespace === OWN ? `${OWN}:${importer} ${specifier}` : specifier, reason);
      return undefined;
    }
    // From a file on disk, esbuild itself would take a copy that it finds above the bundle.
    return kind === 'import-statement' ? buildError(reason) : { path: specifier, external: true };
  }

  private async loadFromDisk(file: string): Promise<OnLoadResult> {
    const root = this.dependencyRoot;
    if (root === undefined || !this.mayRead(file))
      return buildError('this import leads outside the bundle. Remove it.');
    if (!statOf(file)?.isFile()) return buildError('this import leads to no ordinary file. Remove it.');
    this.diskFiles.add(file);
    return this.load(toPosix(path.relative(root, file)), await fs.promises.readFile(file), file);
  }

  private load(file: string, content: Uint8Array, onDisk?: string): OnLoadResult {
    const loader = LOADERS.get(path.posix.extname(file).slice(1).toLowerCase());
    if (loader === undefined) {
      if (onDisk !== undefined) this.survey?.obstacle(onDisk, file.endsWith('.node') ? NATIVE : READS);
      const remedy =
        onDisk === undefined
          ? 'Read it through the "files" of the context that activate gets.'
          : `Node cannot load its package either, which needs the compiler. Import it from a package that does not.`;
      return buildError(`${file} is not TypeScript, JavaScript or JSON, so it cannot be compiled in. ${remedy}`);
    }
    const isAuthors = onDisk === undefined && !file.startsWith(`${PACKED_FOLDER}/`);
    let text: string;
    try {
      // A package's file is read as Node would read it.
      text = isAuthors ? decodeText(content) : new TextDecoder().decode(content);
    } catch (error) {
      return buildError(`${file}: ${(error as Error).message}`);
    }
    if (isAuthors) this.survey?.ownFile(text);
    else if (onDisk !== undefined && loader !== 'json') this.survey?.packageFile(onDisk, text);
    if (loader !== 'json' && !this.packing) text = this.withoutForeignMap(text, onDisk);
    if (loader === 'json' || this.packing || !/import\.meta|__dirname|__filename/.test(text))
      return { loader, contents: text };
    this.asksForItsPlace ||= isAuthors;
    // On the first line, so that every line keeps its number.
    const strict = /^[ \t]*['"]use strict['"]/m.test(text) ? '"use strict";' : '';
    return {
      loader,
      contents: `${strict}var ${FILE_INFO} = ${RUNTIME}.file(${literal(file)});${text.replace(/^#!/, '//')}`,
    };
  }
}
