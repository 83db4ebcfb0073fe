import type { ParameterType } from 'plugbay/sdk';
import { rowsOf, type Cell, type Session, type ValueType } from './session.js';

const [TIMESTAMP_WITH_ZONE, TIME_WITH_OFFSET] = [1184, 1266];
/** By the type's OID. Any other is a `STRING` in PostgreSQL's own spelling. */
const TYPES: Readonly<Record<number, ParameterType>> = {
  16: 'BOOLEAN',
  17: 'BINARY',
  20: 'INTEGER',
  21: 'INTEGER',
  23: 'INTEGER',
  25: 'STRING',
  26: 'INTEGER',
  114: 'JSON',
  700: 'FLOAT',
  701: 'DOUBLE',
  1042: 'STRING',
  1043: 'STRING',
  1082: 'DATE',
  1083: 'TIME',
  1114: 'DATETIME',
  [TIMESTAMP_WITH_ZONE]: 'DATETIME',
  1186: 'DURATION',
  [TIME_WITH_OFFSET]: 'TIME',
  1700: 'DECIMAL',
  3802: 'JSON',
};

export function textOf(cell: Cell, oid: number): Cell {
  const type = TYPES[oid];
  if (cell === null) return null;
  if (type === 'BOOLEAN') return String(cell === 't');
  if (type === 'BINARY') return Buffer.from(cell.slice(2), 'hex').toString('base64');
  return type === 'DATETIME' ? cell.replace(' ', 'T').replace(/\+00$/, 'Z') : cell;
}

export const typeOf = (oid: number): ValueType => ({
  type: TYPES[oid] ?? 'STRING',
  ...((oid === TIME_WITH_OFFSET || oid === TIMESTAMP_WITH_ZONE) && { keepsOffset: true }),
});

const BENEATH = `SELECT typbasetype, CASE WHEN typinput = 'pg_catalog.array_in'::regproc THEN typelem ELSE 0 END
  FROM pg_catalog.pg_type WHERE oid = $1`;

/** PostgreSQL describes a column by the type beneath its domain, but an input by the domain itself. */
export async function inputTypeOf(session: Session, oid: number): Promise<ValueType> {
  if (TYPES[oid]) return typeOf(oid);
  const [base, element] = (await rowsOf(session, BENEATH, [String(oid)]))[0]?.map(Number) ?? [];
  if (base) return inputTypeOf(session, base);
  if (!element) return typeOf(oid);
  const inner = await inputTypeOf(session, element);
  return { ...(inner.isList ? { type: 'STRING' } : inner), isList: true };
}
