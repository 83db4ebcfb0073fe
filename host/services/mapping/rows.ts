import { ServiceError, type IServiceParameter, type Row, type Value } from '../../../sdk/index.js';

/** Declared parameters by id, in their order. */
export type Columns = ReadonlyMap<string, Column>;

export interface Column extends Pick<IServiceParameter, 'id' | 'type' | 'mandatory'> {
  /** Absent for a scalar, and for a list that declares no columns and so takes any. */
  readonly columns?: Columns;
}

export function toColumns(parameters: readonly IServiceParameter[]): Columns {
  return new Map(
    parameters.map(({ id, type, mandatory, parameters: nested }) => [
      id,
      nested.length > 0 ? { id, type: 'LIST', mandatory, columns: toColumns(nested) } : { id, type, mandatory },
    ]),
  );
}

/** Reads a cell. Names such as `constructor` are ordinary names. */
export function cell<T>(row: Readonly<Record<string, T>>, name: string): T | undefined {
  return Object.hasOwn(row, name) ? row[name] : undefined;
}

export function setCell(row: Row, name: string, value: Value): void {
  if (name !== '__proto__') row[name] = value;
  else Object.defineProperty(row, name, { value, enumerable: true, writable: true, configurable: true });
}

/** A row in which each declared output is `""` or `[]`. */
export function blankRow(columns: Columns | undefined): Row {
  const row: Row = {};
  for (const { id, type } of columns?.values() ?? []) setCell(row, id, type === 'LIST' ? [] : '');
  return row;
}

/** Takes the declared outputs by name, inside lists too. `where` starts the message of a mismatch. */
export function takeByName(columns: Columns, read: (name: string) => Value | undefined, where: string): Row {
  const row: Row = {};
  for (const column of columns.values()) setCell(row, column.id, fitted(column, read(column.id) ?? '', where));
  return row;
}

/** A value in the shape that its output declares. */
export function fitted({ id, type, columns }: Column, value: Value, where: string): Value {
  if (typeof value === 'string') {
    if (type !== 'LIST') return value;
    if (value === '') return [];
    const remedy = 'Declare it as STRING, or map the text with sourceType="json" or "xml" and a sourceRef.';
    throw new ServiceError('MAPPING_FAILED', `${where}: the output "${id}" is a list, but is given text. ${remedy}`);
  }
  if (type === 'LIST')
    return columns ? value.map((row) => takeByName(columns, (name) => cell(row, name), where)) : value;
  const remedy = 'Declare it as LIST, with its columns.';
  throw new ServiceError(
    'MAPPING_FAILED',
    `${where}: the output "${id}" takes one value, but is given a list. ${remedy}`,
  );
}
