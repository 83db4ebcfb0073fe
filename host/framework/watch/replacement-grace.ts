import { statOf } from '../sources/folder.js';
import type { ScanState } from './scan-state.js';
import { LONGEST_WAIT_MS } from './settling.js';

/** Long enough for "remove, then copy" to count as one update. */
const GRACE_MS = 250;
const REVIEW_EVERY_MS = 50;

export interface ReplacementGraceOptions {
  /** Whether something is being copied to a new path. */
  isCopying(this: void): boolean;
  lookAgain(this: void, path: string, afterMs: number): void;
}

/** Keeps what has left the disk in the inventory, as leaving, for as long as its successor may be on its way. */
export class ReplacementGrace {
  /** When each path was first found missing. */
  private readonly vanished = new Map<string, number>();
  /** Bundle folders whose manifest is missing just now. The scanner decides when they stop being bundles. */
  private readonly withoutManifest = new Set<string>();

  constructor(
    private readonly scanState: ScanState,
    private readonly options: ReplacementGraceOptions,
  ) {}

  get isUnderWay(): boolean {
    return this.vanished.size + this.withoutManifest.size > 0;
  }

  get leaving(): string[] {
    return [...this.vanished.keys(), ...this.withoutManifest];
  }

  isLeaving(path: string): boolean {
    return this.vanished.has(path) || this.withoutManifest.has(path);
  }

  noteVanished(path: string): void {
    this.withoutManifest.delete(path);
    if (!this.vanished.has(path)) this.vanished.set(path, performance.now());
  }

  noteManifestMissing(path: string): void {
    this.vanished.delete(path);
    this.withoutManifest.add(path);
  }

  cancel(path: string): void {
    this.vanished.delete(path);
    this.withoutManifest.delete(path);
  }

  /** Runs after each scan, and removes what has been gone for long enough. */
  review(): void {
    const now = performance.now();
    const isCopying = this.vanished.size > 0 && this.options.isCopying();
    for (const [path, since] of this.vanished) {
      // Successors may be copied one after another, so each arrival begins the grace anew.
      const isOver = !isCopying && now >= Math.max(since, this.scanState.lastArrivalAt) + GRACE_MS;
      if (!isOver && now < since + LONGEST_WAIT_MS) continue;
      if (isBack(path)) this.options.lookAgain(path, 0);
      else this.scanState.remove(path);
    }
    for (const path of this.leaving) if (!this.scanState.has(path)) this.cancel(path);
    const [waiting] = this.vanished.keys();
    if (waiting !== undefined) this.options.lookAgain(waiting, REVIEW_EVERY_MS);
  }
}

function isBack(path: string): boolean {
  try {
    const stats = statOf(path);
    return stats !== undefined && (stats.isFile() || stats.isDirectory());
  } catch {
    // It is there but unreadable. The scanner's next visit reports why.
    return true;
  }
}
