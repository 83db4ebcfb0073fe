import type { BundleManifest } from '../manifest/manifest.js';
import type { Setup } from '../manifest/setup.js';
import type { BundleRuntime } from '../runtime/driver.js';

/** One generation of a bundle, ready to run. A new object is an update, whatever it holds. */
export interface Runnable {
  readonly manifest: BundleManifest;
  readonly location: string;
  readonly shipped: boolean;
  /** Its code runs in a process of its own. */
  readonly isIsolated?: boolean;
  /** Its code runs in the sandbox, and nowhere else. */
  readonly isSandboxed?: boolean;
  /** What each extender made of its key in the manifest. */
  readonly extensions: ReadonlyMap<string, unknown>;
  /** Evaluates its code. `exporters` has the running exporter of each package that it imports. */
  open(exporters: ReadonlyMap<string, BundleRuntime>): BundleRuntime;
}

/** The bundle that an HTTP request comes from. */
export interface Sender extends Pick<Runnable, 'manifest' | 'location' | 'shipped'> {
  readonly setup?: Pick<Setup, 'name'>;
}

/** The order that settles every tie, the same after each restart: shipped bundles first, then by name. */
export function compareRunnables(a: Runnable, b: Runnable): number {
  return Number(b.shipped) - Number(a.shipped) || compareNames(a.manifest.name, b.manifest.name);
}

/** Compares without regard to the machine's locale. */
export function compareNames(a: string, b: string): number {
  return a < b ? -1 : Number(a > b);
}
