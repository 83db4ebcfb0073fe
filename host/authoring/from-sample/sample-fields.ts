import { InvalidInputError, type ParameterType } from '../../../sdk/index.js';
import { NOT_XML_CHARACTER } from '../../xml/check-markup.js';
import { JsonLiteral, parseJson, type Json, type JsonObject } from '../../services/mapping/values/json.js';
import { MappingError } from '../../services/mapping/values/mapping-error.js';
import { isName, nameOfKey } from '../../services/mapping/xpath/names.js';

/** A value of a sample, as a parameter and the ref that leads to it. */
export interface Field {
  readonly id: string;
  readonly ref: string;
  /** An array with no key is read as `item`, but written as `.`. */
  readonly keyless?: boolean;
  readonly type: ParameterType;
  readonly columns: readonly Field[];
}

const MAX_FIELDS = 1000;
const MAX_DEPTH = 20;

function typeOf(values: readonly Json[]): ParameterType {
  const texts = values
    .filter((value) => value !== null)
    .map((value) => (value instanceof JsonLiteral ? value.text : ''));
  const all = (pattern: RegExp): boolean => texts.length > 0 && texts.every((text) => pattern.test(text));
  if (all(/^[tf]/)) return 'BOOLEAN';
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
  private count = 0;

  constructor(
    private readonly subject: string,
    private readonly notes: string[],
  ) {}

  /** The fields of one row, from all the values that the sample has for it. Nested objects are flattened. */
  row(values: readonly Json[], where: readonly string[]): Field[] {
    const taken = new Set<string>();
    const lists = values.filter((value) => Array.isArray(value));
    const fields =
      lists.length > 0 && !values.some((value) => value instanceof Map)
        ? [{ ...this.list('items', 'item', lists.flat(), this.deeper(where, 'items')), keyless: true }]
        : this.fields(values, [], [], where);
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

  private list(id: string, ref: string, entries: readonly Json[], where: readonly string[]): Field {
    if (entries.length === 0) this.note(where, 'is an empty array, so its columns are unknown. It has one, "value".');
    const columns = this.row(entries, where);
    return { id, ref, type: 'LIST', columns: columns.length > 0 ? columns : this.row([], where) };
  }

  private fields(values: readonly Json[], keys: string[], steps: string[], where: readonly string[]): Field[] {
    const [id, ref] = [keys.join('.') || 'value', steps.join('/') || '.'];
    if (keys.length > 0 && values.some((value) => Array.isArray(value))) {
      return [this.list(id, ref, values.filter((value) => value !== null).flat(), where)];
    }
    const objects = values.filter((value) => value instanceof Map);
    if (objects.length > 0) {
      if (values.some((value) => value !== null && !(value instanceof Map))) {
        this.note(where, 'mixes objects with other values. Only the objects are mapped.');
      }
      return this.members(objects, keys, steps, where);
    }
    if (++this.count > MAX_FIELDS) {
      throw new InvalidInputError(
        `The ${this.subject} has more than ${MAX_FIELDS} keys. Keep only those that you need.`,
      );
    }
    return [{ id, ref, type: typeOf(values), columns: [] }];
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
    if (byKey.size === 0) this.note(where, 'is an empty object, and is left out.');
    const renamed = new Set([...byKey.keys()].filter((key) => !isName(key)).map(nameOfKey));
    return [...byKey].flatMap(([key, values]) => {
      if (NOT_XML_CHARACTER.test(key) || (key.includes("'") && key.includes('"'))) {
        this.note([...where, key], 'is a key that a ref cannot spell, and is left out.');
        return [];
      }
      const step = isName(key) && !renamed.has(key) ? key : `*[@key=${key.includes("'") ? `"${key}"` : `'${key}'`}]`;
      return this.fields(values, [...keys, key.trim() || '_'], [...steps, step], this.deeper(where, key));
    });
  }
}

/** The fields of a JSON sample. What cannot be expressed is added to `notes`. */
export function sampleFields(sample: unknown, subject: string, notes: string[]): Field[] {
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
  return new SampleReader(subject, notes).row([value], []);
}
