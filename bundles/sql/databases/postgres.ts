import net from 'node:net';
import pg from 'pg';
import { ServiceError, type ParameterType } from 'plugbay/sdk';
import { countLines } from '../syntax/tokens.js';
import { busy, fault, loginRefused, misfit, StatementRefused, unreachable, wroteInRead } from './failures.js';
import { Answer, type Bound, type Job, type Session, type Shape, type Step } from './session.js';
import { CONNECT_TIMEOUT_MS, type Settings } from './settings.js';

/** So that the text of a value depends on neither the server's settings nor the host's. */
const SET_UP = [
  "SET TimeZone = 'UTC'",
  "SET DateStyle = 'ISO'",
  "SET IntervalStyle = 'iso_8601'",
  "SET bytea_output = 'hex'",
  "SET client_encoding = 'UTF8'",
  'SET extra_float_digits = 3',
  'SET standard_conforming_strings = on',
].join(';');

/** By the type's OID. Any other is a `STRING` in PostgreSQL's own spelling. */
const TYPES: Readonly<Record<number, ParameterType>> = {
  16: 'BOOLEAN',
  17: 'BINARY',
  20: 'INTEGER',
  21: 'INTEGER',
  23: 'INTEGER',
  26: 'INTEGER',
  114: 'JSON',
  700: 'FLOAT',
  701: 'DOUBLE',
  1082: 'DATE',
  1083: 'TIME',
  1114: 'DATETIME',
  1184: 'DATETIME',
  1186: 'DURATION',
  1266: 'TIME',
  1700: 'DECIMAL',
  3802: 'JSON',
};

function textOf(cell: string | null, type: ParameterType | undefined): string {
  if (cell === null) return '';
  if (type === 'BOOLEAN') return String(cell === 't');
  if (type === 'BINARY') return Buffer.from(cell.slice(2), 'hex').toString('base64');
  return type === 'DATETIME' ? cell.replace(' ', 'T').replace(/\+00$/, 'Z') : cell;
}

/** The messages of PostgreSQL's protocol, as pg sends them. Its published types are older than this. */
interface Wire {
  readonly stream: net.Socket;
  parse(message: { name?: string; text: string }): void;
  close(message: { type: 'S'; name: string }): void;
  bind(message: { statement: string; values?: readonly Bound[] }): void;
  describe(message: { type: 'S' | 'P' }): void;
  execute(message?: { rows?: number }): void;
  sync(): void;
  on(event: 'parameterDescription', listener: (message: { dataTypeIDs: number[] }) => void): void;
}

interface Listener {
  handleRowDescription?: (message: { fields: pg.FieldDef[] }) => void;
  handleDataRow?: (message: { fields: (string | null)[] }) => void;
  handleCommandComplete?: (message: { text: string }) => void;
  handlePortalSuspended?: () => void;
}

const ignore = (): void => {};
const MOST_PREPARED = 200;
/** The codes with which a prepared statement is refused after a change of its tables, or is gone. */
const OUTDATED = /^(?:0A000|26000|42804|42883)$/;
const CANCEL_REQUEST = 80877102;
/** The classes of SQLSTATE for a broken connection and for a server that starts, stops or is full. */
const AWAY = /^(?:08(?!P01)|57P0|53300|25P03)/;

function explain(error: unknown, settings: Settings, step?: Pick<Step, 'text' | 'inputs'>): ServiceError {
  if (error instanceof ServiceError) return error;
  if (!(error instanceof pg.DatabaseError) || AWAY.test(error.code ?? '')) return unreachable(settings, error);
  const { code = '', message, constraint, hint, position, where } = error;
  if (/^(?:28|3D)/.test(code)) return loginRefused(settings, message);
  if (/^(?:40|53|55P03|57014)/.test(code)) return busy(message);
  if (code === '25006') return wroteInRead(message);
  if (/^(?:23|44|P0)/.test(code))
    return fault(constraint && !message.includes(constraint) ? `${message} (${constraint})` : message);
  if (code.startsWith('22') && position === undefined) {
    const input = step?.inputs[Number(/parameter \$(\d+)/.exec(where ?? '')?.[1]) - 1];
    return step?.inputs.length ? misfit(message, input) : fault(message);
  }
  const remedy = code === '42P18' || code === '42P08' ? 'Give it a type, as in :name::text.' : hint;
  const words = message.replace(/\$(\d+)/g, (whole, at: string) => {
    const input = step?.inputs[Number(at) - 1];
    return input === undefined ? whole : `:${input}`;
  });
  const before = [...(step?.text ?? '')].slice(0, Number(position ?? 1) - 1).join('');
  return new StatementRefused(remedy ? `${words}. ${remedy}` : words, countLines(before));
}

class PostgresSession implements Session {
  closed = false;
  readonly #client: pg.Client;
  readonly #wire: Wire;
  #inputTypes: number[] = [];
  /** By text, since planning a look-up costs the server more than running it. One is ready once a job has ended well. */
  readonly #prepared = new Map<string, { readonly name: string; ready: boolean }>();
  /** Set while a job runs. */
  #running?: { answer: Answer; fail(error: Error): void };

  constructor(
    private readonly settings: Settings,
    private readonly onClose: () => void,
  ) {
    const { host, port, database, user, password, tls, applicationName, options } = settings;
    this.#client = new pg.Client({
      host,
      port,
      user,
      database: database || user,
      // As a function, so that pg never falls back on the host's environment or its .pgpass.
      password: () => password,
      ssl: tls ? { ...tls } : false,
      application_name: applicationName,
      options,
      keepAlive: true,
      keepAliveInitialDelayMillis: 30_000,
      connectionTimeoutMillis: CONNECT_TIMEOUT_MS,
    });
    this.#client.on('error', () => this.close()).on('end', () => this.close());
    this.#wire = this.#client.connection as unknown as Wire;
    this.#wire.on('parameterDescription', ({ dataTypeIDs }) => (this.#inputTypes = dataTypeIDs));
  }

  async connect(): Promise<void> {
    await this.#client.connect();
    const { stream } = this.#wire;
    stream.setTimeout(CONNECT_TIMEOUT_MS, () => stream.destroy());
    await this.#client.query(SET_UP);
    stream.setTimeout(0).on('data', ({ length }: Buffer) => {
      if (this.#running?.answer.addBytes(length) === false) this.#refuseAsTooLarge();
    });
  }

  async describe({ text, inputs }: Pick<Step, 'text' | 'inputs'>): Promise<Shape> {
    let fields: pg.FieldDef[] = [];
    const send = (): void => {
      this.#wire.parse({ text });
      this.#wire.describe({ type: 'S' });
    };
    await this.#exchange(send, { handleRowDescription: (message) => ({ fields } = message) }).catch(
      (error: unknown) => {
        throw explain(error, this.settings, { text, inputs });
      },
    );
    return {
      inputs: this.#inputTypes.map((oid) => TYPES[oid] ?? 'STRING'),
      columns: fields.map(({ name, dataTypeID }) => ({ name, type: TYPES[dataTypeID] ?? 'STRING' })),
    };
  }

  /** A read takes one round trip. A write is committed in a second, so never after its call has been given up. */
  async run(job: Job): Promise<Answer> {
    const { steps, readOnly, maxRows } = job;
    const answer = new Answer(job);
    let types: (ParameterType | undefined)[] = [];
    // The step that the server is at. BEGIN comes before the first.
    let at = -1;
    const used: { ready: boolean }[] = [];
    const send = (): void => {
      // The names are then used again, which closes their old statements.
      if (this.#prepared.size > MOST_PREPARED) this.#prepared.clear();
      used.push(this.#bind(readOnly ? 'BEGIN READ ONLY' : 'BEGIN'));
      this.#wire.execute();
      for (const { text, values } of steps) {
        used.push(this.#bind(text, values));
        this.#wire.describe({ type: 'P' });
        this.#wire.execute({ rows: readOnly ? maxRows + 1 : 0 });
      }
      if (!readOnly) return;
      used.push(this.#bind('ROLLBACK'));
      this.#wire.execute();
    };
    const listener: Listener = {
      handleRowDescription({ fields }) {
        answer.startRows(fields.map(({ name }) => name));
        types = fields.map(({ dataTypeID }) => TYPES[dataTypeID]);
      },
      handleDataRow: ({ fields }) => {
        if (!answer.addRow(() => fields.map((cell, column) => textOf(cell, types[column])))) this.#refuseAsTooLarge();
      },
      handlePortalSuspended: () => at++,
      handleCommandComplete({ text }) {
        if (steps[at++]) answer.changed(Number(/\d+$/.exec(text)?.[0] ?? 0));
      },
    };
    try {
      await this.#exchange(send, listener, answer);
      for (const prepared of used) prepared.ready = true;
      if (!readOnly) await this.#client.query('COMMIT');
      return answer;
    } catch (error) {
      const explained = explain(error, this.settings, steps[at]);
      if (explained.connectionFailed) this.close();
      if (!this.closed) await this.#client.query('ROLLBACK').catch(() => this.close());
      const isOutdated = error instanceof pg.DatabaseError && OUTDATED.test(error.code ?? '') && !error.where;
      if (this.closed || !isOutdated || !used[at + 1]?.ready) throw explained;
      // The server has not begun that statement, and has undone those before it.
      for (const prepared of this.#prepared.values()) prepared.ready = false;
      return this.run(job);
    }
  }

  /** The server would not notice a closed socket until the statement has ended. */
  cancel(): void {
    if (this.closed) return;
    const { processID, secretKey } = this.#client as unknown as { processID: number; secretKey: number };
    const request = Buffer.alloc(16);
    [16, CANCEL_REQUEST, processID, secretKey].forEach((number, at) => request.writeInt32BE(number, at * 4));
    const socket = net.connect(this.settings.port, this.#wire.stream.remoteAddress ?? this.settings.host);
    socket.on('error', ignore).setTimeout(CONNECT_TIMEOUT_MS, () => socket.destroy());
    socket.resume().write(request);
    this.close();
  }

  close(): void {
    if (this.closed) return;
    this.closed = true;
    this.#client.end().catch(ignore);
    this.onClose();
  }

  #refuseAsTooLarge(): void {
    this.#running?.fail(this.#running.answer.tooLarge());
    this.cancel();
  }

  #bind(text: string, values?: readonly Bound[]): { ready: boolean } {
    let prepared = this.#prepared.get(text);
    if (!prepared) this.#prepared.set(text, (prepared = { name: `plugbay_${this.#prepared.size}`, ready: false }));
    const { name } = prepared;
    if (!prepared.ready) {
      this.#wire.close({ type: 'S', name });
      this.#wire.parse({ name, text });
    }
    this.#wire.bind({ statement: name, values });
    return prepared;
  }

  /** Sends messages in one packet, through pg's interface for queries of one's own, and waits for the last reply. */
  #exchange(send: () => void, listener: Listener, answer?: Answer): Promise<void> {
    return new Promise((resolve, reject) => {
      const end = (error?: Error): void => {
        this.#running = undefined;
        if (error) reject(error);
        else resolve();
      };
      this.#running = answer && { answer, fail: end };
      const query = {
        handleRowDescription: listener.handleRowDescription ?? ignore,
        handleDataRow: listener.handleDataRow ?? ignore,
        handleCommandComplete: listener.handleCommandComplete ?? ignore,
        handlePortalSuspended: listener.handlePortalSuspended ?? ignore,
        handleEmptyQuery: ignore,
        handleError: end,
        handleReadyForQuery: () => end(),
        submit: (): void => {
          this.#wire.stream.cork();
          send();
          this.#wire.sync();
          this.#wire.stream.uncork();
        },
      };
      this.#client.query(query);
    });
  }
}

export async function open(settings: Settings, onClose: () => void): Promise<Session> {
  const session = new PostgresSession(settings, onClose);
  try {
    await session.connect();
    return session;
  } catch (error) {
    session.close();
    const explained = explain(error, settings);
    throw explained instanceof StatementRefused ? loginRefused(settings, explained.words) : explained;
  }
}
