import { withDeadline } from '../../async/deadline.js';
import type { Listeners } from '../../async/listeners.js';
import { keyOf, type Objection, type Problem, type Subject, type SubjectKey } from '../../reporting/problems.js';
import type { BundleCandidate } from '../generations/generations.js';
import { SAID, type FileVersion } from '../files/file-version.js';
import type { Updates } from '../live/judge.js';
import type { Overlay } from '../sources/overlay.js';
import { NO_VERSION } from '../manifest/version.js';
import type { DeployPolicy, Inventory } from '../sources/inventory.js';
import { sha256 } from '../sources/content-hash.js';
import { locationOf } from '../sources/paths.js';
import { SIGNATURE_FILE } from '../sources/signature.js';
import { fileAt, idOf, pathWithin, type Content } from './content.js';
import { Keeper, type HistoryLimits } from './keeper.js';
import {
  approval,
  approvalOf,
  folderOf,
  FORMAT,
  heldMark,
  historyRecord,
  markOf,
  RECORD_FILE,
  type Approval,
  type HeldMark,
  type KeptVersion,
} from './record.js';
import { bundleLocations, LastGoodVersions } from './last-good.js';
import { Notices } from './notices.js';
import { HistoryStore } from './store.js';

/** A version that has been live, as `GET /api/bundles/:name/history` gives it. */
export interface PastVersion {
  readonly id: string;
  readonly version: string;
  /** When it went live. */
  readonly at: string;
  /** Who deployed or approved it, if the host was told. */
  readonly by?: string;
  readonly running: boolean;
}

export interface KeptContent {
  readonly form: KeptVersion['form'];
  /** Where it last ran, as an absolute path, if the history knows. */
  readonly path?: string;
  readonly files: ReadonlyMap<string, Uint8Array>;
}

export interface HistoryOptions {
  readonly folder: string;
  /** The watched folders. */
  readonly folders: readonly string[];
  readonly limits: () => HistoryLimits & { readonly folder?: string };
  /** What replicas share, and those who can only write to the watched folders do not know. */
  readonly secrets: () => readonly string[];
  /** What runs of a bundle or file, and what its path offers in place of that. */
  running(this: void, subject: Subject): Content | undefined;
  offered(this: void, subject: Subject): Content | undefined;
  /** The files of a bundle that wait to go live with what their far sides have said since. */
  news(this: void, bundle: string): readonly FileVersion[];
}

/** A bundle or loose file that does not work at start, or is to be compared with its last version in any case. */
export interface Doubt {
  readonly kind: Subject['kind'];
  readonly location: string;
  /** Absent if it could not be read. */
  readonly content?: Content;
}

/** A disk that does not answer must not keep the host from starting or stopping. */
const PATIENCE_MS = 30_000;
const A_REPLICA = 'another replica';

/** Each instance of a bundle may have far sides of its own. */
const placeOf = ({ file, setup }: FileVersion): string =>
  setup.name === undefined ? file.location : `${file.location}#${setup.name}`;

/** The versions that have been live, what is held back and what is approved, in a folder that replicas may share. */
export class History {
  readonly problemsChanged: Listeners;
  private readonly store: HistoryStore;
  private readonly notices: Notices;
  private readonly keeper: Keeper;
  private readonly keptBundles = new Map<string, { content: WeakRef<Content>; location: string }>();
  private bundlesOnDisk = new Set<string>();
  private filesOnDisk = new Set<string>();
  /** The file of each mark that this host has written, and the objection that it was written for. */
  private readonly marks = new Map<SubjectKey, { file: string; objection?: Objection }>();
  private readonly authors = new Map<SubjectKey, string>();
  /** The approvals given on this host, which count even if the history cannot be written. */
  private readonly approvals = new Map<SubjectKey, Approval>();
  private isFollowing = false;

  constructor(private readonly options: HistoryOptions) {
    this.store = new HistoryStore(options.folder);
    this.notices = new Notices(options.folders[0] ?? options.folder, options.secrets);
    this.keeper = new Keeper(this.store, options.limits);
    this.problemsChanged = this.store.problemsChanged;
  }

  problems(): Problem[] {
    return this.store.problems();
  }

  /** The last good versions, if one of them is needed: because an update was held back, or a doubted one has changed. */
  async lastGood(doubts: readonly Doubt[], inventory: Inventory, policy: DeployPolicy): Promise<Overlay | undefined> {
    if (this.options.limits().keep === 0) return undefined;
    const lastGood = new LastGoodVersions(this.store, (location) => this.pathOf(location));
    const find = async (): Promise<Overlay | undefined> => {
      let isNeeded = (await this.store.list('held')).length > 0;
      for (const { kind, location, content } of doubts) {
        if (isNeeded) break;
        const kept = (await (kind === 'bundle' ? lastGood.ofBundle(location) : lastGood.ofFile(location)))?.versions[0];
        isNeeded = kept !== undefined && (!content || idOf(content) !== kept.id);
      }
      return isNeeded ? lastGood.load(inventory, policy) : undefined;
    };
    return withDeadline(find(), PATIENCE_MS, () => '').catch(() => {
      this.store.report(
        '.',
        'the history could not be read in time, so a broken file has no last good version. Check its disk.',
      );
      return undefined;
    });
  }

  /** From now on, all that goes live is kept. */
  follow(inventory: Inventory, files: readonly FileVersion[]): void {
    this.isFollowing = true;
    this.noteInventory(inventory);
    this.keeper.start(new Set([...this.bundlesOnDisk, ...this.filesOnDisk].map((location) => this.pathOf(location))));
    for (const version of files) this.noteFile(version);
  }

  /** Removes the marks of what is not stuck on this host. Call it once all that the folders hold has been judged. */
  removeOutdatedMarks(): void {
    this.keeper.enqueue('held', async () => {
      for (const file of (await this.store.list('held')).map((name) => `held/${name}`))
        if (![...this.marks.values()].some((mark) => mark.file === file)) await this.store.remove(file);
    });
  }

  /** Takes the last good version from all that has left the folders. */
  noteInventory(inventory: Inventory): void {
    if (!this.isFollowing) return;
    const bundles = new Set(bundleLocations(inventory));
    const files = new Set(inventory.files.map(({ location }) => location));
    for (const location of this.bundlesOnDisk)
      if (!bundles.has(location)) this.keeper.endBundleAt(this.pathOf(location));
    for (const name of this.filesOnDisk)
      if (!files.has(name)) this.keeper.end(this.stored({ kind: 'file', name }), this.pathOf(name));
    [this.bundlesOnDisk, this.filesOnDisk] = [bundles, files];
  }

  noteFile(content: FileVersion): void {
    const location = placeOf(content);
    if (this.isFollowing) this.keep({ kind: 'file', name: location }, location, content, NO_VERSION.text);
  }

  /** What a far side had said to the last good version of a file. */
  async saidTo(version: FileVersion, name: string): Promise<string | undefined> {
    if (this.options.limits().keep === 0) return undefined;
    const record = await this.store.record(folderOf(this.stored({ kind: 'file', name: placeOf(version) })));
    const kept = record?.path === undefined ? undefined : record.versions[0];
    const bytes = record && kept && (await this.store.filesOf(record, kept))?.get(SAID + name);
    return bytes && Buffer.from(bytes).toString();
  }

  /** Keeps each bundle that works, unless it has been kept as it is. `versionOf` gives nothing for one that does not. */
  noteBundles(candidates: ReadonlyMap<string, BundleCandidate>, versionOf: (name: string) => string | undefined): void {
    if (!this.isFollowing) return;
    for (const [name, { location }] of this.keptBundles) {
      if (candidates.get(name)?.shipped === false) continue;
      this.keptBundles.delete(name);
      this.keeper.end({ kind: 'bundle', name }, this.pathOf(location));
    }
    for (const { name, location, shipped } of candidates.values()) {
      const content = shipped ? undefined : this.options.running({ kind: 'bundle', name });
      const kept = this.keptBundles.get(name);
      const version = content && (kept?.content.deref() !== content || kept.location !== location) && versionOf(name);
      if (!version) continue;
      this.keptBundles.set(name, { content: new WeakRef(content), location });
      this.keep({ kind: 'bundle', name }, location, content, version);
    }
  }

  /** Marks the updates that are stuck, so that a host which starts later does not take them as they are. */
  noteUpdates(updates: Updates, objectionTo: (subject: Subject) => Objection | undefined): void {
    if (!this.isFollowing) return;
    for (const [key, { file }] of this.marks) {
      if (updates.has(key)) continue;
      this.marks.delete(key);
      this.keeper.enqueue(file, () => this.store.remove(file));
    }
    for (const [key, update] of updates) {
      if (update.state !== 'stuck' || update.effect !== 'replaces') continue;
      const found = objectionTo(update);
      const objection = found?.code === 'BREAKS_CALLERS' && !found.isProvisional ? found : undefined;
      if (this.marks.has(key) && this.marks.get(key)?.objection === objection) continue;
      const [subject, id] = [this.stored(update), objection && this.offeredId(update)];
      const file = markOf(subject);
      this.marks.set(key, { file, objection });
      this.keeper.enqueue(file, async () => {
        // A refusal that is only repeated keeps its age, and so runs out.
        const earlier = this.store.readNow(file, heldMark)?.refusal;
        const message = objection?.reason ?? '';
        const isRepeated = earlier?.id === id && earlier?.message === message;
        const refusal = isRepeated || id === undefined ? earlier : { id, message, at: new Date().toISOString() };
        await this.store.write(file, { format: FORMAT, ...subject, refusal } satisfies HeldMark);
      });
    }
  }

  /** Names who is behind the next version of a bundle or file to go live. */
  credit(subject: Subject, by: string | undefined): void {
    if (by === undefined) this.authors.delete(keyOf(subject));
    else this.authors.set(keyOf(subject), by);
  }

  /** The same for an approved update that is going live. If it is only a bundle's news, those files are what is kept. */
  creditApprover(subject: Subject, by: string): void {
    const files = this.newsOf(subject).map((each): Subject => ({ kind: 'file', name: placeOf(each) }));
    for (const each of files.length > 0 ? files : [subject]) this.credit(each, by);
  }

  /** Records that the offered version may go live although it breaks callers. */
  async approve(subject: Subject, by: string): Promise<void> {
    const given: Approval = { format: FORMAT, id: this.offeredId(subject) ?? '', by, at: new Date().toISOString() };
    const file = approvalOf(this.stored(subject), given.id);
    this.approvals.set(keyOf(subject), given);
    this.keeper.enqueue(file, () => this.store.write(file, given));
    await this.flushBriefly();
  }

  /** Tells the replicas that share only the watched folder that the offered version was let through `at`. */
  async announce(subject: Subject, by: string, at: string): Promise<void> {
    if (this.options.limits().folder !== undefined) return;
    await this.notices.announce(this.stored(subject), this.offeredId(subject) ?? '', by, at);
  }

  /**
   * Asks the replicas that share only the watched folder whether they run what this one has `held` for its callers'
   * sake, and answers their questions. One that knew of no caller cannot go back, so the others must follow it.
   */
  async compareWithReplicas(held: readonly Subject[]): Promise<void> {
    const { notices, options } = this;
    if (!this.isFollowing || options.limits().folder !== undefined) return;
    for (const { kind, name, id } of await notices.questions()) {
      const subject = this.located({ kind, name });
      const running = options.running(subject);
      const isRunning = running !== undefined && idOf(running) === id;
      if (isRunning) await notices.answer({ kind, name }, id, A_REPLICA);
      if (isRunning || this.offeredId(subject) !== id) await notices.withdraw({ kind, name });
    }
    for (const subject of held) await notices.ask(this.stored(subject), this.offeredId(subject) ?? '');
  }

  /** Who has approved the offered version, or has put it live on another replica, which this one must then follow. */
  approverOf(subject: Subject): string | undefined {
    const [id, stored, own] = [this.offeredId(subject), this.stored(subject), this.approvals.get(keyOf(subject))];
    if (id === undefined) return undefined;
    const approved = own?.id === id ? own : this.store.readNow(approvalOf(stored, id), approval);
    if (approved) return approved.by;
    const kept = this.store.readNow(`${folderOf(stored)}/${RECORD_FILE}`, historyRecord)?.versions ?? [];
    const running = this.options.running(subject);
    if (kept[0]?.id === id && running && kept.slice(1).some((each) => each.id === idOf(running)))
      return kept[0].by ?? A_REPLICA;
    // An announcement is used up once its version has been live here.
    const announced = this.notices.announced(stored);
    const isDue = announced?.id === id && !kept.some((each) => each.id === id && each.at >= announced.at);
    return isDue ? announced.by : undefined;
  }

  /** When the offered version was last approved or deployed, or went live as the last good one, here or on a replica. */
  acceptedAt(subject: Subject): string | undefined {
    const [id = '', stored] = [this.offeredId(subject), this.stored(subject)];
    return [
      this.approvals.get(keyOf(subject)),
      this.store.readNow(approvalOf(stored, id), approval),
      this.notices.sealed(stored),
      this.store.readNow(`${folderOf(stored)}/${RECORD_FILE}`, historyRecord)?.versions[0],
    ]
      .flatMap((each) => (each?.id === id ? each.at : []))
      .sort()
      .at(-1);
  }

  /** The kept versions that bear a signature, newest first. Replicas that share the history have added theirs. */
  signedVersions(subject: Subject): Pick<KeptVersion, 'id' | 'version' | 'at'>[] {
    if (this.options.limits().keep === 0) return [];
    const kept = this.store.readNow(`${folderOf(this.stored(subject))}/${RECORD_FILE}`, historyRecord)?.versions ?? [];
    return kept.filter(({ files }) => files.some(({ name }) => name === SIGNATURE_FILE));
  }

  /** Why the offered version was held back for its callers' sake, by a replica that may know them better. */
  refusalOf(subject: Subject): HeldMark['refusal'] {
    const refusal = this.store.readNow(markOf(this.stored(subject)), heldMark)?.refusal;
    return refusal && refusal.id === this.offeredId(subject) ? refusal : undefined;
  }

  /** The kept versions, newest first, or nothing if there is no record. */
  async versions(subject: Subject): Promise<PastVersion[] | undefined> {
    await this.flushBriefly();
    const record = await this.store.record(folderOf(this.stored(subject)));
    const running = this.options.running(subject);
    return record?.versions.map(({ id, version, at, by }) => ({
      id,
      version,
      at,
      by,
      running: !!running && idOf(running) === id,
    }));
  }

  /** The bundles and loose files that have been removed, and can be brought back. */
  async removed(): Promise<Subject[]> {
    await this.flushBriefly();
    return this.keeper.removed().map((stored) => this.located(stored));
  }

  /** The files of a kept version, unless they are damaged. */
  async contentOf(subject: Subject, id: string): Promise<KeptContent | undefined> {
    const stored = this.stored(subject);
    const kept = (await this.store.record(folderOf(stored)))?.versions.find((each) => each.id === id);
    const files = kept && (await this.store.filesOf(stored, kept));
    return files && { form: kept.form, path: kept.path && fileAt(this.options.folders, kept.path), files };
  }

  /** Finishes what is being kept. */
  async close(): Promise<void> {
    this.isFollowing = false;
    await withDeadline(this.keeper.close(), PATIENCE_MS, () => '').catch(() => {});
  }

  /** Waits a little for what has gone live to be written, so that a replica finds it. */
  flushBriefly(): Promise<void> {
    return withDeadline(this.keeper.flush(), 2000, () => '').catch(() => {});
  }

  private keep(subject: Subject, location: string, content: Content, version: string): void {
    const by = this.authors.get(keyOf(subject));
    this.authors.delete(keyOf(subject));
    this.keeper.keep({ subject: this.stored(subject), path: this.pathOf(location), content, version, by });
  }

  private offeredId(subject: Subject): string | undefined {
    const content = this.options.offered(subject);
    const news = this.newsOf(subject);
    // An approval of one answer must not let every later one through.
    if (content && news.length > 0) return sha256([content, ...news].map(idOf).join()).slice(0, 16);
    return content && idOf(content);
  }

  private newsOf({ kind, name }: Subject): readonly FileVersion[] {
    return kind === 'bundle' ? this.options.news(name) : [];
  }

  private pathOf(location: string): string {
    return pathWithin(this.options.folders, location);
  }

  private located({ kind, name }: Subject): Subject {
    return { kind, name: kind === 'file' ? locationOf(fileAt(this.options.folders, name)) : name };
  }

  /** A subject as the history names it, which for a file is the same wherever a replica has mounted its folder. */
  private stored({ kind, name }: Subject): Subject {
    return { kind, name: kind === 'file' ? this.pathOf(name) : name };
  }
}
