import type { BundleSource } from '../sources/inventory.js';

/** A bundle's code as one CommonJS script. Plain data, so it can be sent to a child process. */
export interface CompiledBundle extends Pick<BundleSource, 'location' | 'path' | 'form' | 'shipped'> {
  readonly name: string;
  /** Exports a function for each of `moduleKey` and `packageKey`, which evaluates that module. */
  readonly code: string;
  /** As JSON. Its sources are paths from the bundle's root. */
  readonly sourceMap: string;
  /** The real path of the folder that holds its `node_modules`, if it has any. */
  readonly dependencyRoot?: string;
  readonly external: readonly string[];
  /** The packages that it imports from other bundles. */
  readonly imports: readonly string[];
}

/** The name under which compiled code reaches its generation's runtime. */
export const RUNTIME = '__plugbay';
export const TIMER_NAMES = [
  'setTimeout',
  'setInterval',
  'setImmediate',
  'clearTimeout',
  'clearInterval',
  'clearImmediate',
] as const;
/** Modules that the host hands to every bundle, beside Node's built-ins. */
export const HOST_MODULES = ['plugbay/sdk', 'tsyringe', 'reflect-metadata', 'reflect-metadata/lite'];

export const moduleKey = (file: string): string => `module ${file}`;
export const packageKey = (name: string): string => `package ${name}`;
