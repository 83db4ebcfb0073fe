import path from 'node:path';
import { FileEvents } from './file-events.js';
import type { DeployPolicy, Inventory } from '../sources/inventory.js';
import { isInside, isScanned } from '../sources/paths.js';
import { Scanner, type Pass } from './scanner.js';

export interface DeployWatcherOptions {
  readonly folders: readonly string[];
  /** Scanned once, and not watched. */
  readonly shippedFolder?: string;
  readonly policy: () => DeployPolicy;
  /** Called after the first scan, and then whenever something differs. */
  onInventory(inventory: Inventory): void;
  onError(error: unknown): void;
}

/** Gathers the events of one write. */
const DEBOUNCE_MS = 8;
/** Network file systems and retargeted links give no events. */
const FULL_SCAN_EVERY_MS = 5000;
const WATCH_AFRESH_EVERY_MS = 60_000;

/** Keeps an inventory of the watched folders. */
export class DeployWatcher {
  private readonly roots: string[];
  private readonly shippedFolder: string | undefined;
  private readonly scanner: Scanner;
  private readonly events: FileEvents;
  private readonly timers = new Map<string, { timer: NodeJS.Timeout; due: number }>();
  private readonly due = new Set<string>();
  private queue: Promise<void> = Promise.resolve();
  private fullScanTimer: NodeJS.Timeout | undefined;
  private publishedChanges = -1;
  private lastEventAt = 0;
  private watchedAfreshAt = -Infinity;
  private closed = false;

  constructor(private readonly options: DeployWatcherOptions) {
    const folders = [...new Set(options.folders.map((folder) => path.resolve(folder)))];
    this.roots = folders.filter((folder) => !folders.some((other) => other !== folder && this.reaches(other, folder)));
    this.shippedFolder = options.shippedFolder === undefined ? undefined : path.resolve(options.shippedFolder);
    const { roots, shippedFolder } = this;
    this.scanner = new Scanner({
      roots,
      shippedFolder,
      lookAgain: (file, afterMs) => this.lookAt(file, afterMs),
      awaited: () => [...this.timers.keys(), ...this.due],
    });
    this.events = new FileEvents({
      roots,
      onEvent: (file) => {
        this.lastEventAt = performance.now();
        this.scanner.downloads.note(file);
        const subject = this.scanner.subjectOf(file);
        if (subject !== undefined) this.lookAt(subject, 0);
      },
      onReady: () => void this.enqueue(() => this.scan(roots, { isRoutine: true })),
      onError: (error) => options.onError(error),
    });
  }

  /** Resolves after the first `onInventory`. */
  async start(): Promise<void> {
    await this.enqueue(() =>
      this.scan(this.shippedFolder === undefined ? this.roots : [this.shippedFolder, ...this.roots], { atOnce: true }),
    );
    void this.enqueue(() => this.events.open());
    this.scheduleFullScan();
  }

  /** Looks at everything now, as after a change of policy, and takes it as it is. */
  rescan(): Promise<void> {
    return this.enqueue(() => this.scan(this.roots, { atOnce: true }));
  }

  /** Takes one file that is known to be whole, and leaves all else to settle in its own time. */
  take(file: string): Promise<void> {
    return this.enqueue(() => this.scan([this.scanner.subjectOf(file) ?? file], { atOnce: true }));
  }

  async close(): Promise<void> {
    this.closed = true;
    clearTimeout(this.fullScanTimer);
    for (const { timer } of this.timers.values()) clearTimeout(timer);
    await this.queue;
    await this.events.close();
  }

  private reaches(outer: string, inner: string): boolean {
    return isInside(outer, inner) && path.relative(outer, inner).split(path.sep).every(isScanned);
  }

  private enqueue(work: () => Promise<void>): Promise<void> {
    this.queue = this.queue
      .then(() => (this.closed ? undefined : work()))
      .catch((error) => this.options.onError(error));
    return this.queue;
  }

  private lookAt(file: string, afterMs: number): void {
    const delay = Math.max(DEBOUNCE_MS, Math.ceil(afterMs) + 1);
    const due = performance.now() + delay;
    const planned = this.timers.get(file);
    if (this.closed || (planned && planned.due <= due)) return;
    clearTimeout(planned?.timer);
    const timer = setTimeout(() => {
      this.timers.delete(file);
      // Paths that fall due together share a scan, and so an inventory.
      if (this.due.size === 0) setImmediate(() => void this.enqueue(() => this.scanDue()));
      this.due.add(file);
    }, delay);
    this.timers.set(file, { timer, due });
  }

  private scanDue(): Promise<void> {
    // A folder may have become a bundle since the event.
    const subjects = new Set([...this.due].flatMap((file) => this.scanner.subjectOf(file) ?? []));
    this.due.clear();
    return this.scan(subjects);
  }

  private async scan(paths: Iterable<string>, manner: Omit<Pass, 'policy'> = {}): Promise<void> {
    await this.scanner.scan(paths, { policy: this.options.policy(), ...manner });
    const { scanState } = this.scanner;
    if (this.closed || scanState.changes === this.publishedChanges) return;
    this.publishedChanges = scanState.changes;
    this.options.onInventory(scanState.inventory());
  }

  private scheduleFullScan(): void {
    if (this.closed) return;
    this.fullScanTimer = setTimeout(
      () => void this.enqueue(() => this.fullScan()).then(() => this.scheduleFullScan()),
      FULL_SCAN_EVERY_MS,
    );
  }

  private async fullScan(): Promise<void> {
    const started = performance.now();
    const before = [this.publishedChanges, this.timers.size];
    await this.scan(this.roots, { isRoutine: true });
    const foundNews = this.publishedChanges !== before[0] || this.timers.size > (before[1] ?? 0);
    const wasSilent = this.lastEventAt < started - 100;
    if (!foundNews || !wasSilent || started - this.watchedAfreshAt < WATCH_AFRESH_EVERY_MS) return;
    // A change came with no event, so the watches are on folders that have been replaced.
    this.watchedAfreshAt = started;
    await this.events.open();
  }
}
