import { dirname } from 'node:path';
import type { Listing } from '../sources/folder.js';
import type { BundleSource, Inventory, LooseFile } from '../sources/inventory.js';
import type { FileOnDisk } from '../sources/read-source.js';

/** What was last found at a bundle's path. */
export interface Slot {
  readonly location: string;
  readonly stamp: string;
  readonly state: 'taken' | 'refused' | 'incomplete';
  /** The last content that could be taken, kept so that the same bytes give the same object. */
  readonly source?: BundleSource;
  /** Why it is refused or incomplete. */
  readonly reason?: string;
  /** What a folder bundle's last listing looked at. */
  readonly seen?: Listing['seen'];
  /** When an incomplete bundle becomes refused, unless it changes. */
  readonly deadline?: number;
}

const byLocation = (a: { location: string }, b: { location: string }): number => (a.location < b.location ? -1 : 1);

/** All that scans have found, by absolute path, and whether it differs from the last inventory. */
export class ScanState {
  /** The plain folders, each with the paths of its entries. */
  readonly folders = new Map<string, Set<string>>();
  private readonly slots = new Map<string, Slot>();
  private readonly files = new Map<string, FileOnDisk>();
  private sortedFiles: LooseFile[] | undefined;
  /** Counts every difference, so that a caller can tell whether a scan found any. */
  changes = 0;
  /** When a bundle or file last appeared at a new path. */
  lastArrivalAt = 0;

  slot(path: string): Slot | undefined {
    return this.slots.get(path);
  }

  file(path: string): FileOnDisk | undefined {
    return this.files.get(path);
  }

  has(path: string): boolean {
    return this.slots.has(path) || this.files.has(path) || this.folders.has(path);
  }

  /** The paths of the bundles and loose files at or below `path`. */
  contentsOf(path: string): string[] {
    const entries = this.folders.get(path);
    if (entries) return [...entries].flatMap((entry) => this.contentsOf(entry));
    return this.has(path) ? [path] : [];
  }

  putSlot(path: string, slot: Slot): void {
    const old = this.slots.get(path);
    if (old === undefined) this.forget(path);
    if (slot.source && !old?.source) this.lastArrivalAt = performance.now();
    const isSame = old?.state === slot.state && old.source === slot.source && old.reason === slot.reason;
    this.slots.set(path, slot);
    if (!isSame) this.changes++;
  }

  putFile(path: string, file: FileOnDisk): void {
    if (!this.files.has(path)) {
      this.forget(path);
      this.lastArrivalAt = performance.now();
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

  /** Forgets `path`, and takes it from its folder's entries. */
  remove(path: string): void {
    this.forget(path);
    this.folders.get(dirname(path))?.delete(path);
  }

  /** The bundles that cannot be taken, and why. */
  refusals(): { location: string; reason: string }[] {
    return [...this.slots.values()]
      .sort(byLocation)
      .flatMap(({ location, state, reason }) =>
        state === 'refused' && reason !== undefined ? [{ location, reason }] : [],
      );
  }

  /** `leaving` and `settling` are the locations that have just left the disk, and those that are still being written. */
  inventory(leaving: readonly string[] = [], settling: readonly string[] = []): Inventory {
    const slots = [...this.slots.values()].sort(byLocation);
    const cut = slots.filter(({ state }) => state === 'incomplete').map(({ location }) => location);
    const incomplete = new Set([...cut, ...settling].filter((location) => !leaving.includes(location)));
    return {
      bundles: slots.flatMap(({ state, source, location }) =>
        state === 'taken' && source && !incomplete.has(location) ? source : [],
      ),
      files: (this.sortedFiles ??= [...this.files.values()].sort(byLocation)),
      refused: this.refusals().map(({ location, reason }) => ({
        code: 'REFUSED',
        location,
        message: `${location}: ${reason}`,
      })),
      incomplete: [...incomplete],
      leaving,
    };
  }
}
