import { NO_METADATA, wantsMetadata, type BundleStatus, type Framework } from '../../framework/index.js';
import { Listeners } from '../../async/listeners.js';
import type { Log } from '../../reporting/log.js';
import type { Problem } from '../../reporting/problems.js';
import { UnusedLog } from './unused-log.js';

/** What became of a bundle. */
export interface BundleEvent {
  readonly bundle: string;
  readonly outcome: 'installed' | 'updated' | 'failed' | 'removed';
}

/** Changes come in bursts, and a state that lasts no longer than this is not worth a line. */
const QUIET_MS = 50;
/** A burst that goes on for longer is looked at meanwhile. */
const LONGEST_BURST_MS = 250;

interface Seen {
  readonly status: BundleStatus;
  readonly runnable?: WeakRef<object>;
}

/** Logs each change of a bundle's state, each problem and each unused file, once. */
export class BundleLog {
  readonly events = new Listeners<BundleEvent>();
  private seen = new Map<string, Seen>();
  private problemsSeen = new Set<string>();
  private readonly unused: UnusedLog;
  private timer?: NodeJS.Timeout;
  private burstBegan = 0;
  private closed = false;

  constructor(
    private readonly framework: Framework,
    private readonly problems: () => Problem[],
    private readonly log: Log,
  ) {
    this.unused = new UnusedLog(framework, log);
  }

  lookSoon(): void {
    if (this.closed) return;
    if (!this.timer) this.burstBegan = performance.now();
    else if (performance.now() - this.burstBegan > LONGEST_BURST_MS) return;
    clearTimeout(this.timer);
    this.timer = setTimeout(() => this.look(), QUIET_MS).unref();
  }

  look(): void {
    clearTimeout(this.timer);
    this.timer = undefined;
    const before = this.seen;
    this.seen = new Map();
    for (const status of this.framework.bundles()) {
      const earlier = before.get(status.name);
      before.delete(status.name);
      const runnable = this.framework.leases.snapshot.bundles.get(status.name)?.runnable;
      if (!this.framework.hasSettled(status.name)) {
        if (earlier) this.seen.set(status.name, earlier);
        continue;
      }
      this.seen.set(status.name, { status, runnable: runnable && new WeakRef(runnable) });
      this.report(status, earlier?.status, earlier?.runnable?.deref() !== runnable);
    }
    for (const bundle of before.keys()) {
      this.log.info(`Bundle "${bundle}" was removed`, { bundle });
      this.events.notify({ bundle, outcome: 'removed' });
    }
    // While readers are still arriving, a file may be with one that is not meant for it.
    if (!this.framework.hasSettledOnce || this.framework.isReading) return;
    const problems = this.problems();
    for (const { message } of problems) if (!this.problemsSeen.has(message)) this.log.error(message);
    this.problemsSeen = new Set(problems.map(({ message }) => message));
    void this.unused.look();
  }

  close(): void {
    this.closed = true;
    clearTimeout(this.timer);
  }

  private report(now: BundleStatus, earlier: BundleStatus | undefined, replaced: boolean): void {
    const { name: bundle, version, state, error, reason, shipped } = now;
    const isNew = replaced || error !== earlier?.error;
    const { source } = this.framework.table.selection.candidates.get(bundle)?.generation ?? {};
    if (isNew && source && wantsMetadata(source))
      this.log.warn(`Bundle "${bundle}" may not work. ${NO_METADATA}`, { bundle });
    if (error !== undefined && error !== earlier?.error) {
      if (!this.framework.hasLoggedError(bundle)) this.log.error(error, { bundle });
      else if (state === 'active') this.log.warn(`Bundle "${bundle}" goes on with version ${version}`, { bundle });
      this.events.notify({ bundle, outcome: 'failed' });
    }
    if (state === 'failed' || (state === earlier?.state && reason === earlier.reason && !replaced)) return;
    const updated = state === 'active' && earlier?.state === 'active';
    const line = updated ? `Bundle "${bundle}" was updated to ${version}` : `Bundle "${bundle}" ${version} is ${state}`;
    const level = state === 'waiting' ? 'warn' : shipped && !earlier ? 'debug' : 'info';
    this.log[level](reason === undefined ? line : `${line}. ${reason}`, { bundle });
    if (state === 'active' && replaced) this.events.notify({ bundle, outcome: updated ? 'updated' : 'installed' });
  }
}
