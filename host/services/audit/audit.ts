import { randomBytes } from 'node:crypto';
import pLimit from 'p-limit';
import { nextTurn } from '../../../sdk/index.js';
import type { Log } from '../../reporting/log.js';
import type { Cell } from '../store/database.js';
import { StoreAway, type Store } from '../store/store.js';

export const ACTIONS = [
  'call',
  'refusal',
  'deploy',
  'rollback',
  'approve',
  'start',
  'stop',
  'connect',
  'configure',
] as const;

/** The way by which a request came. */
export interface Origin {
  readonly via: 'rest' | 'mcp' | 'service' | 'code' | 'file';
  readonly address?: string;
}

/** Who did what. It never holds a value. */
export interface AuditEvent extends Origin {
  readonly at: string;
  readonly user: string;
  readonly action: (typeof ACTIONS)[number];
  readonly subject: string;
  /** `OK` or an error code. */
  readonly outcome: string;
  readonly requestId?: string;
  /** For `configure`: the settings that changed. */
  readonly keys?: readonly string[];
  /** For `deploy` and `connect`: the subject was taken away. */
  readonly removed?: true;
  /** For `refusal`: how many were left out before this one. */
  readonly leftOut?: number;
}

export interface AuditQuery {
  readonly user?: string;
  readonly subject?: string;
  readonly action?: AuditEvent['action'];
  readonly since?: number;
  /** The `next` of the page before. */
  readonly before?: string;
  readonly limit: number;
  /** Only what belongs to these teams. */
  readonly teams?: readonly string[];
}

export interface AuditPage {
  readonly events: readonly AuditEvent[];
  readonly next?: string;
}

const WRITE_AFTER_MS = 100;
const RETRY_MS = 1000;
const EVENTS_AT_ONCE = 50;
const MOST_WAITING = 100_000;
const LONGEST_NAME = 300;
const [REFUSALS_OF_A_USER, REFUSALS_OF_ALL, REFUSALS_SPAN_MS] = [20, 200, 60_000];
/** Counting the events takes long, so it is not done each time that the store is tidied. */
const COUNT_EVERY_MS = 15 * 60_000;

/** An id starts with its time, so that ids sort by that. */
const idAt = (ms: number): string => Math.max(ms, 0).toString(36).padStart(9, '0');
/** No database keeps the character U+0000 in text. */
const storable = (name: string): string => name.slice(0, LONGEST_NAME).replaceAll('\0', '\uFFFD');

/** The record of who did what. It is written in the background, so that no call waits for it. */
export class Audit {
  readonly #replica = randomBytes(4).toString('base64url');
  readonly #oneAtATime = pLimit(1);
  #waiting: Cell[][] = [];
  #count = 0;
  #dropped = 0;
  #timer?: NodeJS.Timeout;
  #refusals = { until: 0, all: 0, byUser: new Map<string, number>() };
  #leftOut = 0;
  #countedAt = -Infinity;

  constructor(
    private readonly store: Store,
    private readonly log: Log,
  ) {
    store.addChore(() => this.#expire());
  }

  /** `team` owns the subject, and may read the event. */
  record(event: Omit<AuditEvent, 'at'>, team?: string): void {
    if (this.store.settings.auditDays === 0) return;
    const { user, action, subject, ...rest } = event;
    if (action === 'refusal' && !this.#hasRoomForRefusal(user)) return void this.#leftOut++;
    if (this.#waiting.length >= MOST_WAITING) return void this.#dropped++;
    const leftOut = action === 'refusal' && this.#leftOut > 0 ? this.#leftOut : undefined;
    if (leftOut) this.#leftOut = 0;
    const id = idAt(Date.now()) + (this.#count++ % 36 ** 6).toString(36).padStart(6, '0') + this.#replica;
    this.#waiting.push([
      id,
      storable(user),
      action,
      storable(subject),
      team ?? null,
      JSON.stringify(leftOut ? { ...rest, leftOut } : rest),
    ]);
    this.#writeIn(WRITE_AFTER_MS);
  }

  /** Newest first. */
  async page({ user, subject, action, since, before, limit, teams }: AuditQuery): Promise<AuditPage> {
    await this.write();
    if (!this.store.exists) return { events: [] };
    const values: Cell[] = [];
    const bind = (value: string): string => `$${values.push(storable(value))}`;
    // SQLite keeps no statistics, so `|| ''` keeps it from the index of a filter that is likely to match more.
    const isRare = action !== undefined && action !== 'call';
    const column = (name: string, leads: boolean): string => (leads || this.store.isShared ? name : `${name} || ''`);
    const conditions = [
      `id >= ${bind(idAt(Math.max(since ?? 0, this.#oldestKept())))}`,
      before && `id < ${bind(before)}`,
      user && `${column('who', !isRare)} = ${bind(user)}`,
      subject && `${column('subject', !isRare)} = ${bind(subject)}`,
      action && `${column('action', isRare || !(user ?? subject ?? teams))} = ${bind(action)}`,
      teams && `${column('team', !isRare && !(user ?? subject))} IN (${teams.map(bind).join() || 'NULL'})`,
    ];
    const where = conditions.filter(Boolean).join(' AND ');
    const rows = await this.store.query(
      `SELECT * FROM plugbay_audit WHERE ${where} ORDER BY id DESC LIMIT ${limit + 1}`,
      values,
    );
    const events = rows.slice(0, limit).map((row) => {
      const at = new Date(parseInt(String(row.id).slice(0, 9), 36)).toISOString();
      return {
        at,
        user: row.who,
        action: row.action,
        subject: row.subject,
        ...JSON.parse(String(row.details)),
      } as AuditEvent;
    });
    return { events, next: rows.length > limit ? String(rows[limit - 1]?.id) : undefined };
  }

  /** Writes what waits now, or tries again later. */
  write(): Promise<void> {
    return this.#oneAtATime(async () => {
      clearTimeout(this.#timer);
      this.#timer = undefined;
      try {
        for (let left = this.#waiting.length; left > 0; left -= EVENTS_AT_ONCE) {
          const rows = this.#waiting.slice(0, EVENTS_AT_ONCE);
          let place = 0;
          const lists = rows.map((row) => `(${row.map(() => `$${++place}`).join()})`);
          const sql = `INSERT INTO plugbay_audit VALUES ${lists.join()} ON CONFLICT DO NOTHING RETURNING 1`;
          await this.store.write(sql, rows.flat());
          this.#waiting.splice(0, rows.length);
        }
      } catch (error) {
        if (!(error instanceof StoreAway)) throw error;
        return this.#writeIn(RETRY_MS);
      }
      if (this.#dropped > 0)
        this.log.error(`${this.#dropped} audit events were lost, since the store did not take them`);
      this.#dropped = 0;
    });
  }

  async close(): Promise<void> {
    await this.write();
    clearTimeout(this.#timer);
    const lost = this.#waiting.length + this.#dropped;
    if (lost > 0) this.log.error(`${lost} audit events were lost, since the store did not take them`);
  }

  #writeIn(ms: number): void {
    this.#timer ??= setTimeout(() => void this.write(), ms).unref();
  }

  /** Anybody can cause a refusal, so only so many are kept in a minute. */
  #hasRoomForRefusal(user: string): boolean {
    const now = performance.now();
    if (now > this.#refusals.until) this.#refusals = { until: now + REFUSALS_SPAN_MS, all: 0, byUser: new Map() };
    const own = this.#refusals.byUser.get(user) ?? 0;
    if (own >= REFUSALS_OF_A_USER || this.#refusals.all >= REFUSALS_OF_ALL) return false;
    this.#refusals.byUser.set(user, own + 1);
    this.#refusals.all++;
    return true;
  }

  /** With the audit off, what it has is left alone. */
  #oldestKept(): number {
    const { auditDays } = this.store.settings;
    return auditDays === 0 ? 0 : Date.now() - auditDays * 86_400_000;
  }

  async #expire(): Promise<void> {
    await this.store.deleteAll('plugbay_audit', 'id', 'id < $1', [idAt(this.#oldestKept())]);
    if (performance.now() - this.#countedAt < COUNT_EVERY_MS) return;
    this.#countedAt = performance.now();
    const { maxAuditEvents } = this.store.settings;
    await this.#keepNewest(Math.ceil(maxAuditEvents / 10), "action = 'refusal'");
    await this.#keepNewest(maxAuditEvents, 'true');
  }

  /** It counts in steps, since the embedded store holds up calls while a statement runs. */
  async #keepNewest(most: number, condition: string): Promise<void> {
    let oldest = '~';
    for (let left = most; left > 0; left -= 20_000) {
      const step = `ORDER BY id DESC LIMIT 1 OFFSET ${Math.min(left, 20_000) - 1}`;
      const [row] = await this.store.query(`SELECT id FROM plugbay_audit WHERE ${condition} AND id < $1 ${step}`, [
        oldest,
      ]);
      if (!row) return;
      oldest = String(row.id);
      await nextTurn();
    }
    await this.store.deleteAll('plugbay_audit', 'id', `${condition} AND id < $1`, [oldest]);
  }
}
