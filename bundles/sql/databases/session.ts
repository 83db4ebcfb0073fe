// What each kind of database provides, and the values that go to it and come back.
import type { Readable } from 'node:stream';
import { ServiceError, type ParameterType } from 'plugbay/sdk';
import type { Statement } from '../syntax/statements.js';
import type { Settings } from './settings.js';

/** A number that is to be compared exactly. */
export class Decimal {
  constructor(readonly text: string) {}

  /** A placeholder that keeps all its digits, and adds none. */
  get cast(): string {
    const [whole = '', fraction = ''] = this.text.replace(/^[+-]/, '').split('.');
    return `CAST(? AS DECIMAL(${whole.length + fraction.length}, ${fraction.length}))`;
  }
}

/** Only MySQL is given a `bigint` or a `Decimal`, and only PostgreSQL a list. */
export type Bound = string | bigint | Decimal | Buffer | null | readonly Bound[];

/** A value that comes back. */
export type Cell = string | null;

export interface ValueType {
  readonly type: ParameterType;
  /** It is a list of values of that type. */
  readonly isList?: boolean;
  /** It is a time whose offset the database heeds. */
  readonly keepsOffset?: boolean;
  /** It is JSON whose numbers are stored in 64 bits. */
  readonly roundsNumbers?: boolean;
  /** It is a number that MySQL calculates with, which is exact only in a cast. */
  readonly isCalculated?: boolean;
}

export interface Column extends ValueType {
  readonly name: string;
}

/** What a database says of a statement that it has prepared. */
export interface Shape {
  /** For each placeholder, where it is known. */
  readonly inputs: readonly (ValueType | null)[];
  readonly columns: readonly Column[];
}

export type Described = Pick<Statement, 'text' | 'pieces' | 'inputs' | 'inList' | 'code'>;

/** A statement and its values. */
export interface Step extends Pick<Statement, 'text' | 'verb'>, Partial<Pick<Statement, 'commits'>> {
  readonly values: readonly Bound[];
  /** The name of each value, for messages. */
  readonly inputs: readonly string[];
  /** As they were described. MySQL names a column after its SQL, which may differ with the values. */
  readonly columns?: readonly Column[];
}

/** One open socket to a database. Its methods reject with a `ServiceError`. */
export interface Session {
  readonly settings: Settings;
  readonly closed: boolean;
  /** Whether the types that `describe` gives in a transaction hold until its end. */
  readonly holdsTypes: boolean;
  connect(): Promise<void>;
  /** `tables` remembers the columns of tables from one statement to the next. */
  describe(statement: Described, tables?: Map<string, readonly Column[]>): Promise<Shape>;
  begin(readOnly: boolean): Promise<void>;
  /** If the answer has had enough, it closes the session, which is the only way to stop rows that are on their way. */
  execute(step: Step, answer: Answer): Promise<void>;
  commit(): Promise<void>;
  /**
   * Rolls back what is not committed, and makes the session as it was when new, or else closes it. It never rejects,
   * and gives false if something may not have been undone.
   */
  reset(): Promise<boolean>;
  /** Stops what runs on the server, and closes. */
  cancel(): void;
  close(): void;
}

/** The host does not count an answer up to this size. A larger one asks for room in steps of it. */
const STEP_BYTES = 256 * 1024;
/** Up to so many unwanted rows are read and dropped, which costs less than a new session. */
const MOST_DROPPED_ROWS = 1000;

interface Bounds {
  readonly readOnly: boolean;
  readonly maxRows: number;
  readonly maxBytes: number;
  readonly reserveBytes: (total: number) => Promise<void>;
}

/** Gathers what a transaction gives: the rows of its last statement that has columns, or else the last one's count. */
export class Answer {
  columns: readonly string[] = [];
  rows: Cell[][] = [];
  /** The rows that were kept or, for a write, changed. */
  count = 0;
  /** Set while the last statement of a read runs, whose further rows nobody needs. */
  mayStop = false;
  /** Settles when the host has room for what has arrived. */
  room: Promise<void> = Promise.resolve();
  #dropped = 0;
  #kept = 0;
  #arriving = 0;
  #arrived = 0;
  #reserved = STEP_BYTES;

  constructor(private readonly bounds: Bounds) {}

  get truncated(): boolean {
    return this.#dropped > 0;
  }

  get hasEnough(): boolean {
    return this.mayStop && this.#dropped > MOST_DROPPED_ROWS;
  }

  startRows(columns: readonly string[]): void {
    this.columns = columns;
    this.rows = [];
    this.count = this.#kept = this.#dropped = 0;
  }

  /** Gives false once the rows are too large. `read` is not called for a row that is dropped. */
  addRow(read: () => Cell[]): boolean {
    this.#arriving = 0;
    if (this.rows.length < this.bounds.maxRows) {
      const row = read();
      for (const cell of row) this.#kept += Buffer.byteLength(cell ?? '') + 1;
      this.rows.push(row);
    } else this.#dropped++;
    if (!this.truncated || !this.bounds.readOnly) this.count++;
    return this.#kept <= this.bounds.maxBytes;
  }

  /**
   * Hears of each read from the socket, and pauses it until the host has room. A driver holds a row until it is whole,
   * so this gives false while one that is far too large is still arriving.
   */
  addBytes(length: number, stream: Readable): boolean {
    const { maxBytes, reserveBytes } = this.bounds;
    this.#arrived = Math.min(this.#arrived + length, maxBytes);
    if (this.#arrived > this.#reserved) {
      stream.pause();
      const readOn = (): void => void stream.resume();
      // Room is refused only when the call has ended, and then the pool cancels the session.
      this.room = reserveBytes((this.#reserved = this.#arrived + STEP_BYTES)).then(readOn, readOn);
    }
    // Bytes may come as hexadecimal, and one read from the socket may hold many rows.
    return (this.#arriving += length) <= 2 * maxBytes + STEP_BYTES;
  }

  changed(count: number): void {
    if (this.columns.length === 0) this.count = count;
  }

  tooLarge(): ServiceError {
    return new ServiceError(
      'TRANSPORT_FAILED',
      `The database's answer is larger than ${this.bounds.maxBytes} bytes. Select less, or raise limits.maxResponseBytes.`,
    );
  }
}

/** The rows of a query of our own, about the database's tables or types. */
export async function rowsOf(session: Session, text: string, values: readonly Bound[]): Promise<string[][]> {
  const answer = new Answer({ readOnly: true, maxRows: Infinity, maxBytes: Infinity, reserveBytes: async () => {} });
  await session.execute({ text, verb: 'select', values, inputs: [] }, answer);
  return answer.rows.map((row) => row.map((cell) => cell ?? ''));
}

/** A row by its columns' names. With no cells, each is NULL. */
export function rowOf(columns: readonly string[], cells: readonly Cell[] = []): Record<string, Cell> {
  return Object.fromEntries(columns.map((name, at) => [name, cells[at] ?? null]));
}

/** Why these columns cannot be outputs, if two have one name or one has a name that is taken. */
export function whyClash(columns: readonly string[], taken: readonly string[] = []): string | undefined {
  const seen = new Set(taken);
  const clash = columns.find((name) => seen.size === seen.add(name).size);
  return clash === undefined ? undefined : `two of its outputs are named "${clash}". Rename a column with AS.`;
}
