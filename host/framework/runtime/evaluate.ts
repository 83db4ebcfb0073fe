import { createRequire, isBuiltin } from 'node:module';
import path from 'node:path';
import { pathToFileURL } from 'node:url';
import v8 from 'node:v8';
import vm from 'node:vm';
import * as sdk from '../../../sdk/index.js';
import { locate, packageOf } from '../manifest/bundle-paths.js';
import { moduleKey, packageKey, RUNTIME, TIMER_NAMES, type CompiledBundle } from '../compile/compiled-bundle.js';
import { construct } from './construct.js';
import type { Log } from '../../reporting/log.js';
import { consoleFor } from './generation-console.js';
import {
  AS_IMPORT,
  asNamespace,
  importExternal,
  isInstalled,
  requireExternal,
  resolveExternal,
  type ExternalScope,
} from '../compile/externals.js';
import { GenerationProcess } from './generation-process.js';
import { GenerationTimers } from './generation-timers.js';
import type { ComponentDeclaration } from '../manifest/manifest.js';
import { loadPrivateTsyringe, loadReflectMetadata, type PrivateTsyringe } from './private-tsyringe.js';
import { Script } from './stack-traces.js';

/** One generation's evaluated code. */
export interface BundleCode {
  /** Present if its components import packages that must be waited for. Nothing can be constructed before. */
  readonly ready?: Promise<void>;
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
  /** Gets what it writes to `console`. */
  readonly log?: Log;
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
  isDisposed = false;
  private readonly bundle: Omit<CompiledBundle, 'code' | 'sourceMap'>;
  private readonly imports: EvaluateOptions['imports'];
  private readonly scope: ExternalScope;
  private readonly awaited = new Map<string, unknown>();
  private readonly timers: GenerationTimers;
  private readonly process = new GenerationProcess();

  constructor(compiled: CompiledBundle, { imports, onError, log }: EvaluateOptions) {
    const { code, sourceMap, ...bundle } = compiled;
    this.bundle = bundle;
    this.scope = { dependencyRoot: bundle.packageRoot, shipped: bundle.shipped };
    this.imports = imports;
    this.script = new Script(compiled);
    this.timers = new GenerationTimers(onError);
    const timers = TIMER_NAMES.map((name) => [name, this.timers.callbacks[name]] as const);
    this.globals = {
      ...Object.fromEntries(timers),
      process: this.process.view,
      console: log ? consoleFor(log) : console,
    };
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
    if (this.awaited.has(specifier)) return this.awaited.get(specifier);
    if (this.bundle.imports.includes(specifier))
      throw notFound(`No bundle exports "${specifier}" in the range that ${this.bundle.name} imports.`);
    if (this.isExternal(specifier)) return requireExternal(specifier, this.scope);
    throw notFound(
      `Cannot find module '${specifier}': it was not compiled into ${this.bundle.name}. ` +
        'Import a file of the bundle by a fixed name, and add a package with "npm install" in the bundle\'s folder.',
    );
  }

  resolve(specifier: string): string {
    if (isBuiltin(specifier)) return specifier;
    if (this.isExternal(specifier)) return resolveExternal(specifier, this.scope);
    throw notFound(
      `Cannot find module '${specifier}': require.resolve finds only the packages that are installed in the bundle.`,
    );
  }

  /** `import()` of an external or of another bundle's export. */
  async load(specifier: string): Promise<unknown> {
    const isShared = this.bundle.imports.includes(specifier);
    return isShared ? asNamespace(this.require(specifier)) : await importExternal(specifier, this.scope);
  }

  /** Loads the packages that use `await` outside a function, so that import statements find them ready. */
  async loadAwaited(): Promise<void> {
    for (const specifier of this.bundle.awaited) {
      const namespace = { ...((await this.load(specifier)) as object) };
      this.awaited.set(specifier, Object.defineProperty(namespace, '__esModule', { value: true }));
    }
  }

  /** An import statement cannot stand inside `try`, so an unmet optional package is an empty one. */
  optional(specifier: string): unknown {
    return this.imports.get(specifier) ?? { __esModule: true };
  }

  /** A source file's `import.meta`. */
  file(name: string): { url: string; filename: string; dirname: string } {
    const { form, path: own, dependencyRoot = own, fileRoot = own } = this.bundle;
    const filename =
      form === 'single-file' ? own : path.join(name.startsWith('node_modules/') ? dependencyRoot : fileRoot, name);
    return { url: pathToFileURL(filename).href, filename, dirname: path.dirname(filename) };
  }

  dispose(): void {
    this.isDisposed = true;
    this.timers.dispose();
    this.process.dispose();
  }

  private isExternal(specifier: string): boolean {
    const name = packageOf(specifier);
    return specifier.startsWith(AS_IMPORT) || this.bundle.external.includes(name) || isInstalled(name, this.scope);
  }

  private builtin(specifier: string): unknown {
    switch (specifier.replace(/^node:/, '')) {
      case 'timers':
        return this.timers.callbacks;
      case 'timers/promises':
        return this.timers.promises;
      case 'console':
        return this.globals.console;
      case 'process':
        return this.process.view;
      default:
        return hostRequire(specifier);
    }
  }
}

function runScript({ code, shipped }: CompiledBundle, runtime: Runtime): Record<string, () => unknown> {
  // V8's cache would keep every generation's source for ever. A shipped bundle has only one, and with a changed flag
  // Node has to compile its own modules anew.
  if (!cacheIsOff && !shipped) v8.setFlagsFromString('--no-compilation-cache');
  cacheIsOff ||= !shipped;
  const module = { exports: {} as Record<string, () => unknown> };
  const require = Object.assign(runtime.require.bind(runtime), { resolve: runtime.resolve.bind(runtime) });
  const scope = { module, exports: module.exports, require, [RUNTIME]: runtime, ...runtime.globals };
  const run = vm.compileFunction(code, Object.keys(scope), { filename: runtime.script.filename });
  Reflect.apply(run, undefined, Object.values(scope));
  return module.exports;
}

/** Runs a bundle's modules, as a new generation. Throws what they throw. */
export function evaluateBundle(compiled: CompiledBundle, options: EvaluateOptions): BundleCode {
  const runtime = new Runtime(compiled, options);
  const where = { form: compiled.form, location: compiled.location };
  const modules = new Map<string, unknown>();
  let ready: Promise<void> | undefined;
  try {
    const script = Object.entries(runScript(compiled, runtime));
    const evaluate = (keyStart: string): void => {
      for (const [key, run] of script) if (key.startsWith(keyStart) && !runtime.isDisposed) modules.set(key, run());
    };
    // Other bundles are given its exports at once, so only components can wait.
    evaluate(packageKey(''));
    if (compiled.awaited.length === 0) evaluate(moduleKey(''));
    else ready = runtime.loadAwaited().then(() => evaluate(moduleKey('')));
    // A failure is reported by the component that waits.
    ready?.catch(() => undefined);
  } catch (error) {
    runtime.dispose();
    throw error;
  }
  return {
    ready,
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
