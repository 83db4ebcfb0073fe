// Values between services are text and rows. In an expression they have the types that their parameters declare.
import type { Environment } from '@marcbachmann/cel-js';
import type { ExactRow, ExactValue, ParameterType } from 'plugbay/sdk';
import { cell } from '../model/plan.js';
import { Exact } from './numbers.js';

/** What an expression needs to know of a parameter. A `RECORD` is one row, such as a step's outputs. */
export interface Shape {
  readonly id: string;
  readonly type: ParameterType | 'RECORD';
  readonly parameters: readonly Shape[];
}

export type Given = ExactValue | ExactRow;

const SCALARS: Partial<Record<Shape['type'], string>> = {
  INTEGER: 'int',
  DECIMAL: 'decimal',
  FLOAT: 'decimal',
  DOUBLE: 'decimal',
  BOOLEAN: 'bool',
  JSON: 'dyn',
};
const STRING_OR_NUMBER = /"[^"\\]*(?:\\.[^"\\]*)*"|-?\d[\d.eE+-]*/g;
const WHOLE = /^[+-]?\d{1,100}$/;

/** Strings and numbers both pass through `JSON.parse` as strings, told apart by their first letter, so no digit is lost. */
export function fromJson(text: string): unknown {
  const revive = (value: unknown): unknown => {
    if (Array.isArray(value)) return value.map(revive);
    if (typeof value === 'string') {
      const rest = value.slice(1);
      return value.startsWith('s') ? rest : WHOLE.test(rest) ? BigInt(rest) : (Exact.parse(rest) ?? rest);
    }
    if (typeof value !== 'object' || value === null) return value;
    return new Map(Object.entries(value).map(([key, each]) => [key.slice(1), revive(each)]));
  };
  return revive(
    JSON.parse(
      text.replace(STRING_OR_NUMBER, (token) => (token.startsWith('"') ? `"s${token.slice(1)}` : `"n${token}"`)),
    ),
  );
}

/** A text that does not fit its type stays text, which fails the expression that reads it. */
function scalarOf(text: string, type: Shape['type']): unknown {
  if (type === 'JSON') return fromJson(text);
  const word = SCALARS[type] === undefined ? undefined : text.trim();
  if (word === undefined) return text;
  if (type === 'BOOLEAN') return /^(?:true|1)$/i.test(word) || (/^(?:false|0)$/i.test(word) ? false : text);
  return (type === 'INTEGER' ? (WHOLE.test(word) ? BigInt(word) : undefined) : Exact.parse(word)) ?? text;
}

/** The types of one service's rows, and its values as those. */
export class Types {
  /** The columns of each type of row, by its name in CEL. */
  readonly columns = new Map<string, readonly Shape[]>();
  private readonly known = new Map<readonly Shape[], { name: string; ctor: new () => Map<string, unknown> }>();
  private readonly converted = new WeakMap<object, unknown>();

  constructor(private readonly environment: Environment) {}

  /** The name of a shape's type, which is registered if it is new. */
  nameOf({ id, type, parameters }: Shape): string {
    if (type !== 'LIST' && type !== 'RECORD') return SCALARS[type] ?? 'string';
    if (type === 'LIST' && parameters.length === 0) return 'list<dyn>';
    let name = this.known.get(parameters)?.name;
    if (name === undefined) {
      const fields = Object.fromEntries(parameters.map((each) => [each.id, this.nameOf(each)]));
      const ctor = class extends Map<string, unknown> {};
      name = `Row${this.known.size}_${id.replace(/\W/g, '_')}`;
      this.environment.registerType(name, { ctor, fields });
      this.known.set(parameters, { name, ctor });
      this.columns.set(name, parameters);
    }
    return type === 'LIST' ? `list<${name}>` : name;
  }

  /** What is null, or is empty and no text, is absent. */
  valueOf(given: Given | undefined, { type, parameters }: Shape): unknown {
    if (given === undefined || given === null || (given === '' && type !== 'STRING')) return undefined;
    if (typeof given === 'string') return scalarOf(given, type);
    if (!this.converted.has(given))
      this.converted.set(
        given,
        Array.isArray(given) ? given.map((row) => this.rowOf(row, parameters)) : this.rowOf(given, parameters),
      );
    return this.converted.get(given);
  }

  private rowOf(row: ExactRow, columns: readonly Shape[]): Map<string, unknown> {
    const made = new (this.known.get(columns)?.ctor ?? Map<string, unknown>)();
    const shapes =
      columns.length > 0 ? columns : Object.keys(row).map((id): Shape => ({ id, type: 'STRING', parameters: [] }));
    for (const shape of shapes) {
      // A form sends no list that has no rows.
      const value = this.valueOf(cell(row, shape.id), shape) ?? (shape.type === 'LIST' ? [] : undefined);
      if (value !== undefined) made.set(shape.id, value);
    }
    return made;
  }
}

const isRecord = (value: unknown): value is object =>
  value instanceof Map ||
  (typeof value === 'object' &&
    value !== null &&
    [Object.prototype, null].includes(Object.getPrototypeOf(value) as object));
const entriesOf = (record: object): [string, unknown][] =>
  record instanceof Map ? Array.from(record, ([key, value]) => [String(key), value]) : Object.entries(record);

function textOf(value: unknown): string {
  if (value instanceof Date) return value.toISOString();
  if (value instanceof Uint8Array) return Buffer.from(value).toString('base64');
  if (typeof value === 'number' && Number.isFinite(value)) return String(Exact.parse(String(value)));
  if (value instanceof Exact || typeof value === 'string' || typeof value === 'bigint' || typeof value === 'boolean')
    return String(value);
  throw new TypeError('it gives no text, number or boolean, where one of those is needed');
}

function jsonOf(value: unknown): string {
  if (value === null) return 'null';
  if (Array.isArray(value)) return `[${value.map(jsonOf).join()}]`;
  if (isRecord(value))
    return `{${entriesOf(value)
      .map(([key, each]) => `${JSON.stringify(key)}:${jsonOf(each)}`)
      .join()}}`;
  const isText = typeof value === 'string' || value instanceof Date || value instanceof Uint8Array;
  return isText ? JSON.stringify(textOf(value)) : textOf(value);
}

/** An expression's value as a parameter of this shape takes it. Throws if it cannot be that without loss. */
export function exactOf(value: unknown, { id, type, parameters }: Shape): ExactValue {
  if (value === null) return null;
  if (type === 'JSON') return jsonOf(value);
  if (type !== 'LIST') return textOf(value);
  if (!Array.isArray(value)) throw new TypeError(`it gives no list for "${id}"`);
  const [only, another] = parameters;
  const cellOf = ([key, each]: [string, unknown]): [string, ExactValue] => {
    const column = only
      ? parameters.find((one) => one.id === key)
      : { id: key, type: 'STRING' as const, parameters: [] };
    if (!column) throw new TypeError(`it gives "${id}" a column "${key}", which that does not have`);
    return [key, exactOf(each, column)];
  };
  return value.map((entry: unknown) => {
    if (isRecord(entry)) return Object.fromEntries(entriesOf(entry).map(cellOf));
    if (only && !another) return Object.fromEntries([cellOf([only.id, entry])]);
    throw new TypeError(`it gives "${id}" an entry that is no row`);
  });
}
