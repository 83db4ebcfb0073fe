import type { Artifact, ArtifactClaim } from './artifact.js';
import type { DescriptionSet } from './registry.js';
import type { Awaitable } from './values.js';

/** What a reader may draw on, besides the file. */
export interface ReadContext {
  /** Aborts when the host no longer needs this reading, which may be long after `read` has returned. */
  readonly signal: AbortSignal;
  /**
   * A connection as this version of the file will have it, which may not be in force yet. When one that was asked for
   * changes, the file is read again. `plugbay check` and the console's preview give none.
   */
  readonly getConnection: (name: string) => Promise<Readonly<Record<string, string>> | undefined>;
  /** What the reading of the file's live version gave as `remember`. */
  readonly remembered?: unknown;
}

/** What one version of a file makes. */
export interface ReadResult extends DescriptionSet {
  /** A name that no other file of this reader may have, such as that of the API which it describes. */
  readonly name?: string;
  /**
   * The reader cannot tell yet whether the file is sound, so this version is not kept as the last good one. With
   * `retryAfterMs`, it is read again then, and an edit waits until it is decided.
   */
  readonly undecided?: { readonly reason: string; readonly retryAfterMs?: number };
  /** Plain data for the reading of the file's next version. */
  readonly remember?: unknown;
}

/**
 * Makes services of a kind of file, whether it lies loose or in a bundle. It keeps no state: the host holds the
 * versions, and decides which is live. It may be asked to read several files at once, and files that never go live.
 */
export interface IArtifactReader extends ArtifactClaim {
  /** Throw to refuse the file: a `SourceError` gives the line, and an `AggregateError` holds several. */
  read(artifact: Artifact, context: ReadContext): Awaitable<ReadResult>;
}
