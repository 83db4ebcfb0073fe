import type { Constraints, IServiceParameter, LocalizedText, ParameterType } from './description.js';
import { InvalidInputError } from './errors.js';
import type { Row } from './values.js';

/** The types of a one-file service's values, and what `run` sees for each. Dates are ISO 8601 text. */
export interface FieldTypes {
  string: string;
  number: number;
  integer: number;
  boolean: boolean;
  date: string;
  time: string;
  datetime: string;
  bytes: Uint8Array;
  /** Any JSON value. A whole number that is too long for a `number` is a `bigint`. */
  json: NonNullable<unknown> | null;
}

/** A type (`'number'`), an optional one (`'number?'`), or a list with its columns (`[{ name: 'string' }]`). */
export type FieldShape = keyof FieldTypes | `${keyof FieldTypes}?` | readonly [Fields];

/** A shape, or a shape with words for the people who fill it in. */
export type Field =
  | FieldShape
  | (Constraints & {
      readonly type: FieldShape;
      readonly name?: string | LocalizedText;
      readonly description?: string | LocalizedText;
      readonly advanced?: boolean;
      /** The only values that the input takes. */
      readonly choices?: readonly (
        | string
        | number
        | boolean
        | { readonly value: string | number | boolean; readonly name?: string | LocalizedText }
      )[];
      /** What `run` gets if the caller leaves the input out. */
      readonly default?: unknown;
      readonly example?: unknown;
      /** Masked in traces and logs. */
      readonly secret?: boolean;
      /** `run` gets `null` if the caller gave that. Not for the columns of a list. */
      readonly nullable?: boolean;
      /** What the `bytes` are, such as `image/png`. */
      readonly mediaType?: string;
    });

/** Inputs, outputs or columns, by id. */
export interface Fields {
  readonly [id: string]: Field;
}

/** The TypeScript type of a field's value. */
export type FieldValue<F> = F extends { readonly type: infer Shape }
  ? FieldValue<Shape> | (F extends { readonly nullable: true } ? null : never)
  : F extends readonly [infer Columns]
    ? FieldValues<Columns>[]
    : F extends `${infer Name extends keyof FieldTypes}?`
      ? FieldTypes[Name] | undefined
      : FieldTypes[F & keyof FieldTypes];

/** The TypeScript type of a set of fields. */
export type FieldValues<F> = {
  -readonly [Id in keyof F as undefined extends FieldValue<F[Id]> ? never : Id]: FieldValue<F[Id]>;
} & { -readonly [Id in keyof F as undefined extends FieldValue<F[Id]> ? Id : never]?: FieldValue<F[Id]> };

const TYPES = new Map<string, ParameterType>([
  ['string', 'STRING'],
  ['number', 'DOUBLE'],
  ['integer', 'INTEGER'],
  ['boolean', 'BOOLEAN'],
  ['date', 'DATE'],
  ['time', 'TIME'],
  ['datetime', 'DATETIME'],
  ['bytes', 'BINARY'],
  ['json', 'JSON'],
]);

export const localized = (text: string | LocalizedText): LocalizedText =>
  typeof text === 'string' ? { en: text } : text;

/** The parameters that `fields` declare. `place` is where they stand. */
export function toParameters(fields: Fields, place: 'inputs' | 'input columns' | 'outputs'): IServiceParameter[] {
  return Object.entries(fields).map(([id, field]) => {
    const spec = typeof field === 'object' && 'type' in field ? field : { type: field };
    const shape: unknown = spec.type;
    const columns = Array.isArray(shape) && typeof shape[0] === 'object' ? (shape[0] as Fields) : undefined;
    const type = columns ? 'LIST' : TYPES.get(String(shape).replace(/\?$/, ''));
    if (type === undefined) {
      throw new TypeError(
        `defineService: "${id}" has the type ${JSON.stringify(shape)}. ` +
          `Use one of ${[...TYPES.keys()].join(', ')}, with "?" if it is optional, or [{ column: 'string' }] for a list.`,
      );
    }
    if (spec.nullable && place === 'input columns') {
      throw new TypeError(`defineService: the column "${id}" cannot be nullable. Give the list the type 'json'.`);
    }
    const asText = (value: unknown): string | undefined => {
      if (value === undefined) return undefined;
      if (ArrayBuffer.isView(value)) return Buffer.from(value as Uint8Array).toString('base64');
      return typeof value === 'string' && type !== 'JSON' ? value : jsonText(value);
    };
    return {
      id,
      name: localized(spec.name ?? id),
      description: localized(spec.description ?? ''),
      type,
      mandatory: place !== 'outputs' && typeof shape === 'string' && !shape.endsWith('?') && spec.default === undefined,
      advanced: spec.advanced ?? false,
      parameters: columns ? toParameters(columns, place === 'outputs' ? place : 'input columns') : [],
      choices: spec.choices?.map((choice) => {
        const { value, name = {} } = typeof choice === 'object' ? choice : { value: choice };
        return { value: asText(value) ?? '', name: localized(name) };
      }),
      default: asText(spec.default),
      example: asText(spec.example),
      secret: spec.secret,
      nullable: spec.nullable,
      mediaType: spec.mediaType,
      pattern: spec.pattern,
      minimum: spec.minimum,
      maximum: spec.maximum,
      minLength: spec.minLength,
      maxLength: spec.maxLength,
      choicesFrom: spec.choicesFrom,
    };
  });
}

function cannotHold(id: string): never {
  throw new InvalidInputError(
    `The input "${id}" is beyond what this service can hold as a number. Give a smaller one, or one with fewer digits.`,
  );
}

/** The digits of a number's text, without its sign, point, exponent and outer zeros. */
function digitsOf(text: string): string {
  const digits = (text.split(/e/i, 1)[0] ?? '').replace(/\D/g, '');
  let end = digits.length;
  while (digits[end - 1] === '0') end--;
  return digits.slice(0, end).replace(/^0+/, '');
}

/** Whether `Number(text)` keeps every digit. `0.1` is kept, and so is `0.10000000000000001`, as C prints the same number. */
function isHeldByNumber(text: string): boolean {
  const [number, digits] = [Number(text), digitsOf(text)];
  if (!Number.isFinite(number)) return false;
  if (digits === digitsOf(String(number))) return true;
  return !Number.isInteger(number) && digits.length <= 17 && digits === digitsOf(number.toPrecision(digits.length));
}

function toNumber({ id, type }: IServiceParameter, text: string): number {
  const number = Number(text);
  return (type === 'INTEGER' ? Number.isSafeInteger(number) : isHeldByNumber(text)) ? number : cannotHold(id);
}

/** Marks a long whole number while it passes through `JSON` as a string, which Node 20 offers no other way to do. */
const BIG = `big:${crypto.randomUUID()}:`;
const STRING_OR_NUMBER = /"[^"\\]*(?:\\.[^"\\]*)*"|-?\d[\d.eE+-]*/g;
const MARKED = new RegExp(`"${BIG}(-?\\d+)"`, 'g');

function jsonValue(id: string, text: string): unknown {
  const marked = text.replace(STRING_OR_NUMBER, (token) => {
    if (token.startsWith('"')) return token;
    if (/^-?\d+$/.test(token)) return Number.isSafeInteger(Number(token)) ? token : `"${BIG}${token}"`;
    return isHeldByNumber(token) ? token : cannotHold(id);
  });
  if (marked === text) return JSON.parse(text);
  return JSON.parse(marked, (_, value: unknown) =>
    typeof value === 'string' && value.startsWith(BIG) ? BigInt(value.slice(BIG.length)) : value,
  );
}

/** JSON text, in which a `bigint` is a number with all its digits. */
export function jsonText(value: unknown): string {
  const text = JSON.stringify(value, (_, each: unknown) => (typeof each === 'bigint' ? `${BIG}${each}` : each));
  return (text as string | undefined)?.replace(MARKED, '$1') ?? '';
}

/** A call's parameters as `run` sees them. */
export function toValues(
  parameters: readonly IServiceParameter[],
  row: Row,
  nulls: readonly string[] = [],
): Record<string, unknown> {
  const convert = (parameter: IServiceParameter): unknown => {
    const { id, type } = parameter;
    if (nulls.includes(id)) return null;
    const value = Object.hasOwn(row, id) ? row[id] : undefined;
    if (Array.isArray(value)) return value.map((each) => toValues(parameter.parameters, each));
    if (type === 'LIST') return [];
    if (type === 'STRING') return value;
    if (value === undefined || value === '') return undefined;
    if (type === 'BOOLEAN') return /^(true|1)$/i.test(value.trim());
    if (type === 'BINARY') return Buffer.from(value, 'base64');
    if (type === 'JSON') return jsonValue(id, value);
    return type === 'INTEGER' || type === 'DOUBLE' ? toNumber(parameter, value) : value;
  };
  return Object.fromEntries(parameters.map((parameter) => [parameter.id, convert(parameter)]));
}

/** What `run` gave, with each `json` output as JSON text. The host converts the other types. */
export function fromValues<Values>(parameters: readonly IServiceParameter[], values: Values): Values {
  if (typeof values !== 'object' || values === null || Array.isArray(values)) return values;
  const changes = parameters.flatMap(({ id, type, parameters: columns }): [string, unknown][] => {
    const value = Object.hasOwn(values, id) ? (values as Record<string, unknown>)[id] : undefined;
    if (type === 'JSON') return [[id, jsonText(value)]];
    const mayHoldJson = Array.isArray(value) && columns.some(({ type }) => type === 'JSON' || type === 'LIST');
    return mayHoldJson ? [[id, value.map((row: unknown) => fromValues(columns, row))]] : [];
  });
  return changes.length === 0 ? values : { ...values, ...Object.fromEntries(changes) };
}
