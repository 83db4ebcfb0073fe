import { identify } from '../manifest/read-manifest.js';
import { statOf } from '../sources/folder.js';
import type { ScanState } from './scan-state.js';
import type { BundleSource } from '../sources/inventory.js';
import { LONGEST_WAIT_MS } from './settling.js';

/** Long enough for "remove, then copy" to count as one update. */
const GRACE_MS = 250;
/** A new bundle may have nothing to do with what is leaving, so it waits no longer than this. */
const LONGEST_HOLD_MS = 1000;
const REVIEW_EVERY_MS = 50;

export interface ReplacementGraceOptions {
  /** Whether something is being copied to a new path. */
  isCopying(this: void): boolean;
  lookAgain(this: void, path: string, afterMs: number): void;
}

/**
 * Keeps what has left the disk until its successor is there, and holds what arrives meanwhile out of the inventory.
 * Then one inventory swaps them, with neither a gap nor a duplicate.
 */
export class ReplacementGrace {
  /** When each path was first found missing. */
  private readonly vanished = new Map<string, number>();
  /** Bundle folders whose manifest is missing just now. The scanner decides when they stop being bundles. */
  private readonly withoutManifest = new Set<string>();
  private readonly names = new WeakMap<BundleSource, string>();
  private heldSince = 0;
  private lastArrivalAt = 0;

  constructor(
    private readonly scanState: ScanState,
    private readonly options: ReplacementGraceOptions,
  ) {}

  get isUnderWay(): boolean {
    return this.vanished.size + this.withoutManifest.size > 0;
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

  /** Runs after each scan, with the paths that it found new. */
  review(arrivals: readonly string[]): void {
    const { scanState } = this;
    const now = performance.now();
    this.prune();
    if (this.isUnderWay && arrivals.length > 0) {
      if (scanState.held.size === 0) this.heldSince = now;
      this.lastArrivalAt = now;
      for (const path of arrivals) scanState.hold(path);
    }
    this.expire(now);
    if (scanState.held.size > 0) this.swap(now);
    this.prune();
    const [waiting] = this.vanished.size > 0 ? this.vanished.keys() : scanState.held;
    if (waiting !== undefined) this.options.lookAgain(waiting, REVIEW_EVERY_MS);
  }

  private prune(): void {
    for (const path of this.leavers()) if (!this.scanState.has(path)) this.cancel(path);
  }

  private leavers(): string[] {
    return [...this.vanished.keys(), ...this.withoutManifest];
  }

  private expire(now: number): void {
    if (this.vanished.size === 0) return;
    const isCopying = this.options.isCopying();
    // A held file may replace any of the vanished paths, so while one is held they all expire together.
    let latest = -Infinity;
    if (this.scanState.held.size > 0)
      latest = [...this.vanished.values(), this.lastArrivalAt].reduce((a, b) => Math.max(a, b));
    for (const [path, since] of this.vanished) {
      const isOver = !isCopying && now >= Math.max(since, latest) + GRACE_MS;
      if (!isOver && now < since + LONGEST_WAIT_MS) continue;
      if (isBack(path)) this.options.lookAgain(path, 0);
      else this.scanState.remove(path);
    }
  }

  /**
   * Removes the leaving bundles that a held bundle of the same name replaces, and releases what is held. Loose files
   * have no such name, so they stay held while any loose file is leaving.
   */
  private swap(now: number): void {
    const { scanState } = this;
    const held = [...scanState.held];
    const heldNames = new Set(held.flatMap((path) => this.nameAt(path) ?? []));
    const leaving = this.leavers().flatMap((path) => scanState.contentsOf(path));
    const replaced = leaving.filter((path) => heldNames.has(this.nameAt(path) ?? ''));
    if (replaced.length < leaving.length && now < this.heldSince + LONGEST_HOLD_MS) return;
    for (const path of replaced) scanState.remove(path);
    const areFilesLeaving = leaving.some((path) => scanState.file(path));
    for (const path of held) if (!areFilesLeaving || !scanState.file(path)) scanState.release(path);
  }

  private nameAt(path: string): string | undefined {
    const source = this.scanState.slot(path)?.source;
    if (source && !this.names.has(source)) this.names.set(source, identify(source).name);
    return source && this.names.get(source);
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
