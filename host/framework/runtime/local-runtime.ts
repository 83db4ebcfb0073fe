import type { SendRequest } from '../../../sdk/outbound.js';
import type { BundleSource } from '../sources/inventory.js';
import { logFault, runAs } from './faults.js';
import type { CompiledBundle } from '../compile/compiler.js';
import { evaluateBundle, type BundleCode } from './evaluate.js';
import { GenerationServers } from './generation-servers.js';
import type { Log } from '../../reporting/log.js';
import { bundleFiles, makeBundleFolder } from './bundle-files.js';
import { LocalDriver, type BundleEnvironment } from './local-driver.js';
import type { BundleRuntime, RequiredMethods } from './driver.js';

export interface LocalRuntimeOptions {
  readonly bundle: string;
  readonly instance?: string;
  readonly source: BundleSource;
  readonly compiled: CompiledBundle;
  readonly imports: ReadonlyMap<string, unknown>;
  readonly dataFolder: string;
  readonly requiredMethods: RequiredMethods;
  readonly send: SendRequest;
  readonly log: Log;
}

/** Evaluates a generation in this process. Throws whatever its top-level code throws. */
export function openLocalRuntime(options: LocalRuntimeOptions): BundleRuntime {
  const { bundle, source, log, requiredMethods } = options;
  const onError = (error: unknown): void => logFault(log, `Uncaught error in bundle "${bundle}"`, error);
  const servers = new GenerationServers(bundle, log);
  let code: BundleCode;
  try {
    code = runAs(bundle, () => evaluateBundle(options.compiled, { imports: options.imports, onError, log }));
  } catch (error) {
    servers.dispose();
    throw error;
  }
  const environment: BundleEnvironment = {
    bundle,
    code,
    log,
    requiredMethods,
    send: options.send,
    files: bundleFiles(source),
    dataFolder: () => makeBundleFolder(options.dataFolder, bundle, options.instance),
  };
  return {
    driverFor: (declaration) => new LocalDriver(declaration, environment),
    exported: (packageName) => code.exported(packageName),
    dispose: () => {
      code.dispose();
      servers.dispose();
    },
  };
}
