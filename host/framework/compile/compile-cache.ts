import fs from 'node:fs/promises';
import path from 'node:path';
import pLimit from 'p-limit';
import type { Placement } from './installed-packages.js';
import { sha256 } from '../sources/content-hash.js';
import { readFile } from '../sources/read-file.js';
import { writeAtomically } from '../sources/write-atomically.js';

export interface CacheEntry {
  readonly code: string;
  readonly sourceMap: string;
  readonly leftToNode: readonly string[];
  readonly awaited: readonly string[];
  readonly placements: readonly Placement[];
  /** The bundle's own code uses `__dirname` or the like. */
  readonly asksForItsPlace: boolean;
  /** The stamp of each file in `node_modules` that went into the code, which a bundle's hash does not cover. */
  readonly inputs: Readonly<Record<string, string>>;
}

const MAX_BYTES = 256 << 20;
const MAX_ENTRIES = 4000;
const WRITES_BETWEEN_PRUNES = 200;
const USE_NOTED_FOR_MS = 3_600_000;

/** Compiled code by key, least recently used out first. An entry that cannot be read is a miss, never an error. */
export class CompileCache {
  private readonly oneAtATime = pLimit(1);
  private sincePrune = { writes: Infinity, bytes: 0 };

  constructor(
    private readonly folder: string,
    private readonly limits = { bytes: MAX_BYTES, entries: MAX_ENTRIES },
  ) {}

  async read(key: string): Promise<CacheEntry | undefined> {
    const found = await this.peek(key);
    if (found && Date.now() - found.lastUsed > USE_NOTED_FOR_MS) {
      this.later(() => fs.utimes(path.join(this.folder, key), new Date(), new Date()));
    }
    return found?.entry;
  }

  /** Reads without writing anything. */
  async peek(key: string): Promise<{ entry: CacheEntry; lastUsed: number } | undefined> {
    let lastUsed = 0;
    const text = await readFile(path.join(this.folder, key), ({ mtimeMs }) => (lastUsed = mtimeMs)).then(
      String,
      () => '',
    );
    const body = text.slice(text.indexOf('\n') + 1);
    return text.startsWith(`${sha256(body)}\n`) ? { entry: JSON.parse(body) as CacheEntry, lastUsed } : undefined;
  }

  /** Returns at once: a bundle does not wait for the disk. */
  write(key: string, entry: CacheEntry): void {
    this.later(async () => {
      const body = JSON.stringify(entry);
      await writeAtomically(path.join(this.folder, key), `${sha256(body)}\n${body}`);
      const { writes, bytes } = this.sincePrune;
      this.sincePrune = { writes: writes + 1, bytes: bytes + body.length };
      if (writes >= WRITES_BETWEEN_PRUNES || this.sincePrune.bytes > this.limits.bytes / 8) await this.prune();
    });
  }

  async flush(): Promise<void> {
    await this.oneAtATime(() => {});
  }

  private later(work: () => Promise<void>): void {
    this.oneAtATime(work).catch(() => undefined);
  }

  private async prune(): Promise<void> {
    this.sincePrune = { writes: 0, bytes: 0 };
    const entries: { file: string; size: number; used: number }[] = [];
    for (const name of await fs.readdir(this.folder)) {
      const file = path.join(this.folder, name);
      const stats = await fs.stat(file).catch(() => undefined);
      if (stats) entries.push({ file, size: stats.size, used: stats.mtimeMs });
    }
    let bytes = 0;
    for (const [index, { file, size }] of entries.sort((a, b) => b.used - a.used).entries()) {
      bytes += size;
      if (bytes > this.limits.bytes || index >= this.limits.entries)
        await fs.rm(file, { force: true, recursive: true });
    }
  }
}
