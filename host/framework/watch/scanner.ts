import fs from 'node:fs';
import path from 'node:path';
import { TimeSlice } from '../../../sdk/time-slice.js';
import { sha256 } from '../sources/content-hash.js';
import {
  changedSince,
  hasLost,
  isBundleFolder,
  isCurrent,
  listFolder,
  stampOf,
  stateOf,
  statOf,
  type Listing,
} from '../sources/folder.js';
import { ReplacementGrace } from './replacement-grace.js';
import { ScanState } from './scan-state.js';
import { WINDOW_MS } from './change-window.js';
import type { DeployPolicy, Inventory } from '../sources/inventory.js';
import { IncompleteError } from '../sources/limits.js';
import {
  isArchiveName,
  isInside,
  isScanned,
  isSingleFileName,
  locationOf,
  suggestsBundle,
  toPosix,
} from '../sources/paths.js';
import { FileOnDisk, listBundle, readSource, reasonOf, type Candidate } from '../sources/read-source.js';
import { QUIET_AFTER_MANY_MS, QUIET_WITHOUT_MANIFEST_MS, Settling, type Difference } from './settling.js';
import { PartialDownloads } from './partial-downloads.js';

export interface ScannerOptions {
  /** Absolute paths. */
  readonly roots: readonly string[];
  readonly shippedFolder?: string;
  /** Asks for another `visit`. */
  lookAgain(this: void, path: string, afterMs: number): void;
  /** The paths that are due a `visit`. */
  awaited(this: void): readonly string[];
}

/** How one pass treats what it finds. */
export interface Pass {
  readonly policy: DeployPolicy;
  /** Take things as they are, without waiting for them to hold still. */
  readonly atOnce?: boolean;
  /** Nobody will look again, so what is incomplete or broken is reported now. */
  readonly isOnlyPass?: boolean;
  /** A periodic scan that no event asked for. It skips whatever `stat` shows to be unchanged. */
  readonly isRoutine?: boolean;
}

const INCOMPLETE_FOR_MS = 4000;

/** Brings the scan state into line with the disk, one path at a time. */
export class Scanner {
  readonly scanState = new ScanState();
  readonly downloads = new PartialDownloads();
  private readonly settling: Settling;
  private readonly grace: ReplacementGrace;
  private policy = { value: undefined as DeployPolicy | undefined, stamp: '' };
  private slice = new TimeSlice();

  constructor(private readonly options: ScannerOptions) {
    this.settling = new Settling(options.lookAgain);
    this.grace = new ReplacementGrace(this.scanState, {
      lookAgain: options.lookAgain,
      isCopying: () => this.isCopying(),
    });
  }

  /** The path to visit when something happens at `file`, if that can matter. */
  subjectOf(file: string): string | undefined {
    const root = this.options.roots.find((each) => isInside(each, file));
    if (root === undefined) return undefined;
    let at = root;
    for (const name of file.slice(root.length).split(path.sep).filter(Boolean)) {
      // A manifest may make its folder a bundle, and Kubernetes changes a whole folder by swapping "..data".
      if (!this.isPlainFolder(at) || /^(?:package\.json|META-INF|\.\.data)$/i.test(name)) return at;
      if (!isScanned(name)) return undefined;
      at = path.join(at, name);
    }
    return at;
  }

  async scan(paths: Iterable<string>, pass: Pass): Promise<void> {
    if (pass.policy !== this.policy.value)
      this.policy = { value: pass.policy, stamp: sha256(JSON.stringify(pass.policy)).slice(0, 8) };
    this.slice = new TimeSlice();
    for (const each of paths) {
      const siblings = this.scanState.folders.get(path.dirname(each));
      await this.visit(each, pass, []);
      if (this.scanState.has(each)) siblings?.add(each);
      else siblings?.delete(each);
    }
    this.grace.review();
  }

  /** What the scans have found so far. */
  inventory(): Inventory {
    const leaving = this.grace.leaving.flatMap((each) => this.scanState.contentsOf(each));
    const locate = (file: string): string => this.locate(file);
    return this.scanState.inventory(leaving.map(locate), this.settling.waiting.map(locate));
  }

  /** It differs whenever the inventory does. */
  get stamp(): string {
    return [this.scanState.changes, ...this.grace.leaving, '', ...this.settling.waiting].join('\n');
  }

  private isRoot(folder: string): boolean {
    return this.options.roots.includes(folder) || folder === this.options.shippedFolder;
  }

  /** Whether it is known to be a folder of bundles and loose files. An empty one may yet become a bundle. */
  private isPlainFolder(folder: string): boolean {
    const entries = this.scanState.folders.get(folder);
    return entries !== undefined && (entries.size > 0 || this.isRoot(folder));
  }

  private isCopying(): boolean {
    const isOnItsWay = (file: string): boolean => {
      const slot = this.scanState.slot(file);
      if (slot?.source) return false;
      if (slot?.state === 'incomplete' || this.settling.has(file)) return true;
      return !this.scanState.has(file) && fs.existsSync(file);
    };
    return this.downloads.isActive() || this.options.awaited().some(isOnItsWay);
  }

  private forget(file: string): void {
    this.settling.cancel(file);
    this.grace.cancel(file);
    this.scanState.forget(file);
  }

  private isShipped(file: string): boolean {
    return this.options.shippedFolder !== undefined && isInside(this.options.shippedFolder, file);
  }

  private locate(file: string): string {
    if (!this.isShipped(file)) return locationOf(file);
    return `plugbay:bundles${toPosix(file.slice(this.options.shippedFolder?.length))}`;
  }

  private candidate(file: string, form: Candidate['form']): Candidate {
    return { location: this.locate(file), path: file, form, shipped: this.isShipped(file) };
  }

  private isSettled(file: string, stamp: string, pass: Pass, change?: Difference): boolean {
    if (pass.atOnce) this.settling.cancel(file);
    return pass.atOnce || this.settling.isSettled(file, stamp, change);
  }

  /** `above` holds the real paths of the folders that led here, to end a circle of links. */
  private async visit(file: string, pass: Pass, above: readonly string[]): Promise<void> {
    if (this.slice.isOver) await this.slice.pause();
    try {
      const stats = statOf(file);
      if (stats?.isDirectory()) await this.visitFolder(file, pass, above);
      else if (stats?.isFile()) await this.visitFile(file, stats, pass);
      else if (pass.atOnce || !this.scanState.has(file)) this.forget(file);
      else {
        this.settling.cancel(file);
        this.grace.noteVanished(file);
      }
    } catch (error) {
      if ((error as { code?: unknown }).code === 'ENOENT') return this.options.lookAgain(file, 0);
      this.grace.cancel(file);
      if (this.isSettled(file, reasonOf(error), pass, { quietMs: WINDOW_MS })) this.refuse(file, '', error);
    }
  }

  /** Judges a loose file or a folder bundle by `stat` alone. */
  private isUntouched(file: string): boolean {
    if (this.settling.has(file) || this.grace.isLeaving(file)) return false;
    try {
      const loose = this.scanState.file(file);
      if (loose) return !loose.isOvertaken && loose.state === stateOf(statOf(file));
      const { seen, stamp } = this.scanState.slot(file) ?? {};
      return seen !== undefined && stamp?.endsWith(this.policy.stamp) === true && isCurrent(seen);
    } catch {
      return false;
    }
  }

  private async visitFile(file: string, stats: fs.Stats, pass: Pass): Promise<void> {
    this.grace.cancel(file);
    const stamp = `${stampOf(stats)} ${this.policy.stamp}`;
    const form = isArchiveName(file) ? 'archive' : isSingleFileName(file) ? 'single-file' : undefined;
    const slot = this.scanState.slot(file);
    if (form === undefined) {
      this.settling.cancel(file);
      const known = this.scanState.file(file);
      if ((known?.stamp === stamp && !known.isOvertaken) || this.isShipped(file)) return;
      const root = this.options.roots.find((each) => isInside(each, file)) ?? path.dirname(file);
      this.scanState.putFile(
        file,
        new FileOnDisk(
          file,
          root,
          this.locate(file),
          this.locate(path.dirname(file)),
          stamp,
          stateOf(stats),
          pass.policy,
        ),
      );
    } else if (slot?.stamp === stamp) {
      this.settling.cancel(file);
      if (slot.deadline === undefined) return;
      if (performance.now() < slot.deadline) this.options.lookAgain(file, slot.deadline - performance.now());
      else this.scanState.putSlot(file, { ...slot, state: 'refused', deadline: undefined });
    } else if (slot?.state !== 'incomplete' || this.isSettled(file, stamp, pass, { quietMs: WINDOW_MS })) {
      this.settling.cancel(file);
      await this.take(this.candidate(file, form), stamp, pass, { changedAt: stats.ctimeMs });
    }
  }

  private async visitFolder(folder: string, pass: Pass, above: readonly string[]): Promise<void> {
    const names = fs.readdirSync(folder);
    const slot = this.scanState.slot(folder);
    const isRoot = this.isRoot(folder);
    if (isBundleFolder(folder, names, !isRoot || pass.isOnlyPass === true || slot?.source !== undefined))
      return this.visitBundle(folder, pass);

    const real = fs.realpathSync.native(folder);
    const parent = isRoot ? undefined : fs.realpathSync.native(path.dirname(folder));
    if (above.includes(real) || (parent !== undefined && isInside(real, parent))) return this.forget(folder);
    if (slot?.source) this.grace.noteManifestMissing(folder);
    else this.grace.cancel(folder);
    let entries = this.scanState.folders.get(folder);
    let inner = pass;
    if (entries === undefined || (!this.isPlainFolder(folder) && names.some(isScanned))) {
      // It may be a bundle whose manifest has yet to be copied, or has been removed first.
      const mayBeBundle = slot !== undefined || (!isRoot && names.some(suggestsBundle));
      const quietMs = mayBeBundle ? QUIET_WITHOUT_MANIFEST_MS : isRoot ? 0 : QUIET_AFTER_MANY_MS;
      if (!pass.atOnce && !this.hasFolderSettled(folder, this.roughStamp(folder, pass), pass, { quietMs })) return;
      this.forget(folder);
      this.scanState.folders.set(folder, (entries = new Set()));
      inner = { ...pass, atOnce: true };
    }
    this.settling.cancel(folder);
    const base = path.join(folder, path.sep);
    for (const name of names) if (isScanned(name)) entries.add(base + name);
    const chain = [...above, real];
    for (const entry of entries) {
      if (this.slice.isOver) await this.slice.pause();
      if (pass.isRoutine && this.isUntouched(entry)) continue;
      await this.visit(entry, inner, chain);
      if (!this.scanState.has(entry)) entries.delete(entry);
    }
  }

  private hasFolderSettled(folder: string, stamp: string, pass: Pass, change: Difference): boolean {
    // While a download is being written here, the stamp differs at every look, so the folder never settles.
    if (!this.downloads.isActive(folder)) return this.isSettled(folder, stamp, pass, change);
    return this.isSettled(folder, `${stamp} ${performance.now()}`, pass, { quietMs: QUIET_AFTER_MANY_MS });
  }

  private roughStamp(folder: string, pass: Pass): string {
    try {
      return listFolder(folder, pass.policy, false).stamp;
    } catch {
      // A plain folder is not bound by a bundle's limits.
      return 'unlisted';
    }
  }

  private async visitBundle(folder: string, pass: Pass): Promise<void> {
    const candidate = this.candidate(folder, 'folder');
    const listing = listBundle(candidate, pass.policy);
    const stamp = `${listing.stamp} ${this.policy.stamp}`;
    const slot = this.scanState.slot(folder);
    const isReplacing = slot?.source ? this.grace.isLeaving(folder) : this.grace.isUnderWay;
    this.grace.cancel(folder);
    if (slot?.stamp === stamp) {
      this.settling.cancel(folder);
      return this.scanState.putSlot(folder, { ...slot, seen: listing.seen });
    }
    const earlier = slot?.seen ?? [];
    // A half-copied bundle may compile and run, yet lack services that are in use. So wait longer if files have gone.
    // Where no events tell when the writing ends, a second look does.
    const quietMs = isReplacing || hasLost(earlier, listing) ? QUIET_AFTER_MANY_MS : pass.isRoutine ? WINDOW_MS : 0;
    if (this.hasFolderSettled(folder, stamp, pass, { changed: changedSince(earlier, listing).join(), quietMs }))
      await this.take(candidate, stamp, pass, { listing });
  }

  private async take(
    candidate: Candidate,
    stamp: string,
    pass: Pass,
    found: { listing?: Listing; changedAt?: number },
  ): Promise<void> {
    const { path: file, location } = candidate;
    const { listing, changedAt = Date.now() } = found;
    const last = this.scanState.slot(file)?.source;
    try {
      const read = await readSource(candidate, pass.policy, listing);
      // Files that changed while they were read may be of two versions.
      if (listing && listBundle(candidate, pass.policy).stamp !== listing.stamp) return this.options.lookAgain(file, 0);
      const isSame = last?.hash === read.hash && last.form === read.form && (last.verified || !read.verified);
      this.scanState.putSlot(file, {
        location,
        stamp,
        state: 'taken',
        source: isSame ? last : read,
        seen: listing?.seen,
      });
    } catch (error) {
      // A system error, such as too many open files, may end without the file changing. Recording it under the file's
      // stamp would prevent a retry.
      if (typeof (error as { syscall?: unknown }).syscall === 'string') throw error;
      const deadline = performance.now() + INCOMPLETE_FOR_MS - Math.max(0, Date.now() - changedAt);
      const isWaiting = error instanceof IncompleteError && deadline > performance.now() && !pass.isOnlyPass;
      this.refuse(file, stamp, error, isWaiting ? deadline : undefined);
      if (isWaiting) this.options.lookAgain(file, deadline - performance.now());
    }
  }

  private refuse(file: string, stamp: string, error: unknown, deadline?: number): void {
    const location = this.locate(file);
    const state = deadline === undefined ? 'refused' : 'incomplete';
    this.scanState.putSlot(file, {
      location,
      stamp,
      state,
      source: this.scanState.slot(file)?.source,
      reason: reasonOf(error),
      deadline,
    });
  }
}
