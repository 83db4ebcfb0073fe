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

const UNTRUSTED = /^(?:UNABLE_TO_|SELF_SIGNED|DEPTH_ZERO|CERT_|ERR_TLS_CERT)/;

/** pg takes these modes for `verify-full`, and prints a warning that its next version will not. So that is spelt out. */
function verifying(url: string): string {
  if (/[?&]uselibpqcompat=true(?:&|$)/.test(url)) return url;
  return url.replace(/([?&]sslmode=)(?:prefer|require|verify-ca)(?=&|$)/g, '$1verify-full');
}

function tlsRemedy(code: string, cause: string): string {
  const where = 'in ".url" of plugbay.monitor';
  const optOut = 'To encrypt without checking the certificate, write sslmode=no-verify.';
  if (code === 'ERR_TLS_CERT_ALTNAME_INVALID') return ` Use a name from its certificate ${where}. ${optOut}`;
  if (code === 'CERT_HAS_EXPIRED') return ` Have its certificate renewed. ${optOut}`;
  if (UNTRUSTED.test(code)) return ` Give its authority ${where}, as sslrootcert=/path/ca.pem. ${optOut}`;
  return /does not support SSL/.test(cause) ? ` Turn on TLS in the server, or write sslmode=disable ${where}.` : '';
}

/** A PostgreSQL server, which replicas may share. */
export class ServerDatabase implements Database {
  readonly broken = false;
  readonly isNew = false;
  readonly #pool: pg.Pool;
  /** The server, without what is secret. */
  readonly #name: string;
  readonly #clients = new Set<pg.PoolClient>();

  constructor(url: string) {
    const settings = { connectionString: verifying(url), application_name: 'plugbay-monitor', keepAlive: true };
    const { host, port, database = '' } = new pg.Client(settings);
    this.#name = `PostgreSQL at ${host}:${port}/${database}`;
    this.#pool = new pg.Pool({ ...settings, max: 4, connectionTimeoutMillis: 5000, query_timeout: 120_000 });
    // A lost connection also fails the statement that needs it, which is where it is reported.
    this.#pool.on('error', () => undefined);
    this.#pool.on('connect', (client) => client.on('error', () => undefined));
  }

  readonly query: Query = (sql, parameters) => this.#withClient((query) => query(sql, parameters));

  transaction<T>(work: (query: Query) => Promise<T>): Promise<T> {
    return this.#withClient((query) => transact(query, BEGIN, work));
  }

  async close(): Promise<void> {
    for (const client of this.#clients) this.#release(client, true);
    await this.#pool.end();
  }

  async #withClient<T>(work: (query: Query) => Promise<T>): Promise<T> {
    const client = await this.#pool.connect().catch((error: unknown) => Promise.reject(this.#explain(error)));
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
      return new Unreachable(`${this.#name} cannot be reached: ${cause}.${tlsRemedy(code, cause)}`);
    const remedy = /"monitor_instances_\d+" does not exist/.test(cause)
      ? 'Another replica has changed the model. Give this one the same file.'
      : 'Check ".url" of plugbay.monitor, and the rights of its user.';
    return new Error(`${this.#name} refused: ${cause}. ${remedy}`);
  }
}
