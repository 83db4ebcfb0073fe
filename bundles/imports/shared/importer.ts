import { SourceError, type Artifact, type IServiceDescription, type IWorkerPool } from 'plugbay/sdk';

/** One operation of a document, before it has an id or an address. */
export interface Operation {
  /** What its id is made from: the document's name for it. */
  readonly name: string;
  /** What tells it from another of the same name, and names it in messages, such as `GET /orders`. */
  readonly label: string;
  /** The absolute address that the document gives. It is used only while there is no connection. */
  readonly address?: string;
  /**
   * It is not served where the rest of the document is, and so has a connection of its own, whose name ends in `name`.
   * The document's login must not go to an address that only the document names.
   */
  readonly elsewhere?: { readonly name: string; readonly address: string };
  /** The logins that it accepts, as `logins.ts` writes them. Without this, whichever the connection has is sent. */
  readonly logins?: string;
  /** Its inbound mapping has a root, to which the address is added as `request-url`. */
  readonly service: Pick<
    IServiceDescription,
    'transportId' | 'name' | 'description' | 'inbound' | 'outbound' | 'effect' | 'deprecated'
  >;
}

/** Something in a document that is not in effect. */
export interface Omission {
  readonly error: SourceError;
  /** The `label` of each operation that is left out because a reference leads nowhere, as in a half-finished edit. */
  readonly broken?: readonly string[];
}

/** What a document holds. */
export interface Api {
  readonly title?: string;
  readonly operations: readonly Operation[];
  readonly omissions: readonly Omission[];
}

/** The host's threads, and what ends one reading's use of them. */
export interface Threads {
  readonly workers: IWorkerPool;
  readonly signal: AbortSignal;
}

/** One kind of document. It is loaded at every start, so `read` imports whatever does the work. */
export interface Importer {
  /** File names, as a reader gives them: `*.ext`. */
  readonly patterns: readonly string[];
  /** Whether a file with such a name is meant as a document of this kind, even if it is broken. */
  recognizes(name: string, bytes: Uint8Array): boolean;
  /** Throws a `SourceError` to refuse the whole document. */
  read(artifact: Artifact, threads: Threads): Promise<Api>;
}

/** Why one operation cannot work. The others still run. */
export class Unusable extends Error {}

/** Where something is written. */
export type Position = Readonly<Pick<SourceError, 'file'> & Partial<Pick<SourceError, 'line'>>>;

export const errorAt = ({ file, line }: Position, reason: string): SourceError => new SourceError(file, line, reason);

/** A reference that leads nowhere. Where no single operation is to blame, it refuses the whole document. */
export class BrokenReference extends SourceError {
  constructor({ file, line }: Position, reason: string) {
    super(file, line, reason);
  }
}

/** What to list when reading `subject`, which stands at `where`, has thrown. Anything else is thrown on. */
export function omissionFor(thrown: unknown, subject: string, where: () => Position, labels: string[]): Omission {
  if (thrown instanceof BrokenReference)
    return { error: errorAt(thrown, `${subject} cannot work: ${thrown.reason}`), broken: labels };
  if (thrown instanceof Unusable) return { error: errorAt(where(), `${subject} is left out: ${thrown.message}`) };
  throw thrown;
}
