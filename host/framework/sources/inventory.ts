import type { Problem } from '../../reporting/problems.js';

/** A bundle's bytes at one moment. Plain data, so it can be sent to a child process. */
export interface BundleSource {
  /** The folder, archive or single file as messages name it, such as `extensions/crm.jar`. */
  readonly location: string;
  /** The same, as an absolute path. */
  readonly path: string;
  readonly form: 'folder' | 'archive' | 'single-file';
  readonly shipped: boolean;
  /** Covers every file's name and content. */
  readonly hash: string;
  /** By path from the bundle's root, with `/` between folders. */
  readonly files: ReadonlyMap<string, Uint8Array>;
  /** Its signature was checked. Then `files` holds its `node_modules` too, and nothing is read from its folder. */
  readonly verified?: boolean;
}

/** A file outside any bundle, which a reader may claim. */
export interface LooseFile {
  readonly location: string;
  readonly name: string;
  /** The location of its folder; siblings share it. */
  readonly folder: string;
  /** The file and its watched folder, as absolute paths. */
  readonly path: string;
  readonly root: string;
  /** For a version from the history: the siblings and references that it was kept with. */
  readonly companions?: readonly LooseFile[];
  /** Changes whenever the content may have. */
  readonly stamp: string;
  /** `read` has found a later content than the one that was listed, which the next inventory will list. */
  readonly isOvertaken?: boolean;
  /** Reads it now. Throws a `SourceError` if it is unreadable, too large, or refused because it is unsigned. */
  read(): Promise<Uint8Array>;
  /** Its start, even if `read` refuses it: enough to tell what kind of file it is, and never to be installed. */
  peek(): Promise<Uint8Array>;
}

/** What the watched folders hold. A bundle or file that has not changed is the same object as in the inventory before. */
export interface Inventory {
  readonly bundles: readonly BundleSource[];
  readonly files: readonly LooseFile[];
  /**
   * Bundles that are there but cannot be taken: unreadable, corrupt, over a limit, or not signed as required.
   * Whatever ran from such a location keeps running.
   */
  readonly refused: readonly Problem[];
  /** Locations that seem to be half copied. Whatever ran from them keeps running, and nothing is reported yet. */
  readonly incomplete: readonly string[];
  /** The locations of bundles and files that are listed, but have just left the disk. A successor may be on its way. */
  readonly leaving: readonly string[];
}

export const NO_INVENTORY: Inventory = { bundles: [], files: [], refused: [], incomplete: [], leaving: [] };

/** The operator's rules for what may be deployed. */
export interface DeployPolicy {
  /** The most that a bundle may hold when unpacked, and the largest loose file. */
  readonly maxBundleBytes: number;
  readonly maxBundleFiles: number;
  /** Ed25519 public keys as PEM text. If there are any, bundles other than the shipped ones must be signed. */
  readonly trustedKeys: readonly string[];
  readonly allowUnsignedFiles: boolean;
  /** The keys that must sign some bundles besides, and the setting that lists them. `stamp` differs when they do. */
  readonly signers?: {
    readonly stamp: string;
    of(source: BundleSource): { readonly keys: readonly string[]; readonly setting: string } | undefined;
  };
}
