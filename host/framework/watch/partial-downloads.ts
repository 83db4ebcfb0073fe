import fs from 'node:fs';
import path from 'node:path';
import { isInside, isPartialDownloadName } from '../sources/paths.js';

const STALLED_AFTER_MS = 4000;

/** The temporary files that rsync and downloads are writing. They are not scanned, but show that a copy goes on. */
export class PartialDownloads {
  private readonly writtenAt = new Map<string, number>();

  /** Takes the path of any event. */
  note(file: string): void {
    if (!isPartialDownloadName(path.basename(file))) return;
    this.prune();
    this.writtenAt.set(file, performance.now());
  }

  /** Whether one is going on in `folder`, or else anywhere. */
  isActive(folder?: string): boolean {
    this.prune();
    return [...this.writtenAt.keys()].some((file) => folder === undefined || isInside(folder, file));
  }

  private prune(): void {
    for (const [file, at] of this.writtenAt)
      if (performance.now() - at > STALLED_AFTER_MS || !fs.existsSync(file)) this.writtenAt.delete(file);
  }
}
