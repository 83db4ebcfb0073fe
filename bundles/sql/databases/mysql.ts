import net from 'node:net';
import mysql from 'mysql2';
import { ServiceError } from 'plugbay/sdk';
import type { Statement } from '../syntax/statements.js';
import {
  busy,
  fault,
  loginRefused,
  loginUnprotected,
  misfit,
  StatementRefused,
  unreachable,
  wroteInRead,
} from './failures.js';
import { inputTypes, tablesIn, textOf, typeOf, type Field } from './mysql-types.js';
import { isQuoteOf } from './mysql-warnings.js';
import { Answer, type Bound, type Column, type Job, type Session, type Shape, type Step } from './session.js';
import { CONNECT_TIMEOUT_MS, type Settings } from './settings.js';

/** Outside its strict mode, the server stores what is left of a value that does not fit. */
const SET_UP = "SET time_zone = '+00:00', sql_mode = CONCAT_WS(',', NULLIF(@@sql_mode, ''), 'STRICT_ALL_TABLES')";
/** Up to so many unwanted rows are read and dropped, which costs less than a new session. */
const MOST_DROPPED_ROWS = 1000;

// The server's error numbers, where its SQLSTATE does not tell.
const MISFITS = [1210, 1264, 1265, 1267, 1292, 1366, 1367, 1411, 1525, 3854, 3988];
const FAULTS = [1364, 1369, 1644, 3819, 4025];
const LOGINS = [1044, 1045, 1049, 1130, 1251, 1698, 1820, 1862, 3159, 4151];
const AWAY = [1040, 1053, 1203, 1226, 1927, 4031];
const BUSY = [1205, 1213, 1317, 1969, 3024];
const [AMBIGUOUS_COLUMN, READ_ONLY] = [1052, 1792];

const ignore = (): void => {};

function explain(error: unknown, settings: Settings, step?: Pick<Step, 'text' | 'inputs'>): ServiceError {
  if (error instanceof ServiceError) return error;
  const { code, errno = 0, sqlState = '', message, fatal } = error as mysql.QueryError;
  if (code === 'PUBLIC_KEY_RETRIEVAL_NOT_ALLOWED') return loginUnprotected(settings);
  if (LOGINS.includes(errno)) return loginRefused(settings, message);
  if (fatal || errno <= 0 || AWAY.includes(errno)) return unreachable(settings, error);
  if (BUSY.includes(errno)) return busy(message);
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

function parameterOf(value: Bound): Exclude<Bound, bigint> | mysql.TypedParameterValue {
  if (typeof value !== 'bigint') return value;
  const { LONGLONG } = mysql.TypedParameter;
  return value < 2n ** 63n ? LONGLONG(value) : LONGLONG.unsigned(value);
}

class MysqlSession implements Session {
  closed = false;
  readonly #socket: net.Socket;
  readonly #client: mysql.Connection;
  /** Ends the exchange that is under way. */
  #fail: (error: unknown) => void = ignore;
  #answer?: Answer;

  constructor(
    private readonly settings: Settings,
    private readonly onClose: () => void,
  ) {
    const { host, port, database, user, password, tls, allowPublicKeyRetrieval } = settings;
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
      ssl: tls && { ...tls, verifyIdentity: tls.rejectUnauthorized },
      allowPublicKeyRetrieval,
      connectTimeout: CONNECT_TIMEOUT_MS,
      // The server may not ask for the host's files.
      flags: ['-LOCAL_FILES'],
      maxPreparedStatements: 200,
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
    this.#socket.setTimeout(CONNECT_TIMEOUT_MS, () => this.#end(new Error('it does not answer')));
    await this.#query(SET_UP);
    this.#socket.setTimeout(0);
    const { stream } = this.#client as unknown as { stream: net.Socket };
    stream.on('data', ({ length }: Buffer) => {
      if (this.#answer?.addBytes(length, stream) === false) this.#end(this.#answer.tooLarge());
    });
  }

  async describe(statement: Pick<Statement, 'text' | 'inputs' | 'code'>): Promise<Shape> {
    try {
      const columns = await this.#columnsOf(statement.text);
      const known: Column[] = [];
      for (const table of statement.inputs.length > 0 ? tablesIn(statement.code) : []) {
        // What follows FROM or UPDATE is not always a table.
        known.push(...(await this.#columnsOf(`SELECT * FROM ${table}`).catch((error: unknown) => this.#none(error))));
      }
      return {
        inputs: inputTypes(statement.code, known),
        columns: columns.length > 0 ? columns : await this.#returned(statement),
      };
    } catch (error) {
      throw explain(error, this.settings, statement);
    }
  }

  async run(job: Job): Promise<Answer> {
    const answer = (this.#answer = new Answer(job));
    let step: Step | undefined;
    try {
      await this.#query(job.readOnly ? 'START TRANSACTION READ ONLY' : 'START TRANSACTION');
      for (const [at, each] of job.steps.entries()) {
        step = each;
        const isWhole = await this.#execute(step, answer, job.readOnly && at === job.steps.length - 1);
        if (!isWhole) return answer;
        if (step.values.length > 0) await this.#refuseCoerced(step);
      }
      await this.#query(job.readOnly ? 'ROLLBACK' : 'COMMIT');
      return answer;
    } catch (error) {
      const explained = explain(error, this.settings, step);
      if (explained.connectionFailed) this.close();
      await this.#query('ROLLBACK').catch(() => this.close());
      throw explained;
    } finally {
      this.#answer = undefined;
    }
  }

  /** The server would not notice a closed socket until the statement has ended. */
  cancel(): void {
    if (this.closed) return;
    const { threadId } = this.#client;
    this.#end(new Error('the statement was cancelled'));
    const other = new MysqlSession(this.settings, ignore);
    void other
      .connect()
      .then(() => other.#query(`KILL QUERY ${threadId}`))
      .catch(ignore)
      .finally(() => other.close());
  }

  close(): void {
    if (this.closed) return;
    this.closed = true;
    // Saying goodbye keeps a warning out of the server's log.
    this.#client.end(ignore);
    this.#socket.setTimeout(1000, () => this.#socket.destroy());
    this.onClose();
  }

  #end(error: unknown): void {
    this.#fail(error);
    this.#socket.destroy();
    if (this.closed) return;
    this.closed = true;
    this.onClose();
  }

  #exchange<T>(start: (resolve: (value: T) => void, reject: (error: unknown) => void) => void): Promise<T> {
    return new Promise((resolve, reject) => {
      if (this.closed) throw new Error('it ended the connection');
      this.#fail = reject;
      start(resolve, reject);
    });
  }

  #query(text: string): Promise<unknown> {
    return this.#exchange((resolve, reject) => {
      this.#client.query(text, (error, rows) => (error ? reject(error) : resolve(rows)));
    });
  }

  #columnsOf(text: string): Promise<Column[]> {
    return this.#exchange((resolve, reject) => {
      this.#client.prepare(text, (error, prepared) => {
        if (error) return reject(error);
        const { columns } = prepared as unknown as { columns: Field[] };
        prepared.close();
        resolve(columns.map((field) => ({ name: field.name, type: typeOf(field) })));
      });
    });
  }

  #none(error: unknown): Column[] {
    if (explain(error, this.settings) instanceof StatementRefused) return [];
    throw error;
  }

  /** MariaDB does not describe a RETURNING until it runs, so the same columns are prepared as a SELECT. */
  async #returned({ text, code }: Pick<Statement, 'text' | 'code'>): Promise<Column[]> {
    const keywords = code.filter((token) => token.kind === 'word' && /^returning$/i.test(token.text));
    if (keywords.length === 0) return [];
    const list = /^.*\breturning\b(.*)$/is.exec(text)?.[1];
    return this.#columnsOf(`SELECT ${list}\nFROM ${tablesIn(code)[0]}`);
  }

  /** Gives false if it has closed the session, which is the only way to stop rows that are on their way. */
  #execute({ text, values }: Step, answer: Answer, mayStop: boolean): Promise<boolean> {
    return this.#exchange((resolve, reject) => {
      let fields: Field[] = [];
      let seen = 0;
      const query = this.#client.execute(text, values.map(parameterOf));
      query.on('error', reject).on('end', () => setImmediate(resolve, true));
      query.on('fields', (given?: Field[]) => given && answer.startRows((fields = given).map(({ name }) => name)));
      query.on('result', (row: unknown) => {
        if (this.closed) return;
        if (!Array.isArray(row)) return answer.changed(Number((row as mysql.ResultSetHeader).affectedRows));
        if (!answer.addRow(() => fields.map((field, at) => textOf(row[at], field)))) this.#end(answer.tooLarge());
        if (mayStop && ++seen > answer.rows.length + MOST_DROPPED_ROWS) {
          resolve(false);
          this.cancel();
        }
      });
    });
  }

  /** In a comparison the server reads "7 dwarfs" as the number 7, and only warns. */
  async #refuseCoerced({ values, inputs }: Step): Promise<void> {
    const warnings = (await this.#query('SHOW WARNINGS')) as [level: string, code: number, words: string][];
    for (const [level, code, words] of warnings) {
      const quoted = / value: '(.*?)'(?: for (?:column|function) .*)?$/s.exec(words)?.[1];
      if (level !== 'Warning' || !MISFITS.includes(code) || quoted === undefined) continue;
      const at = values.findIndex((value) => typeof value === 'string' && isQuoteOf(quoted, value));
      if (at < 0) continue;
      // A statement that reads no table would find this warning still there.
      await this.#query('ROLLBACK');
      this.close();
      throw misfit(words, inputs[at]);
    }
  }
}

export async function open(settings: Settings, onClose: () => void): Promise<Session> {
  let session: MysqlSession | undefined;
  try {
    session = new MysqlSession(settings, onClose);
    await session.connect();
    return session;
  } catch (error) {
    session?.close();
    const explained = explain(error, settings);
    throw explained instanceof StatementRefused ? loginRefused(settings, explained.words) : explained;
  }
}
