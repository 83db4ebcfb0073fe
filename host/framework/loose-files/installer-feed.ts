import { types } from 'node:util';
import type { IArtifactInstaller } from '../../../sdk/index.js';
import type { Instance } from '../components/instance.js';
import { formatDuration, withDeadline } from '../../async/deadline.js';
import type { LooseFile } from '../sources/inventory.js';
import { logFault } from '../runtime/faults.js';
import type { Log } from '../../reporting/log.js';
import { messageOf, type Problem } from '../../reporting/problems.js';
import { TimeSlice } from '../../../sdk/time-slice.js';
import { toPatterns, type NamePattern } from './claims.js';
import { sameContent, sameVersion, type FileVersion } from './file-version.js';
import { folderNameOf, ReferredFiles } from './referred-files.js';
import type { LooseFiles } from './siblings.js';

interface Delivery {
  /** The file and its siblings, as they were last sent to the installer. */
  sent: readonly LooseFile[];
  siblingPatterns: readonly NamePattern[];
  /** The last inventory in which those were found unchanged. */
  unchangedIn?: LooseFiles;
  /** The other files that the installer asked for when it was last sent this one. */
  referred?: ReferredFiles;
  /** The installer does not recognize the file. */
  passedOver?: boolean;
  /** The version that the installer has. */
  good?: FileVersion;
  /** The same bytes again need not mean `good`: it depends on other files, or a later install has failed. */
  mustReinstall?: boolean;
  /** The installer no longer has `good`. */
  lost?: boolean;
  /** What was sent in place of the file. */
  substitute?: FileVersion | null;
}

/** What all feeds share. */
export interface FeedContext {
  readonly log: Log;
  deadlineMs(): number;
  /** The live version of a file, if this feed's installer, or an earlier generation of it, accepted that. */
  liveVersion(location: string, feed: InstallerFeed): FileVersion | undefined;
  /** What is to be installed in place of a file. `null` stands for nothing at all. */
  substituteFor(location: string): FileVersion | null | undefined;
  /** The feed is about to change what its installer has of a file. */
  touch(location: string, feed: InstallerFeed): void;
}

/** Keeps one installer in step with the files that it has claimed, one change at a time. */
export class InstallerFeed {
  readonly patterns: readonly NamePattern[];
  /** Installers that were shipped after the first release rank below zero, so that an upgrade displaces nobody's. */
  readonly isLastResort: boolean;
  /** The same for every generation of the installer. */
  readonly installer: string;
  /** The file that is being installed or uninstalled. */
  inHand?: string;
  private readonly deliveries = new Map<string, Delivery>();
  /** Why files were refused, by location. */
  private readonly errors = new Map<string, string>();

  constructor(
    readonly instance: Instance,
    private readonly context: FeedContext,
  ) {
    this.installer = JSON.stringify([instance.bundle, instance.component.name]);
    const patterns = instance.use((installer: IArtifactInstaller) => installer.getPatterns());
    this.patterns = toPatterns(patterns, 'getPatterns');
    this.isLastResort = instance.component.deployment.shipped && instance.component.ranking < 0;
  }

  hasPassedOver(location: string): boolean {
    return this.deliveries.get(location)?.passedOver === true;
  }

  has(location: string): boolean {
    return this.deliveries.has(location);
  }

  versionOf(location: string): FileVersion | undefined {
    return this.deliveries.get(location)?.good;
  }

  hasRefused(location: string): boolean {
    return this.errors.has(location);
  }

  /** The locations that `deliver` would install or uninstall. */
  outdated(claimed: readonly LooseFile[], files: LooseFiles): string[] {
    const present = new Set(claimed.map(({ location }) => location));
    const changed = claimed.filter((file) => this.hasChanged(file, files)).map(({ location }) => location);
    return [...changed, ...[...this.deliveries.keys()].filter((location) => !present.has(location))];
  }

  problems(): Problem[] {
    return [...this.errors].map(([location, message]) => ({ location, message }));
  }

  async deliver(claimed: readonly LooseFile[], files: LooseFiles): Promise<void> {
    const slice = new TimeSlice();
    for (const file of claimed) {
      if (slice.isOver) await slice.pause();
      if (this.instance.closing) return;
      if (this.hasChanged(file, files)) await this.send(file, files);
    }
    // After the installs, so that an installer sees no gap when a file is only renamed.
    if (!(await this.removeAllBut(claimed))) return;
    // A file may have been refused only because one that has now gone was in its way.
    for (const file of claimed) {
      if (this.errors.has(file.location) && !this.instance.closing) await this.send(file, files);
    }
  }

  /** The installer has lost what it was given, so the next delivery gives it everything. */
  startOver(): void {
    for (const delivery of this.deliveries.values())
      Object.assign(delivery, { sent: [], unchangedIn: undefined, lost: true });
  }

  /** Has the next delivery offer the refused files again. It gives whether there are any. */
  offerRefusedAgain(): boolean {
    for (const location of this.errors.keys())
      Object.assign(this.deliveries.get(location) ?? {}, { sent: [], unchangedIn: undefined });
    return this.errors.size > 0;
  }

  private hasChanged(file: LooseFile, files: LooseFiles): boolean {
    const delivery = this.deliveries.get(file.location);
    if (!delivery || delivery.substitute !== this.context.substituteFor(file.location)) return true;
    if (delivery.referred?.differIn(files)) return true;
    if (delivery.unchangedIn === files) return false;
    const now = [file, ...files.siblingsOf(file, delivery.siblingPatterns)];
    const isSame = now.length === delivery.sent.length && now.every((each, at) => each === delivery.sent[at]);
    // What a file refers to is not known until its install has ended, so that is compared each time.
    if (isSame) delivery.unchangedIn = files;
    return !isSame;
  }

  /** Whether anything was uninstalled. */
  private async removeAllBut(claimed: readonly LooseFile[]): Promise<boolean> {
    const present = new Set(claimed.map(({ location }) => location));
    let removed = false;
    for (const [location, delivery] of this.deliveries) {
      if (present.has(location) || this.instance.closing) continue;
      this.context.touch(location, this);
      this.errors.delete(location);
      removed ||= delivery.good !== undefined;
      await this.restore(location, delivery, undefined);
      this.deliveries.delete(location);
    }
    return removed;
  }

  private async send(file: LooseFile, files: LooseFiles): Promise<void> {
    const { location, name } = file;
    const known = this.deliveries.get(location);
    const delivery = known ?? { sent: [], siblingPatterns: [] };
    this.deliveries.set(location, delivery);
    this.context.touch(location, this);
    const substitute = this.context.substituteFor(location);
    Object.assign(delivery, { sent: [file], unchangedIn: undefined, passedOver: false, substitute });
    try {
      if (!known) {
        const patterns = await this.ask(
          'getSiblingPatterns',
          (installer) => installer.getSiblingPatterns?.(name) ?? [],
        );
        delivery.siblingPatterns = toPatterns(patterns, 'getSiblingPatterns');
      }
      const siblingFiles = files.siblingsOf(file, delivery.siblingPatterns);
      delivery.sent = [file, ...siblingFiles];
      if (substitute !== undefined) {
        this.errors.delete(location);
        return await this.restore(location, delivery, substitute ?? undefined);
      }
      const siblings: [string, Uint8Array][] = [];
      for (const sibling of siblingFiles) siblings.push([sibling.name, await sibling.read()]);
      const wasInstalled = (delivery.good ?? this.context.liveVersion(location, this)) !== undefined;
      const bytes = await this.readIfRecognized(file, wasInstalled);
      delivery.passedOver = bytes === undefined;
      const content = bytes && { location, name, bytes, siblings: Object.fromEntries(siblings) };
      const trusted = delivery.lost || delivery.mustReinstall ? undefined : delivery.good;
      if (content) delivery.referred = undefined;
      if (content && !(trusted && sameContent(trusted.artifact, content))) {
        const referred = (delivery.referred = new ReferredFiles(file, files));
        // Spelt out, since a spread with more members is slow, and a start sends every file.
        const artifact = {
          location,
          name,
          bytes: content.bytes,
          siblings: content.siblings,
          folderName: folderNameOf(file),
          readFile: referred.read,
        };
        delivery.mustReinstall = true;
        await this.handOver(location, 'install', (installer) => installer.install(artifact)).finally(() =>
          referred.close(),
        );
        const good = { artifact, referred: await referred.found() };
        Object.assign(delivery, { good, lost: false, mustReinstall: referred.count > 0 });
      }
      this.errors.delete(location);
    } catch (error) {
      const message = messageOf(error);
      this.errors.set(location, message.includes(name) ? message : `${location}: ${message}`);
      await this.restore(location, delivery, this.context.liveVersion(location, this));
    }
  }

  /** Leaves the installer with an earlier version of a file, or with none. */
  private async restore(location: string, delivery: Delivery, version: FileVersion | undefined): Promise<void> {
    if (sameVersion(delivery.good, version) && !(version && delivery.lost)) return;
    try {
      if (version) await this.handOver(location, 'install', (installer) => installer.install(version.artifact));
      else await this.handOver(location, 'uninstall', (installer) => installer.uninstall(location));
      Object.assign(delivery, { good: version, lost: false, mustReinstall: true });
    } catch (error) {
      // The file's own error is the one to show.
      if (!version)
        logFault(this.context.log.child({ bundle: this.instance.bundle }), `Uninstalling ${location} failed`, error);
    }
  }

  /** A file that cannot be read is worth a word only if it looks meant for the installer. */
  private async readIfRecognized(file: LooseFile, wasInstalled: boolean): Promise<Uint8Array | undefined> {
    if (wasInstalled || !this.instance.use((installer: IArtifactInstaller) => 'recognizes' in installer))
      return file.read();
    const recognizes = (bytes: Uint8Array): Promise<unknown> =>
      this.ask('recognizes', (installer) => installer.recognizes?.(file.name, bytes));
    let bytes: Uint8Array;
    try {
      bytes = await file.read();
    } catch (error) {
      if (await recognizes(await file.peek())) throw error;
      return undefined;
    }
    return (await recognizes(bytes)) ? bytes : undefined;
  }

  private async handOver(
    location: string,
    method: string,
    work: (installer: IArtifactInstaller) => unknown,
  ): Promise<void> {
    this.inHand = location;
    await this.ask(method, work).finally(() => (this.inHand = undefined));
  }

  private async ask(method: string, question: (installer: IArtifactInstaller) => unknown): Promise<unknown> {
    const limit = this.context.deadlineMs();
    const late = (): string =>
      `${method}() of "${this.instance.component.name}" did not finish within ${formatDuration(limit)}. ` +
      'Mend it, or raise limits.activateMs.';
    const answer = this.instance.use(question);
    return types.isPromise(answer) ? await withDeadline(answer, limit, late) : answer;
  }
}
