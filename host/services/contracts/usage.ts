import fs from 'node:fs/promises';
import pLimit from 'p-limit';
import * as z from 'zod';
import { memo } from '../../async/memo.js';
import { Listeners } from '../../async/listeners.js';
import { locationOf, writeAtomically } from '../../framework/index.js';
import { messageOf, type Problem } from '../../reporting/problems.js';
import { RecentCalls } from './recent-calls.js';

/** How one user has used one service. It holds none of the calls' values. */
export interface Caller {
  readonly user: string;
  readonly calls: number;
  readonly failures: number;
  readonly lastAt: string;
}

interface Counts {
  calls: number;
  failures: number;
  lastAt: number;
}

const FORMAT = 1;
const SAVE_AFTER_MS = 5000;
const MOST_USERS_OF_A_SERVICE = 100;
const MOST_COUNTS = 50_000;
/** Stands for the users who did not fit, so that a service's totals and its last use stay true. */
const OTHERS = '(others)';

const count = z.int().nonnegative();
/** Each row is a service, a user, calls, failures, and the last use in milliseconds since 1970. */
const storedSchema = z.object({
  format: z.literal(FORMAT),
  rows: z.array(z.tuple([z.string(), z.string(), count, count, count.max(8.64e15)])),
});

type StoredRow = z.output<typeof storedSchema>['rows'][number];

/** Counts who calls what on this replica, and keeps the counts in a file. */
export class Usage {
  /** `problems` may have changed. */
  readonly changed = new Listeners();
  readonly recent = new RecentCalls();
  private readonly byService = new Map<string, Map<string, Counts>>();
  private size = 0;
  private problem?: string;
  /** The file could not be read, and so must not be replaced. */
  private keepsFile = false;
  private timer?: NodeJS.Timeout;
  private readonly oneAtATime = pLimit(1);

  constructor(private readonly file: string) {}

  async load(): Promise<void> {
    let stored: unknown;
    try {
      stored = JSON.parse(await fs.readFile(this.file, 'utf8'));
    } catch (error) {
      if (['ENOENT', 'ENOTDIR'].includes((error as NodeJS.ErrnoException).code ?? '')) return;
      return this.leaveAlone(
        error instanceof SyntaxError ? 'it is damaged' : `it cannot be read (${messageOf(error)})`,
      );
    }
    const { data } = storedSchema.safeParse(stored);
    const isLater = Number((stored as { format?: unknown } | null)?.format) > FORMAT;
    if (!data) return this.leaveAlone(isLater ? 'a later release of Plugbay wrote it' : 'it is damaged');
    for (const row of data.rows) this.add(...row);
  }

  record(serviceId: string, user: string, failed: boolean, at: number): void {
    this.add(serviceId, user, 1, Number(failed), at);
    this.recent.record(serviceId, failed, Date.now());
    this.timer ??= setTimeout(() => void this.save(), SAVE_AFTER_MS).unref();
  }

  /** Those who have called a service since `since`, the busiest first. */
  callersOf(serviceId: string, since = 0): Caller[] {
    return [...(this.byService.get(serviceId) ?? [])]
      .filter(([, { lastAt }]) => lastAt >= since)
      .map(([user, { calls, failures, lastAt }]) => ({ user, calls, failures, lastAt: new Date(lastAt).toISOString() }))
      .sort((a, b) => b.calls - a.calls);
  }

  problems(): Problem[] {
    const location = locationOf(this.file);
    return this.problem === undefined ? [] : [{ code: 'STORAGE', location, message: `${location}: ${this.problem}` }];
  }

  async close(): Promise<void> {
    await (this.timer ? this.save() : this.oneAtATime(() => {}));
  }

  private leaveAlone(cause: string): void {
    this.keepsFile = true;
    this.problem = `the counts of calls start at zero and are not saved, because ${cause}. Delete the file and restart.`;
  }

  private add(serviceId: string, user: string, calls: number, failures: number, at: number): void {
    const users = memo(this.byService, serviceId, () => new Map());
    let counts = users.get(user);
    if (!counts) {
      if (users.size >= MOST_USERS_OF_A_SERVICE && user !== OTHERS) this.foldQuietest(serviceId, users);
      users.set(user, (counts = { calls: 0, failures: 0, lastAt: at }));
      this.size++;
    }
    counts.calls += calls;
    counts.failures += failures;
    if (at > counts.lastAt) counts.lastAt = at;
    if (this.size > MOST_COUNTS) this.forgetOldest();
  }

  /** Makes room for one more user, at the cost of the one who has been away longest. */
  private foldQuietest(serviceId: string, users: Map<string, Counts>): void {
    const named = [...users].filter(([user]) => user !== OTHERS);
    if (named.length < MOST_USERS_OF_A_SERVICE) return;
    const [user, { calls, failures, lastAt }] = named.reduce((a, b) => (b[1].lastAt < a[1].lastAt ? b : a));
    users.delete(user);
    this.size--;
    this.add(serviceId, OTHERS, calls, failures, lastAt);
  }

  private rows(): StoredRow[] {
    return [...this.byService].flatMap(([serviceId, users]) =>
      [...users].map(([user, { calls, failures, lastAt }]): StoredRow => [serviceId, user, calls, failures, lastAt]),
    );
  }

  /** Drops a tenth at once, so that the sort is rare. */
  private forgetOldest(): void {
    for (const [serviceId, user] of this.rows()
      .sort((a, b) => a[4] - b[4])
      .slice(0, MOST_COUNTS / 10)) {
      const users = this.byService.get(serviceId);
      users?.delete(user);
      this.size--;
      if (users?.size === 0) this.byService.delete(serviceId);
    }
  }

  private save(): Promise<void> {
    clearTimeout(this.timer);
    this.timer = undefined;
    return this.oneAtATime(async () => {
      if (this.keepsFile) return;
      const before = this.problem;
      try {
        await writeAtomically(this.file, JSON.stringify({ format: FORMAT, rows: this.rows() }), { flush: true });
        this.problem = undefined;
      } catch (error) {
        const cause = (error as NodeJS.ErrnoException).code ?? messageOf(error);
        this.problem = `the counts of calls cannot be saved (${cause}), so a restart loses them. Give --data a folder that can be written.`;
      }
      if (this.problem !== before) this.changed.notify();
    });
  }
}
