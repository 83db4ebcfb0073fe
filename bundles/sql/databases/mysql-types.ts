import type { ParameterType } from 'plugbay/sdk';
import { nameOf, type Token } from '../syntax/tokens.js';
import type { Cell, Column, ValueType } from './session.js';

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

const isName = (token?: Token): boolean => token?.kind === 'word' || token?.text.startsWith('`') === true;

/** The tables that a statement names, as it spells them. */
export function tablesIn(code: readonly Token[]): string[] {
  const tables = code.flatMap((token, at) => {
    const [first, dot, second] = code.slice(at + 1, at + 4);
    if (token.kind !== 'word' || !/^(?:from|into|update|join)$/i.test(token.text) || !isName(first)) return [];
    return dot?.text === '.' ? `${first?.text}.${second?.text}` : `${first?.text}`;
  });
  return [...new Set(tables)];
}

/** For each token that is a whole value in the rows of an INSERT: the name of its column, or its place. */
function insertedColumns(code: readonly Token[]): Map<Token, string | number> {
  const found = new Map<Token, string | number>();
  const start = code.findIndex(({ text }) => /^values?$/i.test(text));
  if (!/^(?:insert|replace)$/.test(nameOf(code[0])) || start < 0) return found;
  const open = code.findIndex(({ text }) => text === '(');
  const names = code.slice(open, start).filter(isName).map(nameOf);
  for (let at = start + 1, depth = 0, place = 0; at < code.length; at++) {
    const token = code[at] as Token;
    if (token.text === '(' && depth++ === 0) place = 0;
    else if (token.text === ')') depth--;
    else if (token.text === ',' && depth === 1) place++;
    else if (depth === 0 && token.text !== ',') break;
    else if (depth === 1 && /^[(,][,)]$/.test(`${code[at - 1]?.text}${code[at + 1]?.text}`))
      found.set(token, names[place] ?? place);
  }
  return found;
}

const isSign = (token?: Token): boolean => /^[<>=!]$/.test(token?.text ?? '');
const calculates = (token?: Token): boolean => /^[-+*/%|&^]$/.test(token?.text ?? '');

/** The place of what the input at `at` is compared with: by a sign on either side, by BETWEEN or in an IN list. */
function comparedAt(code: readonly Token[], at: number): number | undefined {
  const is = (place: number, text: string): boolean => code[place]?.text.toLowerCase() === text;
  const left = (keyword: number): number => keyword - (is(keyword - 1, 'not') ? 2 : 1);
  if (is(at - 1, 'between')) return left(at - 1);
  if (is(at - 1, 'and') && is(at - 3, 'between')) return left(at - 3);
  let start = at - 1;
  while (is(start, ',')) start -= 2;
  if (is(start, '(') && is(start - 1, 'in')) return left(start - 1);
  let [before, after] = [at - 1, at + 1];
  while (isSign(code[before])) before--;
  if (before < at - 1) return before;
  while (isSign(code[after])) after++;
  if (after === at + 1) return undefined;
  while (is(after + 1, '.')) after += 2;
  return is(after + 1, '(') ? undefined : after;
}

/**
 * MariaDB gives no types for inputs. So one that is plainly inserted into a column, assigned to it or compared with it
 * takes that column's type. `columns` are those of the statement's tables, in order.
 */
export function inputTypes(code: readonly Token[], columns: readonly Column[]): (ValueType | undefined)[] {
  const inserted = insertedColumns(code);
  const typeOfColumn = (key: string | number): ValueType | undefined => {
    const found =
      typeof key === 'number' ? columns.slice(key, key + 1) : columns.filter(({ name }) => name.toLowerCase() === key);
    const { type, roundsNumbers } = found[0] ?? {};
    return type && found.every((each) => each.type === type)
      ? { type, ...(roundsNumbers && { roundsNumbers }) }
      : undefined;
  };
  return code.flatMap((token, at) => {
    if (token.kind !== 'input') return [];
    if (/^(?:limit|offset)$/.test(nameOf(code[at - 1]))) return [{ type: 'INTEGER' as const }];
    const column = inserted.get(token);
    if (column !== undefined) return [typeOfColumn(column)];
    const other = comparedAt(code, at);
    if (other === undefined || !isName(code[other])) return [undefined];
    const isAlone = !calculates(code[Math.min(at, other) - 1]) && !calculates(code[Math.max(at, other) + 1]);
    return [isAlone ? typeOfColumn(nameOf(code[other])) : undefined];
  });
}
