import fs from 'node:fs';
import path from 'node:path';
import type { FSWatcher } from 'chokidar';
import { isInside, isLitter } from '../sources/paths.js';

export interface FileEventOptions {
  readonly roots: readonly string[];
  /** Something may have changed at this path. */
  onEvent(this: void, path: string): void;
  /** Events flow from now on. What happened before may have been missed. */
  onReady(this: void): void;
  onError(this: void, error: unknown): void;
}

function isFolderOrLink(file: string): boolean {
  try {
    return fs.lstatSync(file, { throwIfNoEntry: false })?.isFile() === false;
  } catch {
    return false;
  }
}

/** Tells where to look. Events are only hints: a scan decides what has changed. */
export class FileEvents {
  private watcher: FSWatcher | undefined;
  /** The folders and links that chokidar watches. They are never ignored later, or it would miss their removal. */
  private readonly followed = new Set<string>();
  private readonly reported = new Set<unknown>();

  constructor(private readonly options: FileEventOptions) {}

  /** Starts watching, or starts afresh. */
  async open(): Promise<void> {
    const { roots, onEvent, onReady } = this.options;
    const { watch } = await import('chokidar');
    await this.close();
    this.followed.clear();
    this.watcher = watch([...roots], {
      ignoreInitial: true,
      atomic: false,
      ignorePermissionErrors: true,
      ignored: (file, stats) => this.isIgnored(file, stats),
    })
      .on('all', (event, file) => {
        if (event === 'unlink' || event === 'unlinkDir') this.followed.delete(path.normalize(file));
        onEvent(file);
      })
      // Raw events come at once, where the others wait until chokidar has listed the whole folder again.
      .on('raw', (_event, name, details) => {
        const { watchedPath } = details as { watchedPath?: string };
        if (watchedPath !== undefined) onEvent(path.resolve(watchedPath, name ?? ''));
      })
      .on('ready', onReady)
      .on('error', (error) => this.report(error));
  }

  async close(): Promise<void> {
    await this.watcher?.close();
  }

  /** A folder's watch gives raw events for its files, so chokidar need keep no record of them, unless it polls. */
  private isIgnored(file: string, stats?: fs.Stats): boolean {
    const { roots } = this.options;
    const skipsFiles = this.watcher?.options.usePolling !== true;
    if (skipsFiles && stats?.isFile() && !roots.includes(file)) return true;
    const native = path.normalize(file);
    if (this.followed.has(native)) return false;
    const root = roots.find((each) => isInside(each, native));
    if (root === undefined || root === native) return false;
    const names = native.slice(root.length).split(path.sep);
    // node_modules itself is watched, for the record that an install leaves there.
    if (names.some(isLitter) || names.slice(0, -1).includes('node_modules')) return true;
    if (!skipsFiles) return false;
    // Told of a removed file that it has no record of, chokidar would list the whole folder again.
    if (stats === undefined && !isFolderOrLink(native)) return true;
    this.followed.add(native);
    return false;
  }

  /** Each kind of error is reported once: running out of watches, for one, fails again for every folder. */
  private report(error: unknown): void {
    const { code } = error as NodeJS.ErrnoException;
    if (code === 'ENOENT' || code === 'ELOOP' || this.reported.has(code)) return;
    this.reported.add(code);
    this.options.onError(error);
  }
}
