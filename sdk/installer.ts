import type { DescriptionSet } from './registry.js';
import type { Awaitable } from './values.js';

/** A loose file in a watched folder. */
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
   * Reads a file that this one refers to, by its path from this one's folder, until `install` or `check` ends. It gives
   * `undefined` if there is none, and rejects if the path leaves the watched folder or the bundle. When a file that
   * was asked for changes, arrives or goes, this one is installed again.
   */
  readonly readFile?: (path: string) => Promise<Uint8Array | undefined>;
}

/**
 * Claims loose files by name. A new installer is given all its files before it is published, and is told of one
 * change at a time. When it is deactivated, it is not asked to uninstall.
 */
export interface IArtifactInstaller {
  /**
   * File names, in which `*` stands for any text and case is ignored. Among installers, a literal name beats a
   * pattern, and then the longest pattern wins.
   */
  getPatterns(): readonly string[];
  /** Patterns for the files that belong with the file `name`. A change in one installs that file again. */
  getSiblingPatterns?(name: string): Awaitable<readonly string[]>;
  /**
   * For patterns as wide as `*.json`: whether the content is meant for this installer, even if it is broken. A file that
   * is not is passed over without a word. It is not asked of a file that is installed, so a broken edit is refused.
   */
  recognizes?(name: string, bytes: Uint8Array): Awaitable<boolean>;
  /** The file is new or has changed. Throw to refuse it, with the last good version left in place. */
  install(artifact: Artifact): Awaitable<void>;
  /**
   * Reads a file as `install` would, but changes nothing and connects to nothing. It throws if the file would be
   * refused, and may give the services that the file would make.
   */
  check?(artifact: Artifact): Awaitable<DescriptionSet | undefined | void>;
  /** An installed file has gone. */
  uninstall(location: string): Awaitable<void>;
}
