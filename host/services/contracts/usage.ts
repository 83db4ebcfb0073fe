import fs from 'node:fs/promises';
import * as z from 'zod';
import { Listeners } from '../../async/listeners.js';
import { memo } from '../../async/memo.js';
import { locationOf, sha256 } from '../../framework/index.js';
import { messageOf, type Problem } from '../../reporting/problems.js';
import type { Store } from '../store/store.js';
import { Tallies } from '../store/tallies.js';
import { RecentCalls } from './recent-calls.js';

/** How one user has used one service. It holds none of the calls' values. */
export interface Caller {
  readonly user: string;
  readonly calls: number;
  readonly failures: number;
  readonly lastAt: string;
}

type Counts = readonly [user: string, calls: number, failures: number, lastAt: number];

const KEEP_MS = 400 * 86_400_000;
const FOLLOW_EVERY_MS = 2000;
const MOST_USERS_OF_A_SERVICE = 100;
/** Stands for the users who did not fit, so that a service's totals and its last use stay true. */
const OTHERS = '(others)';

const count = z.int().nonnegative();
/** `usage.json`, as releases before the store wrote it. Each row is a service and its `Counts`. */
const fileSchema = z.object({
  format: z.literal(1),
  rows: z.array(z.tuple([z.string(), z.string(), count, count, count.max(8.64e15)])),
});

/** A user past the limit takes the place of the one who has been away longest. */
function addCounts(all: Counts[], added: Counts): void {
  const [user, calls, failures, lastAt] = added;
  const at = all.findIndex((each) => each[0] === user);
  const known = all[at];
  if (known) return void (all[at] = [user, known[1] + calls, known[2] + failures, Math.max(known[3], lastAt)]);
  all.push(added);
  const named = all.filter((each) => each[0] !== OTHERS);
  if (named.length <= MOST_USERS_OF_A_SERVICE) return;
  const quietest = named.reduce((a, b) => (b[3] < a[3] ? b : a));
  all.splice(all.indexOf(quietest), 1);
  addCounts(all, [OTHERS, quietest[1], quietest[2], quietest[3]]);
}

/** Counts who calls what, in the store. It has a copy in memory, since the rules for updates cannot wait. */
export class Usage {
  readonly recent = new RecentCalls();
  /** The counts have been read, which they could not be at start. */
  readonly becameKnown = new Listeners();
  /** False until the store has been read. Until then, a service that seems to have no callers may have some. */
  isKnown = false;
  readonly #stored = new Map<string, readonly Counts[]>();
  readonly #tallies: Tallies<Counts>;
  #problem?: string;
  #timer?: NodeJS.Timeout;
  /** The file's counts are on their way into the store. */
  #isMigrating = false;

  constructor(
    private readonly store: Store,
    private readonly file: string,
  ) {
    const onSeen = (service: string, counts: readonly Counts[]): void => void this.#stored.set(service, counts);
    this.#tallies = new Tallies(store, { kind: 'usage', keepMs: KEEP_MS, add: addCounts, onSeen });
  }

  async load(): Promise<void> {
    await this.#readFile();
    this.isKnown = await this.#tallies.readChanged();
    const follow = async (): Promise<void> => {
      if (this.#isMigrating) await this.save();
      const isRead = (this.store.isShared || !this.isKnown) && (await this.#tallies.readChanged());
      if (isRead && !this.isKnown) {
        this.isKnown = true;
        this.becameKnown.notify();
      }
      this.#timer?.refresh();
    };
    this.#timer = setTimeout(() => void follow(), FOLLOW_EVERY_MS).unref();
  }

  record(serviceId: string, user: string, failed: boolean, at: number): void {
    this.#tallies.add(serviceId, [user, 1, Number(failed), at]);
    this.recent.record(serviceId, failed, Date.now());
  }

  /** Those who have called a service since `since`, the busiest first. */
  callersOf(serviceId: string, since = 0): Caller[] {
    return this.#tallies
      .withUnsaved(serviceId, this.#stored.get(serviceId))
      .filter(([, , , lastAt]) => lastAt >= since)
      .map(([user, calls, failures, lastAt]) => ({ user, calls, failures, lastAt: new Date(lastAt).toISOString() }))
      .sort((a, b) => b.calls - a.calls);
  }

  problems(): Problem[] {
    const location = locationOf(this.file);
    const message = `${location}: its counts of calls are not taken into the store, because ${this.#problem}. Delete the file and restart.`;
    return this.#problem === undefined ? [] : [{ code: 'STORAGE', location, message }];
  }

  async save(): Promise<void> {
    if (!(await this.#tallies.save()) || !this.#isMigrating) return;
    this.#isMigrating = false;
    // If this fails, the store knows at the next start that it has the file's counts already.
    await fs.rename(this.file, `${this.file}.migrated`).catch(() => {});
  }

  close(): Promise<void> {
    clearTimeout(this.#timer);
    this.#timer = undefined;
    return this.save();
  }

  async #readFile(): Promise<void> {
    let [text, json]: [string?, unknown?] = [];
    try {
      json = JSON.parse((text = await fs.readFile(this.file, 'utf8')));
    } catch (error) {
      if (['ENOENT', 'ENOTDIR'].includes((error as NodeJS.ErrnoException).code ?? '')) return;
      if (text === undefined) return void (this.#problem = `it cannot be read (${messageOf(error)})`);
    }
    const { data } = fileSchema.safeParse(json);
    if (!data) return void (this.#problem = 'it is damaged');
    const byService = new Map<string, Counts[]>();
    for (const [service, ...counts] of data.rows) memo(byService, service, () => []).push(counts);
    const batch = sha256(text ?? '');
    for (const [service, counts] of byService) this.#tallies.addOnce(service, counts, batch);
    this.#isMigrating = true;
  }
}
