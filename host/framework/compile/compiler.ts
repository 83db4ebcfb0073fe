import fs from 'node:fs';
import { createRequire } from 'node:module';
import path from 'node:path';
import { sha256 } from '../sources/content-hash.js';
import type { BundleSource } from '../sources/inventory.js';
import { plugbayPackage } from '../../reporting/plugbay-package.js';
import { SourceError } from '../../reporting/problems.js';
import { buildBundle } from './build.js';
import { CompileCache, type CacheEntry } from './compile-cache.js';
import type { CompiledBundle } from './compiled-bundle.js';
import { stopEsbuild } from './esbuild-service.js';
import { whyNoExternal } from './externals.js';
import { endlessFileIn } from './installed-packages.js';
import type { BundleManifest } from '../manifest/manifest.js';
import { UnpackedPackages } from './unpacked-packages.js';

export type { CompiledBundle } from './compiled-bundle.js';

/** Raise this with any change to the code that a build gives. */
const CACHE_FORMAT = 4;
const NO_CODE: CacheEntry = {
  code: '',
  sourceMap: '',
  leftToNode: [],
  awaited: [],
  placements: [],
  asksForItsPlace: false,
  inputs: {},
};

const esbuild = createRequire(import.meta.url)('esbuild/package.json') as { version: string };

function cacheKey(source: BundleSource, manifest: BundleManifest, dependencyRoot: string | undefined): string {
  const toolchain = [CACHE_FORMAT, plugbayPackage.version, esbuild.version];
  const { components, exports, imports, external } = manifest;
  const entries = [
    components.map(({ module }) => module),
    exports,
    imports.map(({ name, optional }) => [name, optional]),
    external.map((name) => [name, whyNoExternal(name, { dependencyRoot, shipped: source.shipped }) === undefined]),
  ];
  return sha256(JSON.stringify([toolchain, source.hash, entries, dependencyRoot]));
}

function stampOf(file: string): string {
  try {
    const { size, mtimeMs, ctimeMs } = fs.statSync(file);
    return `${size} ${mtimeMs} ${ctimeMs}`;
  } catch {
    return 'unreadable';
  }
}

/** Turns bundles into scripts, and remembers the results on disk. */
export class Compiler {
  private readonly cache: CompileCache;
  /** What the package's build compiled, so that a first start need not. */
  private readonly shipped = new CompileCache(path.join(plugbayPackage.folder, 'dist/shipped/compiled'));
  private readonly packages: UnpackedPackages;
  private readonly copiers = new WeakMap<CompiledBundle, () => Promise<CompiledBundle>>();

  constructor({ cacheFolder }: { cacheFolder: string }) {
    this.cache = new CompileCache(path.resolve(cacheFolder, 'compiled'));
    this.packages = new UnpackedPackages(path.resolve(cacheFolder, 'packages'));
  }

  /** Throws a `SourceError`. */
  async compile(source: BundleSource, manifest: BundleManifest): Promise<CompiledBundle> {
    const dependencyRoot = await this.packages.rootOf(source);
    const { name, external } = manifest;
    const entry = await this.codeOf(source, manifest, dependencyRoot);
    const { code, sourceMap, leftToNode, awaited, placements, asksForItsPlace } = entry;
    const imports = manifest.imports.map((each) => each.name);
    const compiled = {
      name,
      location: source.location,
      path: source.path,
      form: source.form,
      shipped: source.shipped,
      code,
      sourceMap,
      dependencyRoot,
      packageRoot: (await this.packages.copyIfChanged(source, placements)) ?? dependencyRoot,
      fileRoot:
        asksForItsPlace && source.form === 'archive'
          ? await this.packages.ownFilesOf(source, dependencyRoot)
          : undefined,
      leftToNode,
      awaited,
      external,
      imports,
    };
    let copy: CompiledBundle | undefined;
    const copyAll = async (): Promise<CompiledBundle> => {
      const packageRoot = await this.packages.copyOf(source, dependencyRoot, placements);
      const hasPlace = asksForItsPlace && source.form !== 'single-file';
      const fileRoot = hasPlace ? await this.packages.ownFilesOf(source, packageRoot) : undefined;
      return { ...compiled, dependencyRoot: packageRoot, packageRoot, fileRoot };
    };
    this.copiers.set(compiled, async () => (copy ??= await copyAll()));
    return compiled;
  }

  /** The same code for a sandbox, which is shown only copies: whoever writes to a watched folder could put links there. */
  async copied(compiled: CompiledBundle): Promise<CompiledBundle> {
    const copier = this.copiers.get(compiled);
    if (!copier) throw new Error(`${compiled.location} was not compiled by this host.`);
    return await copier();
  }

  async close(): Promise<void> {
    await Promise.all([this.cache.flush(), this.packages.close(), stopEsbuild()]);
  }

  private async codeOf(source: BundleSource, manifest: BundleManifest, dependencyRoot?: string): Promise<CacheEntry> {
    if (manifest.components.length + manifest.exports.length === 0) return NO_CODE;
    const key = cacheKey(source, manifest, dependencyRoot);
    const cached = (source.shipped && (await this.shipped.peek(key))?.entry) || (await this.cache.read(key));
    if (cached && Object.entries(cached.inputs).every(([file, stamp]) => stampOf(file) === stamp)) return cached;
    const endless = source.form === 'folder' && dependencyRoot && (await endlessFileIn(dependencyRoot));
    if (endless) throw new SourceError(source.location, undefined, `${endless} is no ordinary file. Remove it.`);
    const built = await buildBundle({ source, manifest, dependencyRoot });
    const { code, sourceMap, resolver, packages, awaited, diskFiles } = built;
    const { placements } = packages;
    const inputs = [...diskFiles, ...placements.map(([, folder]) => path.join(folder, 'package.json'))];
    const entry = {
      code,
      sourceMap,
      leftToNode: [...packages.names],
      awaited,
      placements,
      asksForItsPlace: resolver.asksForItsPlace,
      inputs: Object.fromEntries(inputs.map((file) => [file, stampOf(file)])),
    };
    this.cache.write(key, entry);
    return entry;
  }
}
