import type { Readable, Writable } from 'node:stream';
import { withQueryOf } from './outbound.js';

/** What a far side has said of itself, such as its schema. */
export interface Said {
  /** Its latest answer, which may be from before a restart. */
  readonly text?: string;
  /** Why there is no `text`, or only the one that an earlier version of the file got. The host goes on asking. */
  readonly failure?: string;
  /** There is no `text` because a dry run, such as `plugbay check`, asks nobody. */
  readonly isDryRun?: boolean;
}

/** An HTTP request that the host makes for a file, within that file's grant. */
export interface FarRequest {
  /** It gives the address and the login, but never a user's own token. */
  readonly connection: string;
  /** The address to use, with no login, if there is no such connection. */
  readonly url?: string;
  /** Where the far side has asked to be sent this, as `resolveTarget` takes it. What is confined stays below its connection's url. */
  readonly target?: string;
  readonly method: string;
  readonly headers: Readonly<Record<string, string>>;
  readonly body?: string;
  /** Ends it early. */
  readonly signal?: AbortSignal;
  /** As for a `ServiceCall`. */
  readonly onEvents?: (part: FarAnswer) => void;
}

/**
 * The address that a far side at `address` has named, with the login and the query that `address` has. It throws for
 * one at another origin, which must not get that login.
 */
export function resolveTarget(address: string, target: string): URL {
  const base = new URL(address);
  const { origin, username, password } = base;
  const url = URL.parse(target, address);
  if (!url || `${url.protocol}//${url.host}` !== origin) {
    const elsewhere = url?.host ? `${url.protocol}//${url.host}` : 'something that is no address';
    throw new Error(
      `${origin} wants its requests sent to ${elsewhere}, but a login stays at its own origin. Have that server name only a path.`,
    );
  }
  return Object.assign(withQueryOf(base, url), { username, password });
}

/** Any status is an answer. */
export interface FarAnswer {
  readonly status: number;
  /** By lower-case name. */
  readonly headers: Readonly<Record<string, string>>;
  readonly text: string;
}

/** What a reader may draw on when it asks a far side. */
export interface AskContext {
  readonly signal: AbortSignal;
  readonly request: (request: FarRequest) => Promise<FarAnswer>;
}

/** A command that a file names. In all its texts, `${workspaceFolder}` stands for the whole path of that file's folder. */
export interface Command {
  readonly command: string;
  readonly args: readonly string[];
  /** All of its environment. Only a script, which has to find its interpreter, is also given the host's `PATH`. */
  readonly env: Readonly<Record<string, string>>;
  /**
   * A file of further variables, as a path from the file's folder. `env` overrides them. The host reads it at each
   * start, and keeps it nowhere.
   */
  readonly envFile?: string;
  /** Where it runs, as a path from the file's folder. */
  readonly cwd?: string;
}

/** A command that the host is willing to run: in the sandbox if its file is confined. */
export interface Program {
  /** The same for two that would run alike, so one process can serve several versions of a file. It cannot be guessed. */
  readonly id: string;
  /** It rejects with the cause if the command cannot be started, and always in a dry run. */
  start(): Promise<RunningProgram>;
}

/** A process, which ends with the host at the latest. What it writes to standard error goes to the log. */
export interface RunningProgram {
  readonly stdin: Writable;
  readonly stdout: Readable;
  /** Says how it ended, such as "ended with the code 1". `lastWords` are for operators only. It never rejects. */
  readonly ended: Promise<{ readonly cause: string; readonly lastWords: string }>;
  /** Whether its `envFile` has changed since it started. */
  isOutdated(): boolean;
  /** Closes its input, and soon afterwards kills it and all that it has started. */
  stop(): void;
}
