import { isIPv4 } from 'node:net';
import pg from 'pg';
import { messageOf } from '../faults/fault.js';
import { toText, transact, Unreachable, type Database, type Query } from './database.js';

/** Every release must take this same lock to write. Its bytes spell "plugbay". */
const WRITERS_LOCK = 0x70_6c_75_67_62_61_79n;
const BEGIN = [
  // Each statement must see what the last holder of the lock committed, whatever the server's default.
  'BEGIN ISOLATION LEVEL READ COMMITTED',
  // So that a frozen replica cannot keep the lock.
  "SET LOCAL idle_in_transaction_session_timeout = '30s'",
  `SELECT pg_advisory_xact_lock(${WRITERS_LOCK})`,
].join('; ');
const AS_TEXT = { getTypeParser: () => String } as unknown as pg.CustomTypesConfig;
/** The classes of SQLSTATE for connections, resources and shutdown, and a standby that takes no writes. */
const PASSING = /^(?:08|53|57|25006|25P03)/;
const UNDEFINED_TABLE = '42P01';
const UNTRUSTED = /^(?:UNABLE_TO_|SELF_SIGNED|DEPTH_ZERO|CERT_|ERR_TLS_CERT)/;

/** pg takes these modes for `verify-full`, and prints a warning that its next version will not. So that is spelt out. */
function verifying(url: string): string {
  if (/[?&]uselibpqcompat=true(?:&|$)/.test(url)) return url;
  return url.replace(/([?&]sslmode=)(?:prefer|require|verify-ca)(?=&|$)/g, '$1verify-full');
}

/** The URLs to try in turn. Unless the URL has its own, TLS is checked off loopback, and used on it if offered. */
export function urlsFor(url: string): string[] {
  const { host } = new pg.Client(verifying(url));
  if (/[?&]ssl(?:mode)?=/.test(url) || host.startsWith('/')) return [verifying(url)];
  const isLoopback = /^(?:localhost|\[?::1\]?)$/i.test(host) || (isIPv4(host) && host.startsWith('127.'));
  const modes = isLoopback && !/[?&]ssl(?:root)?cert=/.test(url) ? ['no-verify', 'disable'] : ['verify-full'];
  return modes.map((mode) => `${url}${url.includes('?') ? '&' : '?'}sslmode=${mode}`);
}

function tlsRemedy(code: string): string {
  const where = 'in ".url" of plugbay.monitor';
  const optOut = 'To encrypt without checking the certificate, write sslmode=no-verify.';
  if (code === 'ERR_TLS_CERT_ALTNAME_INVALID') return ` Use a name from its certificate ${where}. ${optOut}`;
  if (code === 'CERT_HAS_EXPIRED') return ` Have its certificate renewed. ${optOut}`;
  if (UNTRUSTED.test(code)) return ` Give its authority ${where}, as sslrootcert=/path/ca.pem. ${optOut}`;
  return '';
}

function poolFor(connectionString: string): pg.Pool {
  const pool = new pg.Pool({
    connectionString,
    application_name: 'plugbay-monitor',
    keepAlive: true,
    max: 4,
    maxLifetimeSeconds: 300,
    connectionTimeoutMillis: 5000,
    query_timeout: 120_000,
  });
  // A lost connection also fails the statement that needs it, which is where it is reported.
  return pool.on('error', () => undefined).on('connect', (client) => client.on('error', () => undefined));
}

/** A PostgreSQL server, which replicas may share. */
export class ServerDatabase implements Database {
  readonly broken = false;
  readonly isNew = false;
  readonly #pool: pg.Pool;
  /** For a server on loopback that offers no TLS. */
  readonly #plainPool?: pg.Pool;
  /** The server, without what is secret. */
  readonly #name: string;
  readonly #clients = new Set<pg.PoolClient>();

  constructor(url: string) {
    const [first = url, plain] = urlsFor(url);
    const { host, port, database = '' } = new pg.Client(first);
    this.#name = `PostgreSQL at ${host}:${port}/${database}`;
    this.#pool = poolFor(first);
    this.#plainPool = plain === undefined ? undefined : poolFor(plain);
  }

  readonly query: Query = (sql, parameters) => this.#withClient((query) => query(sql, parameters));

  transaction<T>(work: (query: Query) => Promise<T>): Promise<T> {
    return this.#withClient((query) => transact(query, BEGIN, work));
  }

  async close(): Promise<void> {
    for (const client of this.#clients) this.#release(client, true);
    await Promise.all([this.#pool.end(), this.#plainPool?.end()]);
  }

  async #connect(): Promise<pg.PoolClient> {
    try {
      return await (this.#plainPool?.totalCount ? this.#plainPool : this.#pool).connect();
    } catch (error) {
      // pg's error for a server that offers no TLS is one of the few without a code.
      if ((error as { code?: string }).code !== undefined) throw error;
      if (this.#plainPool) return this.#plainPool.connect();
      const remedy = 'If it has no TLS, turn that on, or write sslmode=disable in ".url" of plugbay.monitor';
      throw new Error(`${messageOf(error)}. ${remedy}`, { cause: error });
    }
  }

  async #withClient<T>(work: (query: Query) => Promise<T>): Promise<T> {
    const client = await this.#connect().catch((error: unknown) => Promise.reject(this.#explain(error)));
    this.#clients.add(client);
    try {
      return await work(async (text, parameters = []) => {
        try {
          return (
            await client.query<string[]>({ text, values: parameters.map(toText), rowMode: 'array', types: AS_TEXT })
          ).rows;
        } catch (error) {
          const explained = this.#explain(error);
          if (explained instanceof Unreachable) this.#release(client, true);
          throw explained;
        }
      });
    } finally {
      this.#release(client, false);
    }
  }

  #release(client: pg.PoolClient, destroy: boolean): void {
    if (this.#clients.delete(client)) client.release(destroy);
  }

  #explain(error: unknown): Error {
    const { code = '' } = error as { code?: string };
    const cause = messageOf(error) || code;
    if (!(error instanceof pg.DatabaseError) || PASSING.test(code))
      return new Unreachable(`${this.#name} cannot be reached: ${cause}.${tlsRemedy(code)}`);
    const remedy =
      code === UNDEFINED_TABLE
        ? 'Another replica has changed the model. Give this one the same file.'
        : 'Check ".url" of plugbay.monitor, and the rights of its user.';
    return new Error(`${this.#name} refused: ${cause}. ${remedy}`);
  }
}
