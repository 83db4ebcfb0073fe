import { createHash } from 'node:crypto';
import { ServiceError, type Row } from 'plugbay/sdk';
import { storable } from '../model/cells.js';
import type { Query } from './database.js';

const LARGEST_PAGE = 32 << 20;

/** Of fixed length, since an index entry may not be long. */
export const digestOf = (value: unknown): string =>
  createHash('sha256').update(JSON.stringify(value)).digest('base64url');

/** Notes an event's id, and says whether it is new. */
export async function isFirstSight(query: Query, id: string, now: number): Promise<boolean> {
  const sql = 'INSERT INTO monitor_seen_events (digest, time) VALUES ($1, $2) ON CONFLICT DO NOTHING RETURNING 1';
  return (await query(sql, [digestOf(id), new Date(now).toISOString()])).length > 0;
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
