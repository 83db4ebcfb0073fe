import { nextTurn } from '../../../sdk/index.js';
import { keyOf, messageOf, type Subject, type SubjectKey } from '../../reporting/problems.js';
import { idOf, isLoose, type Content } from './content.js';
import { bytesOf, folderOf, FORMAT, RECORD_FILE, type HistoryRecord, type KeptVersion } from './record.js';
import { hashEach, NewerFormatError, type HistoryStore } from './store.js';

export interface HistoryLimits {
  /** Versions of each bundle or file. With 0, no history is written or used. */
  readonly keep: number;
  readonly maxBytes: number;
}

/** A version that has gone live. */
export interface LiveVersion {
  readonly subject: Subject;
  readonly path: string;
  readonly content: Content;
  readonly version: string;
  readonly by?: string;
}

/** As much of a record as it takes to keep within `maxBytes`, and to see what a removal ends. */
interface Summary {
  readonly subject: Subject;
  readonly path?: string;
  readonly bytes: number;
  /** The bytes of the last good version, which never makes room for another bundle's or file's. */
  readonly lastGoodBytes: number;
  /** When the oldest of the other versions went live. */
  readonly oldestSpareAt?: string;
  /** The last good version, and how many are kept. */
  readonly lastGood?: Pick<KeptVersion, 'id' | 'form'>;
  readonly count: number;
  /** When the start read the record, on the clock of `performance.now`. */
  readonly readAt?: number;
}

type Task = () => Promise<void>;

const RETRY_MS = 30_000;
/** The most that waits for one bundle or file, if the disk is slower than its updates or cannot be written. */
const MOST_WAITING = 20;

const FOLLOWS_WITHIN_MS = 10_000;

/**
 * Whether a replica has only now got to a version that was deployed a moment ago, and that another deployment has
 * replaced since. Putting that on top would change which version is "the one before".
 */
function followsLate({ versions: [newest, ...older] }: HistoryRecord, id: string, at: string): boolean {
  const deployed = older.find((each) => each.id === id && each.by !== undefined);
  return !!deployed && newest?.by !== undefined && Date.parse(at) - Date.parse(deployed.at) < FOLLOWS_WITHIN_MS;
}

/** Writes the history in the background, one thing at a time, so that no update waits for the disk. */
export class Keeper {
  private waiting = new Map<string, Task[]>();
  private failed = new Map<string, Task[]>();
  private working?: Promise<void>;
  private retryTimer?: NodeJS.Timeout;
  private readonly summaries = new Map<SubjectKey, Summary>();
  private totalBytes = 0;
  /** The subjects whose kept contents have been compared with live ones since the start. */
  private readonly compared = new Set<SubjectKey>();

  constructor(
    private readonly store: HistoryStore,
    private readonly limits: () => HistoryLimits,
  ) {}

  /** Reads what is kept, and takes the last good version from every path that is not `present`. */
  start(present: ReadonlySet<string>): void {
    this.enqueue('start', async () => {
      for (const kind of ['bundle', 'file'] as const)
        for await (const record of this.store.records(kind)) this.note(record, performance.now());
      for (const { subject, path } of [...this.summaries.values()])
        if (path !== undefined && !present.has(path)) await this.endNow(subject, path);
    });
  }

  /** What has left the folders, and still has a kept version. */
  removed(): Subject[] {
    return [...this.summaries.values()].flatMap(({ subject, path, count }) =>
      path === undefined && count > 0 ? subject : [],
    );
  }

  keep(live: LiveVersion): void {
    const [at, since] = [Date.now(), performance.now()];
    this.enqueue(keyOf(live.subject), () =>
      this.wasFoundAtStart(live, since) ? this.compare(live) : this.keepNow(live, new Date(at).toISOString()),
    );
  }

  /** The file or bundle at `path` has been removed, so that path has no last good version any more. */
  end(subject: Subject, path: string): void {
    this.enqueue(keyOf(subject), () => this.endNow(subject, path));
  }

  /** The same for whichever bundle is kept for `path`, even one that never ran on this host. */
  endBundleAt(path: string): void {
    this.enqueue(`path ${path}`, async () => {
      for await (const record of this.store.records('bundle'))
        if (record.path === path) await this.endNow(record, path);
    });
  }

  /** Tasks of one `line` run in order. If one fails, it is tried again later, and those behind it wait. */
  enqueue(line: string, task: Task): void {
    if (this.limits().keep === 0) return;
    const tasks = [...(this.failed.get(line) ?? this.waiting.get(line) ?? []), task];
    this.failed.delete(line);
    this.waiting.set(line, tasks.slice(-MOST_WAITING));
    this.working ??= this.work();
  }

  /** Resolves once all that waits has been written, or has failed. */
  async flush(): Promise<void> {
    while (this.working) await this.working;
  }

  async close(): Promise<void> {
    this.retry();
    await this.flush();
    clearTimeout(this.retryTimer);
  }

  private retry(): void {
    clearTimeout(this.retryTimer);
    this.retryTimer = undefined;
    this.waiting = new Map([...this.failed, ...this.waiting]);
    this.failed = new Map();
    this.working ??= this.work();
  }

  private async work(): Promise<void> {
    await nextTurn();
    while (this.waiting.size > 0) {
      for (const [line, tasks] of this.waiting) {
        this.waiting.delete(line);
        try {
          for (; tasks.length > 0; tasks.shift()) await tasks[0]?.();
        } catch (error) {
          if (!(error instanceof NewerFormatError)) this.noteFailure(line, tasks, error);
        }
      }
    }
    if (this.failed.size === 0) this.store.report('', undefined);
    this.working = undefined;
  }

  private noteFailure(line: string, tasks: Task[], error: unknown): void {
    this.failed.set(line, [...tasks, ...(this.waiting.get(line) ?? [])].slice(-MOST_WAITING));
    this.waiting.delete(line);
    this.retryTimer ??= setTimeout(() => this.retry(), RETRY_MS).unref();
    const cause = (error as NodeJS.ErrnoException).code ?? messageOf(error);
    this.store.report(
      '',
      `the history cannot be written (${cause}), so after a restart a broken file has no last good version. ` +
        'Make the folder writable, or set history.folder.',
    );
  }

  /** Whether the start has already read this version's record and found it right, so that a restart rewrites nothing. */
  private wasFoundAtStart({ subject, path, content, by }: LiveVersion, liveSince: number): boolean {
    const found = this.summaries.get(keyOf(subject));
    if (!found?.lastGood || (found.readAt ?? 0) < liveSince || by !== undefined || found.path !== path) return false;
    const { keep, maxBytes } = this.limits();
    const isWithinLimits = found.count <= keep && this.totalBytes <= maxBytes;
    const form = isLoose(content) ? 'loose' : content.form;
    return isWithinLimits && found.lastGood.form === form && found.lastGood.id === idOf(content);
  }

  /** Mends the kept copy of a live version, if it is damaged. */
  private async compare({ subject, content }: LiveVersion): Promise<void> {
    await this.store.writeContents(subject, (await hashEach(content.files)).contents, true);
    this.compared.add(keyOf(subject));
  }

  private async keepNow({ subject, path, content, version, by }: LiveVersion, at: string): Promise<void> {
    const [key, folder] = [keyOf(subject), folderOf(subject)];
    const before = await this.store.record(folder, true);
    if (before && by === undefined && followsLate(before, idOf(content), at)) return this.note(before);
    const isFirst = !this.compared.has(key);
    const { entries: files, contents } = await hashEach(content.files);
    const id = idOf(content);
    const form = isLoose(content)
      ? {
          form: 'loose' as const,
          siblings: Object.keys(content.content?.siblings ?? {}),
          referred: [...content.references.keys()],
        }
      : { form: content.form, path };
    const [newest, ...older] = before?.versions ?? [];
    // A restart, or another replica, finds the version there already.
    const isKnown = newest?.id === id && newest.form === form.form;
    const kept: KeptVersion = isKnown
      ? { ...newest, ...form, by: newest.by ?? by }
      : { id, version, at, by, ...form, files };
    const others = (isKnown ? older : (before?.versions ?? [])).filter((other) => other.id !== id);
    const record: HistoryRecord = {
      format: FORMAT,
      ...subject,
      path,
      versions: [kept, ...others].slice(0, this.limits().keep),
    };

    if (!this.fits(key, bytesOf([kept]))) {
      const remedy = 'Raise history.maxBytes.';
      this.store.report(
        folder,
        `the history has no room for ${subject.name}, so it has no last good version. ${remedy}`,
      );
      if (before?.path !== undefined) await this.write({ ...before, path: undefined }, before);
      return;
    }
    await this.store.writeContents(subject, contents, isFirst);
    this.compared.add(key);
    if (JSON.stringify(record) === JSON.stringify(before)) this.note(record);
    else {
      await this.write(record, before);
      // Another replica may have dropped an old version just now, and with it a content that this one shares.
      if (before) await this.store.writeContents(subject, contents, false);
    }
    this.store.report(folder, undefined);
    if (before) this.store.report(`${folder}/${RECORD_FILE}`, undefined);
    await this.makeRoom();
  }

  private async endNow(subject: Subject, path: string): Promise<void> {
    const before = await this.store.record(folderOf(subject));
    this.compared.delete(keyOf(subject));
    this.store.report(folderOf(subject), undefined);
    if (before?.path === path) await this.write({ ...before, path: undefined }, before);
  }

  private fits(key: SubjectKey, bytes: number): boolean {
    let room = this.limits().maxBytes - bytes;
    if (this.totalBytes <= room) return true;
    for (const [other, { lastGoodBytes }] of this.summaries) if (other !== key) room -= lastGoodBytes;
    return room >= 0;
  }

  /** Drops the oldest versions, but for the last good ones, until the history is within `maxBytes`. */
  private async makeRoom(): Promise<void> {
    while (this.totalBytes > this.limits().maxBytes) {
      const spare = [...this.summaries.values()].filter(({ oldestSpareAt }) => oldestSpareAt !== undefined);
      if (spare.length === 0) return;
      const { subject } = spare.reduce((a, b) => ((b.oldestSpareAt ?? '') < (a.oldestSpareAt ?? '') ? b : a));
      const before = await this.store.record(folderOf(subject));
      if (!before) this.note({ format: FORMAT, ...subject, versions: [] });
      else if (before.path !== undefined && before.versions.length < 2) this.note(before);
      else await this.write({ ...before, versions: before.versions.slice(0, -1) }, before);
    }
  }

  private async write(record: HistoryRecord, before: HistoryRecord | undefined): Promise<void> {
    await this.store.writeRecord(record, before);
    this.note(record);
  }

  private note({ kind, name, path, versions }: HistoryRecord, readAt?: number): void {
    const subject = { kind, name };
    const lastGood = versions.slice(0, path === undefined ? 0 : 1);
    const oldestSpareAt = versions.slice(lastGood.length).at(-1)?.at;
    const bytes = bytesOf(versions);
    const summary: Summary = {
      subject,
      path,
      bytes,
      lastGoodBytes: lastGood.length === versions.length ? bytes : bytesOf(lastGood),
      oldestSpareAt,
      lastGood: lastGood[0] && { id: lastGood[0].id, form: lastGood[0].form },
      count: versions.length,
      readAt,
    };
    this.totalBytes += summary.bytes - (this.summaries.get(keyOf(subject))?.bytes ?? 0);
    this.summaries.set(keyOf(subject), summary);
  }
}
