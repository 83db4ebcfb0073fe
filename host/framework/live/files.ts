import { Listeners } from '../../async/listeners.js';
import { sameItems } from '../../async/memo.js';
import { bundleKey, fileKey, type Objection, type SubjectKey } from '../../reporting/problems.js';
import type { Leases } from '../components/leases.js';
import type { Round } from '../components/reconciler.js';
import type { BundlePlacement, Snapshot } from '../components/snapshot.js';
import type { Generation } from '../generations/generations.js';
import type { Update, Updates } from './judge.js';
import type { LooseFile } from '../sources/inventory.js';
import { FileVersion, type Connections, type FileRules, type Reading } from '../files/file-version.js';
import { Documents } from '../files/documents.js';
import type { Setup } from '../manifest/setup.js';
import { Folder } from '../files/folder.js';
import {
  cannotBeComparedWith,
  isSound,
  isToBeRetried,
  readingToList,
  refusalAmong,
  subjectOf,
} from '../files/listing.js';
import { bringsReader, claimantOf, isPublished, readersAmong, type Reader } from '../files/reader.js';
import { Readings } from '../files/readings.js';
import { Uninstaller } from '../files/uninstaller.js';

/** A loose file. An edit goes live when `live` is pointed at `offered`, and is held back by leaving it. */
interface Row {
  offered?: FileVersion;
  live?: FileVersion;
  /** The offer that was last found stuck, until a new one has been compared with it. */
  stuck?: FileVersion;
  /** It was added while the host ran, and no version of it has been found sound yet. */
  isUnproven?: boolean;
}

/** What the table of all subjects knows, and the files need to. */
export interface Circumstances {
  isStarting(): boolean;
  isHeld(key: SubjectKey): boolean;
  isProposed(key: SubjectKey): boolean;
  /** A file has been written again as it was offered before. */
  noteUnchanged(location: string): void;
  rules(this: void): FileRules;
  /** Tries again what was held back because of this subject. */
  retry(key: SubjectKey): void;
  /** Those that a subject's live version keeps, or else the newest. */
  connections(key?: SubjectKey): Connections;
  generationOf(bundle: BundlePlacement | undefined): Generation | undefined;
  setupsOf(generation: Generation): readonly Setup[];
}

/** The versions of the loose files, and of the files that bundles leave to readers. */
export class Files {
  /** A reading has ended. True if it was of a bundle's file, which may decide whether that bundle is wanted. */
  readonly progressed = new Listeners<boolean>();
  /** Calls see a version of a loose file that its reader has found sound. */
  readonly proven = new Listeners<FileVersion>();
  /** The bundles that may not be published before some file has been read, as the last round found them. */
  readonly awaited = new Set<string>();
  readonly documents = new Documents((generation) => this.circumstances.setupsOf(generation));
  private readonly rows = new Map<string, Row>();
  /** The locations that the next round must look at. */
  private readonly unsettled = new Set<string>();
  /** The generations whose files the last round looked at. */
  private followed = new Set<Generation | undefined>();
  private readonly uninstaller: Uninstaller;
  /** The sound readings of edits for whose sake the live version has been read again. */
  private readonly asked = new WeakSet<Reading>();
  private readonly readings: Readings;
  private folder = new Folder([]);
  private readers: readonly Reader[] = [];

  constructor(
    private readonly leases: Leases,
    private readonly circumstances: Circumstances,
  ) {
    const isInUse = (version: FileVersion): boolean => {
      const { offered, live } = this.rows.get(version.file.location) ?? {};
      return (
        version === offered ||
        version === live ||
        (this.followed.has(version.generation) && this.documents.all(version.generation).includes(version))
      );
    };
    this.readings = new Readings(leases, isInUse, circumstances.rules);
    this.uninstaller = new Uninstaller(leases);
    this.uninstaller.done.add((installer) => {
      // Another file may have been refused only because this one was in its way.
      for (const { offered } of this.rows.values())
        if (offered?.reading?.reader === installer && !offered.reading.made) offered.reading = undefined;
      this.lookAgain();
      this.progressed.notify(false);
    });
    this.readings.mended.add(({ generation, file }) => circumstances.retry(subjectOf({ ...file, generation })));
    this.readings.ended.add((version) => {
      const { file, generation, reading } = version;
      if (!generation) this.unsettled.add(file.location);
      // An update of a bundle does not wait for a far side on account of a file that it leaves as it is.
      else if (isToBeRetried(reading))
        version.listed ??= this.liveDocuments(generation).find(
          (each) => version.succeeds(each) && version.hasSameContent(each),
        )?.listed;
      // Descriptions come by the thousand, and a round after each would cost more than reading them.
      const reader = reading?.reader;
      if (!reader?.instance.isHostsOwn || reader.inTurn.pendingCount === 0) this.progressed.notify(!!generation);
    });
  }

  get isBusy(): boolean {
    return this.uninstaller.pending.size > 0 || this.readings.isBusy();
  }

  /** The host's own reader, which takes the XML descriptions, is at work. */
  get isHostBusy(): boolean {
    return this.readings.isBusy((reader) => reader?.instance.isHostsOwn === true);
  }

  /** The loose files that a reader has taken or refused. */
  locations(): string[] {
    const isClaimed = ({ offered, live }: Row): unknown =>
      live?.listed ?? offered?.reading?.made ?? offered?.reading?.refusal;
    return [...this.rows.keys()].filter((location) => isClaimed(this.rows.get(location) as Row));
  }

  offered(location: string): FileVersion | undefined {
    return this.rows.get(location)?.offered;
  }

  /** The version of a loose file that calls see. */
  live(location: string): FileVersion | undefined {
    const { live } = this.rows.get(location) ?? {};
    return live?.listed && live;
  }

  /** The readings of the edits that are on their way. */
  *arriving(): Generator<Reading> {
    const edits = [...this.unsettled].flatMap((location) => this.offered(location) ?? []);
    const documents = [...this.followed].flatMap((generation) => this.documents.of(generation));
    for (const { reading, listed } of [...edits, ...documents]) if (reading?.made && reading !== listed) yield reading;
  }

  readerOf(name: string, isInBundle = false): Reader | undefined {
    return claimantOf(name, isInBundle ? this.readers.filter(({ installed }) => !installed) : this.readers);
  }

  /** Why these versions of one subject cannot go live, as far as their readers tell. */
  objectionTo(versions: readonly (FileVersion | undefined)[], isUpdate: boolean): Objection | undefined {
    const readings = versions.map((version) => version?.reading).filter((reading) => reading !== undefined);
    // This is asked of every subject in every round, and nearly all are sound.
    if (readings.every((reading) => isSound(reading) && !this.asked.has(reading))) return undefined;
    const refusal = refusalAmong(readings);
    if (refusal !== undefined) return { code: 'REFUSED', reason: refusal };
    const edit = readings.find((reading) => this.asked.has(reading));
    const live = edit?.generation ? this.liveDocuments(edit.generation) : [edit && this.live(edit.location)];
    const { location = '', made } =
      versions.find((each) => !each?.listed && isToBeRetried(each?.reading))?.reading ??
      live.find((each) => edit && cannotBeComparedWith(edit, each))?.reading ??
      {};
    if (!made || !isUpdate || this.rows.get(location)?.isUnproven || this.circumstances.isStarting()) return undefined;
    const reason = `${location} cannot be checked yet, so the last good version still runs. ${made.undecided?.reason}`;
    return { code: 'UNDECIDED', reason };
  }

  /** Takes the loose files that are offered now, and gives the locations of those that differ from before. */
  take(files: readonly LooseFile[]): string[] {
    if (sameItems(files, this.folder.all)) return [];
    this.folder = new Folder(files);
    const byLocation = new Map(files.map((file) => [file.location, file]));
    return [...new Set([...this.rows.keys(), ...byLocation.keys()])].filter((location) =>
      this.offer(location, byLocation.get(location)),
    );
  }

  /** The readers, the connections or what is held back have changed. */
  lookAgain(locations: Iterable<string> = this.rows.keys()): void {
    for (const location of locations) this.unsettled.add(location);
  }

  /** Reads again the versions whose reading `test` picks. */
  readAgain(test: (reading: Reading) => boolean): void {
    for (const version of this.inUse()) {
      if (!version.reading || !test(version.reading)) continue;
      this.readings.outdate(version);
      if (!version.generation) this.unsettled.add(version.file.location);
      this.progressed.notify(false);
    }
  }

  /** The versions in use that have been refused. */
  refused(): FileVersion[] {
    return this.inUse().filter(({ reading }) => reading?.refusal !== undefined);
  }

  /**
   * Starts the readings that this round's plan calls for, and gives the loose files that are not live as they are
   * offered. `obstructed` are the generations that the plan lacks only because of their files.
   */
  follow(round: Round, obstructed: readonly Generation[]): Update[] {
    const isAnyReaderStarting = this.chooseReaders(round);
    this.awaited.clear();
    const planned = [...round.plan.values()].map((bundle) => this.circumstances.generationOf(bundle));
    const live = [...round.live.values()].map((bundle) => this.circumstances.generationOf(bundle));
    this.followed = new Set([...planned, ...obstructed, ...live].filter((generation) => generation?.documents.length));
    // At start, thousands of descriptions may be waiting to be read, and every round would go through them all.
    if (this.circumstances.isStarting() && this.isHostBusy) {
      for (const generation of planned)
        if (generation && (this.followed.has(generation) || bringsReader(generation)))
          this.awaited.add(generation.manifest.name);
      return [];
    }
    for (const generation of this.followed) if (generation) this.followBundle(generation, round, isAnyReaderStarting);
    const updates = [...this.unsettled].flatMap((location) => this.followFile(location) ?? []);
    this.releaseUnused();
    return updates;
  }

  /** What calls would see if `snapshot` ran and these updates went live. With `isFinal`, they do. */
  listedWith(snapshot: Snapshot, going: Updates, isFinal = false): Reading[] {
    const readings: Reading[] = [];
    const list = (version: FileVersion, reading: Reading | undefined): void => {
      if (reading) readings.push(reading);
      if (!isFinal) return;
      const isNews = isSound(reading) && !isSound(version.listed);
      const wasAwaited = isToBeRetried(version.listed) && !isToBeRetried(reading);
      version.listed = reading;
      if (wasAwaited) this.progressed.notify(false);
      if (!isNews || version.generation) return;
      Object.assign(this.rows.get(version.file.location) ?? {}, { isUnproven: false });
      this.proven.notify(version);
    };
    for (const [name, bundle] of snapshot.bundles)
      for (const live of this.documents.of(this.circumstances.generationOf(bundle))) {
        const { successor } = live;
        const version = successor && isSound(successor.reading) && going.has(bundleKey(name)) ? successor : live;
        if (bundle.setups.some((each) => each.name === version.setup.name))
          list(version, readingToList(version, snapshot));
      }
    for (const [location, row] of this.rows) {
      const goes = this.unsettled.has(location) && going.has(fileKey(location));
      const version = goes ? row.offered : row.live;
      if (isFinal) row.live = version;
      const mayChange = goes || (this.unsettled.has(location) && (version?.listed ?? version !== row.offered));
      if (version) list(version, mayChange ? readingToList(version, snapshot) : version.listed);
    }
    if (isFinal) this.releaseUnused();
    return readings;
  }

  /** Reads versions that are not offered, such as those of a dry run. Their references are found among `files`. */
  readAside(
    versions: readonly FileVersion[],
    files: readonly LooseFile[],
    connections: Connections = () => undefined,
  ): Promise<Reading[]> {
    const folder = new Folder(files);
    return this.readings.aside(versions, connections, ({ file, generation }) => ({
      reader: this.readerOf(file.name, generation !== undefined),
      live: this.live(file.location),
      folder,
    }));
  }

  close(): void {
    this.rows.clear();
    this.followed.clear();
    this.readings.abortUnused();
  }

  private inUse(): FileVersion[] {
    const loose: (FileVersion | undefined)[] = [];
    for (const { offered, live } of this.rows.values()) loose.push(offered, live);
    return loose.concat([...this.followed].flatMap((each) => this.documents.all(each))).filter((each) => !!each);
  }

  /** The files of the running version of the bundle that `generation` is a version of. */
  private liveDocuments({ manifest }: Generation): FileVersion[] {
    return this.documents.of(this.circumstances.generationOf(this.leases.snapshot.bundles.get(manifest.name)));
  }

  /** An edit is compared with what is live. If that is undecided and the edit is not, it is asked once more first. */
  private awaitsLive(edit: Reading | undefined, live: readonly (FileVersion | undefined)[]): boolean {
    const undecided = live.flatMap((version) => (version && isToBeRetried(version.listed) ? version : []));
    if (!edit || !isSound(edit) || undecided.length === 0) return false;
    if (!this.asked.has(edit)) for (const version of undecided) this.readings.forget(version);
    this.asked.add(edit);
    return undecided.some(({ reading }) => !reading || isSound(reading));
  }

  /** Whether that is a new version. */
  private offer(location: string, file: LooseFile | undefined): boolean {
    const row = this.rows.get(location) ?? { isUnproven: !this.circumstances.isStarting() };
    if (row.offered?.file === file && !row.offered?.isOutdatedIn(this.folder)) return false;
    this.rows.set(location, Object.assign(row, { offered: file && new FileVersion(file).after(row.offered) }));
    this.unsettled.add(location);
    return true;
  }

  /** A bundle's planned readers take over once they are all active. It gives whether any is still starting. */
  private chooseReaders({ plan, live, isReady }: Round): boolean {
    const names = [...plan].flatMap(([name, { runnable }]) => (bringsReader(runnable) ? name : []));
    const instances = names.flatMap((name) =>
      [...((isReady(name) ? plan : live).get(name)?.components.values() ?? [])].flatMap(
        ({ recipe, state }) => (state === 'satisfied' && recipe?.instance) || [],
      ),
    );
    const readers = readersAmong(instances);
    if (!sameItems(readers, this.readers)) this.lookAgain();
    this.readers = readers;
    return !names.every(isReady);
  }

  /** A new reader is not published before it has read what is live, nor an installer before it has all its files. */
  private readingOf(version: FileVersion, connections: Connections, live?: FileVersion): Reading | undefined {
    const { file, generation } = version;
    const reader = this.readerOf(file.name, generation !== undefined);
    const folder = version === this.offered(file.location) ? this.folder : undefined;
    const reading = this.readings.of(version, reader, { folder, connections, live });
    if (!reading && reader && !isPublished(reader) && (reader.installed ?? (live ?? version).listed))
      this.awaited.add(reader.instance.bundle);
    return reading;
  }

  private followBundle(generation: Generation, { plan, live, isReady }: Round, isAnyReaderStarting: boolean): void {
    const { circumstances } = this;
    const { name } = generation.manifest;
    const isIn = (bundles: Round['plan']): boolean => circumstances.generationOf(bundles.get(name)) === generation;
    const versions = this.documents.of(generation);
    const connections = circumstances.connections(isIn(live) ? bundleKey(name) : undefined);
    const hadObjection = this.objectionTo(versions, false) !== undefined;
    // Its files may be for its own reader, so it has to be started again if they are to be read again.
    if (bringsReader(generation) && !(isIn(plan) && isReady(name))) {
      if (isIn(plan) || isIn(live) || !versions.some((each) => this.readings.isOutdated(each, connections))) return;
      for (const version of versions) this.readings.forget(version);
      return circumstances.retry(bundleKey(name));
    }
    for (const version of versions) {
      const mayGetReader = isAnyReaderStarting && !this.readerOf(version.file.name, true);
      const earlier = this.liveDocuments(generation).find((each) => version.succeeds(each));
      if ((mayGetReader || !this.readingOf(version, connections, earlier)) && isIn(plan) && !isIn(live))
        this.awaited.add(name);
      if (version.successor) this.readingOf(version.successor, connections, version);
    }
    const edit = versions.find(({ reading }) => reading?.connections.size)?.reading;
    if (isIn(plan) && !isIn(live) && this.awaitsLive(edit, this.liveDocuments(generation))) this.awaited.add(name);
    if (!hadObjection && this.objectionTo(versions, false)) {
      this.awaited.add(name);
      this.progressed.notify(true);
    }
  }

  private followFile(location: string): Update | undefined {
    const { circumstances } = this;
    const [key, row = {}] = [fileKey(location), this.rows.get(location)];
    // Its siblings or references may have changed while it was being read.
    if (row.offered) this.offer(location, row.offered.file);
    const { offered } = row;
    if (!offered) {
      if (row.live?.listed) return { kind: 'file', name: location, state: 'ready', effect: 'removes' };
      return void [this.rows.delete(location), this.unsettled.delete(location)];
    }
    const reader = this.readerOf(offered.file.name);
    const update = (state: Update['state']): Update => {
      const effect = row.live?.listed ? 'replaces' : 'adds';
      return { kind: 'file', name: location, state, effect, reader: reader?.instance.bundle };
    };
    let state: Update['state'] | undefined = circumstances.isHeld(key) ? 'stuck' : undefined;
    if (offered !== this.live(location) && !state) {
      const reading = this.readingOf(offered, circumstances.connections(), row.live);
      if (!reading) return update('starting');
      if (offered !== row.stuck && offered.hasSameContent(row.stuck)) circumstances.noteUnchanged(location);
      row.stuck = undefined;
      const isIgnored = !reading.made && reading.refusal === undefined;
      const isUndone = offered.hasSameContent(row.live) && !(reading.refusal && circumstances.isProposed(key));
      if (row.live?.listed && (isUndone || (reader && isIgnored)))
        row.live = Object.assign(offered, { listed: row.live.listed });
      else if (this.objectionTo([offered], row.live?.listed !== undefined)) state = 'stuck';
      else if (this.awaitsLive(reading, [row.live])) state = 'starting';
      else if (reading.made) return update('ready');
    }
    const { live } = row;
    const needsReading = live !== undefined && (live !== offered || live.listed !== undefined);
    const isRead = !needsReading || this.readingOf(live, circumstances.connections(live === offered ? undefined : key));
    if (state === 'stuck' && offered.reading) row.stuck = offered;
    if (state) return update(state);
    const isListed = !live?.listed || (reader && live.listed === readingToList(live, this.leases.snapshot));
    if (isRead && isListed && (!reader || isPublished(reader))) this.unsettled.delete(location);
    return undefined;
  }

  /** An installer keeps a file until calls no longer see it, or another reader has taken over. */
  private releaseUnused(): void {
    this.readings.abortUnused();
    this.uninstaller.keepOnly(this.readers, (installer, { location, name }) => {
      const [reader, { offered, live } = {}] = [this.readerOf(name), this.rows.get(location)];
      const isTakenOver = reader !== installer && (!reader || isPublished(reader));
      if (live && this.circumstances.rules().whyNotRead(live, installer) !== undefined) return false;
      return !isTakenOver && Boolean(live ?? (offered && !this.circumstances.isHeld(fileKey(location))));
    });
  }
}
