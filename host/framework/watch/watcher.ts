import path from 'node:path';
import pLimit from 'p-limit';
import { Listeners } from '../../async/listeners.js';
import { ChangeWindow } from './change-window.js';
import { FileEvents } from './file-events.js';
import type { DeployPolicy, Inventory } from '../sources/inventory.js';
import { isInside, isPartialDownloadName, isScanned } from '../sources/paths.js';
import { Scanner, type Pass } from './scanner.js';

/** The configuration's files, which belong to the same changes as the folders. */
export interface WatchedSettings {
  /** Whether they differ from what the last call found. */
  haveMoved(): boolean;
  /** Reads them as the last look found them. True if that gives new settings. */
  read(): boolean;
}

/** What was written together. */
export interface FolderChange {
  readonly inventory: Inventory;
  readonly hasSettings: boolean;
  /** On the clock of `performance.now`. */
  readonly seenAt: number;
}

export interface DeployWatcherOptions {
  readonly folders: readonly string[];
  /** Scanned once, and not watched. */
  readonly shippedFolder?: string;
  readonly policy: () => DeployPolicy;
  readonly settings?: WatchedSettings;
  /** What has been found while the writing may still go on, so that slow work on it can begin. */
  onPreview?(inventory: Inventory): void;
  /** Called after the first scan, and then once for each change. */
  onChange(change: FolderChange): void;
  /** The writing has ended, and has changed nothing. */
  onQuiet?(): void;
  onError(error: unknown): void;
}

/** Gathers the events of one write. */
const DEBOUNCE_MS = 8;
/** Network file systems and retargeted links give no events. */
const FULL_SCAN_EVERY_MS = 5000;
const WATCH_AFRESH_EVERY_MS = 60_000;
/** The name under which the window knows the configuration's files. */
const SETTINGS = '(settings)';

/** Keeps an inventory of the watched folders, and reports what is written there together as one change. */
export class DeployWatcher {
  private readonly roots: string[];
  private readonly shippedFolder: string | undefined;
  private readonly scanner: Scanner;
  private readonly events: FileEvents;
  private readonly timers = new Map<string, { timer: NodeJS.Timeout; due: number }>();
  private readonly due = new Set<string>();
  /** A new configuration has been read, and the files that came with it are yet to be reported. */
  isGathering = false;
  private readonly inTurn = pLimit(1);
  private fullScanTimer: NodeJS.Timeout | undefined;
  private readonly window = new ChangeWindow(() => void this.enqueue(() => this.closeWindow()));
  private readonly windowClosed = new Listeners();
  /** The scanner's stamp at the last change that was reported. */
  private reported?: string;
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
        const isDownload = isPartialDownloadName(path.basename(file));
        if (subject !== undefined || isDownload) this.noteWrite(subject ?? path.dirname(file));
      },
      onReady: () => void this.enqueue(() => this.scan(roots, { isRoutine: true })),
      onError: (error) => options.onError(error),
    });
  }

  /** Resolves after the first `onChange`. */
  async start(): Promise<void> {
    await this.enqueue(async () => {
      await this.look(this.shippedFolder === undefined ? this.roots : [this.shippedFolder, ...this.roots], {
        atOnce: true,
      });
      this.report(false);
    });
    void this.enqueue(() => this.events.open());
    this.scheduleFullScan();
  }

  /** Looks at everything now, the configuration too, and takes it as it is. */
  rescan(): Promise<void> {
    return this.enqueue(async () => {
      await this.look(this.roots, { atOnce: true });
      this.options.settings?.haveMoved();
      await this.endChange();
    });
  }

  /** Takes one file that is known to be whole, and leaves all else to settle in its own time. */
  async take(file: string): Promise<void> {
    await this.enqueue(() => this.look([this.scanner.subjectOf(file) ?? file], { atOnce: true }));
    this.noteWrite(file);
    if (!this.closed) await this.windowClosed.next();
  }

  /** The configuration's files have been written. */
  noteSettings(): void {
    this.noteWrite(SETTINGS);
  }

  /** Whether a loose file has been written since the last change. */
  isBeingWritten(file: string): boolean {
    return this.window.has(file);
  }

  async close(): Promise<void> {
    this.closed = true;
    clearTimeout(this.fullScanTimer);
    this.window.close();
    this.windowClosed.notify();
    for (const { timer } of this.timers.values()) clearTimeout(timer);
    await this.enqueue(() => Promise.resolve());
    await this.events.close();
  }

  private reaches(outer: string, inner: string): boolean {
    return isInside(outer, inner) && path.relative(outer, inner).split(path.sep).every(isScanned);
  }

  private enqueue(work: () => Promise<void>): Promise<void> {
    return this.inTurn(() => (this.closed ? undefined : work())).catch((error) => this.options.onError(error));
  }

  private noteWrite(subject: string): void {
    if (this.closed) return;
    // A configuration that was written just before is noted now, so that the look at the end finds it at rest.
    if (!this.window.isOpen) this.options.settings?.haveMoved();
    this.window.noteWrite(subject);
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
      if (this.due.size === 0) setImmediate(() => void this.enqueue(() => this.scan(this.takeDue())));
      this.due.add(file);
    }, delay);
    this.timers.set(file, { timer, due });
  }

  private takeDue(): Set<string> {
    // A folder may have become a bundle since the event.
    const subjects = new Set([...this.due].flatMap((file) => this.scanner.subjectOf(file) ?? []));
    this.due.clear();
    return subjects;
  }

  private look(paths: Iterable<string>, manner: Omit<Pass, 'policy'> = {}): Promise<void> {
    return this.scanner.scan(paths, { policy: this.options.policy(), ...manner });
  }

  private async scan(paths: Iterable<string>, manner: Omit<Pass, 'policy'> = {}): Promise<void> {
    await this.look(paths, manner);
    if (this.closed || this.scanner.stamp === this.reported) return;
    if (this.window.isOpen) this.options.onPreview?.(this.scanner.inventory());
    else await this.closeWindow();
  }

  /** Reports the change, unless the writing goes on. */
  private async closeWindow(): Promise<void> {
    const { window, options } = this;
    if (!window.isDue) return;
    // After a long turn of the event loop, the window can be due before the paths that were written in it are.
    for (const file of this.timers.keys()) if (window.has(file)) this.due.add(file);
    await this.look(this.takeDue());
    if (options.settings?.haveMoved()) return this.noteSettings();
    if (window.isDue) await this.endChange();
  }

  private async endChange(): Promise<void> {
    const { window, options } = this;
    const seenAt = window.isOpen ? window.openedAt : performance.now();
    const policy = JSON.stringify(options.policy());
    const hasSettings = options.settings?.read() ?? false;
    window.close();
    // On a file system that gives no events, the files that came with the configuration have not been seen yet.
    const hasNewPolicy = policy !== JSON.stringify(options.policy());
    this.isGathering = hasSettings;
    const manner = hasNewPolicy ? { atOnce: true } : { isRoutine: true };
    if (hasSettings) await this.look(this.roots, manner).finally(() => (this.isGathering = false));
    if (hasSettings || this.scanner.stamp !== this.reported) this.report(hasSettings, seenAt);
    else options.onQuiet?.();
    this.windowClosed.notify();
  }

  private report(hasSettings: boolean, seenAt = performance.now()): void {
    if (this.closed) return;
    this.reported = this.scanner.stamp;
    this.options.onChange({ inventory: this.scanner.inventory(), hasSettings, seenAt });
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
    const before = [this.reported, this.timers.size] as const;
    await this.scan(this.roots, { isRoutine: true });
    const foundNews = this.reported !== before[0] || this.timers.size > before[1];
    const wasSilent = this.lastEventAt < started - 100;
    if (!foundNews || !wasSilent || started - this.watchedAfreshAt < WATCH_AFRESH_EVERY_MS) return;
    // A change came with no event, so the watches are on folders that have been replaced.
    this.watchedAfreshAt = started;
    await this.events.open();
  }
}
