import { createHash } from 'node:crypto';
import { ServiceError, type Row } from 'plugbay/sdk';
import { storable } from '../model/cells.js';
import type { Query } from './database.js';
import type { JournalEntry } from './journal.js';

const LARGEST_PAGE = 32 << 20;

/** Of fixed length, since an index entry may not be long. */
export const digestOf = (value: unknown): string =>
  createHash('sha256').update(JSON.stringify(value)).digest('base64url');

/** Notes an event's id, and says whether it is new. */
export async function isFirstSight(query: Query, id: string, now: number): Promise<boolean> {
  const sql = 'INSERT INTO monitor_seen_events (digest, time) VALUES ($1, $2) ON CONFLICT DO NOTHING RETURNING 1';
  return (await query(sql, [digestOf(id), new Date(now).toISOString()])).length > 0;
}

/** Gives the entries that are new, and notes them. One row for each journal holds the last stamp that was seen. */
export async function takeUnseen(query: Query, entries: readonly JournalEntry[]): Promise<JournalEntry[]> {
  const last = new Map<string, number>();
  for (const journal of new Set(entries.map((entry) => entry.journal))) {
    const sql = 'SELECT extract(epoch FROM time) * 1000 FROM monitor_seen_events WHERE digest = $1';
    last.set(journal, Math.round(Number((await query(sql, [digestOf({ journal })]))[0]?.[0] ?? 0)));
  }
  const unseen: JournalEntry[] = [];
  for (const entry of entries) {
    if (entry.stamp <= (last.get(entry.journal) ?? 0)) continue;
    last.set(entry.journal, entry.stamp);
    unseen.push(entry);
  }
  for (const [journal, stamp] of last) {
    await query(
      'INSERT INTO monitor_seen_events (digest, time) VALUES ($1, $2) ON CONFLICT (digest) DO UPDATE SET time = $2',
      [digestOf({ journal }), new Date(stamp).toISOString()],
    );
  }
  return unseen;
}

export async function recordFailure(query: Query, now: number, event: string, reason: string): Promise<void> {
  const values = [new Date(now).toISOString(), storable(event), storable(reason)];
  await query('INSERT INTO monitor_failed_events (time, event, reason) VALUES ($1, $2, $3)', values);
}

/** Newest first. */
export async function listFailures(query: Query, limit: number, offset: number): Promise<Row[]> {
  const page = 'FROM monitor_failed_events ORDER BY id DESC LIMIT $1 OFFSET $2';
  const [size] = await query(`SELECT sum(bytes) FROM (SELECT octet_length(event) AS bytes ${page}) page`, [
    limit,
    offset,
  ]);
  if (Number(size?.[0]) > LARGEST_PAGE)
    throw new ServiceError('TOO_LARGE', 'These failed events come to more than 32 MB. Ask for fewer with "limit".');
  const sql = `SELECT extract(epoch FROM time) * 1000, event, reason ${page}`;
  return (await query(sql, [limit, offset])).map(([time, event, reason]) => ({
    time: new Date(Math.round(Number(time))).toISOString(),
    event: event ?? '',
    reason: reason ?? '',
  }));
}
