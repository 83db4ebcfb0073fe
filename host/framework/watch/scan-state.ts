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
  private readonly withheld = new Set<string>();
  private readonly arrivals: string[] = [];
  private sortedFiles: LooseFile[] | undefined;
  /** Counts every difference, so that a caller can tell whether a scan found any. */
  changes = 0;

  /** The paths that inventories leave out for now. */
  get held(): ReadonlySet<string> {
    return this.withheld;
  }

  slot(path: string): Slot | undefined {
    return this.slots.get(path);
  }

  file(path: string): FileOnDisk | undefined {
    return this.files.get(path);
  }

  has(path: string): boolean {
    return this.slots.has(path) || this.files.has(path) || this.folders.has(path);
  }

  /** The paths of the bundles and loose files that inventories have listed at or below `path`. */
  contentsOf(path: string): string[] {
    const entries = this.folders.get(path);
    if (entries) return [...entries].flatMap((entry) => this.contentsOf(entry));
    return !this.withheld.has(path) && (this.files.has(path) || this.slots.get(path)?.source) ? [path] : [];
  }

  /** The bundles and files that appeared at a new path since the last call, and held files that changed. */
  takeArrivals(): string[] {
    return this.arrivals.splice(0).filter((path) => this.has(path));
  }

  hold(path: string): void {
    this.withheld.add(path);
  }

  release(path: string): void {
    if (!this.withheld.delete(path)) return;
    if (this.files.has(path)) this.sortedFiles = undefined;
    this.changes++;
  }

  putSlot(path: string, slot: Slot): void {
    const old = this.slots.get(path);
    if (old === undefined) this.forget(path);
    if (slot.source && !old?.source) this.arrivals.push(path);
    const isSame = old?.state === slot.state && old.source === slot.source && old.reason === slot.reason;
    this.slots.set(path, slot);
    if (!isSame) this.changes++;
  }

  putFile(path: string, file: FileOnDisk): void {
    if (!this.files.has(path) || this.withheld.has(path)) this.arrivals.push(path);
    if (!this.files.has(path)) this.forget(path);
    this.files.set(path, file);
    this.sortedFiles = undefined;
    this.changes++;
  }

  /** Drops whatever is at or below `path`. */
  forget(path: string): void {
    for (const entry of this.folders.get(path) ?? []) this.forget(entry);
    this.folders.delete(path);
    this.withheld.delete(path);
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

  private listed<T extends { location: string }>(all: ReadonlyMap<string, T>): T[] {
    const listed: T[] = [];
    all.forEach((each, path) => this.withheld.has(path) || listed.push(each));
    return listed.sort(byLocation);
  }

  /** The bundles that cannot be taken, and why. */
  refusals(): { location: string; reason: string }[] {
    return this.listed(this.slots).flatMap(({ location, state, reason }) =>
      state === 'refused' && reason !== undefined ? [{ location, reason }] : [],
    );
  }

  inventory(): Inventory {
    const slots = this.listed(this.slots);
    return {
      bundles: slots
        .map(({ state, source }) => (state === 'taken' ? source : undefined))
        .filter((each) => each !== undefined),
      files: (this.sortedFiles ??= this.listed(this.files)),
      refused: this.refusals().map(({ location, reason }) => ({ location, message: `${location}: ${reason}` })),
      incomplete: slots.filter(({ state }) => state === 'incomplete').map(({ location }) => location),
    };
  }
}
