import type { ParameterType } from 'plugbay/sdk';
import type { Cell, Column } from './session.js';

/** A column, as mysql2 describes it. */
export interface Field {
  readonly name: string;
  readonly columnType?: number;
  readonly characterSet?: number;
  readonly orgTable?: string;
  readonly columnLength?: number;
  /** MariaDB's JSON is text with this mark. */
  readonly extendedFormat?: string;
}

const [FLOAT, NULL, TIMESTAMP, BIT, BINARY_JSON] = [4, 6, 7, 16, 245];
const BINARY_CHARSET = 63;
/** By the protocol's number for the type. The others hold text or bytes. */
const TYPES: Readonly<Record<number, ParameterType>> = {
  0: 'DECIMAL',
  1: 'INTEGER',
  2: 'INTEGER',
  3: 'INTEGER',
  [FLOAT]: 'FLOAT',
  5: 'DOUBLE',
  [NULL]: 'STRING',
  [TIMESTAMP]: 'DATETIME',
  8: 'INTEGER',
  9: 'INTEGER',
  10: 'DATE',
  11: 'TIME',
  12: 'DATETIME',
  13: 'INTEGER',
  [BIT]: 'INTEGER',
  242: 'JSON',
  [BINARY_JSON]: 'JSON',
  246: 'DECIMAL',
  255: 'JSON',
};

function typeOf({ columnType = NULL, characterSet, extendedFormat, columnLength }: Field): ParameterType {
  if (extendedFormat === 'json') return 'JSON';
  // An input that is selected as it is has no length yet, and no character set.
  return TYPES[columnType] ?? (characterSet === BINARY_CHARSET && columnLength !== 0 ? 'BINARY' : 'STRING');
}

export const columnOf = (field: Field): Column => ({
  name: field.name,
  type: typeOf(field),
  ...(field.columnType === BINARY_JSON && { roundsNumbers: true }),
});

/** The fewest digits that give the same 32 bits, so that 1.1 does not come back as 1.100000023841858. */
function floatText(value: number): string {
  for (let digits = 1; digits < 9; digits++) {
    const shorter = Number(value.toPrecision(digits));
    if (Math.fround(shorter) === value) return String(shorter);
  }
  return String(Number(value.toPrecision(9)));
}

export function textOf(cell: unknown, { columnType = NULL }: Field): Cell {
  if (cell === null) return null;
  if (typeof cell === 'number') return columnType === FLOAT ? floatText(cell) : String(cell);
  if (Buffer.isBuffer(cell))
    return columnType === BIT ? BigInt(`0x0${cell.toString('hex')}`).toString() : cell.toString('base64');
  if (typeof cell !== 'string') return JSON.stringify(cell);
  if (TYPES[columnType] !== 'DATETIME' && TYPES[columnType] !== 'TIME') return cell;
  const moment = cell.replace(' ', 'T').replace(/(?:\.0+|(\.\d*[1-9])0+)$/, '$1');
  return columnType === TIMESTAMP ? `${moment}Z` : moment;
}
