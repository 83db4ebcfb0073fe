import pg from 'pg';
import { isLoopback } from '../../config/origins.js';
import type { ConfigData } from '../../config/schema.js';
import type { Cell, Database, DatabaseRow } from './database.js';

const NOW = '(extract(epoch FROM statement_timestamp()) * 1000)::bigint';
const PATIENCE_MS = 5000;
const [BIGINT, NUMERIC] = [20, 1700];
/** Times and counts fit a number. */
const TYPES = {
  getTypeParser: (oid: number) =>
    oid === BIGINT || oid === NUMERIC ? Number : (pg.types.getTypeParser(oid) as unknown),
};
const SERIALIZATION_FAILURE = '40001';

type Settings = ConfigData['store'];

/** The ways to try in turn. As for a connection, TLS is checked off loopback, and used on it if it is offered. */
function tlsChoices(url: URL, ca: string | undefined): pg.PoolConfig['ssl'][] {
  const mode = url.searchParams.get('sslmode');
  const unchecked = { rejectUnauthorized: false };
  if (mode === 'disable' || mode === 'no-verify') return [mode === 'no-verify' && unchecked];
  return mode === null && ca === undefined && isLoopback(url.hostname) ? [unchecked, false] : [{ ca }];
}

class Postgres implements Database {
  constructor(
    readonly name: string,
    private readonly pool: pg.Pool,
  ) {}

  async inTurn(lock: number, statements: readonly string[]): Promise<DatabaseRow[]> {
    // Each statement must see what the last holder of the lock committed, whatever the server's default.
    const opening = ['BEGIN ISOLATION LEVEL READ COMMITTED', `SELECT pg_advisory_xact_lock(${lock})`];
    const text = [...opening, ...statements, 'COMMIT'].join(';').replaceAll('$now', NOW);
    const results = (await this.pool.query(text)) as unknown as pg.QueryResult<DatabaseRow>[];
    return results.at(-2)?.rows ?? [];
  }

  async query(sql: string, values: readonly Cell[]): Promise<DatabaseRow[]> {
    for (let tries = 1; ; tries++) {
      try {
        return (await this.pool.query<DatabaseRow>(sql.replaceAll('$now', NOW), [...values])).rows;
      } catch (error) {
        if ((error as pg.DatabaseError).code !== SERIALIZATION_FAILURE || tries === 5) throw error;
      }
    }
  }

  /** The server has done that before it answered. */
  async sync(): Promise<void> {}

  close(): Promise<void> {
    return this.pool.end();
  }
}

/** `password` is asked at each login, since it may be rotated. */
export async function openPostgres(
  name: string,
  settings: Settings,
  password: () => string | undefined,
): Promise<Database> {
  const url = new URL(settings.url ?? '');
  const user = settings.username ?? decodeURIComponent(url.username);
  const failures: unknown[] = [];
  for (const ssl of tlsChoices(url, settings.ca)) {
    const pool = new pg.Pool({
      host: url.hostname.replace(/^\[|\]$/g, ''),
      port: Number(url.port) || 5432,
      database: decodeURIComponent(url.pathname.slice(1)) || user,
      user,
      password: () => password() ?? decodeURIComponent(url.password),
      ssl,
      types: TYPES,
      application_name: 'plugbay-store',
      keepAlive: true,
      max: 8,
      maxLifetimeSeconds: 300,
      idleTimeoutMillis: 60_000,
      connectionTimeoutMillis: PATIENCE_MS,
      query_timeout: PATIENCE_MS,
      allowExitOnIdle: true,
    });
    // A lost session also fails the statement that needs it, which is where it is reported.
    pool.on('error', () => {}).on('connect', (client) => client.on('error', () => {}));
    try {
      const { rows } = await pool.query<{ name: string }>("SELECT current_setting('server_encoding') AS name");
      // In any other, a user's name could fail a statement.
      if (/^(?:UTF8|SQL_ASCII)$/.test(rows[0]?.name ?? '')) return new Postgres(name, pool);
      throw Object.assign(new Error('its encoding is not UTF8, which a new database can be given'), {
        code: 'ENCODING',
      });
    } catch (error) {
      await pool.end();
      failures.push(error);
      // pg's error for a server that offers no TLS is one of the few without a code.
      if ((error as { code?: string }).code !== undefined) break;
    }
  }
  const { message, code } = failures.at(-1) as NodeJS.ErrnoException;
  throw new Error(`${message || code}. Check that it runs, and the url, password and ca under "store".`);
}
