import fs from 'node:fs';
import path from 'node:path';
import { decodeText, type EncodingError } from '../../sdk/index.js';
import { Listeners } from '../async/listeners.js';
import { messageOf, SourceError, type Problem } from '../reporting/problems.js';
import type { Config } from './config.js';
import { checkConfig, parseConfig, type ConfigSource } from './parse.js';
import { accessWarnings } from './warnings.js';

const DEFAULT_FILE = 'plugbay.yaml';
/** Polled, since mounted secrets change by a swap of symbolic links that file events miss. The files are few and small. */
const POLL_MS = 500;

function contentOf(file: string): string {
  try {
    return fs.readFileSync(file, 'base64');
  } catch (error) {
    return `(${(error as NodeJS.ErrnoException).code})`;
  }
}

/**
 * The configuration in force. It follows its file, and the files that it names; a bad edit changes nothing.
 * An edit is first read, as `upcoming`, and then committed, in the same step as the files that came with it.
 */
export class ConfigStore {
  /** Told the configuration that was replaced, or nothing if an edit was rejected. */
  readonly changed = new Listeners<Config | undefined>();
  current: Config;
  /** The newest good configuration, which is `current` unless it waits to be committed. */
  upcoming: Config;
  /** Why the latest edit was rejected. */
  private rejection?: Problem;
  /** Whether any configuration since the start has had `auth`. */
  private hadAuth = false;
  /** Throws to reject a configuration that the running host cannot take. */
  veto: (config: Config) => void = () => {};
  private readonly location: string;
  private readonly file?: string;
  private readonly optional: boolean;
  private watched = new Map<string, string>();
  /** What the files held at the last look. */
  private lastSeen = '';
  private timer?: NodeJS.Timeout;

  /** `given` is a file, or the settings themselves. With neither, `plugbay.yaml` is used whenever it is there. */
  constructor(private readonly given?: string | object) {
    this.location = typeof given === 'object' ? 'the configuration' : (given ?? DEFAULT_FILE);
    this.file = typeof given === 'object' ? undefined : path.resolve(this.location);
    this.optional = given === undefined;
    this.current = this.upcoming = this.load(true);
  }

  /** A rejected edit, and what the configuration in force opens by accident. */
  problems(): Problem[] {
    const { location, rejection } = this;
    const warnings = accessWarnings(this.current, this.hadAuth).map((text) => ({
      location,
      message: `${location}: ${text}`,
    }));
    return [...(rejection ? [rejection] : []), ...warnings];
  }

  /** Calls `onWritten` when the files change. They are to be read once they hold still. */
  watch(onWritten: () => void): void {
    this.timer = setInterval(() => this.haveMoved() && onWritten(), POLL_MS).unref();
  }

  close(): void {
    clearInterval(this.timer);
  }

  /** Whether the files differ from what the last look found. */
  haveMoved(): boolean {
    const before = this.lastSeen;
    this.lastSeen = [...this.watched.keys()].map(contentOf).join();
    return this.lastSeen !== before;
  }

  /** Reads the files if they have changed. True if that gives a new `upcoming`. */
  read(): boolean {
    if (this.lastSeen === [...this.watched.values()].join()) return false;
    try {
      const next = this.load(false);
      this.veto(next);
      this.upcoming = next;
      this.rejection = undefined;
      return true;
    } catch (error) {
      const cause = error instanceof SourceError ? error.message : `${this.location}: ${messageOf(error)}`;
      const message = `${cause} The last good configuration stays in force.`;
      this.rejection = { location: this.location, message, rejected: true };
      this.changed.notify(undefined);
      return false;
    }
  }

  commit(): void {
    const before = this.current;
    this.hadAuth ||= before.data.auth !== undefined;
    this.current = this.upcoming;
    this.changed.notify(before);
  }

  private load(atStart: boolean): Config {
    this.watched = new Map();
    this.lastSeen = '';
    const source: ConfigSource = {
      location: this.location,
      folder: this.file === undefined ? process.cwd() : path.dirname(this.file),
      env: process.env,
      readFile: (file) => {
        const content = contentOf(file);
        this.watched.set(file, content);
        this.lastSeen = [...this.watched.values()].join();
        if (!content.startsWith('(')) return Buffer.from(content, 'base64');
        throw Object.assign(new Error(content), { code: content.slice(1, -1) });
      },
    };
    if (this.file === undefined) return checkConfig(this.given, source);
    let bytes: Uint8Array;
    try {
      bytes = source.readFile(this.file);
    } catch (error) {
      const { code } = error as NodeJS.ErrnoException;
      if (code === 'ENOENT' && this.optional && atStart) return checkConfig({}, source);
      throw new SourceError(
        this.location,
        undefined,
        `the file cannot be read (${code}). Put it there, or correct --config.`,
      );
    }
    // Editors empty a file before they write it, and an empty configuration would switch off authentication.
    let text: string;
    try {
      text = decodeText(bytes);
    } catch (error) {
      const { line, fault } = error as EncodingError;
      throw new SourceError(this.location, line, `${fault}. Save it as UTF-8.`);
    }
    if (!atStart && text.split(/\r\n?|\n/).every((line) => /^\s*(#|---\s*$|$)/.test(line)))
      throw new SourceError(this.location, undefined, 'the file is empty. Write {} to clear all settings.');
    return parseConfig(text, source);
  }
}
