import type { Problem } from '../source-error.js';
import type { Listing } from './folder.js';
import type { BundleSource, Inventory, LooseFile } from './inventory.js';

/** What was last found at a bundle's path. */
export interface Slot {
  readonly location: string;
  readonly stamp: string;
  readonly state: 'taken' | 'refused' | 'incomplete';
  /** The last content that could be taken, kept so that the same bytes give the same object. */
  readonly source?: BundleSource;
  readonly problem?: Problem;
  /** What a folder bundle's last listing looked at. */
  readonly seen?: Listing['seen'];
  /** When an incomplete bundle becomes refused, unless it changes. */
  readonly deadline?: number;
}

const byLocation = (a: { location: string }, b: { location: string }): number => (a.location < b.location ? -1 : 1);

/** All that scans have found, by absolute path, and whether it differs from the last inventory. */
export class Holdings {
  /** The plain folders, each with the paths of its entries. */
  readonly folders = new Map<string, Set<string>>();
  private readonly slots = new Map<string, Slot>();
  private readonly files = new Map<string, LooseFile>();
  private sortedFiles: LooseFile[] | undefined;
  /** Counts every difference, so that a caller can tell whether a scan found any. */
  changes = 0;
  /** Counts the bundles and files that appeared at a new path. */
  arrivals = 0;

  slot(path: string): Slot | undefined {
    return this.slots.get(path);
  }

  file(path: string): LooseFile | undefined {
    return this.files.get(path);
  }

  has(path: string): boolean {
    return this.slots.has(path) || this.files.has(path) || this.folders.has(path);
  }

  putSlot(path: string, slot: Slot): void {
    const old = this.slots.get(path);
    if (old === undefined) this.forget(path);
    if (slot.source && !old?.source) this.arrivals++;
    const isSame =
      old?.state === slot.state && old.source === slot.source && old.problem?.message === slot.problem?.message;
    this.slots.set(path, isSame ? { ...slot, problem: old.problem } : slot);
    if (!isSame) this.changes++;
  }

  putFile(path: string, file: LooseFile): void {
    if (!this.files.has(path)) {
      this.forget(path);
      this.arrivals++;
    }
    this.files.set(path, file);
    this.sortedFiles = undefined;
    this.changes++;
  }

  /** Drops whatever is at or below `path`. */
  forget(path: string): void {
    for (const entry of this.folders.get(path) ?? []) this.forget(entry);
    this.folders.delete(path);
    if (this.slots.delete(path)) this.changes++;
    if (this.files.delete(path)) {
      this.sortedFiles = undefined;
      this.changes++;
    }
  }

  inventory(): Inventory {
    const slots = [...this.slots.values()].sort(byLocation);
    return {
      bundles: slots.flatMap(({ state, source }) => (state === 'taken' && source ? [source] : [])),
      files: (this.sortedFiles ??= [...this.files.values()].sort(byLocation)),
      refused: slots.flatMap(({ state, problem }) => (state === 'refused' && problem ? [problem] : [])),
      incomplete: slots.filter(({ state }) => state === 'incomplete').map(({ location }) => location),
    };
  }
}
