import { InvalidInputError, type Row, type Value } from '../../../sdk/index.js';
import { didYouMean } from '../../reporting/suggest.js';
import { JsonLiteral, scalarOf } from './values/json.js';
import { plainDecimal } from './values/numbers.js';
import { cell, setCell, type Column, type Columns } from './rows.js';
import { VALUE_TYPES } from './values/value-types.js';

/** Declared columns bound the depth by themselves. This bounds lists that declare none. */
const MAX_UNDECLARED_DEPTH = 32;
const LONGEST_NAME_SHOWN = 100;
const MOST_NAMES_SHOWN = 20;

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

function checkScalar({ id, type }: Column, sent: unknown, position?: Position): string {
  const value = sent instanceof JsonLiteral ? scalarOf(sent) : sent;
  let text: string;
  if (typeof value === 'string') text = value;
  else if (typeof value === 'boolean' || typeof value === 'bigint') text = String(value);
  else if (typeof value === 'number' && Number.isFinite(value)) {
    if (Math.abs(value) > Number.MAX_SAFE_INTEGER && type !== 'FLOAT' && type !== 'DOUBLE') {
      refuse(id, position, 'is a number too long for JSON to carry exactly. Give it in quotes.');
    }
    text = plainDecimal(value);
  } else {
    const given = Array.isArray(value) ? 'a list' : isObject(value) ? 'an object' : 'something else';
    refuse(id, position, `takes one value, but is given ${given}. Give text, a number or a boolean.`);
  }
  const expected = VALUE_TYPES[type];
  if (text !== '' && expected && !expected.accepts(text)) {
    refuse(id, position, `is not of its type, ${type}. Give ${expected.wanted}.`);
  }
  return text;
}

function checkList({ id, columns }: Column, value: unknown, outer: Position | undefined, depth: number): Row[] {
  const example = (): string =>
    `Give an array of objects, such as [{"${[...(columns?.keys() ?? [])][0] ?? 'name'}": "…"}].`;
  if (!Array.isArray(value)) return refuse(id, outer, `is a list, but is given one value. ${example()}`);
  if (depth > MAX_UNDECLARED_DEPTH) refuse(id, outer, `is nested more than ${MAX_UNDECLARED_DEPTH} deep. Flatten it.`);
  return Array.from(value, (row, index) => {
    if (!isObject(row)) return refuse(`${id}[${index}]`, outer, `is not a row. ${example()}`);
    const position = { outer, list: id, index };
    return columns ? checkRow(columns, row, position) : checkFreeRow(row, position, depth + 1);
  });
}

function checkFreeRow(given: Record<string, unknown>, position: Position, depth: number): Row {
  const row: Row = {};
  for (const [id, value] of Object.entries(given)) {
    const column: Column = { id, type: 'STRING', mandatory: false };
    setCell(
      row,
      id,
      Array.isArray(value) ? checkList(column, value, position, depth) : checkScalar(column, value ?? '', position),
    );
  }
  return row;
}

function refuseUndeclared(name: string, columns: Columns, position?: Position): never {
  const names = [...columns.keys()];
  const listed = names.slice(0, MOST_NAMES_SHOWN).join(', ') + (names.length > MOST_NAMES_SHOWN ? ', …' : '');
  const remedy = names.length === 0 ? ' This service takes no inputs.' : didYouMean(name, names) || ` Use: ${listed}.`;
  return refuse(name, position, `is not declared.${remedy}`);
}

function checkRow(columns: Columns, given: Record<string, unknown>, position?: Position): Row {
  const row: Row = {};
  for (const name of Object.keys(given)) {
    const value = given[name];
    if (value == null) continue;
    const column = columns.get(name) ?? refuseUndeclared(name, columns, position);
    const checked: Value =
      column.type === 'LIST' ? checkList(column, value, position, 0) : checkScalar(column, value, position);
    setCell(row, name, checked);
  }
  for (const { id, mandatory } of columns.values()) {
    if (mandatory && !cell(row, id)?.length)
      refuse(id, position, 'is mandatory, but is missing or empty. Give it a value.');
  }
  return row;
}

/** Checks a request's inputs against the declared ones, and gives them as text. Throws `InvalidInputError`. */
export function checkInputs(columns: Columns, inputs: unknown): Row {
  const given = inputs ?? {};
  if (isObject(given)) return checkRow(columns, given);
  throw new InvalidInputError('"inputs" must be an object of values by name, such as {"city": "Oslo"}.');
}
