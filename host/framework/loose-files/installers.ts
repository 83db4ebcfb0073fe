import { compareComponents } from '../components/component.js';
import type { Instance, InterfaceContract } from '../components/instance.js';
import type { Leases } from '../components/leases.js';
import type { LooseFile } from '../sources/inventory.js';
import { Listeners } from '../../async/listeners.js';
import type { Log } from '../../reporting/log.js';
import type { Problem } from '../../reporting/problems.js';
import { strongestClaim } from './claims.js';
import { InstallerFeed } from './installer-feed.js';
import { LooseFiles } from './siblings.js';

const INTERFACE = 'IArtifactInstaller';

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
  private files = new LooseFiles([]);
  private feeds: readonly InstallerFeed[] = [];
  /** The feeds at work, and whether something changed again meanwhile. */
  private readonly working = new Map<InstallerFeed, { again: boolean }>();

  constructor(
    private readonly leases: Leases,
    private readonly deadlineMs: () => number,
    private readonly log: Log,
  ) {
    leases.published.add(() => {
      const feeds = leases.snapshot.registry.of(INTERFACE).map(({ facts }) => facts.get(INTERFACE) as InstallerFeed);
      if (feeds.length === this.feeds.length && feeds.every((feed, at) => feed === this.feeds[at])) return;
      this.feeds = feeds;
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

  take(files: readonly LooseFile[]): void {
    const before = this.files.all;
    if (files.length === before.length && files.every((file, at) => file === before[at])) return;
    this.files = new LooseFiles(files);
    this.catchUp();
  }

  problems(): Problem[] {
    return this.feeds.flatMap((feed) => feed.problems());
  }

  private async prepare(instance: Instance): Promise<InstallerFeed> {
    const feed = new InstallerFeed(instance, this.deadlineMs, this.log);
    instance.restarted?.add(() => {
      feed.startOver();
      this.catchUp();
    });
    const predecessor = this.feeds.find(
      (other) => other.instance.bundle === instance.bundle && other.instance.component.name === instance.component.name,
    );
    const rivals = [feed, ...this.feeds.filter((other) => other !== predecessor)].sort((a, b) =>
      compareComponents(a.instance.component, b.instance.component),
    );
    // The host's own installer has no callers to keep from a half-filled state, and its files may be thousands.
    // Nor has a last resort at its first start, where many large files would together pass the deadline for activating.
    const fillsLater = instance.isHostsOwn || (feed.isLastResort && !predecessor);
    if (!fillsLater) await feed.deliver(this.claimedBy(feed, rivals), this.files, predecessor);
    return feed;
  }

  private claimedBy(feed: InstallerFeed, rivals: readonly InstallerFeed[]): LooseFile[] {
    return this.files.all.filter(({ name }) => strongestClaim(name, rivals) === feed);
  }

  private catchUp(): void {
    for (const feed of this.feeds) {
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
      await feed.deliver(this.claimedBy(feed, this.feeds), this.files);
    }
    lease.release();
    this.working.delete(feed);
    this.progressed.notify();
  }
}
