import { setMaxListeners } from 'node:events';
import { isDeepStrictEqual } from 'node:util';
import { Listeners } from '../../async/listeners.js';
import type { Leases } from '../components/leases.js';
import type { Connections, FileRules, FileVersion, ReadOptions, Reading } from './file-version.js';
import { connectionMeant } from '../manifest/setup.js';
import { isSound } from './listing.js';
import type { Reader } from './reader.js';

/** A database may refuse a file for a table that is yet to be made. It is asked again, ever more seldom. */
const FIRST_RETRY_MS = 5000;
const SHORTEST_RETRY_MS = 100;
const LONGEST_RETRY_MS = 300_000;

interface Work {
  readonly reading: Reading;
  readonly controller: AbortController;
  /** Its version has a reading that holds meanwhile. */
  readonly isRepeat: boolean;
}

type Options = Omit<ReadOptions, 'signal'>;

const fits = (reading: Reading, reader: Reader | undefined, connections: Connections): boolean =>
  reading.reader === reader &&
  [...reading.connections].every(([name, entry]) => isDeepStrictEqual(entry, connections(name)));

/** Keeps the reading of each version that is asked for up to date with its reader and connections. */
export class Readings {
  /** A reading of this version has ended. */
  readonly ended = new Listeners<FileVersion>();
  /** A version that was refused or undecided has now been found sound. */
  readonly mended = new Listeners<FileVersion>();
  private readonly work = new Map<FileVersion, Work>();
  /** What ends each reading that is in use, since its reader may be watching a far side for it. */
  private readonly lifetimes = new Map<FileVersion, AbortController>();
  private readonly stale = new WeakSet<FileVersion>();

  constructor(
    private readonly leases: Leases,
    private readonly isInUse: (version: FileVersion) => boolean,
    private readonly rules: () => FileRules,
  ) {}

  isBusy(test: (reader: Reader | undefined) => boolean = () => true): boolean {
    for (const { isRepeat, reading } of this.work.values()) if (!isRepeat && test(reading.reader)) return true;
    return false;
  }

  /** The version's reading by this reader. If there is none yet, one is under way. */
  of(version: FileVersion, reader: Reader | undefined, given: Omit<Options, 'rules'>): Reading | undefined {
    const options = Object.assign({}, given, this.under(version, reader, given.connections));
    const { reading, content, file } = version;
    const isLost = reading?.made && reader?.installed && reader.installed.get(file.location) !== content;
    const current = reading && !isLost && fits(reading, reader, options.connections) ? reading : undefined;
    const work = this.work.get(version);
    if (work && !fits(work.reading, reader, options.connections)) this.abort(version);
    if (!current || this.stale.has(version)) this.start(version, reader, options, current);
    return reader ? current : version.reading;
  }

  /** Reads versions once, as a dry run. Nothing is kept of them. */
  async aside(
    versions: readonly FileVersion[],
    connections: Connections,
    placeOf: (version: FileVersion) => Pick<Options, 'folder' | 'live'> & { reader?: Reader },
  ): Promise<Reading[]> {
    const [controller, lease] = [new AbortController(), this.leases.take()];
    const { signal } = controller;
    setMaxListeners(0, signal);
    const read = async (version: FileVersion): Promise<Reading> => {
      const { reader, ...place } = placeOf(version);
      if (reader) lease.add(reader.instance);
      const options = { ...place, ...this.under(version, reader, connections), signal, isDryRun: true };
      const { reading, done } = version.read(reader, options);
      await done;
      return reading;
    };
    return Promise.all(versions.map(read)).finally(() => [controller.abort(), lease.release()]);
  }

  /** The rules for a reading, and the connections as those let its reader see them. */
  private under(
    version: FileVersion,
    reader: Reader | undefined,
    all: Connections,
  ): Pick<Options, 'rules' | 'connections'> {
    const rules = this.rules();
    const connections: Connections = (written) => {
      const name = connectionMeant(version.setup, written);
      const entry = all(name);
      return entry && reader && rules.connectionFor(version, reader, name, entry);
    };
    return { rules, connections };
  }

  /** Has the next `of` read it again. */
  outdate(version: FileVersion): void {
    this.stale.add(version);
  }

  isOutdated(version: FileVersion, all: Connections): boolean {
    const { reading } = version;
    const { connections } = this.under(version, reading?.reader, all);
    return reading !== undefined && (this.stale.has(version) || !fits(reading, reading.reader, connections));
  }

  /** The next `of` gives nothing until it has been read again. */
  forget(version: FileVersion): void {
    this.abort(version);
    version.reading = undefined;
  }

  /** Nobody watches a far side for these any more, so they are read again if they come back into use. */
  abortUnused(): void {
    for (const version of [...this.work.keys(), ...this.lifetimes.keys()]) {
      if (this.isInUse(version)) continue;
      this.abort(version);
      this.setLifetime(version, undefined);
      this.stale.add(version);
    }
  }

  private abort(version: FileVersion): void {
    this.work.get(version)?.controller.abort();
    this.work.delete(version);
  }

  private setLifetime(version: FileVersion, controller: AbortController | undefined): void {
    this.lifetimes.get(version)?.abort();
    if (controller) this.lifetimes.set(version, controller);
    else this.lifetimes.delete(version);
  }

  private start(
    version: FileVersion,
    reader: Reader | undefined,
    options: Options,
    current?: Reading,
    tries = 0,
  ): void {
    if (this.work.has(version) || reader?.instance.closing) return;
    this.stale.delete(version);
    const controller = new AbortController();
    const { reading, done } = version.read(reader, { signal: controller.signal, ...options });
    if (!reader) return void (version.reading = reading);
    const lease = this.leases.take();
    lease.add(reader.instance);
    this.work.set(version, { reading, controller, isRepeat: current !== undefined });
    void done.then(() => {
      lease.release();
      if (controller.signal.aborted) return this.ended.notify(version);
      this.work.delete(version);
      const why = version.listed && reading.made && this.rules().whyNotListed(reading);
      if (why) Object.assign(reading, { made: undefined, refusal: `${reading.location}: ${why}`, isForbidden: true });
      const isSame = current && current.made === reading.made && current.refusal === reading.refusal;
      // Going back to the old reader, because the new one has refused it, mends nothing.
      const isBack = version.reading?.reader !== reader && isSound(version.listed);
      const isMended = version.reading !== undefined && !isSound(version.reading) && isSound(reading) && !isBack;
      version.reading = isSame ? current : reading;
      if (isMended) this.mended.notify(version);
      // A file that was written again as it was has taken over the reading of its live version.
      const { live } = options;
      const inherited =
        live && live !== version && reading.made && live.reading?.made === reading.made && this.lifetimes.get(live);
      if (inherited) this.lifetimes.delete(live);
      // After a refusal, calls still see the reading before.
      if (isSame || !reading.made) controller.abort();
      else if (!reader.instance.isHostsOwn) this.setLifetime(version, inherited || controller);
      if (!isSame || this.stale.has(version)) this.ended.notify(version);
      this.retryLater(version, options, tries);
    });
  }

  private retryLater(version: FileVersion, options: Options, tries: number): void {
    const { reading } = version;
    const isDoubtful = reading?.refusal !== undefined && [...reading.connections.values()].some(Boolean);
    const delay = isDoubtful ? FIRST_RETRY_MS * 2 ** tries : reading?.made?.undecided?.retryAfterMs;
    if (delay === undefined) return;
    const retry = (): void => {
      if (version.reading !== reading) return;
      if (this.isInUse(version) && !reading?.reader?.instance.closing)
        return this.start(version, reading?.reader, options, reading, isDoubtful ? tries + 1 : 0);
      this.stale.add(version);
      this.ended.notify(version);
    };
    setTimeout(retry, Math.min(Math.max(delay, SHORTEST_RETRY_MS), LONGEST_RETRY_MS)).unref();
  }
}
