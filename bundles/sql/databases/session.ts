// What each kind of database provides, and the values that go to it and come back.
import type { Readable } from 'node:stream';
import { InvalidInputError, ServiceError, type ParameterType, type Row } from 'plugbay/sdk';
import type { Statement } from '../syntax/statements.js';
import type { Dialect } from '../syntax/tokens.js';
import { misfit } from './failures.js';

/** Only MySQL is given a `bigint`. */
export type Bound = string | bigint | Buffer | null;

export interface Column {
  readonly name: string;
  readonly type: ParameterType;
}

/** What a database says of a statement that it has prepared. */
export interface Shape {
  /** For each placeholder, where it is known. */
  readonly inputs: readonly (ParameterType | undefined)[];
  readonly columns: readonly Column[];
}

/** A statement and its values. */
export interface Step {
  readonly text: string;
  readonly values: readonly Bound[];
  /** The name of each value, for messages. */
  readonly inputs: readonly string[];
}

/** One transaction. */
export interface Job {
  readonly steps: readonly Step[];
  readonly readOnly: boolean;
  readonly maxRows: number;
  readonly maxBytes: number;
  /** Hears of each read from the socket, and may pause it. */
  readonly onBytes?: (length: number, stream: Readable) => void;
}

/** One open socket to a database. Its methods reject with a `ServiceError`. */
export interface Session {
  readonly closed: boolean;
  describe(statement: Pick<Statement, 'text' | 'inputs' | 'code'>): Promise<Shape>;
  run(job: Job): Promise<Answer>;
  /** Stops what runs on the server, and closes. */
  cancel(): void;
  close(): void;
}

/** Gathers what a job gives: the rows of its last statement that has columns, or else the last one's count. */
export class Answer {
  columns: readonly string[] = [];
  rows: string[][] = [];
  /** The rows that were kept or, for a write, changed. */
  count = 0;
  truncated = false;
  #kept = 0;
  #arriving = 0;

  constructor(private readonly job: Job) {}

  startRows(columns: readonly string[]): void {
    this.columns = columns;
    this.rows = [];
    this.truncated = false;
    this.count = this.#kept = 0;
  }

  /** Gives false once the rows are too large. `read` is not called for a row that is dropped. */
  addRow(read: () => string[]): boolean {
    this.#arriving = 0;
    if (this.rows.length < this.job.maxRows) {
      const row = read();
      for (const cell of row) this.#kept += Buffer.byteLength(cell) + 1;
      this.rows.push(row);
    } else this.truncated = true;
    if (!this.truncated || !this.job.readOnly) this.count++;
    return this.#kept <= this.job.maxBytes;
  }

  /** A driver holds a row until it is whole, so this gives false while one that is far too large is still arriving. */
  addBytes(length: number, stream: Readable): boolean {
    this.job.onBytes?.(length, stream);
    // Bytes may come as hexadecimal, and one read from the socket may hold many rows.
    return (this.#arriving += length) <= 2 * this.job.maxBytes + 256 * 1024;
  }

  changed(count: number): void {
    if (this.columns.length === 0) this.count = count;
  }

  tooLarge(): ServiceError {
    return new ServiceError(
      'TRANSPORT_FAILED',
      `The database's answer is larger than ${this.job.maxBytes} bytes. Select less, or raise limits.maxResponseBytes.`,
    );
  }
}

/** A row by its columns' names. With no cells, each is empty. */
export function rowOf(columns: readonly string[], cells: readonly string[] = []): Row {
  if (columns.includes('__proto__')) return Object.fromEntries(columns.map((name, at) => [name, cells[at] ?? '']));
  const row: Row = {};
  for (const [at, name] of columns.entries()) row[name] = cells[at] ?? '';
  return row;
}

/** Why these columns cannot be outputs, if two have one name or one has a name that is taken. */
export function whyClash(columns: readonly string[], taken: readonly string[] = []): string | undefined {
  const clash = columns.find((name, at) => columns.indexOf(name) !== at || taken.includes(name));
  return clash === undefined ? undefined : `two of its outputs are named "${clash}". Rename a column with AS.`;
}

const ZONED = /^(\d{4}-\d\d-\d\d)[T ](\d\d:\d\d)(:\d\d)?(\.\d+)?(?:Z|([+-]\d\d)(?::?(\d\d))?)$/;

/** Sessions are in UTC. Given an offset, a column that has no zone would drop it or refuse it. */
function inUtc(text: string): string {
  const [, date, time, seconds = ':00', fraction = '', hours = '+00', minutes = '00'] = ZONED.exec(text) ?? [];
  const moment = new Date(`${date}T${time}${seconds}${hours}:${minutes}`);
  // A day that does not exist is left for the database to refuse.
  const exists = !Number.isNaN(moment.getTime()) && new Date(`${date}`).toISOString().startsWith(`${date}`);
  return date !== undefined && exists ? moment.toISOString().slice(0, -5) + fraction : text;
}

/** Given text, MySQL would round a fraction, and store the codes of the digits in a BIT column. */
function wholeNumber(name: string, text: string): Bound {
  const [, sign, digits] = /^([+-]?)(\d+)$/.exec(text.trim()) ?? [];
  if (digits === undefined) throw misfit('It is not a whole number', name);
  // What has more than 64 bits fits no integer column, and is left for the server to compare or refuse.
  const number = digits.length <= 64 ? BigInt(`${sign}${digits}`) : undefined;
  return number !== undefined && number >= -(2n ** 63n) && number < 2n ** 64n ? number : text;
}

/** An input's text as the database takes it. Only a `STRING`, or what has no known type, can be empty. */
export function bind(name: string, text: string, type: ParameterType | undefined, dialect: Dialect): Bound {
  if (/\p{Surrogate}/u.test(text)) {
    throw new InvalidInputError(`The input "${name}" holds half of a character, which cannot be stored. Remove it.`);
  }
  if (type === undefined || type === 'STRING') return text;
  if (text === '') return null;
  if (type === 'DATETIME') return inUtc(text);
  if (type === 'BOOLEAN' && dialect === 'mysql') return /^(?:true|1)$/i.test(text) ? '1' : '0';
  if (type === 'INTEGER' && dialect === 'mysql') return wholeNumber(name, text);
  if (type !== 'BINARY') return text;
  if (/[^\w+/=\s-]/.test(text)) throw new InvalidInputError(`The input "${name}" is not base64. Give its bytes so.`);
  return Buffer.from(text, 'base64');
}
