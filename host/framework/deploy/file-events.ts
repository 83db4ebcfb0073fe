import path from 'node:path';
import type { FSWatcher } from 'chokidar';
import { messageOf } from '../source-error.js';
import { isInside, isLitter } from './paths.js';

export interface FileEventOptions {
  readonly roots: readonly string[];
  /** Something may have changed at this path. */
  onEvent(this: void, path: string): void;
  /** Events flow from now on. What happened before may have been missed. */
  onReady(this: void): void;
  onError(this: void, error: unknown): void;
}

/** Tells where to look. Events are only hints: a scan decides what has changed. */
export class FileEvents {
  private watcher: FSWatcher | undefined;
  private readonly reported = new Set<unknown>();

  constructor(private readonly options: FileEventOptions) {}

  /** Starts watching, or starts afresh. */
  async open(): Promise<void> {
    const { roots, onEvent, onReady } = this.options;
    const { watch } = await import('chokidar');
    await this.close();
    this.watcher = watch([...roots], {
      ignoreInitial: true,
      atomic: false,
      ignorePermissionErrors: true,
      ignored: (file) => this.isIgnored(file),
    })
      .on('all', (_event, file) => onEvent(file))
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

  private isIgnored(file: string): boolean {
    const native = path.normalize(file);
    const root = this.options.roots.find((each) => isInside(each, native));
    if (root === undefined) return false;
    const names = native.slice(root.length).split(path.sep);
    // node_modules itself is watched, for the record that an install leaves there.
    return names.some(isLitter) || names.slice(0, -1).includes('node_modules');
  }

  /** Running out of watches fails once for each folder, and once is enough to say so. */
  private report(error: unknown): void {
    const code = /\bE[A-Z]{3,}\b/.exec(messageOf(error))?.[0];
    if (code === 'ENOENT' || code === 'ELOOP' || this.reported.has(code)) return;
    this.reported.add(code);
    this.options.onError(error);
  }
}
