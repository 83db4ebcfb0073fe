import type { Artifact, ArtifactClaim } from './artifact.js';
import type { IServiceDescription } from './description.js';
import type { AskContext, Command, Program, Said } from './far-side.js';
import type { DescriptionSet } from './registry.js';
import type { Awaitable } from './values.js';

/** What a reader may draw on, besides the file. The host always gives `said` and `program`. */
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
  /**
   * What a far side says of itself, such as its schema. The host gives `question`, which is plain data, to the reader's
   * `ask`, and keeps the answer under `name` as a part of the file's version. It asks again every minute, and a new
   * answer is an update of the file. While the far side is away, its last answer holds.
   */
  readonly said?: (name: string, question: unknown) => Promise<Said>;
  /** Leave to run a command that the file names. It rejects with the cause if that may not run. Not for an isolated reader. */
  readonly program?: (command: Command) => Promise<Program>;
}

/** The catalog in which a service is derived. */
export interface Sources {
  /** A service that is named in `uses`. It throws with the cause if that is missing or broken, or uses the one that asks. */
  readonly get: (id: string) => IServiceDescription;
  /** Why a service would refuse this value for one of its inputs. */
  readonly whyRefused: (service: IServiceDescription, input: string, value: unknown) => string | undefined;
}

/** What a file itself says of a server whose services a dry run cannot know. `plugbay diff` compares that. */
export interface UnaskedServer {
  readonly name: string;
  /** The connection that it needs, if any. */
  readonly connection?: string;
  /** Of what the server offers, the file lets through only these, if it names any, and never those in `except`. */
  readonly only?: readonly string[];
  readonly except?: readonly string[];
}

/** What one version of a file makes. */
export interface ReadResult extends DescriptionSet {
  /** A name that no other file of this reader may have, such as that of the API which it describes. */
  readonly name?: string;
  /** The services of further groups. */
  readonly more?: readonly DescriptionSet[];
  /**
   * The reader cannot tell yet whether the file is sound, so this version is not kept as the last good one. With
   * `retryAfterMs`, it is read again then, and an edit waits until it is decided.
   */
  readonly undecided?: { readonly reason: string; readonly retryAfterMs?: number };
  /** In a dry run that leaves it `undecided`. */
  readonly unasked?: readonly UnaskedServer[];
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
  /** Answers a question that `read` has given to `said`, with the same text while nothing changes. It throws the cause if it cannot. */
  ask?(question: unknown, context: AskContext): Awaitable<string>;
}
