import net from 'node:net';
import mysql from 'mysql2';
import { ServiceError } from 'plugbay/sdk';
import { Exchanges, type Culprit } from './exchanges.js';
import {
  Busy,
  bytesInVariable,
  fault,
  loginRefused,
  loginUnprotected,
  misfit,
  ReadOnlyServer,
  StatementRefused,
  unreachable,
  wroteInRead,
} from './failures.js';
import { asCalled, decodeVariables } from './mysql-columns.js';
import { inputTypes, tablesIn } from './mysql-inputs.js';
import { columnOf, textOf, type Field } from './mysql-types.js';
import { isQuoteOf } from './mysql-warnings.js';
import {
  Decimal,
  type Answer,
  type Bound,
  type Column,
  type Described,
  type Session,
  type Shape,
  type Step,
  type ValueType,
} from './session.js';
import type { Settings } from './settings.js';

/** Outside its strict mode, the server stores what is left of a value that does not fit. */
const SET_UP = `SET NAMES utf8mb4 COLLATE utf8mb4_unicode_ci, time_zone = '+00:00',
  sql_mode = CONCAT_WS(',', NULLIF(@@sql_mode, ''), 'STRICT_ALL_TABLES')`;
const PLAIN_TABLES = `SELECT 1 FROM information_schema.tables JOIN information_schema.engines USING (engine)
  WHERE table_schema = DATABASE() AND transactions <> 'YES' LIMIT 1`;
/** What these leave behind, such as another database or role, outlasts a reset. */
const LASTING_VERBS = ['use', 'set'];

// The server's error numbers, where its SQLSTATE does not tell.
const MISFITS = [1210, 1264, 1265, 1267, 1292, 1366, 1367, 1411, 1525, 3854, 3988];
/** A value was cut or replaced to fit its column, which in strict mode only IGNORE allows. */
const BENT = [1048, 1264, 1265, 1366, 1406];
const FAULTS = [1364, 1369, 1644, 3819, 4025];
const LOGINS = [1044, 1045, 1049, 1130, 1251, 1698, 1820, 1862, 3159, 4151];
const AWAY = [1040, 1053, 1203, 1226, 1927, 4031];
const BUSY = [1205, 1213, 1317, 1969, 3024];
const READ_ONLY_SERVER = [1290, 1836];
const [AMBIGUOUS_COLUMN, NOT_UNDONE, DEADLOCK, READ_ONLY] = [1052, 1196, 1213, 1792];

const ignore = (): void => {};
const isCall = ({ verb }: Step): boolean => verb === 'call';

function explain(error: unknown, settings: Settings, isWriting: boolean, step?: Culprit): ServiceError {
  if (error instanceof ServiceError) return error;
  const { code, errno = 0, sqlState = '', message, fatal } = error as mysql.QueryError;
  if (code === 'PUBLIC_KEY_RETRIEVAL_NOT_ALLOWED') return loginUnprotected(settings);
  if (LOGINS.includes(errno)) return loginRefused(settings, message);
  if (fatal || errno <= 0 || AWAY.includes(errno)) return unreachable(settings, error);
  if (BUSY.includes(errno)) return new Busy(message, errno === DEADLOCK);
  if (isWriting && (errno === READ_ONLY || READ_ONLY_SERVER.includes(errno))) return new ReadOnlyServer(settings);
  if (errno === READ_ONLY) return wroteInRead(message);
  if (FAULTS.includes(errno) || (sqlState.startsWith('23') && errno !== AMBIGUOUS_COLUMN)) return fault(message);
  if (MISFITS.includes(errno) || sqlState.startsWith('22'))
    return step?.inputs.length ? misfit(message) : fault(message);
  // Only a syntax error has a line. Any other quotes the name that it is about.
  const culprit = /'(?:[^']*\.)?([^']+)'/.exec(message)?.[1];
  const named = culprit === undefined ? 0 : (step?.text.split('\n').findIndex((line) => line.includes(culprit)) ?? 0);
  const line = / at line (\d+)$/.exec(message)?.[1];
  return new StatementRefused(message.replace(/ at line \d+$/, ''), line ? Number(line) - 1 : Math.max(named, 0));
}

function parameterOf(value: Bound): string | Buffer | null | mysql.TypedParameterValue {
  if (value instanceof Decimal) return mysql.TypedParameter.NEWDECIMAL(value.text);
  if (typeof value !== 'bigint') return value as string | Buffer | null;
  const { LONGLONG } = mysql.TypedParameter;
  return value < 2n ** 63n ? LONGLONG(value) : LONGLONG.unsigned(value);
}

/** The server counts a row twice if an upsert has changed it. For several rows, `info` starts with their number. */
function rowsChanged({ verb }: Step, { affectedRows, info }: mysql.ResultSetHeader): number {
  if (verb !== 'insert' && verb !== 'replace') return Number(affectedRows);
  return Math.min(Number(affectedRows), Number(/\d+/.exec(info)?.[0] ?? 1));
}

/** What follows FROM or UPDATE is not always a table. */
function noTable(error: unknown): Column[] {
  if (error instanceof StatementRefused) return [];
  throw error;
}

class MysqlSession implements Session {
  closed = false;
  /** A table can be altered until a statement has run on it. */
  readonly holdsTypes = false;
  readonly #socket: net.Socket;
  readonly #client: mysql.Connection;
  readonly #exchanges: Exchanges = new Exchanges(this, (error, step) =>
    explain(error, this.settings, this.#isWriting, step),
  );
  #answer?: Answer;
  #isWriting = false;
  /** Whether the database has tables without transactions, such as MyISAM's. It is asked before the first write. */
  #hasPlainTables?: boolean;
  /** What has been run since the last reset. */
  #steps: Step[] = [];

  constructor(readonly settings: Settings) {
    const { host, port, database, user, password, tls, allowPublicKeyRetrieval, connectTimeoutMs } = settings;
    this.#socket = net.connect({ host, port, noDelay: true, keepAlive: true, keepAliveInitialDelay: 30_000 });
    // mysql2 gives TLS no name for an IP address, and Node would then check the certificate against "localhost".
    Object.assign(this.#socket.on('error', ignore), { _host: host });
    this.#client = mysql.createConnection({
      stream: this.#socket,
      host,
      port,
      user,
      password,
      database: database || undefined,
      ssl: tls && { ...tls.options, verifyIdentity: tls.options.rejectUnauthorized },
      allowPublicKeyRetrieval,
      connectTimeout: connectTimeoutMs,
      // The server may not ask for the host's files.
      flags: ['-LOCAL_FILES'],
      rowsAsArray: true,
      supportBigNumbers: true,
      bigNumberStrings: true,
      dateStrings: true,
      jsonStrings: true,
    });
    this.#client.on('error', (error) => this.#end(error));
    this.#socket.on('close', () => setImmediate(() => this.#end(new Error('it ended the connection'))));
  }

  async connect(): Promise<void> {
    this.#socket.setTimeout(this.settings.connectTimeoutMs, () => this.#end(new Error('it does not answer')));
    await this.#query(SET_UP);
    this.#socket.setTimeout(0);
    const { stream } = this.#client as unknown as { stream: net.Socket };
    stream.on('data', ({ length }: Buffer) => {
      if (this.#answer?.addBytes(length, stream) === false) this.#cancel(this.#answer.tooLarge());
    });
  }

  async describe(statement: Described, tables = new Map<string, readonly Column[]>()): Promise<Shape> {
    const columns = await this.#columnsOf(statement.text, statement);
    const mentions = statement.inputs.length > 0 ? tablesIn(statement.code) : [];
    for (const { table } of mentions) {
      if (!tables.has(table)) tables.set(table, await this.#columnsOf(`SELECT * FROM ${table}`).catch(noTable));
    }
    const known = mentions.map((mention) => ({ ...mention, columns: tables.get(mention.table) ?? [] }));
    const inputs = inputTypes(statement.code, known).map((type, at): ValueType | null =>
      statement.inList[at] ? { type: 'STRING', ...type, isList: true } : (type ?? null),
    );
    const describe = (text: string): Promise<Column[]> =>
      columns.length > 0 ? this.#columnsOf(text, statement) : this.#returned({ ...statement, text });
    const written = columns.length > 0 ? columns : await describe(statement.text);
    const called = written.length > 0 ? asCalled(statement, inputs) : statement.text;
    if (called === statement.text) return { inputs, columns: written };
    const typed = await describe(called);
    return { inputs, columns: written.map((column, at) => ({ ...column, ...typed[at], name: column.name })) };
  }

  async begin(readOnly: boolean): Promise<void> {
    this.#isWriting = !readOnly;
    if (!readOnly) this.#hasPlainTables ??= (await this.#query<unknown[]>(PLAIN_TABLES)).length > 0;
    await this.#query(readOnly ? 'START TRANSACTION READ ONLY' : 'START TRANSACTION');
  }

  async execute(step: Step, answer: Answer): Promise<void> {
    // A commit within a procedure ends this savepoint, and so can be noticed.
    if (step.verb === 'call' && !this.#steps.some(isCall)) await this.#query('SAVEPOINT plugbay');
    this.#answer = answer;
    this.#steps.push(step);
    await this.#exchanges
      .run<void>((resolve, reject) => {
        let fields: Field[] = [];
        const readsVariable = step.text.includes('@');
        const query = this.#client.execute(step.text, step.values.map(parameterOf));
        query.on('error', reject).on('end', () => setImmediate(resolve));
        query.on('fields', (given?: Field[]) => {
          if (!given) return;
          fields = given;
          const columns = step.columns?.length === fields.length ? step.columns : fields;
          answer.startRows(columns.map(({ name }) => name));
        });
        query.on('result', (row: unknown) => {
          if (this.closed) return;
          if (!Array.isArray(row)) return answer.changed(rowsChanged(step, row as mysql.ResultSetHeader));
          const bytes = readsVariable ? decodeVariables(row, step.columns) : undefined;
          if (bytes) return reject(bytesInVariable(bytes.name));
          if (!answer.addRow(() => fields.map((field, at) => textOf(row[at], field))))
            return this.#cancel(answer.tooLarge());
          if (!answer.hasEnough) return;
          resolve();
          this.cancel();
        });
      }, step)
      .finally(() => (this.#answer = undefined));
    if (step.inputs.length > 0 && !this.closed) await this.#refuseCoerced(step);
  }

  async commit(): Promise<void> {
    await this.#query('COMMIT');
    this.#isWriting = false;
  }

  async reset(): Promise<boolean> {
    const steps = this.#steps.splice(0);
    const hasWritten = this.#isWriting && steps.length > 0;
    let isUndone = !hasWritten || !this.#hasPlainTables;
    let mayHaveCommitted = hasWritten && steps.some((step) => step.commits || isCall(step));
    try {
      if (mayHaveCommitted && steps.some(isCall))
        await this.#query('RELEASE SAVEPOINT plugbay').then(() => (mayHaveCommitted = false), ignore);
      if (hasWritten) isUndone = await this.#rollBack();
      await this.#exchanges.run<void>((resolve, reject) =>
        this.#client.reset((error) => (error ? reject(error) : resolve())),
      );
      await this.#query(SET_UP);
    } catch {
      this.close();
    }
    if (steps.some(({ verb }) => LASTING_VERBS.includes(verb))) this.close();
    return isUndone && !mayHaveCommitted;
  }

  cancel(): void {
    this.#cancel(new Error('the statement was cancelled'));
  }

  close(): void {
    if (this.closed) return;
    this.closed = true;
    // Saying goodbye keeps a warning out of the server's log.
    this.#client.end(ignore);
    this.#socket.setTimeout(1000, () => this.#socket.destroy());
  }

  /** The server would not notice a closed socket until the statement has ended. */
  #cancel(reason: unknown): void {
    const { threadId } = this.#client;
    const wasRunning = this.#exchanges.isUnderWay && Boolean(threadId);
    this.#end(reason);
    if (!wasRunning) return;
    const other = new MysqlSession(this.settings);
    void other
      .connect()
      .then(() => other.#query(`KILL QUERY ${threadId}`))
      .catch(ignore)
      .finally(() => other.close());
  }

  #end(error: unknown): void {
    this.#exchanges.fail(error);
    this.#socket.destroy();
    this.closed = true;
  }

  #query<T>(text: string): Promise<T> {
    return this.#exchanges.run((resolve, reject) => {
      this.#client.query(text, (error, rows) => (error ? reject(error) : resolve(rows as T)));
    });
  }

  #warnings(): Promise<[level: string, code: number, words: string][]> {
    return this.#query('SHOW WARNINGS');
  }

  /** Gives false if the server says that a table without transactions has been changed. */
  async #rollBack(): Promise<boolean> {
    const { warningStatus } = await this.#query<mysql.ResultSetHeader>('ROLLBACK');
    return warningStatus === 0 || !(await this.#warnings()).some(([, code]) => code === NOT_UNDONE);
  }

  #columnsOf(text: string, statement?: Described): Promise<Column[]> {
    return this.#exchanges.run((resolve, reject) => {
      this.#client.prepare(text, (error, prepared) => {
        if (error) return reject(error);
        const { columns } = prepared as unknown as { columns: Field[] };
        prepared.close();
        resolve(columns.map(columnOf));
      });
    }, statement);
  }

  /** MariaDB does not describe a RETURNING until it runs, so the same columns are prepared as a SELECT. */
  async #returned(statement: Described): Promise<Column[]> {
    const { text, code } = statement;
    if (!code.some((token) => token.kind === 'word' && /^returning$/i.test(token.text))) return [];
    const list = /^.*\breturning\b(.*)$/is.exec(text)?.[1];
    return this.#columnsOf(`SELECT ${list}\nFROM ${tablesIn(code)[0]?.table}`, statement);
  }

  /** In a comparison the server reads "7 dwarfs" as the number 7, and only warns. So it does under IGNORE. */
  async #refuseCoerced({ verb, values, inputs }: Step): Promise<void> {
    for (const [level, code, words] of await this.#warnings()) {
      if (level === 'Warning' && BENT.includes(code) && (verb === 'insert' || verb === 'update')) throw misfit(words);
      const quoted = / value: '(.*?)'(?: for (?:column|function) .*)?$/s.exec(words)?.[1];
      if (level !== 'Warning' || !MISFITS.includes(code) || quoted === undefined) continue;
      const at = values.findIndex((value) => typeof value === 'string' && isQuoteOf(quoted, value));
      if (at >= 0) throw misfit(words, inputs[at]);
    }
  }
}

export const newSession = (settings: Settings): Session => new MysqlSession(settings);
