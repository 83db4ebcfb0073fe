import { readFileSync } from 'node:fs';
import fs from 'node:fs/promises';
import path from 'node:path';
import type { ZodType } from 'zod';
import { Listeners } from '../../async/listeners.js';
import { TimeSlice } from '../../../sdk/time-slice.js';
import { messageOf, type Problem, type Subject } from '../../reporting/problems.js';
import { sha256 } from '../sources/content-hash.js';
import { locationOf } from '../sources/paths.js';
import { readFile } from '../sources/read-file.js';
import { writeAtomically } from '../sources/write-atomically.js';
import {
  contentsOf,
  folderOf,
  FORMAT,
  historyRecord,
  RECORD_FILE,
  type HistoryRecord,
  type KeptVersion,
} from './record.js';

/** Files that no record names may belong to a version that another replica is writing just now. */
const STRAYS_SPARED_MS = 10 * 60 * 1000;

const isAbsent = (error: unknown): boolean => ['ENOENT', 'ENOTDIR'].includes((error as { code?: string }).code ?? '');

/** A file of the history has a format that this release does not know. It is neither used nor replaced. */
export class NewerFormatError extends Error {}

/**
 * The history's files. Each is written whole and then moved into place, and contents before the record that names them,
 * so a kill at any moment leaves the history usable, and replicas can share it without a lock.
 */
export class HistoryStore {
  readonly problemsChanged = new Listeners();
  private readonly slice = new TimeSlice();
  private readonly troubles = new Map<string, string>();

  constructor(private readonly folder: string) {}

  problems(): Problem[] {
    return [...this.troubles].map(([file, trouble]) => {
      const location = locationOf(path.join(this.folder, file));
      return { code: 'STORAGE', location, message: `${location}: ${trouble}` };
    });
  }

  /** Lists a trouble with one of the history's files as a problem, or ends that. */
  report(file: string, trouble: string | undefined): void {
    if (this.troubles.get(file) === trouble) return;
    if (trouble === undefined) this.troubles.delete(file);
    else this.troubles.set(file, trouble);
    this.problemsChanged.notify();
  }

  /** A small file's value. One that is damaged is reported, and counts as absent. */
  readNow<T>(file: string, schema: ZodType<T>): T | undefined {
    try {
      return this.parse(file, readFileSync(path.join(this.folder, file), 'utf8'), schema);
    } catch (error) {
      return void this.unreadable(file, error);
    }
  }

  /** With `toReplace`, it throws rather than have a record replaced that may be sound. */
  async record(folder: string, toReplace = false): Promise<HistoryRecord | undefined> {
    const file = `${folder}/${RECORD_FILE}`;
    try {
      return this.parse(file, String(await this.read(path.join(this.folder, file))), historyRecord);
    } catch (error) {
      this.unreadable(file, error);
      if (toReplace && !isAbsent(error)) throw error;
      return undefined;
    }
  }

  async *records(kind: Subject['kind']): AsyncGenerator<HistoryRecord> {
    for (const name of await this.list(`${kind}s`)) {
      const record = await this.record(`${kind}s/${name}`);
      if (record) yield record;
    }
  }

  async list(folder: string): Promise<string[]> {
    const names = await fs.readdir(path.join(this.folder, folder)).catch(() => []);
    return names.filter((name) => !name.startsWith('.'));
  }

  write(file: string, value: object): Promise<void> {
    return writeAtomically(path.join(this.folder, file), `${JSON.stringify(value)}\n`);
  }

  remove(file: string): Promise<void> {
    return fs.rm(path.join(this.folder, file), { force: true });
  }

  /** A kept version's files, each checked against its hash. If one fails, that is reported and there are none. */
  async filesOf(subject: Subject, { id, files }: KeptVersion): Promise<Map<string, Uint8Array> | undefined> {
    const contents = new Map<string, Uint8Array>();
    for (const { name, sha256: digest } of files) {
      const bytes = await this.read(this.contentFile(subject, digest)).catch(() => undefined);
      if (!bytes || sha256(bytes) !== digest) {
        const trouble = `the history's copy of "${name}" is ${bytes ? 'damaged' : 'missing'}, so version ${id} of ${subject.name} cannot be used.`;
        this.report(folderOf(subject), `${trouble} Deploy a working version.`);
        return undefined;
      }
      contents.set(name, bytes);
    }
    return contents;
  }

  /** Writes the contents that are not there yet. With `compares`, also those whose bytes are wrong. */
  async writeContents(subject: Subject, contents: ReadonlyMap<string, Uint8Array>, compares: boolean): Promise<void> {
    for (const [digest, bytes] of contents) {
      const file = this.contentFile(subject, digest);
      const isSound = compares
        ? (await this.read(file).catch(() => undefined))?.equals(bytes)
        : (await fs.stat(file).catch(() => undefined))?.size === bytes.length;
      if (!isSound) await writeAtomically(file, bytes);
    }
  }

  /** Replaces a record, and then removes the contents that only `before` had, and what a kill has left behind. */
  async writeRecord(record: HistoryRecord, before: HistoryRecord | undefined): Promise<void> {
    const folder = path.join(this.folder, folderOf(record));
    await this.write(`${folderOf(record)}/${RECORD_FILE}`, record);
    const [used, usedBefore] = [contentsOf(record.versions), contentsOf(before?.versions ?? [])];
    for (const name of await fs.readdir(folder)) {
      if (used.has(name) || !/^[\da-f]{64}$|\.draft$/.test(name)) continue;
      const file = path.join(folder, name);
      const writtenAt = usedBefore.has(name) ? 0 : (await fs.stat(file).catch(() => undefined))?.mtimeMs;
      if (Date.now() - (writtenAt ?? Infinity) > STRAYS_SPARED_MS) await fs.rm(file, { force: true });
    }
  }

  /** A start reads thousands of small files, and lets calls through as it goes. */
  private async read(file: string): Promise<Buffer> {
    if (this.slice.isOver) await this.slice.pause();
    return readFile(file);
  }

  private contentFile(subject: Subject, digest: string): string {
    return path.join(this.folder, folderOf(subject), digest);
  }

  private parse<T>(file: string, text: string, schema: ZodType<T>): T | undefined {
    let value: { format?: unknown } | null = null;
    try {
      value = JSON.parse(text) as { format?: unknown } | null;
    } catch {
      // Reported below, like any other damage.
    }
    if (typeof value?.format === 'number' && value.format > FORMAT)
      throw new NewerFormatError(`it has format ${value.format}, which is newer than this host. Upgrade Plugbay.`);
    const { data } = schema.safeParse(value);
    if (data === undefined)
      this.report(file, 'this file of the history is damaged, and what it said is lost. The next update replaces it.');
    return data;
  }

  private unreadable(file: string, error: unknown): void {
    if (isAbsent(error)) return;
    const cause = `this file of the history cannot be read: ${messageOf(error)}. Let the host's user read it.`;
    this.report(file, error instanceof NewerFormatError ? error.message : cause);
  }
}

/** The entries of a kept version for these files, and their contents by hash. It lets calls through as it goes. */
export async function hashEach(
  files: ReadonlyMap<string, Uint8Array>,
): Promise<{ entries: KeptVersion['files']; contents: Map<string, Uint8Array> }> {
  const slice = new TimeSlice();
  const entries: KeptVersion['files'] = [];
  const contents = new Map<string, Uint8Array>();
  for (const [name, bytes] of files) {
    if (slice.isOver) await slice.pause();
    const digest = sha256(bytes);
    entries.push({ name, sha256: digest, size: bytes.length });
    contents.set(digest, bytes);
  }
  return { entries, contents };
}
