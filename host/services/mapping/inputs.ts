import { InvalidInputError } from '../../../sdk/index.js';
import { TimeSlice } from '../../../sdk/time-slice.js';
import { didYouMean } from '../../reporting/suggest.js';
import { constraintFault, lengthFault } from './constraints.js';
import { InputFaults, type Position } from './input-faults.js';
import { cell, setCell, type Column, type Columns, type InputRow, type InputValue } from './rows.js';
import { JsonLiteral, parseJson, stringify, toPlain } from './values/json.js';
import { MappingError } from './values/mapping-error.js';
import { plainDecimal, withoutExponent } from './values/numbers.js';
import { literalOf, RFC_3339_TYPES, schemaTextOf, VALUE_TYPES } from './values/value-types.js';

/** Declared columns bound the depth by themselves. This bounds lists that declare none. */
const MAX_UNDECLARED_DEPTH = 32;
const ROWS_AT_ONCE = 2000;
const MOST_NAMES_SHOWN = 20;
const MOST_CHOICES_SHOWN = 100;

/**
 * What a string for a `JSON` input is. With `true` it is that string, and with `text` it is JSON text. Otherwise it is
 * JSON text unless the input has `plainStrings`.
 */
export type Typing = boolean | 'text';

const isObject = (value: unknown): value is Record<string, unknown> =>
  Object.prototype.toString.call(value) === '[object Object]' && !(value instanceof JsonLiteral);

const listed = (names: readonly string[], most: number): string =>
  names.slice(0, most).join(', ') + (names.length > most ? ', …' : '');

/** One spelling for equal numbers and booleans, so that `1.50` is the choice `1.5`. */
function comparable({ type }: Pick<Column, 'type'>, text: string): string {
  const literal = VALUE_TYPES[type]?.accepts(text) ? literalOf(type, text) : undefined;
  return literal === undefined
    ? text
    : /^[^e]*\.\d*$/i.test(literal)
      ? literal.replace(/(?<!0)0+$/, '').replace(/\.$/, '')
      : literal;
}

/** The choice that a text stands for, as that choice spells it. */
export function sameChoice(
  column: Pick<Column, 'type'>,
  choices: readonly { readonly value: string }[],
  text: string,
): string | undefined {
  if (choices.some(({ value }) => value === text)) return text;
  const wanted = comparable(column, text);
  return choices.find(({ value }) => comparable(column, value) === wanted)?.value;
}

function whyUndeclared(name: string, columns: Columns): string {
  const names = [...columns.keys()];
  if (names.length === 0) return 'is not declared. This service takes no inputs.';
  return `is not declared.${didYouMean(name, names) || ` Use: ${listed(names, MOST_NAMES_SHOWN)}.`}`;
}

/** For each object whose fields are inputs, as `address` is for `address.city`: one of those inputs. */
const flattened = new WeakMap<Columns, Map<string, string>>();

/** Whoever gives null for such an object means to clear it, and must not be told that this has happened. */
function nullObjectFault(name: string, columns: Columns, given: Record<string, unknown>): string | undefined {
  let objects = flattened.get(columns);
  if (!objects) {
    flattened.set(columns, (objects = new Map<string, string>()));
    for (const id of columns.keys()) for (const { index } of id.matchAll(/\./g)) objects.set(id.slice(0, index), id);
  }
  const field = objects.get(name);
  if (field === undefined) return undefined;
  if (columns.has(name)) {
    const inside = Object.keys(given).find((id) => id.startsWith(`${name}.`) && columns.has(id) && given[id] != null);
    const clashes = inside !== undefined && columns.get(name)?.nullable;
    return clashes ? `is null, but "${inside}" is given too. Leave one out.` : undefined;
  }
  const remedy = 'Leave it out. To send null for it, declare it as a nullable input in the description.';
  return `cannot be null, since only its fields are inputs, such as "${field}". ${remedy}`;
}

/** Each method notes what is wrong in `faults` and goes on. For a value that is wrong it gives `undefined`. */
class InputChecker {
  readonly faults = new InputFaults();
  /** The rows of long lists that were checked beforehand, by name. */
  private readonly checked = new Map<string, InputRow[]>();

  constructor(private readonly typed: Typing) {}

  row(columns: Columns, given: Record<string, unknown>, position?: Position): InputRow {
    const row: InputRow = {};
    for (const name of Object.keys(given)) {
      const [value, column] = [given[name], columns.get(name)];
      if (value === null && column?.nullable) setCell(row, name, null);
      if (value === null) this.unless(nullObjectFault(name, columns, given), name, position, null);
      if (value == null) continue;
      const checked = column
        ? this.value(column, value, position)
        : this.faults.add(name, position, () => whyUndeclared(name, columns));
      if (checked !== undefined) setCell(row, name, checked);
    }
    for (const column of columns.values()) {
      if (!column.mandatory && column.default === undefined) continue;
      let value = cell(row, column.id);
      if (value === undefined && cell(given, column.id) != null) continue;
      if (column.default !== undefined && isAbsent(column, value)) setCell(row, column.id, (value = defaultOf(column)));
      if (column.mandatory && value !== null && (column.allowEmpty ? isAbsent(column, value) : !value?.length)) {
        const fault = column.allowEmpty && value === undefined ? 'missing' : 'missing or empty';
        this.faults.add(column.id, position, () => `is mandatory, but is ${fault}. Give it a value.`);
      }
    }
    return row;
  }

  value(column: Column, value: unknown, position?: Position): InputValue | undefined {
    if (column.type === 'JSON') return this.json(column, value, position);
    if (column.type !== 'LIST') return this.scalar(column, value, position);
    const rows = (position ? undefined : this.checked.get(column.id)) ?? this.list(column, value, position, 0);
    return rows && this.unless(lengthFault(column, rows.length, 'row'), column.id, position, rows);
  }

  async checkAhead(column: Column, given: readonly unknown[]): Promise<void> {
    const slice = new TimeSlice();
    const rows: InputRow[] = [];
    for (let start = 0; start < given.length; start += ROWS_AT_ONCE) {
      rows.push(...(this.list(column, given.slice(start, start + ROWS_AT_ONCE), undefined, 0, start) ?? []));
      if (slice.isOver) await slice.pause();
    }
    this.checked.set(column.id, rows);
  }

  private unless<T>(fault: string | undefined, name: string, position: Position | undefined, value: T): T | undefined {
    return fault === undefined ? value : this.faults.add(name, position, () => fault);
  }

  private text({ id, type }: Column, sent: unknown, position?: Position): string | undefined {
    const value = sent instanceof JsonLiteral ? withoutExponent(sent.text) : sent;
    if (typeof value === 'string') return value;
    if (typeof value === 'boolean' || typeof value === 'bigint') return String(value);
    if (typeof value === 'number' && Number.isFinite(value)) {
      if (Math.abs(value) <= Number.MAX_SAFE_INTEGER || type === 'FLOAT' || type === 'DOUBLE')
        return plainDecimal(value);
      return this.faults.add(id, position, () => 'is a number too long for JSON to carry exactly. Give it in quotes.');
    }
    if (type === 'BINARY' && ArrayBuffer.isView(value)) {
      return Buffer.from(value.buffer, value.byteOffset, value.byteLength).toString('base64');
    }
    const given = Array.isArray(value) ? 'a list' : isObject(value) ? 'an object' : 'something else';
    return this.faults.add(
      id,
      position,
      () => `takes one value, but is given ${given}. Give text, a number or a boolean.`,
    );
  }

  private choice(column: Column, text: string, position?: Position): string | undefined {
    const { id, choices = [] } = column;
    const fault = (): string => {
      const quoted = choices.map(({ value }) => (/^[^\s,]+$/.test(value) ? value : JSON.stringify(value)));
      return `is not one of its choices. Give one of: ${listed(quoted, MOST_CHOICES_SHOWN)}.`;
    };
    return sameChoice(column, choices, text) ?? this.faults.add(id, position, fault);
  }

  private scalar(column: Column, sent: unknown, position?: Position): string | undefined {
    const { id, type, choices } = column;
    const text = this.text(column, sent, position);
    if (text === undefined || (text === '' && type !== 'STRING')) return text;
    if (choices) return this.choice(column, text, position);
    const stricter = column.rfc3339 ? RFC_3339_TYPES[type] : undefined;
    const expected = stricter ?? VALUE_TYPES[type];
    if (expected && !expected.accepts(stricter ? text.toUpperCase() : text))
      return this.faults.add(id, position, () => `is not of its type, ${type}. Give ${expected.wanted}.`);
    // Base64 may come in lines, which the far side need not accept.
    if (type === 'BINARY') return text.replace(/[\r\n]+/g, '');
    return this.unless(
      constraintFault(column, text),
      id,
      position,
      stricter ? schemaTextOf(type, text.toUpperCase()) : text,
    );
  }

  private json(column: Column, value: unknown, position?: Position): string | undefined {
    const isText = typeof value === 'string' && (this.typed === 'text' || (!this.typed && !column.plainStrings));
    let text: string;
    try {
      text = isText ? value.trim() : (stringify(value) ?? '');
      if (isText && text !== '') parseJson(text);
    } catch (error) {
      if (!(error instanceof MappingError)) throw error;
      const remedy = isText
        ? 'A string is read as JSON text: put quotes inside it, or call with typed=true.'
        : 'Give plain data.';
      return this.faults.add(column.id, position, () => `is not of its type, JSON: ${error.reason} ${remedy}`);
    }
    return column.choices && text !== '' ? this.choice(column, text, position) : text;
  }

  private list(
    { id, columns }: Column,
    value: unknown,
    outer: Position | undefined,
    depth: number,
    start = 0,
  ): InputRow[] | undefined {
    const [first = 'name'] = columns?.keys() ?? [];
    const example = (): string => `Give an array of objects, such as [{"${first}": "…"}].`;
    if (!Array.isArray(value))
      return this.faults.add(id, outer, () => `is a list, but is given one value. ${example()}`);
    if (depth > MAX_UNDECLARED_DEPTH)
      return this.faults.add(id, outer, () => `is nested more than ${MAX_UNDECLARED_DEPTH} deep. Flatten it.`);
    return Array.from(value, (entry: unknown, offset) => {
      const index = start + offset;
      const row = isObject(entry) ? entry : columns?.size === 1 ? { [first]: entry } : undefined;
      if (!row) return this.faults.add(`${id}[${index}]`, outer, () => `is not a row. ${example()}`) ?? {};
      const position = { outer, list: id, index };
      return columns ? this.row(columns, row, position) : this.freeRow(row, position, depth + 1);
    });
  }

  private freeRow(given: Record<string, unknown>, position: Position, depth: number): InputRow {
    const row: InputRow = {};
    for (const [id, value] of Object.entries(given)) {
      const column: Column = { id, type: 'STRING', mandatory: false };
      const checked = Array.isArray(value)
        ? this.list(column, value, position, depth)
        : this.scalar(column, value ?? '', position);
      setCell(row, id, checked ?? '');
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
  const [written, checker] = [column.default ?? '', new InputChecker(false)];
  const value = checker.value(column, column.type === 'LIST' ? toPlain(parseJson(written), true) : written);
  checker.faults.throwIfAny();
  return value ?? '';
}

function finish(checker: InputChecker, columns: Columns, given: Record<string, unknown>): InputRow {
  const row = checker.row(columns, given);
  checker.faults.throwIfAny(row);
  return row;
}

/** Checks a request's inputs against the declared ones, and gives them as text. Throws `InvalidInputError`. */
export function checkInputs(columns: Columns, inputs: unknown, typed: Typing = false): InputRow {
  const given = inputs ?? {};
  if (isObject(given)) return finish(new InputChecker(typed), columns, given);
  throw new InvalidInputError('"inputs" must be an object of values by name, such as {"city": "Oslo"}.');
}

async function checkLong(columns: Columns, given: Record<string, unknown>, typed: Typing): Promise<InputRow> {
  const checker = new InputChecker(typed);
  for (const column of columns.values()) {
    const value = cell(given, column.id);
    if (column.type === 'LIST' && Array.isArray(value)) await checker.checkAhead(column, value);
  }
  return finish(checker, columns, given);
}

/** As `checkInputs`, with the same refusals. If a list is long, it gives a promise and lets other calls through. */
export function checkInputsInSlices(
  columns: Columns,
  inputs: unknown,
  typed: Typing = false,
): InputRow | Promise<InputRow> {
  const isLong = (value: unknown): boolean => Array.isArray(value) && value.length > ROWS_AT_ONCE;
  if (isObject(inputs))
    for (const id of columns.keys()) if (isLong(inputs[id])) return checkLong(columns, inputs, typed);
  return checkInputs(columns, inputs, typed);
}
