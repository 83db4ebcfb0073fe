import fs from 'node:fs/promises';
import os from 'node:os';
import path from 'node:path';
import type { BundleSource, LooseFile } from '../sources/inventory.js';
import { isInside } from '../sources/paths.js';
import { plugbayPackage } from '../../reporting/plugbay-package.js';
import { scanOnce } from '../watch/scan-once.js';
import { SourceError } from '../../reporting/problems.js';
import { buildWith } from '../compile/build.js';
import { locate } from '../manifest/bundle-paths.js';
import { Compiler, type CompiledBundle } from '../compile/compiler.js';
import { wrongExport } from '../runtime/construct.js';
import type { BundleManifest } from '../manifest/manifest.js';
import { readManifest, type ManifestRules } from '../manifest/read-manifest.js';
import { OWN, Resolver } from '../compile/resolver.js';
import type { BuildInput } from '../compile/compiled-bundle.js';

export interface CheckedBundle {
  readonly source: BundleSource;
  readonly manifest: BundleManifest;
  compiled?: CompiledBundle;
}

export interface CheckResult {
  /** Those whose manifest could be read, even if their code has errors. */
  readonly bundles: CheckedBundle[];
  readonly files: LooseFile[];
  readonly errors: SourceError[];
}

/** The names that a module exports, or undefined where only running it would tell. */
async function exportsOf(input: BuildInput, module: string): Promise<string[] | undefined> {
  const resolver = new Resolver(input);
  const { code, metafile } = await buildWith(input, resolver, { entryPoints: [`${OWN}:${module}`], format: 'esm' });
  const isDynamic =
    metafile.inputs[`${OWN}:${module}`]?.format === 'cjs' || /^(?:export \* from|__reExport\()/m.test(code);
  return isDynamic ? undefined : Object.values(metafile.outputs)[0]?.exports;
}

/** Compiles a bundle, and gives an error for each component whose export is missing. Throws a compile error. */
async function checkCode(compiler: Compiler, bundle: CheckedBundle): Promise<SourceError[]> {
  const { source, manifest } = bundle;
  const { dependencyRoot, leftToNode } = (bundle.compiled = await compiler.compile(source, manifest));
  const errors: SourceError[] = [];
  for (const component of manifest.components) {
    const found = await exportsOf(
      { source, manifest, dependencyRoot, leftToNode: new Set(leftToNode) },
      component.module,
    );
    if (found && !component.exportNames.some((name) => found.includes(name))) {
      errors.push(wrongExport(locate(source, component.module), component, found));
    }
  }
  return errors;
}

/** Lends a compiler that leaves nothing behind. */
async function withCompiler<T>(work: (compiler: Compiler) => Promise<T>): Promise<T> {
  const cacheFolder = await fs.mkdtemp(path.join(os.tmpdir(), 'plugbay-check-'));
  const compiler = new Compiler({ cacheFolder });
  try {
    return await work(compiler);
  } finally {
    await compiler.close();
    await fs.rm(cacheFolder, { recursive: true, force: true });
  }
}

/** Reads and compiles a bundle, an archive, a single-file bundle or a folder of them, and runs none of their code. */
export async function checkBundles(target: string, rules: ManifestRules): Promise<CheckResult> {
  const { sources, files, errors } = await scanOnce(target);
  const bundles: CheckResult['bundles'] = [];
  await withCompiler(async (compiler) => {
    for (const found of sources) {
      const source = isInside(path.join(plugbayPackage.folder, 'bundles'), found.path)
        ? { ...found, shipped: true }
        : found;
      try {
        const bundle = { source, manifest: readManifest(source, rules) };
        bundles.push(bundle);
        errors.push(...(await checkCode(compiler, bundle)));
      } catch (error) {
        if (!(error instanceof SourceError)) throw error;
        errors.push(error);
      }
    }
  });
  return { bundles, files, errors };
}
