import type { BundleManifest } from './manifest/manifest.js';
import type { Log } from '../reporting/log.js';
import type { Deadlines, InterfaceContract } from './components/instance.js';
import type { Placing, RunnablesOptions } from './generations/runnables.js';
import type { ManifestExtender } from './generations/generations.js';
import type { HistoryLimits } from './history/keeper.js';
import type { Entries } from './live/kept-settings.js';
import type { Rules } from './live/rules.js';
import type { DeployPolicy } from './sources/inventory.js';
import type { WatchedSettings } from './watch/watcher.js';

/** What the operator can change while the host runs. */
export interface FrameworkSettings {
  bundle(name: string): { readonly enabled: boolean };
  placing(name: string, isConfined: boolean): Placing;
  readonly entries: Entries;
  readonly deadlines: Deadlines;
  /** How long a new configuration waits for the updates that came with it. */
  readonly configWaitMs: number;
  readonly deploy: DeployPolicy;
  readonly history: HistoryLimits & { readonly folder?: string };
  /** What replicas know each other by. */
  readonly replicaSecrets: readonly string[];
}

/** Where the settings come from. New ones are read with the change that they belong to, and committed with its step. */
export interface SettingsSource extends WatchedSettings {
  /** The newest that have been read. */
  upcoming(): FrameworkSettings;
  commit(): void;
}

export interface FrameworkOptions {
  readonly folders: readonly string[];
  readonly shippedFolder?: string;
  readonly dataFolder: string;
  readonly settings: SettingsSource;
  readonly rules: () => Rules;
  /** Whether a bundle is stopped that `Framework.switched` says nothing of. */
  readonly isStopped: (name: string) => boolean;
  readonly contracts: readonly InterfaceContract[];
  readonly extenders: readonly ManifestExtender[];
  /** The interface that the default export of a single-file bundle provides. */
  readonly singleFileInterface: string;
  /** The module that a child process runs. It calls `serveBundle`. */
  readonly childModule: string;
  /** A bundle's code is about to run. */
  readonly onOpen?: (manifest: BundleManifest) => void;
  readonly send: RunnablesOptions['send'];
  readonly log: Log;
}
