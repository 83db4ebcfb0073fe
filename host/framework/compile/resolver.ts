import fs from 'node:fs/promises';
import { isBuiltin } from 'node:module';
import path from 'node:path';
import type { Loader, OnLoadResult, OnResolveArgs, OnResolveResult, Plugin, PluginBuild } from 'esbuild';
import { decodeText } from '../../../sdk/index.js';
import type { BundleSource } from '../sources/inventory.js';
import { isInside, toPosix } from '../sources/paths.js';
import { didYouMean } from '../../reporting/suggest.js';
import { findModule, packageOf } from '../manifest/bundle-paths.js';
import { HOST_MODULES, RUNTIME } from './compiled-bundle.js';
import { whyNoExternal } from './externals.js';
import { mayBorrow } from './lendable-packages.js';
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

/** Tells esbuild where each import of one bundle leads, and lets none lead out of the bundle. */
export class Resolver {
  /** Why an import was left unresolved. esbuild reports it, unless it stands inside `try`. */
  readonly reasons = new Map<string, string>();
  /** The file of each package that the bundle's own code imports, by `import/NAME` or `require/NAME`. */
  readonly dependencies = new Map<string, string>();
  readonly ownFiles = new Set<string>();
  /** The files that were read from disk. */
  readonly diskFiles = new Set<string>();
  private readonly probes = new Map<string, Promise<string | undefined>>();

  constructor(
    private readonly source: BundleSource,
    private readonly manifest: BundleManifest,
    private readonly dependencyRoot: string | undefined,
    /** The output will be compiled again by a host, so it must not depend on this one's runtime. */
    private readonly packing = false,
  ) {}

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
          return { ...this.load(file, this.source.files.get(file)), resolveDir: NOWHERE };
        });
        build.onLoad({ filter: /(?:)/, namespace: 'file' }, ({ path: file }) => this.loadFromDisk(file));
      },
    };
  }

  private async resolve(args: OnResolveArgs, build: PluginBuild): Promise<OnResolveResult | undefined> {
    const { path: specifier, namespace, kind } = args;
    if (kind === 'require-resolve' || isBuiltin(specifier)) return { path: specifier, external: true };
    if ((namespace !== OWN && namespace !== 'file') || kind === 'entry-point') return this.resolveGenerated(specifier);
    if (HOST_MODULES.includes(specifier)) return { path: specifier, external: true };
    if (/^\.\.?(?:\/|$)/.test(specifier) || path.isAbsolute(specifier)) {
      return namespace === OWN ? this.resolveOwn(args) : undefined;
    }
    const name = packageOf(specifier);
    const scope = { dependencyRoot: this.dependencyRoot, shipped: this.source.shipped };
    const reason = this.manifest.external.includes(name) ? whyNoExternal(name, scope) : undefined;
    if (reason !== undefined) return this.leaveUnresolved(args, reason, true);
    return this.resolveShared(args) ?? this.resolvePacked(args) ?? (await this.resolveInstalled(args, build));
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
    let reason = `the bundle has no file "${specifier}".`;
    if (this.source.form === 'single-file') {
      reason = `a one-file service cannot import "${specifier}". Make it a bundle: "plugbay new" starts one.`;
    } else if (leaves) {
      reason = `"${specifier}" is outside the bundle. Move it in, or share it through another bundle's exports.`;
    } else {
      const near = [...this.source.files.keys()].map((each) =>
        path.posix.relative(folder, each).replace(/^(?!\.\.\/)/, './'),
      );
      const stems = near.map((each) => each.replace(/\.\w+$/, path.posix.extname(specifier)));
      reason += didYouMean(specifier, stems) || ' Add it, or correct the import.';
    }
    this.reasons.set(`${OWN}:${importer} ${specifier}`, reason);
    return undefined;
  }

  /** Its own exports, other bundles' exports, and externals. */
  private resolveShared({ path: specifier, kind }: OnResolveArgs): OnResolveResult | undefined {
    const isOwnExport = this.manifest.exports.some(({ name }) => name === specifier);
    const imported = this.manifest.imports.find(({ name }) => name === specifier);
    if (isOwnExport)
      return this.packing ? { path: specifier, external: true } : this.resolveGenerated(`package:${specifier}`);
    if (!imported && !this.manifest.external.includes(packageOf(specifier))) return undefined;
    if (kind === 'import-statement') {
      return generated(
        `import:${specifier}`,
        forward(imported?.optional && !this.packing ? `optional:${specifier}` : specifier),
      );
    }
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

  private async resolveInstalled(args: OnResolveArgs, build: PluginBuild): Promise<OnResolveResult | undefined> {
    const { path: specifier, kind, namespace } = args;
    const root = this.dependencyRoot;
    const resolveDir = namespace === OWN ? root : args.resolveDir;
    const key = `${kind} ${resolveDir} ${specifier}`;
    if (resolveDir !== undefined && !this.probes.has(key)) {
      const probe = build.resolve(specifier, { kind, resolveDir, pluginData: PROBE });
      this.probes.set(
        key,
        probe.then((result) => (result.errors.length > 0 ? undefined : result.path)),
      );
    }
    const file = await this.probes.get(key);
    if (file !== undefined && root !== undefined && isInside(root, file)) {
      if (namespace !== OWN) return undefined;
      this.dependencies.set(dependencyKey(args), file);
      return { path: file };
    }
    return this.leaveUnresolved(args, await this.whyNotInstalled(specifier, file !== undefined), file !== undefined);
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

  private async whyNotInstalled(specifier: string, foundOutside: boolean): Promise<string> {
    const name = packageOf(specifier);
    if (name === 'plugbay') return `a bundle cannot import "${specifier}". Import from "plugbay/sdk".`;
    if (this.source.form === 'single-file') {
      return `a one-file service cannot import the package "${name}". Make it a bundle ("plugbay new" starts one), and run "npm install ${name}" there.`;
    }
    const folder = this.dependencyRoot && path.join(this.dependencyRoot, 'node_modules', name);
    if (folder && (await fs.stat(folder).catch(() => undefined))) {
      return foundOutside
        ? `node_modules/${name} is a link that leaves the bundle. Run "npm install --install-links" to get a copy.`
        : `the package "${name}" has no module "${specifier}". Correct the import, or run "npm install" again.`;
    }
    const where =
      this.source.form === 'folder' ? `in ${this.source.location}` : 'in its source folder, then "plugbay pack"';
    const other = mayBorrow(name, this.source)
      ? `, or list "${name}" under plugbay.external to use the host's copy`
      : '';
    return `the package "${name}" is not in the bundle. Run "npm install ${name}" ${where}${other}.`;
  }

  private async loadFromDisk(file: string): Promise<OnLoadResult> {
    const root = this.dependencyRoot;
    if (root === undefined || !isInside(root, file))
      return buildError('this import leads outside the bundle. Remove it.');
    this.diskFiles.add(file);
    return this.load(toPosix(path.relative(root, file)), await fs.readFile(file));
  }

  private load(file: string, content: Uint8Array = new Uint8Array()): OnLoadResult {
    const loader = LOADERS.get(path.posix.extname(file).slice(1).toLowerCase());
    if (loader === undefined) {
      const name = packageOf(file.split('node_modules/').at(-1) ?? '');
      const remedy = file.includes('node_modules/')
        ? `List "${name}" under plugbay.external, so that Node loads it.`
        : 'Read it through the "files" of the context that activate gets.';
      return buildError(`${file} is not TypeScript, JavaScript or JSON, so it cannot be compiled in. ${remedy}`);
    }
    const text = decodeText(content);
    if (loader === 'json' || this.packing || !/import\.meta|__dirname|__filename/.test(text))
      return { loader, contents: text };
    // On the first line, so that every line keeps its number.
    const strict = /^[ \t]*['"]use strict['"]/m.test(text) ? '"use strict";' : '';
    return {
      loader,
      contents: `${strict}var ${FILE_INFO} = ${RUNTIME}.file(${literal(file)});${text.replace(/^#!/, '//')}`,
    };
  }
}
