import { InvalidInputError, type ParameterType } from '../../../sdk/index.js';
import { NOT_XML_CHARACTER } from '../../xml/check-markup.js';
import { JsonLiteral, parseJson, writeJson, type Json, type JsonObject } from '../../services/mapping/values/json.js';
import { MappingError } from '../../services/mapping/values/mapping-error.js';
import { isName, nameOfKey } from '../../services/mapping/xpath/names.js';

/** A value of a sample, as a parameter and the ref that leads to it. */
export interface Field {
  readonly id: string;
  readonly ref: string;
  /** The keys that lead to it from its row. */
  readonly keys: readonly string[];
  /** An array with no key is read as `item`, but written as `.`. */
  readonly keyless?: boolean;
  readonly type: ParameterType;
  /** The sample has `null` here. */
  readonly hasNull: boolean;
  /** For `JSON`: the sample shows a string here, or only `null`, which most often stands for one. */
  readonly plainStrings: boolean;
  readonly columns: readonly Field[];
}

const MAX_FIELDS = 1000;
const MAX_DEPTH = 20;
const MAX_NAMED = 10;

/** Inputs as the console's form holds them. `json` is JSON text for an input that takes a string as it is. */
export interface SampleInputs {
  readonly [id: string]: string | null | readonly SampleInputs[] | { readonly json: string };
}

export type SampleKind = 'sample request' | 'sample answer';

function scalarType(values: readonly Json[], kind: SampleKind): ParameterType {
  const texts = values.map((value) => (value instanceof JsonLiteral ? value.text : ''));
  const all = (pattern: RegExp): boolean => texts.every((text) => pattern.test(text));
  if (all(/^[tf]/)) return 'BOOLEAN';
  // A price of 10 in the sample must not rule out 9.99, and a mixture must not be sent as text.
  if (kind === 'sample request') return all(/^[-\d]/) ? 'DECIMAL' : all(/^$/) ? 'STRING' : 'JSON';
  if (all(/^-?\d+$/)) return 'INTEGER';
  if (all(/^[-\d.]+$/)) return 'DECIMAL';
  return all(/^[-\d]/) ? 'DOUBLE' : 'STRING';
}

/** `id`, or if that is taken, `id-2` and so on. The result is then taken too. */
export function claimId(id: string, taken: Set<string>): string {
  let free = id;
  for (let count = 2; taken.has(free); count++) free = `${id}-${count}`;
  taken.add(free);
  return free;
}

class SampleReader {
  /** The keys for which the sample has only `null`. */
  readonly nulls: string[] = [];
  private count = 0;

  constructor(
    private readonly subject: SampleKind,
    private readonly notes: string[],
  ) {}

  /** The fields of one row, from all the values that the sample has for it. Nested objects are flattened. */
  row(values: readonly Json[], where: readonly string[]): Field[] {
    const taken = new Set<string>();
    const fields = this.fields(values, [], [], where);
    return fields.map((field) => ({ ...field, id: claimId(field.id, taken) }));
  }

  private note(where: readonly string[], text: string): void {
    this.notes.push(
      `In the ${this.subject}, ${where.length > 0 ? JSON.stringify(where.join('.')) : 'the top'} ${text}`,
    );
  }

  private deeper(where: readonly string[], key: string): string[] {
    if (where.length < MAX_DEPTH) return [...where, key];
    throw new InvalidInputError(`The ${this.subject} is nested more than ${MAX_DEPTH} deep. Keep only what you need.`);
  }

  /** What the sample leaves open, or shows in several shapes, is one `JSON` field. So nothing is lost. */
  private fields(all: readonly Json[], keys: string[], steps: string[], where: readonly string[]): Field[] {
    const values = all.filter((value) => value !== null);
    const field = {
      id: keys.map((key) => key.trim() || '_').join('.') || 'value',
      keys,
      ref: steps.join('/') || '.',
      hasNull: values.length < all.length,
      plainStrings: values.length === 0 || values.some((value) => typeof value === 'string'),
      columns: [],
    };
    const [lists, objects] = [
      values.filter((value) => Array.isArray(value)),
      values.filter((value) => value instanceof Map),
    ];
    if (values.length > 0 && lists.length === values.length) {
      const keyless = keys.length === 0 && { id: 'items', ref: 'item', keyless: true };
      const columns = this.row(lists.flat(), keyless ? this.deeper(where, 'items') : where);
      const isOpen = columns.length === 0 || (columns[0]?.type === 'JSON' && columns[0].ref === '.');
      return [
        isOpen
          ? { ...field, id: keyless ? keyless.id : field.id, type: 'JSON' }
          : { ...field, ...keyless, type: 'LIST', columns },
      ];
    }
    // Flattened, an object has no input by which a request could give it as null, or as empty under its key.
    const isLost = field.hasNull || (keys.length > 0 && objects.some(({ size }) => size === 0));
    const flattens = objects.length === values.length && objects.some(({ size }) => size > 0);
    if (flattens && !(isLost && this.subject === 'sample request')) return this.members(objects, keys, steps, where);
    if (++this.count > MAX_FIELDS) {
      throw new InvalidInputError(
        `The ${this.subject} has more than ${MAX_FIELDS} keys. Keep only those that you need.`,
      );
    }
    if (values.length === 0 && all.length > 0) this.nulls.push(where.join('.'));
    const isScalar = values.length > 0 && lists.length + objects.length === 0;
    return [{ ...field, type: isScalar ? scalarType(values, this.subject) : 'JSON' }];
  }

  private members(objects: JsonObject[], keys: string[], steps: string[], where: readonly string[]): Field[] {
    const byKey = new Map<string, Json[]>();
    for (const object of objects) {
      for (const [key, value] of object)
        byKey
          .set(key, byKey.get(key) ?? [])
          .get(key)
          ?.push(value);
    }
    const renamed = new Set([...byKey.keys()].filter((key) => !isName(key)).map(nameOfKey));
    return [...byKey].flatMap(([key, values]) => {
      if (NOT_XML_CHARACTER.test(key) || (key.includes("'") && key.includes('"'))) {
        this.note([...where, key], 'is a key that a ref cannot spell, and is left out.');
        return [];
      }
      const step = isName(key) && !renamed.has(key) ? key : `*[@key=${key.includes("'") ? `"${key}"` : `'${key}'`}]`;
      return this.fields(values, [...keys, key], [...steps, step], this.deeper(where, key));
    });
  }
}

/** The inputs that give `row` back when they are written through its fields. */
export function inputsOf(fields: readonly Field[], row: Json): SampleInputs {
  const pairs = fields.flatMap(({ id, keys, type, plainStrings, columns }): [string, SampleInputs[string]][] => {
    const value = keys.reduce<Json | undefined>((at, key) => (at instanceof Map ? at.get(key) : undefined), row);
    if (value === undefined) return [];
    if (value === null) return [[id, null]];
    if (columns.length > 0 && Array.isArray(value)) return [[id, value.map((each) => inputsOf(columns, each))]];
    if (type === 'JSON' && plainStrings) return [[id, typeof value === 'string' ? value : { json: writeJson(value) }]];
    return [[id, typeof value === 'string' && type !== 'JSON' ? value : writeJson(value)]];
  });
  return Object.fromEntries(pairs);
}

/** The fields of a JSON sample. What cannot be expressed is added to `notes`. */
export function sampleFields(sample: unknown, subject: SampleKind, notes: string[]): Field[] {
  if (typeof sample !== 'string' || sample.trim() === '') {
    throw new InvalidInputError(`The ${subject} is missing or empty. Give JSON text.`);
  }
  let value: Json;
  try {
    value = parseJson(sample);
  } catch (error) {
    if (!(error instanceof MappingError)) throw error;
    throw new InvalidInputError(`The ${subject} cannot be read: ${error.reason} Give JSON, as the service has it.`);
  }
  const reader = new SampleReader(subject, notes);
  const fields = reader.row([value], []);
  const { nulls } = reader;
  if (nulls.length > 0) {
    const keys = nulls.slice(0, MAX_NAMED).map((key) => JSON.stringify(key || 'the top'));
    const named = keys.join(', ') + (nulls.length > MAX_NAMED ? ` and ${nulls.length - MAX_NAMED} more` : '');
    notes.push(
      `The ${subject} has only null for ${named}, so any JSON value is taken there. For a plain type, put a real value in the sample.`,
    );
  }
  return fields;
}
