import type { BundleManifest } from '../manifest/manifest.js';
import type { BundleSource } from '../sources/inventory.js';

/** What a build starts from. */
export interface BuildInput {
  readonly source: BundleSource;
  readonly manifest: BundleManifest;
  readonly dependencyRoot: string | undefined;
  /** Packages that are not to be compiled in, beside those under `plugbay.external`. */
  readonly leftToNode?: ReadonlySet<string>;
  /** Packages are found as Node finds them, so also above the bundle and through links. Only `pack` does this. */
  readonly looksAbove?: boolean;
}

/** A bundle's code as one CommonJS script. Plain data, so it can be sent to a child process. */
export interface CompiledBundle extends Pick<BundleSource, 'location' | 'path' | 'form' | 'shipped'> {
  readonly name: string;
  /** Exports a function for each of `moduleKey` and `packageKey`, which evaluates that module. */
  readonly code: string;
  /** As JSON. Its sources are paths from the bundle's root. */
  readonly sourceMap: string;
  /** The real path of the folder that holds its `node_modules`, if it has any. */
  readonly dependencyRoot?: string;
  /** The same for Node: a copy, if Node may remember other versions of the packages in that folder. */
  readonly packageRoot?: string;
  /** Where an archive's own files lie unpacked, if its code asks where it is. */
  readonly fileRoot?: string;
  /** The packages that were found to need Node, by the names that compiled code uses. */
  readonly leftToNode: readonly string[];
  /** The imports that must be loaded, by waiting, before its components' modules run. */
  readonly awaited: readonly string[];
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
