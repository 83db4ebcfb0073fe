import fs from 'node:fs';
import path from 'node:path';
import { isDeepStrictEqual } from 'node:util';
import { Listeners } from '../async/listeners.js';
import { messageOf, SourceError, type Problem } from '../reporting/problems.js';
import type { Config } from './config.js';
import { checkConfig, parseConfig, textOf, type ConfigSource } from './parse.js';
import type { ConfigData } from './schema.js';
import { configWarnings } from './warnings.js';

const DEFAULT_FILE = 'plugbay.yaml';
/** Polled, since mounted secrets change by a swap of symbolic links that file events miss. The files are few and small. */
const POLL_MS = 500;
/** How long the file must stay as it is before a restriction that it lacks is lifted. */
const STILL_MS = 5000;

/** A file's bytes, or the code of the error that reading it gave. */
type Content = Buffer | string;

function contentOf(file: string): Content {
  try {
    return fs.readFileSync(file);
  } catch (error) {
    return String((error as NodeJS.ErrnoException).code);
  }
}

/** What the files held at one moment. */
interface Look {
  readonly contents: Map<string, Content>;
  /** The restrictions that the last good file lacks may now be lifted. */
  readonly isStill: boolean;
}

/** A configuration, and the bytes that it was made from. */
interface Loaded {
  readonly config: Config;
  /** The configuration file's own. It has none if the settings were given as an object, or there was no file. */
  readonly bytes?: Buffer;
  /** Those of the files that it names. */
  readonly named: ReadonlyMap<string, Buffer>;
  /** Why some of those are from an earlier reading. */
  readonly faults: readonly string[];
}

/**
 * The configuration in force. It follows its file, and the files that it names; a bad edit changes nothing.
 * An edit is first read, as `upcoming`, and then committed, in the same step as the files that came with it.
 */
export class ConfigStore {
  /** Told the configuration that was replaced, or nothing if an edit was rejected. */
  readonly changed = new Listeners<Config | undefined>();
  current: Config;
  readonly location: string;
  private readonly file?: string;
  private lastGood: Loaded;
  /** Why the latest edit was rejected. */
  private rejection?: string;
  private seen: Look = { contents: new Map(), isStill: false };
  private lastRead: Look;
  /** When the configuration file last changed. */
  private writtenAt = 0;
  /** What was in force when the file last held still. Its restrictions hold through a run of half-written files. */
  private settled: ConfigData;
  private timer?: NodeJS.Timeout;

  /** `given` is a file, or the settings themselves. With neither, `plugbay.yaml` is used whenever it is there. */
  constructor(private readonly given?: string | object) {
    this.location = typeof given === 'object' ? 'the configuration' : (given ?? DEFAULT_FILE);
    this.file = typeof given === 'object' ? undefined : path.resolve(this.location);
    const isAbsent = given === undefined && this.content(path.resolve(DEFAULT_FILE)) === 'ENOENT';
    this.lastGood = this.load(isAbsent ? undefined : this.ownBytes());
    this.current = this.lastGood.config;
    this.settled = this.current.data;
    this.lastRead = this.seen;
  }

  /** The newest good configuration, which is `current` unless it waits to be committed. */
  get upcoming(): Config {
    return this.lastGood.config;
  }

  /** A rejected edit, a secret that could not be read, and what looks like a slip in the configuration in force. */
  problems(): Problem[] {
    const { location, rejection } = this;
    const code = 'CONFIGURATION' as const;
    const warnings = [...this.lastGood.faults, ...configWarnings(this.current)];
    return [
      ...(rejection === undefined ? [] : [{ code, location, message: rejection, rejected: true as const }]),
      ...warnings.map((text) => ({ code, location, message: `${location}: ${text}` })),
    ];
  }

  /** Calls `onWritten` when the files change. They are to be read once they hold still. */
  watch(onWritten: () => void): void {
    this.timer = setInterval(() => this.haveMoved() && onWritten(), POLL_MS).unref();
  }

  close(): void {
    clearInterval(this.timer);
  }

  /** Whether the files differ from what the last look found, or the time has come to lift a restriction. */
  haveMoved(): boolean {
    const { seen: before, file = '' } = this;
    const contents = new Map([...before.contents.keys()].map((each) => [each, contentOf(each)]));
    const isStill = (): boolean => this.rejection === undefined && performance.now() - this.writtenAt >= STILL_MS;
    if (isStill()) this.settled = this.upcoming.data;
    if (!isDeepStrictEqual(contents.get(file), before.contents.get(file))) this.writtenAt = performance.now();
    this.seen = { contents, isStill: this.upcoming.data.lapsing !== undefined && isStill() };
    return !isDeepStrictEqual(this.seen, before);
  }

  /** Reads the files as the last look found them, if they have changed. True if that gives a new `upcoming`. */
  read(): boolean {
    if (isDeepStrictEqual(this.seen, this.lastRead)) return false;
    const before = this.lastGood;
    let next: Loaded;
    try {
      next = this.loadEdit();
      this.rejection = undefined;
    } catch (error) {
      const cause = error instanceof SourceError ? error.message : `${this.location}: ${messageOf(error)}`;
      this.rejection = `${cause} The last good configuration stays in force.`;
      next = this.withNewSecrets();
    }
    if (this.seen.isStill) this.settled = next.config.data;
    this.lastRead = this.seen = { ...this.seen, isStill: false };
    const isNew = !isDeepStrictEqual([next.config.data, next.named], [before.config.data, before.named]);
    this.lastGood = isNew ? next : { ...next, config: before.config };
    if (!isNew || this.rejection !== undefined) this.changed.notify(undefined);
    return isNew;
  }

  commit(): void {
    const before = this.current;
    this.current = this.upcoming;
    this.changed.notify(before);
  }

  private loadEdit(): Loaded {
    const refuse = (reason: string): SourceError => new SourceError(this.location, undefined, reason);
    const bytes = this.ownBytes();
    // Editors empty a file before they write it.
    const lines = bytes && textOf(bytes, this.location).split(/[\r\n]/);
    if (lines?.every((line) => /^\s*(#|---\s*$|$)/.test(line)))
      throw refuse('the file is empty. Write {} to clear all settings.');
    const next = this.load(bytes, this.lastGood, this.seen.isStill ? [] : [this.upcoming.data, this.settled]);
    if (next.config.data.auth || !this.upcoming.data.auth) return next;
    throw refuse(
      'it has no "auth", which would make every caller an admin. Put that back, or restart the host to run without it.',
    );
  }

  /** The last good file with what its secret files hold now, so that a typo does not stop them from rotating. */
  private withNewSecrets(): Loaded {
    try {
      return this.load(this.lastGood.bytes, this.lastGood, [this.upcoming.data]);
    } catch {
      return this.lastGood;
    }
  }

  /** What the last look found in a file. From now on it is watched. */
  private content(file: string): Content {
    const { contents } = this.seen;
    if (!contents.has(file)) contents.set(file, contentOf(file));
    return contents.get(file) as Content;
  }

  private ownBytes(): Buffer | undefined {
    const content = this.file === undefined ? undefined : this.content(this.file);
    if (typeof content !== 'string') return content;
    const reason = `the file cannot be read (${content}). Put it there, or correct --config.`;
    throw new SourceError(this.location, undefined, reason);
  }

  /** A named file that is empty or missing, as it is while it is rewritten, counts with what `earlier` read in it. */
  private load(bytes: Buffer | undefined, earlier?: Loaded, restrictionsOf?: ConfigData[]): Loaded {
    const named = new Map<string, Buffer>();
    const faults = new Set<string>();
    const readFile = (file: string): Buffer => {
      const content = this.content(file);
      const fault = typeof content === 'string' ? content : content.toString().trim() === '' && 'it is empty';
      const usable = fault ? earlier?.named.get(file) : (content as Buffer);
      if (!usable) throw new Error(String(fault));
      if (fault)
        faults.add(`"${file}" cannot be used (${fault}), so what it held before stays in force. Write it again.`);
      named.set(file, usable);
      return usable;
    };
    const folder = this.file === undefined ? process.cwd() : path.dirname(this.file);
    const source: ConfigSource = { location: this.location, folder, env: process.env, readFile, restrictionsOf };
    const config = bytes
      ? parseConfig(textOf(bytes, this.location), source)
      : checkConfig(typeof this.given === 'object' ? this.given : {}, source);
    return { config, bytes, named, faults: [...faults] };
  }
}
