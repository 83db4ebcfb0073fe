import { ServiceError, type IServiceParameter, type Row } from '../../../sdk/index.js';

/** Declared parameters by id, in their order. */
export type Columns = ReadonlyMap<string, Column>;

/** Like any value, but it may be `null`: an input that is nullable, or an output for a caller who asks for nulls. */
export type InputValue = string | null | InputRow[];
export interface InputRow {
  [name: string]: InputValue;
}

export interface Column extends Omit<IServiceParameter, 'name' | 'description' | 'advanced' | 'parameters'> {
  /** Absent for a scalar, and for a list that declares no columns and so takes any. */
  readonly columns?: Columns;
}

export function toColumns(parameters: readonly IServiceParameter[]): Columns {
  return new Map(
    parameters.map((parameter): [string, Column] => {
      const nested = parameter.parameters;
      return [parameter.id, nested.length > 0 ? { ...parameter, type: 'LIST', columns: toColumns(nested) } : parameter];
    }),
  );
}

/** Whether `test` holds for any of the columns, at any depth. */
export function anyColumn(columns: Columns | undefined, test: (column: Column) => boolean): boolean {
  return [...(columns?.values() ?? [])].some((column) => test(column) || anyColumn(column.columns, test));
}

/** A row as a transport may see it. The names of its own null cells are added to `nulls`. */
export function withoutNulls(given: InputRow, nulls?: Set<string>): Row {
  const row: Row = {};
  for (const [name, value] of Object.entries(given)) {
    if (value === null) nulls?.add(name);
    else setCell(row, name, typeof value === 'string' ? value : value.map((each) => withoutNulls(each)));
  }
  return row;
}

/** A row with `""` for each null. Rows that have none are not copied. */
export function blankNulls(row: InputRow): Row {
  let copy: InputRow | undefined;
  for (const [name, value] of Object.entries(row)) {
    if (typeof value === 'string') continue;
    const rows = value?.map(blankNulls);
    if (!rows || rows.some((each, at) => each !== value?.[at])) setCell((copy ??= { ...row }), name, rows ?? '');
  }
  return (copy ?? row) as Row;
}

/** Reads a cell. Names such as `constructor` are ordinary names. */
export function cell<T>(row: Readonly<Record<string, T>>, name: string): T | undefined {
  return Object.hasOwn(row, name) ? row[name] : undefined;
}

export function setCell<T>(row: Record<string, T>, name: string, value: T): void {
  if (name !== '__proto__') row[name] = value;
  else Object.defineProperty(row, name, { value, enumerable: true, writable: true, configurable: true });
}

/** A row in which each output that is always present is `""` or `[]`. */
export function blankRow(columns: Columns | undefined): Row {
  const row: Row = {};
  for (const { id, type, omitEmpty } of columns?.values() ?? [])
    if (!omitEmpty) setCell(row, id, type === 'LIST' ? [] : '');
  return row;
}

/** Outputs as a call that is not typed gives them: a string in a `JSON` output with `plainStrings` has no quotes. */
export function withPlainStrings(columns: Columns, row: InputRow): InputRow {
  const plain = { ...row };
  for (const { id, plainStrings, columns: inner } of columns.values()) {
    const value = cell(row, id);
    if (Array.isArray(value)) {
      if (inner && anyColumn(inner, (column) => column.plainStrings === true))
        setCell(
          plain,
          id,
          value.map((each) => withPlainStrings(inner, each)),
        );
    } else if (plainStrings && typeof value === 'string') {
      setCell(plain, id, value === 'null' ? '' : value.startsWith('"') ? unquoted(value) : value);
    }
  }
  return plain;
}

/** A transport may give a `JSON` output that is not JSON. */
function unquoted(text: string): string {
  try {
    return JSON.parse(text) as string;
  } catch {
    return text;
  }
}

/** Takes the declared outputs by name, inside lists too. `where` starts the message of a mismatch. */
export function takeByName(
  columns: Columns,
  read: (name: string) => InputValue | undefined,
  where: string,
  keepsNulls = false,
): InputRow {
  const row: InputRow = {};
  for (const column of columns.values()) {
    const value = read(column.id);
    if (value || !column.omitEmpty)
      setCell(row, column.id, fitted(column, value === undefined ? '' : value, where, keepsNulls));
  }
  return row;
}

/** A value in the shape that its output declares. */
export function fitted(
  { id, type, columns }: Column,
  value: InputValue,
  where: string,
  keepsNulls = false,
): InputValue {
  if (value === null) return type === 'LIST' ? [] : keepsNulls ? null : '';
  if (typeof value === 'string') {
    if (type !== 'LIST') return value;
    if (value === '') return [];
    const remedy = 'Declare it as STRING, or map the text with sourceType="json" or "xml" and a sourceRef.';
    throw new ServiceError('MAPPING_FAILED', `${where}: the output "${id}" is a list, but is given text. ${remedy}`);
  }
  if (type === 'LIST' && columns)
    return value.map((row) => takeByName(columns, (name) => cell(row, name), where, keepsNulls));
  if (type === 'LIST') return keepsNulls ? value : value.map(blankNulls);
  // A transport's empty array cannot show whether it would have held rows or plain values.
  if (value.length === 0) return '[]';
  const remedy =
    type === 'JSON'
      ? 'Let the transport give it as JSON text, or declare it as LIST.'
      : 'Declare it as LIST, with its columns.';
  throw new ServiceError(
    'MAPPING_FAILED',
    `${where}: the output "${id}" takes one value, but is given a list. ${remedy}`,
  );
}
