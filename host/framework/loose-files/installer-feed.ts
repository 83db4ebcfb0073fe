import { types } from 'node:util';
import type { Artifact, IArtifactInstaller } from '../../../sdk/index.js';
import type { Instance } from '../components/instance.js';
import { formatDuration, withDeadline } from '../../async/deadline.js';
import type { LooseFile } from '../sources/inventory.js';
import { logFault } from '../runtime/faults.js';
import type { Log } from '../../reporting/log.js';
import { messageOf, type Problem } from '../../reporting/problems.js';
import { TimeSlice } from '../../async/time-slice.js';
import { toPatterns, type NamePattern } from './claims.js';
import { folderNameOf, ReferredFiles } from './referred-files.js';
import type { LooseFiles } from './siblings.js';

interface Delivery {
  /** The file and its siblings, as they were last sent to the installer. */
  sent: readonly LooseFile[];
  siblingPatterns: readonly NamePattern[];
  /** The other files that the installer asked for when it was last sent this one. */
  referred?: ReferredFiles;
  /** The installer does not recognize the file. */
  passedOver?: boolean;
  /** The last version that the installer accepted. */
  good?: Artifact;
  /** `good` may depend on other files, so the same bytes need not mean the same content. */
  goodRefers?: boolean;
  /** The installer no longer has `good`. */
  lost?: boolean;
}

const sameBytes = (a: Uint8Array | undefined, b: Uint8Array): boolean => a !== undefined && Buffer.compare(a, b) === 0;

function sameContent(a: Artifact | undefined, b: Artifact): boolean {
  if (!a || !sameBytes(a.bytes, b.bytes) || Object.keys(a.siblings).length !== Object.keys(b.siblings).length)
    return false;
  return Object.entries(b.siblings).every(([name, bytes]) => sameBytes(a.siblings[name], bytes));
}

/** Keeps one installer in step with the files that it has claimed, one change at a time. */
export class InstallerFeed {
  readonly patterns: readonly NamePattern[];
  /** Installers that were shipped after the first release rank below zero, so that an upgrade displaces nobody's. */
  readonly isLastResort: boolean;
  private readonly deliveries = new Map<string, Delivery>();
  /** Why files were refused, by location. */
  private readonly errors = new Map<string, string>();

  constructor(
    readonly instance: Instance,
    private readonly deadlineMs: () => number,
    private readonly log: Log,
  ) {
    const patterns = instance.use((installer: IArtifactInstaller) => installer.getPatterns());
    this.patterns = toPatterns(patterns, 'getPatterns');
    this.isLastResort = instance.component.deployment.shipped && instance.component.ranking < 0;
  }

  hasPassedOver(location: string): boolean {
    return this.deliveries.get(location)?.passedOver === true;
  }

  problems(): Problem[] {
    return [...this.errors].map(([location, message]) => ({ location, message }));
  }

  /** `predecessor` lends its last good versions, so that updating an installer loses nothing to a broken file. */
  async deliver(claimed: readonly LooseFile[], files: LooseFiles, predecessor?: InstallerFeed): Promise<void> {
    const slice = new TimeSlice();
    for (const file of claimed) {
      if (slice.isOver) await slice.pause();
      if (this.instance.closing) return;
      if (this.hasChanged(file, files)) await this.send(file, files, predecessor?.deliveries.get(file.location)?.good);
    }
    // After the installs, so that a file which was only renamed leaves no gap.
    if (!(await this.removeAllBut(claimed))) return;
    // A file may have been refused only because one that has now gone was in its way.
    for (const file of claimed) {
      if (this.errors.has(file.location) && !this.instance.closing) await this.send(file, files);
    }
  }

  /** The installer has lost what it was given, so the next delivery gives it everything. */
  startOver(): void {
    for (const delivery of this.deliveries.values()) Object.assign(delivery, { sent: [], lost: true });
  }

  private hasChanged(file: LooseFile, files: LooseFiles): boolean {
    const delivery = this.deliveries.get(file.location);
    if (!delivery || delivery.referred?.differIn(files)) return true;
    const now = [file, ...files.siblingsOf(file, delivery.siblingPatterns)];
    return now.length !== delivery.sent.length || now.some((each, at) => each !== delivery.sent[at]);
  }

  /** Whether anything was uninstalled. */
  private async removeAllBut(claimed: readonly LooseFile[]): Promise<boolean> {
    const present = new Set(claimed.map(({ location }) => location));
    let removed = false;
    for (const [location, { good }] of this.deliveries) {
      if (present.has(location) || this.instance.closing) continue;
      this.deliveries.delete(location);
      this.errors.delete(location);
      if (!good) continue;
      removed = true;
      await this.ask('uninstall', (installer) => installer.uninstall(location)).catch((error: unknown) =>
        logFault(this.log.child({ bundle: this.instance.bundle }), `Uninstalling ${location} failed`, error),
      );
    }
    return removed;
  }

  private async send(file: LooseFile, files: LooseFiles, inherited?: Artifact): Promise<void> {
    const { location, name } = file;
    const known = this.deliveries.get(location);
    const delivery = known ?? { sent: [], siblingPatterns: [] };
    this.deliveries.set(location, delivery);
    delivery.sent = [file];
    delivery.passedOver = false;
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
      const siblings: [string, Uint8Array][] = [];
      for (const sibling of siblingFiles) siblings.push([sibling.name, await sibling.read()]);
      const bytes = await this.readIfRecognized(file, (delivery.good ?? inherited) !== undefined);
      delivery.passedOver = bytes === undefined;
      if (bytes) {
        const content = { location, name, bytes, siblings: Object.fromEntries(siblings) };
        const isInstalled = !delivery.lost && !delivery.goodRefers && sameContent(delivery.good, content);
        delivery.referred = undefined;
        if (!isInstalled) {
          const referred = (delivery.referred = new ReferredFiles(file, files));
          const artifact = { ...content, folderName: folderNameOf(file), readFile: referred.read };
          await this.install(artifact, delivery).finally(() => referred.close());
          delivery.goodRefers = referred.count > 0;
        }
      }
      this.errors.delete(location);
    } catch (error) {
      const message = messageOf(error);
      this.errors.set(location, message.includes(name) ? message : `${location}: ${message}`);
      const lastGood = delivery.lost ? delivery.good : inherited;
      if (lastGood) await this.install(lastGood, delivery).catch(() => {});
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

  private async install(content: Artifact, delivery: Delivery): Promise<void> {
    await this.ask('install', (installer) => installer.install(content));
    delivery.good = content;
    delivery.goodRefers = true;
    delivery.lost = false;
  }

  private async ask(method: string, question: (installer: IArtifactInstaller) => unknown): Promise<unknown> {
    const limit = this.deadlineMs();
    const late = (): string =>
      `${method}() of "${this.instance.component.name}" did not finish within ${formatDuration(limit)}. ` +
      'Mend it, or raise limits.activateMs.';
    const answer = this.instance.use(question);
    return types.isPromise(answer) ? await withDeadline(answer, limit, late) : answer;
  }
}
