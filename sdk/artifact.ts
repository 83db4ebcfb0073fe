import type { Awaitable } from './values.js';

/** One version of a file that lies loose in a watched folder, or that a bundle lists. */
export interface Artifact {
  /** Its path, which identifies it and is what messages should name. */
  readonly location: string;
  /** The last part of the path. */
  readonly name: string;
  readonly bytes: Uint8Array;
  /** The files beside it that match `getSiblingPatterns`, by name. */
  readonly siblings: Readonly<Record<string, Uint8Array>>;
  /** The name of the folder that holds it, unless that is the watched folder itself. */
  readonly folderName?: string;
  /**
   * Reads a file that this one refers to, by its path from this one's folder, until `read` or `install` ends. It gives
   * `undefined` if there is none, and rejects if the path leaves the watched folder or the bundle. When a file that
   * was asked for changes, arrives or goes, this one is read again.
   */
  readonly readFile: (path: string) => Promise<Uint8Array | undefined>;
}

/** How a reader or an installer says which files are its own. */
export interface ArtifactClaim {
  /**
   * File names, in which `*` stands for any text and case is ignored. A literal name beats a pattern, and then the
   * longest pattern wins. A component with a negative `service.ranking` gets only the files that no other claims.
   */
  getPatterns(): readonly string[];
  /** Patterns for the files that belong with the file `name`. A change in one has that file read again. */
  getSiblingPatterns?(name: string): Awaitable<readonly string[]>;
  /**
   * For patterns as wide as `*.json`: whether the content is meant for this component, even if it is broken. A file that
   * is not is passed over. It is not asked of a file that is live, so a broken edit is refused.
   */
  recognizes?(name: string, bytes: Uint8Array): Awaitable<boolean>;
}
