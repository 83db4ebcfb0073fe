import path from 'node:path';
import { compareComponents } from '../components/component.js';
import type { Instance, InterfaceContract } from '../components/instance.js';
import type { Leases } from '../components/leases.js';
import type { LooseFile } from '../sources/inventory.js';
import { Listeners } from '../../async/listeners.js';
import type { Log } from '../../reporting/log.js';
import type { Problem } from '../../reporting/problems.js';
import { strongestClaim } from './claims.js';
import type { FileVersion } from './file-version.js';
import { InstallerFeed, type FeedContext } from './installer-feed.js';
import { LooseFiles } from './siblings.js';

const INTERFACE = 'IArtifactInstaller';

/** A file whose installer may have another version of it than the one that is live. */
export interface PendingFile {
  readonly location: string;
  /** What its installer has, and that installer's bundle. */
  readonly offered?: FileVersion;
  readonly installer?: string;
  readonly isInstalling: boolean;
  readonly isRefused: boolean;
}

/** Hands each loose file to the installer with the strongest claim to it. */
export class Installers {
  /** An installer has caught up. */
  readonly progressed = new Listeners();
  readonly contract: InterfaceContract = {
    name: INTERFACE,
    methods: ['getPatterns', 'install', 'uninstall'],
    constants: ['getPatterns'],
    eager: true,
    prepare: (instance) => this.prepare(instance),
  };
  /** The version of each file that calls see. */
  readonly live = new Map<string, FileVersion>();
  private readonly acceptedBy = new WeakMap<FileVersion, string>();
  private files = new LooseFiles([]);
  private feeds: readonly InstallerFeed[] = [];
  /** Which of those has the strongest claim to each file. */
  private claims = new WeakMap<LooseFile, InstallerFeed | null>();
  /** The feeds of installers that are not published yet. They too are kept in step. */
  private readonly successors = new Set<InstallerFeed>();
  private substitutes: ReadonlyMap<string, FileVersion | null> = new Map();
  /** The pending files, each with the bundles whose installers have had to do with it. */
  private readonly touched = new Map<string, Set<string>>();
  private readonly context: FeedContext;
  /** The feeds at work, and whether something changed again meanwhile. */
  private readonly working = new Map<InstallerFeed, { again: boolean }>();

  constructor(
    private readonly leases: Leases,
    deadlineMs: () => number,
    log: Log,
  ) {
    this.context = {
      log,
      deadlineMs,
      liveVersion: (location, { installer }) => {
        const version = this.live.get(location);
        return version && this.acceptedBy.get(version) === installer ? version : undefined;
      },
      substituteFor: (location) => this.substitutes.get(location),
      touch: (location, feed) => this.touch(location, feed.instance.bundle),
    };
    leases.published.add(() => {
      const feeds = leases.snapshot.registry.of(INTERFACE).map(({ facts }) => facts.get(INTERFACE) as InstallerFeed);
      if (feeds.length === this.feeds.length && feeds.every((feed, at) => feed === this.feeds[at])) return;
      this.feeds = feeds;
      this.claims = new WeakMap();
      this.catchUp();
    });
  }

  get isBusy(): boolean {
    return this.working.size > 0;
  }

  get isHostBusy(): boolean {
    return [...this.working.keys()].some(({ instance }) => instance.isHostsOwn);
  }

  /** Whether any file is claimed, and not passed over. */
  get hasClaims(): boolean {
    return this.files.all.some(
      ({ name, location }) => strongestClaim(name, this.feeds)?.hasPassedOver(location) === false,
    );
  }

  /** Whether an installer would be offered a file of this name. */
  isClaimed(name: string): boolean {
    return strongestClaim(name, this.feeds) !== undefined;
  }

  /** The bundle whose installer would be offered a file of this name. */
  bundleThatClaims(name: string): string | undefined {
    return strongestClaim(name, this.feeds)?.instance.bundle;
  }

  /** Whether a new installer of this bundle is being given its files. */
  isFilling(bundle: string): boolean {
    return [...this.currentSuccessors()].some((feed) => feed.instance.bundle === bundle && this.working.has(feed));
  }

  /** Gives the locations of the claimed files that have changed or gone. */
  take(files: readonly LooseFile[]): string[] {
    const before = this.files.all;
    if (files.length === before.length && files.every((file, at) => file === before[at])) return [];
    this.files = new LooseFiles(files);
    const present = new Set(files.map(({ location }) => location));
    for (const location of this.live.keys()) if (!present.has(location)) this.touch(location);
    const outdated = this.feeds.flatMap((feed) => {
      const locations = feed.outdated(this.claimedBy(feed), this.files);
      for (const location of locations) this.touch(location, feed.instance.bundle);
      return locations;
    });
    this.catchUp();
    return outdated;
  }

  /** From now on these versions are installed in place of the files at their locations. `null` stands for none. */
  substitute(substitutes: ReadonlyMap<string, FileVersion | null>): void {
    const before = this.substitutes;
    this.substitutes = substitutes;
    const changed = [...before.keys(), ...substitutes.keys()].filter(
      (each) => before.get(each) !== substitutes.get(each),
    );
    for (const location of changed)
      this.touch(location, strongestClaim(path.basename(location), this.feeds)?.instance.bundle);
    if (changed.length > 0) this.catchUp();
  }

  /** The configuration has changed, and a SQL file may have been refused by the database that it named before. */
  retryRefused(): void {
    const retrying = this.feeds.filter((feed) => feed.isLastResort && feed.offerRefusedAgain());
    if (retrying.length > 0) this.catchUp();
  }

  /** Makes a file pending, so that what has been made of it is committed even if its installer did not wait for that. */
  reopen(location: string): void {
    if (this.touched.has(location)) return;
    this.touch(location);
    this.progressed.notify();
  }

  private touch(location: string, bundle?: string): void {
    const bundles = this.touched.get(location) ?? new Set();
    this.touched.set(location, bundle === undefined ? bundles : bundles.add(bundle));
  }

  *pending(): Generator<PendingFile> {
    const busy = new Set([...this.working.keys()].map(({ instance }) => instance.bundle));
    const feeds = this.newestFirst();
    for (const [location, bundles] of this.touched) {
      const feed = feeds.find((each) => each.has(location));
      yield {
        location,
        offered: feed?.versionOf(location),
        installer: feed?.instance.bundle,
        isInstalling: [...bundles].some((bundle) => busy.has(bundle)),
        isRefused: feed?.hasRefused(location) === true,
      };
    }
  }

  /** The version of a file that its installer has. */
  offered(location: string): FileVersion | undefined {
    return this.newestFirst()
      .find((feed) => feed.has(location))
      ?.versionOf(location);
  }

  /** The file that the code of `instance` is installing or uninstalling. */
  inHandOf({ recipe }: Instance): string | undefined {
    const isOwn = ({ instance }: InstallerFeed): boolean => instance.recipe.wiring === recipe.wiring;
    const feeds = [...this.working.keys()].filter((feed) => isOwn(feed) && feed.inHand !== undefined);
    return (feeds.find(({ instance }) => instance.recipe === recipe) ?? feeds[0])?.inHand;
  }

  /** What the installers have of these files is live from now on. */
  commit(locations: readonly string[]): void {
    const feeds = this.newestFirst();
    for (const location of locations) {
      const feed = feeds.find((each) => each.has(location));
      const version = feed?.versionOf(location);
      this.touched.delete(location);
      if (!feed || !version) this.live.delete(location);
      else {
        this.live.set(location, version);
        this.acceptedBy.set(version, feed.installer);
      }
    }
  }

  problems(): Problem[] {
    return this.feeds.flatMap((feed) => feed.problems());
  }

  private async prepare(instance: Instance): Promise<InstallerFeed> {
    const feed = new InstallerFeed(instance, this.context);
    instance.restarted?.add(() => {
      feed.startOver();
      this.catchUp();
    });
    // The host's own installer has no callers to keep from a half-filled state, and its files may be thousands.
    // Nor has a last resort at its first start, where many large files would together pass the deadline for activating.
    const isFirst = !this.feeds.some(({ installer }) => installer === feed.installer);
    if (instance.isHostsOwn || (feed.isLastResort && isFirst)) return feed;
    this.successors.add(feed);
    await this.run(feed);
    return feed;
  }

  /** Forgets the successors that have been given up, or whose publication is complete. */
  private currentSuccessors(): Set<InstallerFeed> {
    for (const feed of this.successors) {
      const { closing, state } = feed.instance;
      if (closing || state === 'stopping' || state === 'stopped' || this.feeds.includes(feed))
        this.successors.delete(feed);
    }
    return this.successors;
  }

  private newestFirst(): InstallerFeed[] {
    return [...this.currentSuccessors(), ...this.feeds];
  }

  private claimedBy(feed: InstallerFeed): LooseFile[] {
    if (this.feeds.includes(feed)) return this.files.all.filter((file) => this.claimantOf(file) === feed);
    const rivals = [feed, ...this.feeds.filter(({ installer }) => installer !== feed.installer)];
    rivals.sort((a, b) => compareComponents(a.instance.component, b.instance.component));
    return this.files.all.filter(({ name }) => strongestClaim(name, rivals) === feed);
  }

  private claimantOf(file: LooseFile): InstallerFeed | null {
    let claimant = this.claims.get(file);
    if (claimant === undefined) this.claims.set(file, (claimant = strongestClaim(file.name, this.feeds) ?? null));
    return claimant;
  }

  private catchUp(): void {
    for (const feed of this.newestFirst()) {
      const work = this.working.get(feed);
      if (work) work.again = true;
      else void this.run(feed);
    }
  }

  private async run(feed: InstallerFeed): Promise<void> {
    const work = { again: true };
    this.working.set(feed, work);
    const lease = this.leases.take();
    lease.add(feed.instance);
    while (work.again && !feed.instance.closing) {
      work.again = false;
      await feed.deliver(this.claimedBy(feed), this.files);
    }
    lease.release();
    this.working.delete(feed);
    this.progressed.notify();
  }
}
