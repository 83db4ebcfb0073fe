// A session may be a pooler's, which hands the server's own session to others after each transaction. So nothing here
// outlasts a transaction: no named statement, and no setting.
import net from 'node:net';
import { TLSSocket } from 'node:tls';
import pg from 'pg';
import { ServiceError } from 'plugbay/sdk';
import { countLines } from '../syntax/tokens.js';
import { Exchanges, type Culprit } from './exchanges.js';
import {
  Busy,
  fault,
  loginRefused,
  misfit,
  NO_TLS,
  ReadOnlyServer,
  StatementRefused,
  unreachable,
  wroteInRead,
} from './failures.js';
import { hasLeftSetting, mayLeaveSetting } from './postgres-settings.js';
import { inputTypeOf, textOf, typeOf } from './postgres-types.js';
import { rowsOf, type Answer, type Described, type Session, type Shape, type Step, type ValueType } from './session.js';
import type { Settings } from './settings.js';

/** So that the text of a value depends on neither the server's settings nor the host's. */
const SET_UP = [
  "SET LOCAL TimeZone = 'UTC'",
  "SET LOCAL DateStyle = 'ISO'",
  "SET LOCAL IntervalStyle = 'iso_8601'",
  "SET LOCAL bytea_output = 'hex'",
  "SET LOCAL client_encoding = 'UTF8'",
  'SET LOCAL extra_float_digits = 3',
  'SET LOCAL standard_conforming_strings = on',
].join(';');
/** The new transaction keeps a pooler from giving the server's session away before it has been reset. */
const COMMIT = 'SET CONSTRAINTS ALL IMMEDIATE; COMMIT; BEGIN';
/** What DISCARD ALL does, which may not share a message with the ROLLBACK. */
const RESET = [
  'SET SESSION AUTHORIZATION DEFAULT',
  'RESET ROLE',
  'RESET ALL',
  'SELECT pg_catalog.pg_advisory_unlock_all()',
  'CLOSE ALL',
  'UNLISTEN *',
  'DISCARD TEMP',
  'DISCARD SEQUENCES',
].join(';');
/** By `target_session_attrs`: whether the server will do. */
const TARGETS: Readonly<Record<string, string>> = {
  'read-write': "current_setting('transaction_read_only') = 'off'",
  'read-only': "current_setting('transaction_read_only') = 'on'",
  primary: 'NOT pg_is_in_recovery()',
  standby: 'pg_is_in_recovery()',
};
const AS_TEXT = { getTypeParser: () => String } as unknown as pg.CustomTypesConfig;
/** How long a session that is given up may take to end in order. */
const GOODBYE_MS = 3000;

/** What pg's published types leave out: the two ends of a request to cancel. */
interface Cancellable {
  readonly processID: number;
  readonly secretKey: number;
}
interface Canceller extends pg.Connection {
  connect(port: number, host: string): void;
  cancel(processID: number, secretKey: number): void;
}

const ignore = (): void => {};

/** A broken connection, or a server that starts, stops or is full. A pooler's own errors name no routine. */
const isAway = ({ code = '', routine }: pg.DatabaseError): boolean =>
  code === '08P01' ? routine === undefined : /^(?:08|57P0|53300|25P03)/.test(code);

function explain(error: unknown, settings: Settings, isWriting: boolean, step?: Culprit): ServiceError {
  if (error instanceof ServiceError) return error;
  if (!(error instanceof pg.DatabaseError) || isAway(error)) return unreachable(settings, error);
  const { code = '', message, constraint, hint, position, where } = error;
  if (/^(?:28|3D)/.test(code)) return loginRefused(settings, message);
  if (/^(?:40|53|55P03|57014)/.test(code)) return new Busy(message, /^40(?!003)/.test(code));
  if (code === '25006') return isWriting ? new ReadOnlyServer(settings) : wroteInRead(message);
  if (/^(?:23|44|P0)/.test(code))
    return fault(constraint && !message.includes(constraint) ? `${message} (${constraint})` : message);
  if (code.startsWith('22') && position === undefined) {
    const input = step?.inputs[Number(/parameter \$(\d+)/.exec(where ?? '')?.[1]) - 1];
    return step?.inputs.length ? misfit(message, input) : fault(message);
  }
  const untyped = step?.inputs[Number(/\$(\d+)/.exec(message)?.[1]) - 1] ?? 'name';
  const remedy =
    code === '42P18' || code === '42P08' ? `Give it a type where it first stands, as in :${untyped}::text.` : hint;
  const words = message.replace(/\$(\d+)/g, (whole, at: string) => {
    const input = step?.inputs[Number(at) - 1];
    return input === undefined ? whole : `:${input}`;
  });
  const before = [...(position ? (step?.text ?? '') : '')].slice(0, Number(position ?? 1) - 1).join('');
  return new StatementRefused(remedy ? `${words}. ${remedy}` : words, countLines(before));
}

/** A query that is prepared, without a name, and not run. Its result has the columns. */
class Description extends pg.Query {
  constructor(text: string, done: (error: Error | undefined, result: pg.QueryResult) => void) {
    super(text, done);
    this.submit = (connection) => {
      connection.stream.cork();
      connection.parse({ name: '', text, types: [] }, true);
      connection.describe({ type: 'S' }, true);
      connection.sync();
      connection.stream.uncork();
    };
  }
}

class PostgresSession implements Session {
  closed = false;
  /** Preparing a statement locks its tables against ALTER. */
  readonly holdsTypes = true;
  readonly #client: pg.Client;
  readonly #types = new Map<number, ValueType>();
  #parameters: readonly number[] = [];
  #isWriting = false;
  /** What has been run since the transaction began. */
  #statements: string[] = [];
  readonly #exchanges: Exchanges = new Exchanges(this, (error, step) =>
    explain(error, this.settings, this.#isWriting, step),
  );
  #answer?: Answer;

  constructor(readonly settings: Settings) {
    const { host, port, database, user, password, tls, applicationName, options, connectTimeoutMs } = settings;
    this.#client = new pg.Client({
      host,
      port,
      user,
      database: database || user,
      // As a function, so that pg never falls back on the host's environment or its .pgpass.
      password: () => password,
      ssl: tls ? { ...tls.options } : false,
      enableChannelBinding: true,
      application_name: applicationName,
      options,
      keepAlive: true,
      keepAliveInitialDelayMillis: 30_000,
      connectionTimeoutMillis: connectTimeoutMs,
    });
    this.#client.on('error', () => this.close()).on('end', () => this.close());
    this.#client.connection.on('parameterDescription', ({ dataTypeIDs }: { dataTypeIDs: number[] }) => {
      this.#parameters = dataTypeIDs;
    });
  }

  get #socket(): net.Socket {
    return this.#client.connection.stream as net.Socket;
  }

  async connect(): Promise<void> {
    await this.#exchanges.run((resolve, reject) => {
      this.#client.connect().then(resolve, (error: Error) => {
        // A server without TLS says so in one byte, and pg's error for that has no code.
        const offersNone = this.settings.tls && !(this.#socket instanceof TLSSocket) && this.#socket.bytesRead === 1;
        reject(offersNone ? Object.assign(error, { code: NO_TLS }) : error);
      });
    });
    this.#socket.on('data', ({ length }: Buffer) => {
      if (this.#answer?.addBytes(length, this.#socket) === false) this.#cancel(this.#answer.tooLarge());
    });
    const wanted = TARGETS[this.settings.target];
    if (wanted && (await rowsOf(this, `SELECT ${wanted}`, []))[0]?.[0] !== 'true')
      throw unreachable(this.settings, new Error(`it is not ${this.settings.target}, as target_session_attrs asks`));
  }

  async describe(statement: Described): Promise<Shape> {
    const { fields } = await this.#exchanges.run<pg.QueryResult>((resolve, reject) => {
      this.#client.query(new Description(statement.text, (error, result) => (error ? reject(error) : resolve(result))));
    }, statement);
    const inputs: ValueType[] = [];
    for (const oid of this.#parameters) {
      if (!this.#types.has(oid)) this.#types.set(oid, await inputTypeOf(this, oid));
      inputs.push(this.#types.get(oid) as ValueType);
    }
    return { inputs, columns: fields.map(({ name, dataTypeID }) => ({ name, ...typeOf(dataTypeID) })) };
  }

  begin(readOnly: boolean): Promise<void> {
    this.#isWriting = !readOnly;
    this.#statements = [];
    // A pooler takes the name for gone once RESET ALL has run.
    const name = `SET LOCAL application_name = ${pg.escapeLiteral(this.settings.applicationName)}`;
    return this.#query(`BEGIN${readOnly ? ' READ ONLY' : ''};${SET_UP};${name}`);
  }

  execute(step: Step, answer: Answer): Promise<void> {
    this.#answer = answer;
    this.#statements.push(step.text);
    const config = {
      text: step.text,
      values: [...step.values],
      rowMode: 'array',
      types: AS_TEXT,
      queryMode: 'extended',
    };
    return this.#exchanges
      .run<void>((resolve, reject) => {
        let hasStarted = false;
        const start = ({ fields }: pg.QueryResult): void => {
          if (!hasStarted && fields.length > 0) answer.startRows(fields.map(({ name }) => name));
          hasStarted = true;
        };
        const query = new pg.Query<(string | null)[]>(config);
        query.on('row', (row, result) => {
          if (this.closed || !result) return;
          start(result);
          if (!answer.addRow(() => result.fields.map(({ dataTypeID }, at) => textOf(row[at] ?? null, dataTypeID))))
            return this.#cancel(answer.tooLarge());
          if (!answer.hasEnough) return;
          resolve();
          this.cancel();
        });
        query.on('error', reject).on('end', (result) => {
          if (this.closed) return;
          start(result);
          answer.changed(result.rowCount ?? 0);
          resolve();
        });
        this.#client.query(query);
      }, step)
      .finally(() => (this.#answer = undefined));
  }

  commit(): Promise<void> {
    return this.#query(COMMIT);
  }

  async reset(): Promise<boolean> {
    const statements = this.#statements.splice(0);
    try {
      if (!mayLeaveSetting(this.settings, statements)) await this.#query(`ROLLBACK;${RESET}`);
      else {
        // A pooler drops its own session only if that is left in the middle of a transaction.
        await this.#query(`ROLLBACK;BEGIN;${RESET}`);
        if (await hasLeftSetting(this, statements)) this.close();
        else await this.#query('COMMIT');
      }
    } catch {
      this.close();
    }
    return true;
  }

  cancel(): void {
    this.#cancel(new Error('the statement was cancelled'));
  }

  close(): void {
    if (this.closed) return;
    this.closed = true;
    this.#end();
  }

  /**
   * The server would not notice a closed socket until the statement has ended. A pooler passes the request on only
   * while the session is still there, so that is closed afterwards.
   */
  #cancel(reason: unknown): void {
    const { processID, secretKey } = this.#client as unknown as Cancellable;
    const wasRunning = this.#exchanges.isUnderWay && processID !== null;
    this.#exchanges.fail(reason);
    if (!wasRunning) return this.close();
    this.closed = true;
    const request = new pg.Connection() as Canceller;
    const timer = setTimeout(() => request.stream.destroy(), GOODBYE_MS).unref();
    request.on('error', ignore).on('connect', () => request.cancel(processID, secretKey));
    request.on('end', () => {
      clearTimeout(timer);
      this.#end();
    });
    request.connect(this.settings.port, this.#socket.remoteAddress ?? this.settings.host);
    // Rows that keep coming would otherwise pile up meanwhile.
    this.#socket.pause();
  }

  #end(): void {
    const timer = setTimeout(() => this.#socket.destroy(), GOODBYE_MS).unref();
    this.#client.end().then(() => clearTimeout(timer), ignore);
  }

  #query(text: string): Promise<void> {
    return this.#exchanges.run((resolve, reject) => void this.#client.query(text).then(() => resolve(), reject));
  }
}

export const newSession = (settings: Settings): Session => new PostgresSession(settings);
