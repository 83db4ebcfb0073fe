import { InvalidInputError } from '../../../sdk/index.js';
import { TimeSlice } from '../../../sdk/time-slice.js';
import { didYouMean } from '../../reporting/suggest.js';
import { cell, setCell, type Column, type Columns, type InputRow, type InputValue } from './rows.js';
import { JsonLiteral, parseJson, stringify, toPlain } from './values/json.js';
import { MappingError } from './values/mapping-error.js';
import { plainDecimal, withoutExponent } from './values/numbers.js';
import { literalOf, RFC_3339_TYPES, schemaTextOf, VALUE_TYPES } from './values/value-types.js';

/** Declared columns bound the depth by themselves. This bounds lists that declare none. */
const MAX_UNDECLARED_DEPTH = 32;
const ROWS_AT_ONCE = 2000;
const LONGEST_NAME_SHOWN = 100;
const MOST_NAMES_SHOWN = 20;
const MOST_CHOICES_SHOWN = 100;

/** Where a row stands: in which row of which list. It is made text only for a message. */
interface Position {
  readonly outer?: Position;
  readonly list: string;
  readonly index: number;
}

function pathOf(name: string, position?: Position): string {
  const shown = name.length > LONGEST_NAME_SHOWN ? `${name.slice(0, LONGEST_NAME_SHOWN)}…` : name;
  return position ? `${pathOf(position.list, position.outer)}[${position.index}].${shown}` : shown;
}

function refuse(name: string, position: Position | undefined, fault: string): never {
  throw new InvalidInputError(`The input "${pathOf(name, position)}" ${fault}`);
}

const isObject = (value: unknown): value is Record<string, unknown> =>
  Object.prototype.toString.call(value) === '[object Object]' && !(value instanceof JsonLiteral);

const listed = (names: readonly string[], most: number): string =>
  names.slice(0, most).join(', ') + (names.length > most ? ', …' : '');

function scalarText({ id, type }: Column, sent: unknown, position?: Position): string {
  const value = sent instanceof JsonLiteral ? withoutExponent(sent.text) : sent;
  if (typeof value === 'string') return value;
  if (typeof value === 'boolean' || typeof value === 'bigint') return String(value);
  if (typeof value === 'number' && Number.isFinite(value)) {
    if (Math.abs(value) > Number.MAX_SAFE_INTEGER && type !== 'FLOAT' && type !== 'DOUBLE') {
      refuse(id, position, 'is a number too long for JSON to carry exactly. Give it in quotes.');
    }
    return plainDecimal(value);
  }
  if (type === 'BINARY' && ArrayBuffer.isView(value)) {
    return Buffer.from(value.buffer, value.byteOffset, value.byteLength).toString('base64');
  }
  const given = Array.isArray(value) ? 'a list' : isObject(value) ? 'an object' : 'something else';
  return refuse(id, position, `takes one value, but is given ${given}. Give text, a number or a boolean.`);
}

/** One spelling for equal numbers and booleans, so that `1.50` is the choice `1.5`. */
function comparable({ type }: Column, text: string): string {
  const literal = VALUE_TYPES[type]?.accepts(text) ? literalOf(type, text) : undefined;
  return literal === undefined
    ? text
    : /^[^e]*\.\d*$/i.test(literal)
      ? literal.replace(/(?<!0)0+$/, '').replace(/\.$/, '')
      : literal;
}

function checkChoice(column: Column, text: string, position?: Position): string {
  const values = column.choices?.map(({ value }) => value) ?? [];
  if (values.includes(text)) return text;
  const wanted = comparable(column, text);
  const quoted = values.map((value) => (/^[^\s,]+$/.test(value) ? value : JSON.stringify(value)));
  return (
    values.find((value) => comparable(column, value) === wanted) ??
    refuse(column.id, position, `is not one of its choices. Give one of: ${listed(quoted, MOST_CHOICES_SHOWN)}.`)
  );
}

function checkScalar(column: Column, sent: unknown, position?: Position): string {
  const { id, type, choices } = column;
  const text = scalarText(column, sent, position);
  if (text === '' && type !== 'STRING') return text;
  if (choices) return checkChoice(column, text, position);
  const stricter = column.rfc3339 ? RFC_3339_TYPES[type] : undefined;
  const expected = stricter ?? VALUE_TYPES[type];
  if (expected && !expected.accepts(stricter ? text.toUpperCase() : text))
    refuse(id, position, `is not of its type, ${type}. Give ${expected.wanted}.`);
  if (stricter) return schemaTextOf(type, text.toUpperCase());
  // Base64 may come in lines, which the far side need not accept.
  return type === 'BINARY' ? text.replace(/[\r\n]+/g, '') : text;
}

function refuseUndeclared(name: string, columns: Columns, position?: Position): never {
  const names = [...columns.keys()];
  const remedy =
    names.length === 0
      ? ' This service takes no inputs.'
      : didYouMean(name, names) || ` Use: ${listed(names, MOST_NAMES_SHOWN)}.`;
  return refuse(name, position, `is not declared.${remedy}`);
}

/** For each object whose fields are inputs, as `address` is for `address.city`: one of those inputs. */
const flattened = new WeakMap<Columns, Map<string, string>>();

/** Whoever gives null for such an object means to clear it, and must not be told that this has happened. */
function checkNullObject(name: string, columns: Columns, given: Record<string, unknown>, position?: Position): void {
  let objects = flattened.get(columns);
  if (!objects) {
    flattened.set(columns, (objects = new Map<string, string>()));
    for (const id of columns.keys()) for (const { index } of id.matchAll(/\./g)) objects.set(id.slice(0, index), id);
  }
  const field = objects.get(name);
  if (field === undefined) return;
  if (columns.has(name)) {
    const inside = Object.keys(given).find((id) => id.startsWith(`${name}.`) && columns.has(id) && given[id] != null);
    if (inside === undefined || !columns.get(name)?.nullable) return;
    refuse(name, position, `is null, but "${inside}" is given too. Leave one out.`);
  }
  const remedy = 'Leave it out. To send null for it, declare it as a nullable input in the description.';
  refuse(name, position, `cannot be null, since only its fields are inputs, such as "${field}". ${remedy}`);
}

class InputChecker {
  /** Long lists that were checked beforehand, by name: their rows, or their refusal. */
  private readonly checked = new Map<string, InputRow[] | Error>();

  /** With `typed`, a string that is given for a `JSON` input is that string, and not JSON text. */
  constructor(private readonly typed: boolean) {}

  row(columns: Columns, given: Record<string, unknown>, position?: Position): InputRow {
    const row: InputRow = {};
    for (const name of Object.keys(given)) {
      const value = given[name];
      if (value === null && columns.get(name)?.nullable) setCell(row, name, null);
      if (value === null) checkNullObject(name, columns, given, position);
      if (value == null) continue;
      setCell(row, name, this.value(columns.get(name) ?? refuseUndeclared(name, columns, position), value, position));
    }
    for (const column of columns.values()) {
      if (!column.mandatory && column.default === undefined) continue;
      let value = cell(row, column.id);
      if (column.default !== undefined && isAbsent(column, value)) setCell(row, column.id, (value = defaultOf(column)));
      if (column.mandatory && value !== null && (column.allowEmpty ? isAbsent(column, value) : !value?.length)) {
        const fault = column.allowEmpty && value === undefined ? 'missing' : 'missing or empty';
        refuse(column.id, position, `is mandatory, but is ${fault}. Give it a value.`);
      }
    }
    return row;
  }

  value(column: Column, value: unknown, position?: Position): InputValue {
    if (column.type === 'LIST') {
      const known = position ? undefined : this.checked.get(column.id);
      if (known instanceof Error) throw known;
      return known ?? this.list(column, value, position, 0);
    }
    return column.type === 'JSON' ? this.json(column, value, position) : checkScalar(column, value, position);
  }

  async checkAhead(column: Column, given: readonly unknown[]): Promise<void> {
    const slice = new TimeSlice();
    const rows: InputRow[] = [];
    try {
      for (let start = 0; start < given.length; start += ROWS_AT_ONCE) {
        rows.push(...this.list(column, given.slice(start, start + ROWS_AT_ONCE), undefined, 0, start));
        if (slice.isOver) await slice.pause();
      }
      this.checked.set(column.id, rows);
    } catch (error) {
      this.checked.set(column.id, error as Error);
    }
  }

  private json(column: Column, value: unknown, position?: Position): string {
    const isText = typeof value === 'string' && !this.typed && !column.plainStrings;
    let text: string;
    try {
      text = isText ? value.trim() : (stringify(value) ?? '');
      if (isText && text !== '') parseJson(text);
    } catch (error) {
      if (!(error instanceof MappingError)) throw error;
      const remedy = isText
        ? 'A string is read as JSON text: put quotes inside it, or call with typed=true.'
        : 'Give plain data.';
      return refuse(column.id, position, `is not of its type, JSON: ${error.reason} ${remedy}`);
    }
    return column.choices && text !== '' ? checkChoice(column, text, position) : text;
  }

  private list(
    { id, columns }: Column,
    value: unknown,
    outer: Position | undefined,
    depth: number,
    start = 0,
  ): InputRow[] {
    const [first = 'name'] = columns?.keys() ?? [];
    const example = (): string => `Give an array of objects, such as [{"${first}": "…"}].`;
    if (!Array.isArray(value)) return refuse(id, outer, `is a list, but is given one value. ${example()}`);
    if (depth > MAX_UNDECLARED_DEPTH)
      refuse(id, outer, `is nested more than ${MAX_UNDECLARED_DEPTH} deep. Flatten it.`);
    return Array.from(value, (entry: unknown, offset) => {
      const index = start + offset;
      const row = isObject(entry) ? entry : columns?.size === 1 ? { [first]: entry } : undefined;
      if (!row) return refuse(`${id}[${index}]`, outer, `is not a row. ${example()}`);
      const position = { outer, list: id, index };
      return columns ? this.row(columns, row, position) : this.freeRow(row, position, depth + 1);
    });
  }

  private freeRow(given: Record<string, unknown>, position: Position, depth: number): InputRow {
    const row: InputRow = {};
    for (const [id, value] of Object.entries(given)) {
      const column: Column = { id, type: 'STRING', mandatory: false };
      setCell(
        row,
        id,
        Array.isArray(value) ? this.list(column, value, position, depth) : checkScalar(column, value ?? '', position),
      );
    }
    return row;
  }
}

/** Whether an input was left out. `""` is a value only for a `STRING`, and for bytes that may be empty. */
export function isAbsent(column: Column | undefined, value: unknown): boolean {
  if (value !== '' || column === undefined) return value === undefined;
  return column.type !== 'STRING' && !(column.type === 'BINARY' && column.allowEmpty);
}

/** An input's default, checked as if a caller had given it. That of a list is written as JSON. */
export function defaultOf(column: Column): InputValue {
  const written = column.default ?? '';
  return new InputChecker(false).value(column, column.type === 'LIST' ? toPlain(parseJson(written), true) : written);
}

/** Checks a request's inputs against the declared ones, and gives them as text. Throws `InvalidInputError`. */
export function checkInputs(columns: Columns, inputs: unknown, typed = false): InputRow {
  const given = inputs ?? {};
  if (isObject(given)) return new InputChecker(typed).row(columns, given);
  throw new InvalidInputError('"inputs" must be an object of values by name, such as {"city": "Oslo"}.');
}

async function checkLong(columns: Columns, given: Record<string, unknown>, typed: boolean): Promise<InputRow> {
  const checker = new InputChecker(typed);
  for (const column of columns.values()) {
    const value = cell(given, column.id);
    if (column.type === 'LIST' && Array.isArray(value)) await checker.checkAhead(column, value);
  }
  return checker.row(columns, given);
}

/** As `checkInputs`, with the same refusals. If a list is long, it gives a promise and lets other calls through. */
export function checkInputsInSlices(columns: Columns, inputs: unknown, typed = false): InputRow | Promise<InputRow> {
  const isLong = (value: unknown): boolean => Array.isArray(value) && value.length > ROWS_AT_ONCE;
  if (isObject(inputs))
    for (const id of columns.keys()) if (isLong(inputs[id])) return checkLong(columns, inputs, typed);
  return checkInputs(columns, inputs, typed);
}
