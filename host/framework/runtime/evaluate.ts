import { createRequire, isBuiltin } from 'node:module';
import path from 'node:path';
import { pathToFileURL } from 'node:url';
import v8 from 'node:v8';
import vm from 'node:vm';
import * as sdk from '../../../sdk/index.js';
import { locate, packageOf } from '../manifest/bundle-paths.js';
import { moduleKey, packageKey, RUNTIME, TIMER_NAMES, type CompiledBundle } from '../compile/compiled-bundle.js';
import { construct } from './construct.js';
import { asNamespace, importExternal, requireExternal, resolveExternal } from '../compile/externals.js';
import { GenerationProcess } from './generation-process.js';
import { GenerationTimers } from './generation-timers.js';
import type { ComponentDeclaration } from '../manifest/manifest.js';
import { loadPrivateTsyringe, loadReflectMetadata, type PrivateTsyringe } from './private-tsyringe.js';
import { Script } from './stack-traces.js';

/** One generation's evaluated code. */
export interface BundleCode {
  /** The module that it exports under a package name. */
  exported(packageName: string): unknown;
  /** A new instance. `injected` has each reference by name: a value, undefined, or an array for a multiple one. */
  construct(declaration: ComponentDeclaration, injected: ReadonlyMap<string, unknown>): object;
  /** Ends the timers and `process` listeners that it left behind. */
  dispose(): void;
}

export interface EvaluateOptions {
  /** The exporter's module for each package name. An unmet optional import is absent. */
  readonly imports: ReadonlyMap<string, unknown>;
  /** Gets a throw in one of its timers. */
  onError(this: void, error: unknown): void;
}

const hostRequire = createRequire(import.meta.url);
let cacheIsOff = false;

function notFound(message: string): Error {
  return Object.assign(new Error(message), { code: 'MODULE_NOT_FOUND' });
}

/** What a generation's code reaches of the world: through `require`, and under the name `RUNTIME`. */
class Runtime {
  readonly script: Script;
  readonly globals: Record<string, unknown>;
  loadedTsyringe: PrivateTsyringe | undefined;
  private readonly bundle: Omit<CompiledBundle, 'code' | 'sourceMap'>;
  private readonly imports: EvaluateOptions['imports'];
  private readonly timers: GenerationTimers;
  private readonly process = new GenerationProcess();

  constructor(compiled: CompiledBundle, { imports, onError }: EvaluateOptions) {
    const { code, sourceMap, ...bundle } = compiled;
    this.bundle = bundle;
    this.imports = imports;
    this.script = new Script(compiled);
    this.timers = new GenerationTimers(onError);
    const timers = TIMER_NAMES.map((name) => [name, this.timers.callbacks[name]] as const);
    this.globals = { ...Object.fromEntries(timers), process: this.process.view };
  }

  tsyringe(): PrivateTsyringe {
    return (this.loadedTsyringe ??= loadPrivateTsyringe());
  }

  require(specifier: string): unknown {
    if (specifier === 'plugbay/sdk') return sdk;
    if (specifier === 'tsyringe') return this.tsyringe().exports;
    if (packageOf(specifier) === 'reflect-metadata') return loadReflectMetadata();
    if (isBuiltin(specifier)) return this.builtin(specifier);
    if (this.imports.has(specifier)) return this.imports.get(specifier);
    if (this.isExternal(specifier)) return requireExternal(specifier, this.bundle);
    if (this.bundle.imports.includes(specifier))
      throw notFound(`No bundle exports "${specifier}" in the range that ${this.bundle.name} imports.`);
    throw notFound(
      `Cannot find module '${specifier}': it was not compiled into ${this.bundle.name}. ` +
        'Run "npm install" in the bundle\'s folder and import it by a fixed name, or list it under plugbay.external.',
    );
  }

  resolve(specifier: string): string {
    if (isBuiltin(specifier)) return specifier;
    if (this.isExternal(specifier)) return resolveExternal(specifier, this.bundle);
    throw notFound(`Cannot find module '${specifier}': require.resolve finds only packages under plugbay.external.`);
  }

  /** `import()` of an external or of another bundle's export. */
  async load(specifier: string): Promise<unknown> {
    const isShared = this.bundle.imports.includes(specifier);
    return isShared ? asNamespace(this.require(specifier)) : await importExternal(specifier, this.bundle);
  }

  /** An import statement cannot stand inside `try`, so an unmet optional package is an empty one. */
  optional(specifier: string): unknown {
    return this.imports.get(specifier) ?? { __esModule: true };
  }

  /** A source file's `import.meta`. */
  file(name: string): { url: string; filename: string; dirname: string } {
    const { form, path: own, dependencyRoot = own } = this.bundle;
    const filename =
      form === 'single-file' ? own : path.join(name.startsWith('node_modules/') ? dependencyRoot : own, name);
    return { url: pathToFileURL(filename).href, filename, dirname: path.dirname(filename) };
  }

  dispose(): void {
    this.timers.dispose();
    this.process.dispose();
  }

  private isExternal(specifier: string): boolean {
    return this.bundle.external.includes(packageOf(specifier));
  }

  private builtin(specifier: string): unknown {
    switch (specifier.replace(/^node:/, '')) {
      case 'timers':
        return this.timers.callbacks;
      case 'timers/promises':
        return this.timers.promises;
      case 'process':
        return this.process.view;
      default:
        return hostRequire(specifier);
    }
  }
}

function runScript(code: string, runtime: Runtime): Map<string, unknown> {
  // V8's cache would keep every generation's source for ever.
  if (!cacheIsOff) v8.setFlagsFromString('--no-compilation-cache');
  cacheIsOff = true;
  const module = { exports: {} as Record<string, () => unknown> };
  const require = Object.assign(runtime.require.bind(runtime), { resolve: runtime.resolve.bind(runtime) });
  const scope = { module, exports: module.exports, require, [RUNTIME]: runtime, ...runtime.globals };
  // The closure at the end makes every function of the script hold the runtime, and with it the source map.
  const body = `${code}\nreturn () => ${RUNTIME};`;
  const run = vm.compileFunction(body, Object.keys(scope), { filename: runtime.script.filename });
  Reflect.apply(run, undefined, Object.values(scope));
  return new Map(Object.entries(module.exports).map(([key, evaluate]) => [key, evaluate()]));
}

/** Runs a bundle's modules, as a new generation. Throws what they throw. */
export function evaluateBundle(compiled: CompiledBundle, options: EvaluateOptions): BundleCode {
  const runtime = new Runtime(compiled, options);
  const where = { form: compiled.form, location: compiled.location };
  let modules: Map<string, unknown>;
  try {
    modules = runScript(compiled.code, runtime);
  } catch (error) {
    runtime.dispose();
    throw error;
  }
  return {
    exported: (packageName) => modules.get(packageKey(packageName)),
    construct: (declaration, injected) =>
      construct({
        file: locate(where, declaration.module),
        module: modules.get(moduleKey(declaration.module)),
        declaration,
        injected,
        tsyringe: () => runtime.tsyringe(),
        usesTsyringe: runtime.loadedTsyringe !== undefined,
      }),
    dispose: () => runtime.dispose(),
  };
}
