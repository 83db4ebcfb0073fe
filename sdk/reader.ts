import type { Artifact, ArtifactClaim } from './artifact.js';
import type { IServiceDescription } from './description.js';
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
  /** For an instance of a bundle: by a name in the file, the one under which `ICredentialStore` has that connection. */
  readonly connectionNames?: Readonly<Record<string, string>>;
  /** What the reading of the file's live version gave as `remember`. */
  readonly remembered?: unknown;
}

/** The catalog in which a service is derived. */
export interface Sources {
  /** A service that is named in `uses`. It throws with the cause if that is missing or broken, or uses the one that asks. */
  readonly get: (id: string) => IServiceDescription;
  /** Why a service would refuse this value for one of its inputs. */
  readonly whyRefused: (service: IServiceDescription, input: string, value: unknown) => string | undefined;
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
  /**
   * For services that take their inputs and outputs from those that they use. `descriptions` are then only outlines,
   * and this gives each one whole, whenever a source changes or might. It throws a `SourceError` if the two do not fit,
   * which holds that change back. It must answer at once, so its reader cannot be isolated.
   */
  readonly derive?: (id: string, sources: Sources) => IServiceDescription;
}

/**
 * Makes services of a kind of file, whether it lies loose or in a bundle. It keeps no state: the host holds the
 * versions, and decides which is live. It may be asked to read several files at once, and files that never go live.
 */
export interface IArtifactReader extends ArtifactClaim {
  /** Throw to refuse the file: a `SourceError` gives the line, and an `AggregateError` holds several. */
  read(artifact: Artifact, context: ReadContext): Awaitable<ReadResult>;
}
