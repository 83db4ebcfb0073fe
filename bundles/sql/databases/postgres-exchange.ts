// Sends a whole transaction to PostgreSQL in one packet, through pg's interface for queries of one's own.
// pg's usual queries cannot stop at a number of rows, and each would cost a round trip.
import type { Writable } from 'node:stream';
import type { ParameterType } from 'plugbay/sdk';
import type { Answer, Bound, Shape } from './session.js';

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

export const typeOf = (oid: number): ParameterType => TYPES[oid] ?? 'STRING';

/** A statement under its name in one session. */
export interface Prepared {
  readonly name: string;
  readonly text: string;
  /** Set once it has run. The server refuses a prepared statement rather than change its columns. */
  columns?: Shape['columns'];
  /** The messages that run it whole, if it takes no values, as `BEGIN` does. */
  whole?: Buffer;
}

/** One run of a statement. With `rows` at 0, it gives all that it has. */
export interface Run {
  readonly prepared: Prepared;
  readonly values: readonly Exclude<Bound, bigint>[];
  readonly rows: number;
}

/** A message of the protocol whose parts are all text that ends in a zero. */
function message(kind: string, body: string): Buffer {
  const bytes = Buffer.from(`${kind}\0\0\0\0${body}`);
  bytes.writeInt32BE(bytes.length - 1, 1);
  return bytes;
}

const SYNC = message('S', '');
const EXECUTE = message('E', '\0\0\0\0\0');
const DESCRIBE_PORTAL = message('D', 'P\0');
const parse = (name: string, text: string): Buffer => message('P', `${name}\0${text}\0\0\0`);

/** Bind: no portal name, the statement's name, each value's format, each value, and results as text. */
function bind(name: string, values: Run['values']): Buffer {
  let length = 13 + name.length;
  for (const value of values) length += 6 + (value === null ? 0 : Buffer.byteLength(value));
  const bytes = Buffer.allocUnsafe(length).fill(0);
  bytes.write('B');
  bytes.writeInt32BE(length - 1, 1);
  let at = bytes.writeUInt16BE(values.length, 7 + bytes.write(name, 6));
  for (const value of values) at = bytes.writeInt16BE(Buffer.isBuffer(value) ? 1 : 0, at);
  at = bytes.writeUInt16BE(values.length, at);
  for (const value of values) {
    const size =
      value === null ? -1 : typeof value === 'string' ? bytes.write(value, at + 4) : value.copy(bytes, at + 4);
    at = bytes.writeInt32BE(size, at) + Math.max(size, 0);
  }
  return bytes;
}

function execute(rows: number): Buffer {
  const bytes = Buffer.from(EXECUTE);
  bytes.writeInt32BE(rows, 6);
  return bytes;
}

/** Joins messages outside Node's shared block of small buffers, all of which they would otherwise keep alive. */
function keepable(first: Buffer, second: Buffer): Buffer {
  const bytes = Buffer.alloc(first.length + second.length);
  second.copy(bytes, first.copy(bytes));
  return bytes;
}

/** The packet that prepares a statement and asks for its inputs and columns. */
export const describing = (text: string): Buffer => Buffer.concat([parse('', text), message('D', 'S\0'), SYNC]);

export function running(runs: readonly Run[]): Buffer {
  const parts: Buffer[] = [];
  for (const { prepared, values, rows } of runs) {
    const { name, text, columns } = prepared;
    if (columns && values.length === 0 && rows === 0)
      parts.push((prepared.whole ??= keepable(bind(name, values), EXECUTE)));
    else if (columns) parts.push(bind(name, values), execute(rows));
    else parts.push(message('C', `S${name}\0`), parse(name, text), bind(name, values), DESCRIBE_PORTAL, execute(rows));
  }
  parts.push(SYNC);
  return Buffer.concat(parts);
}

const unsent: [Writable, Buffer][] = [];

/** A write that has to wake another process is slow. So the packets of one turn of the event loop go out together. */
function sendSoon(stream: Writable, packet: Buffer): void {
  if (unsent.push([stream, packet]) > 1) return;
  setImmediate(() => {
    for (const [each, bytes] of unsent.splice(0)) if (each.writable) each.write(bytes);
  });
}

/** One packet and its replies, which pg passes to the `handle` methods. */
export class Exchange {
  readonly done: Promise<void>;
  /** The run that the server is at. */
  at = 0;
  /** Those that the server has described for it. */
  columns: Shape['columns'] = [];
  #resolve!: () => void;
  #reject!: (error: unknown) => void;

  constructor(
    private readonly packet: Buffer,
    private readonly runs: readonly Run[] = [],
    readonly answer?: Answer,
    private readonly session?: { refuseAsTooLarge(): void },
  ) {
    this.done = new Promise((resolve, reject) => {
      this.#resolve = resolve;
      this.#reject = reject;
    });
    this.#start();
  }

  submit({ stream }: { stream: Writable }): void {
    sendSoon(stream, this.packet);
  }

  handleRowDescription({ fields }: { fields: { name: string; dataTypeID: number }[] }): void {
    this.#start(fields.map(({ name, dataTypeID }) => ({ name, type: typeOf(dataTypeID) })));
  }

  handleDataRow({ fields }: { fields: (string | null)[] }): void {
    const fits = this.answer?.addRow(() => fields.map((cell, at) => textOf(cell, this.columns[at]?.type)));
    if (!fits) this.session?.refuseAsTooLarge();
  }

  handleCommandComplete({ text }: { text: string }): void {
    if (this.columns.length === 0 && text !== 'BEGIN' && text !== 'ROLLBACK')
      this.answer?.changed(Number(/\d+$/.exec(text)?.[0] ?? 0));
    this.#next();
  }

  handlePortalSuspended(): void {
    this.#next();
  }

  handleEmptyQuery(): void {
    this.#next();
  }

  handleError(error: unknown): void {
    this.#reject(error);
  }

  handleReadyForQuery(): void {
    this.#resolve();
  }

  #start(columns = this.runs[this.at]?.prepared.columns ?? []): void {
    this.columns = columns;
    if (columns.length > 0) this.answer?.startRows(columns.map(({ name }) => name));
  }

  #next(): void {
    const run = this.runs[this.at++];
    if (run) run.prepared.columns = this.columns;
    this.#start();
  }
}
