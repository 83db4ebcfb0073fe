import type { Connection } from './connection.js';
import type { Awaitable } from './values.js';

/** Writes to the host's log, under the bundle's name. */
export interface Logger {
  debug(message: string, fields?: Readonly<Record<string, unknown>>): void;
  info(message: string, fields?: Readonly<Record<string, unknown>>): void;
  warn(message: string, fields?: Readonly<Record<string, unknown>>): void;
  error(message: string, fields?: Readonly<Record<string, unknown>>): void;
}

/** A bundle's own files as they were when this generation was read, whatever has happened on disk since. */
export interface BundleFiles {
  /** Paths from the bundle's root, with `/` between folders. */
  list(): readonly string[];
  /** Throws if the bundle has no such file. */
  read(path: string): Uint8Array;
  /** The file, read with `decodeText`. */
  text(path: string): string;
}

/** A bundle's settings, checked, and with the types that its manifest declares. Add to this interface to name them. */
export interface Settings {
  readonly [name: string]: unknown;
}

/** What a component's `activate`, `modified` and `deactivate` methods are given. */
export interface ComponentContext {
  /** The declared properties, overlaid by the configuration's entry under `components`. */
  readonly properties: Readonly<Record<string, unknown>>;
  /** Those of its bundle or instance. When they change, the component is replaced. */
  readonly settings: Settings;
  readonly log: Logger;
  readonly files: BundleFiles;
  /** A folder of the bundle's own that outlasts updates and restarts. It is made when this is first read. */
  readonly dataFolder: string;
  /** An entry under `connections`, for HTTP requests with its login. */
  readonly connection: (name: string) => Connection;
  /** Runs `dispose` after `deactivate`, last first; also if `activate` fails. */
  onDispose(dispose: () => Awaitable<unknown>): void;
}
