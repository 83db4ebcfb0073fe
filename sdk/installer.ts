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
