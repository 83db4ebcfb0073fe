import net from 'node:net';
import pg from 'pg';
import { ServiceError } from 'plugbay/sdk';
import { countLines } from '../syntax/tokens.js';
import { busy, fault, loginRefused, misfit, StatementRefused, unreachable, wroteInRead } from './failures.js';
import { describing, Exchange, running, typeOf, type Prepared, type Run } from './postgres-exchange.js';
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

/** What pg's published types leave out of its connection. */
interface Wire {
  readonly stream: net.Socket;
  on(event: 'parameterDescription', listener: (message: { dataTypeIDs: number[] }) => void): void;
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
  const untyped = step?.inputs[Number(/\$(\d+)/.exec(message)?.[1]) - 1] ?? 'name';
  const remedy =
    code === '42P18' || code === '42P08' ? `Give it a type where it first stands, as in :${untyped}::text.` : hint;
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
  /** By text, since planning a look-up costs the server more than running it. */
  readonly #prepared = new Map<string, Prepared>();
  /** Set while a job runs. */
  #running?: Exchange;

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
      if (this.#running?.answer?.addBytes(length, stream) === false) this.refuseAsTooLarge();
    });
  }

  async describe({ text, inputs }: Pick<Step, 'text' | 'inputs'>): Promise<Shape> {
    const exchange = new Exchange(describing(text));
    this.#client.query(exchange);
    await exchange.done.catch((error: unknown) => Promise.reject(explain(error, this.settings, { text, inputs })));
    return { inputs: this.#inputTypes.map(typeOf), columns: exchange.columns };
  }

  /** A read takes one round trip. A write is committed in a second, so never after its call has been given up. */
  async run(job: Job): Promise<Answer> {
    const { steps, readOnly, maxRows } = job;
    // The names are then used again, which closes their old statements.
    if (this.#prepared.size > MOST_PREPARED) this.#prepared.clear();
    const wasFresh = this.#prepared.size === 0;
    const runs = [this.#runOf(readOnly ? 'BEGIN READ ONLY' : 'BEGIN')];
    for (const { text, values } of steps) runs.push(this.#runOf(text, values, readOnly ? maxRows + 1 : 0));
    if (readOnly) runs.push(this.#runOf('ROLLBACK'));
    const answer = new Answer(job);
    const exchange = (this.#running = new Exchange(running(runs), runs, answer, this));
    try {
      this.#client.query(exchange);
      await exchange.done;
      if (!readOnly) await this.#client.query('COMMIT');
      return answer;
    } catch (error) {
      const explained = explain(error, this.settings, steps[exchange.at - 1]);
      if (explained.connectionFailed) this.close();
      if (!this.closed) await this.#client.query('ROLLBACK').catch(() => this.close());
      const isOutdated = error instanceof pg.DatabaseError && OUTDATED.test(error.code ?? '') && !error.where;
      if (this.closed || !isOutdated || !runs[exchange.at]?.prepared.columns || wasFresh) throw explained;
      // The server has not begun that statement, and has undone those before it.
      this.#prepared.clear();
      return await this.run(job);
    } finally {
      this.#running = undefined;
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

  refuseAsTooLarge(): void {
    this.#running?.handleError(this.#running.answer?.tooLarge());
    this.cancel();
  }

  #runOf(text: string, values: readonly Bound[] = [], rows = 0): Run {
    let prepared = this.#prepared.get(text);
    if (!prepared) this.#prepared.set(text, (prepared = { name: `plugbay_${this.#prepared.size}`, text }));
    return { prepared, values: values as Run['values'], rows };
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
