import type { Artifact, ArtifactClaim } from './artifact.js';
import type { DescriptionSet } from './registry.js';
import type { Awaitable } from './values.js';

/**
 * Takes loose files into its own state. A new installer is given all its files before it is published, and is told of
 * one change at a time. When it is deactivated, it is not asked to uninstall. For files that only make services, an
 * `IArtifactReader` is less work.
 */
export interface IArtifactInstaller extends ArtifactClaim {
  /** The file is new or has changed. Throw to refuse it, with the last good version left in place. */
  install(artifact: Artifact): Awaitable<void>;
  /** For `plugbay check` and dry runs: throws as `install` would, and changes nothing. It may give the file's services. */
  check?(artifact: Artifact): Awaitable<DescriptionSet | undefined | void>;
  /** An installed file has gone. */
  uninstall(location: string): Awaitable<void>;
}
