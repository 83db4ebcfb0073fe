import type { ParameterType } from 'plugbay/sdk';
import { shownConstraints } from '../shared/constraints.js';
import { english, type Facts, type Member, type Shape } from '../shared/flatten.js';
import { Unusable } from '../shared/importer.js';
import { isObject, isTrue, listOf, objectOf, textOf, type Document, type JsonObject } from './document.js';

/** A member of a JSON object, or whatever else stands at the top of a request or an answer. */
export interface Property extends Member<Property> {
  /** Its key as a step of a mapping's ref. */
  readonly step: string;
  readonly schema?: unknown;
}

export type JsonShape = Shape<Property>;

/** A schema with all that it refers to or inherits merged in. */
interface Merged {
  /** Its keywords. Those of the schema itself beat those that it inherits. */
  readonly keywords: Record<string, unknown>;
  /** Each `properties` object that it draws on. */
  readonly properties: JsonObject[];
  readonly required: Set<unknown>;
  /** Each `oneOf` and `anyOf` that it has to satisfy. */
  readonly choices: (readonly unknown[])[];
}

const FORMATS: Readonly<Record<string, ParameterType>> = {
  'number float': 'FLOAT',
  'number double': 'DOUBLE',
  'number int32': 'INTEGER',
  'number int64': 'INTEGER',
  'string date': 'DATE',
  'string date-time': 'DATETIME',
  'string byte': 'BINARY',
};
const TYPES = new Map<unknown, ParameterType>([
  ['string', 'STRING'],
  ['file', 'STRING'],
  ['integer', 'INTEGER'],
  ['number', 'DECIMAL'],
  ['boolean', 'BOOLEAN'],
]);
const NUMBERS: readonly unknown[] = ['INTEGER', 'DECIMAL', 'FLOAT', 'DOUBLE'];
const STRUCTURE = ['type', 'properties', 'items', 'enum', 'const', 'oneOf', 'anyOf', 'additionalProperties'];
const OF_CONTAINERS = ['additionalProperties', 'patternProperties', 'discriminator', 'prefixItems'];
const NOT_INHERITED = ['discriminator', 'title', 'example'];
const DEEPEST_CHOICE = 20;
const MOST_MERGED = 1000;
const LONGEST_EXAMPLE = 1000;

const isPlainKey = (key: string): boolean => /^[A-Za-z_][\w-]*$/.test(key);

/** Undefined if no ref can name the key, or no id. */
function stepTo(key: string, hasOddSibling: boolean): string | undefined {
  // A ref reads "a b" as a_b, so beside such a key an underscore is ambiguous.
  if (isPlainKey(key) && !(hasOddSibling && key.includes('_'))) return key;
  if (key === '' || key !== key.trim() || /\p{Cc}/u.test(key) || (key.includes("'") && key.includes('"')))
    return undefined;
  return key.includes("'") ? `*[@key="${key}"]` : `*[@key='${key}']`;
}

/** Undefined for a number whose digits the parser may have lost. */
function literal(value: unknown): string | undefined {
  if (typeof value === 'number' && Math.abs(value) > Number.MAX_SAFE_INTEGER) return undefined;
  return typeof value === 'boolean' ? String(value) : textOf(value);
}

const allowedValues = (keywords: JsonObject): readonly unknown[] =>
  'const' in keywords ? [keywords.const] : listOf(keywords.enum);

/** The types that a schema names or implies, without `null`. */
function typesOf({ keywords, properties }: Merged): unknown[] {
  const named = [keywords.type ?? []].flat().filter((type) => type !== 'null' && type !== null);
  if (named.length > 0) return named.map((type) => String(textOf(type)).toLowerCase());
  if (properties.length > 0) return ['object'];
  if (keywords.items !== undefined) return ['array'];
  return [...new Set(allowedValues(keywords).flatMap((value) => (value === null ? [] : typeof value)))];
}

function isOnlyNull({ keywords }: Merged): boolean {
  const values = allowedValues(keywords);
  const types = [keywords.type].flat();
  return (
    types.every((type) => type === 'null' || type === null) ||
    (values.length > 0 && values.every((value) => value === null))
  );
}

/** Whether a schema, apart from its alternatives, says nothing of what kind of value it takes. */
const namesNoKind = (merged: Merged): boolean =>
  typesOf(merged).length + merged.required.size === 0 &&
  !isOnlyNull(merged) &&
  !OF_CONTAINERS.some((keyword) => merged.keywords[keyword] !== undefined);

const isIntOrString = ({ format, 'x-kubernetes-int-or-string': flag }: JsonObject): boolean =>
  format === 'int-or-string' || isTrue(flag);
const isText = (type: unknown): boolean => type !== 'BOOLEAN' && !NUMBERS.includes(type);

/** What holds for every value of a type that a document names. */
const factsOfType = (type: ParameterType): Facts => ({
  type,
  ...((type === 'DATE' || type === 'DATETIME') && { rfc3339: true }),
  ...(type === 'BINARY' && { allowEmpty: true }),
});

function exampleOf({ example, examples, 'x-example': older }: JsonObject): string | undefined {
  const value = example ?? listOf(examples)[0] ?? objectOf(Object.values(objectOf(examples))[0]).value ?? older;
  const text = typeof value === 'object' && value !== null ? JSON.stringify(value) : literal(value);
  return text !== undefined && text !== '' && text.length <= LONGEST_EXAMPLE ? text : undefined;
}

/** What a schema or a parameter says of itself in words. */
export function wordsOf(keywords: JsonObject): Facts {
  const [name, description] = [english(keywords['x-ms-summary'] ?? keywords.title), english(keywords.description)];
  const example = exampleOf(keywords);
  return {
    ...(name.en !== undefined && { name }),
    ...(description.en !== undefined && { description }),
    ...(example !== undefined && { example }),
    ...((isTrue(keywords.deprecated) || keywords['x-ms-visibility'] === 'advanced') && { advanced: true }),
  };
}

function choicesOf(keywords: JsonObject, type: ParameterType): Facts {
  const values = allowedValues(keywords).filter((value) => value !== null);
  if (values.length === 0) return {};
  const texts = values.map(literal).filter((text) => text !== undefined);
  const fits = (text: string): boolean =>
    NUMBERS.includes(type) ? /^-?\d+(?:\.\d+)?$/.test(text) : type !== 'BOOLEAN' || /^(?:true|false)$/.test(text);
  const isOpen = isTrue(objectOf(keywords['x-ms-enum']).modelAsString);
  if (texts.length < values.length || isOpen || !texts.every(fits)) return {};
  const names = listOf(keywords['x-enum-varnames'] ?? keywords['x-enumNames']);
  const named = new Map(texts.map((value, at) => [value, english('const' in keywords ? keywords.title : names[at])]));
  return { choices: Array.from(named, ([value, name]) => ({ value, name })) };
}

/** The facts of a value that may be any of several, or undefined if JSON writes those in different ways. */
function eitherValue(all: readonly Facts[]): Facts | undefined {
  const types = new Set(all.map(({ type }) => type));
  const common = [...types].every(isText)
    ? 'STRING'
    : [...types].every((type) => NUMBERS.includes(type))
      ? 'DECIMAL'
      : undefined;
  const type = types.size === 1 ? all[0]?.type : common;
  const choices = new Map(all.flatMap((facts) => facts.choices ?? []).map((choice) => [choice.value, choice]));
  return (
    type && { ...factsOfType(type), ...(all.every((facts) => facts.choices) && { choices: [...choices.values()] }) }
  );
}

function once<T>(make: () => T): () => T {
  let made: T | undefined;
  return () => (made ??= make());
}

/** Reads a document's schemas as shapes, for requests or for answers. Each is read once, and only as deep as is asked. */
export class Schemas {
  readonly #shapes = new Map<unknown, JsonShape>();
  readonly #merged = new Map<unknown, Merged>();
  /** The schemas whose alternatives are being read. */
  readonly #choosing = new Set<unknown>();

  constructor(
    private readonly document: Document,
    private readonly leftOut: 'readOnly' | 'writeOnly',
  ) {}

  /** A schema's keywords, with those that it refers to or inherits. */
  keywordsOf(schema: unknown): JsonObject {
    return this.#merge(schema).keywords;
  }

  /** Whether any value at all satisfies a schema, as it does an empty one. */
  takesAnything(schema: unknown): boolean {
    return this.#takesAnything(this.#merge(schema));
  }

  #takesAnything(merged: Merged): boolean {
    const isEmpty = (each: Merged): boolean => namesNoKind(each) && each.choices.length === 0;
    return namesNoKind(merged) && merged.choices.every((choice) => choice.some((each) => isEmpty(this.#merge(each))));
  }

  /** Whether a schema is a choice among others. */
  isComposed(schema: unknown): boolean {
    return this.#merge(schema).choices.length > 0;
  }

  /** What a part of the document that may be a reference stands for. */
  resolve(part: unknown): JsonObject {
    return this.document.resolve(part);
  }

  shapeOf(schema: unknown): JsonShape {
    const key = this.#keyOf(schema);
    let shape = this.#shapes.get(key);
    if (shape) return shape;
    if (this.#choosing.has(key) || this.#choosing.size > DEEPEST_CHOICE) return { kind: 'whole', facts: {} };
    this.#choosing.add(key);
    try {
      this.#shapes.set(key, (shape = this.#read(this.#merge(key))));
    } finally {
      this.#choosing.delete(key);
    }
    return shape;
  }

  #merge(schema: unknown): Merged {
    const key = this.#keyOf(schema);
    let merged = this.#merged.get(key);
    if (merged) return merged;
    merged = { keywords: {}, properties: [], required: new Set(), choices: [] };
    this.#add(key, false, merged, new Set());
    this.#merged.set(key, merged);
    return merged;
  }

  /** Most schemas are a bare reference, and all that lead to one place can share what is read of it. */
  #keyOf(schema: unknown): unknown {
    return isObject(schema) && typeof schema.$ref === 'string' && Object.keys(schema).length === 2
      ? this.#targetOf(schema)
      : schema;
  }

  #targetOf(schema: unknown): unknown {
    return isObject(schema) && typeof schema.$ref === 'string' ? this.document.target(schema) : undefined;
  }

  #add(part: unknown, isBase: boolean, merged: Merged, seen: Set<unknown>): void {
    if (!isObject(part) || seen.size === seen.add(part).size) return;
    if (seen.size > MOST_MERGED) throw new Unusable(`one of its schemas is made of more than ${MOST_MERGED} others.`);
    this.#add(this.#targetOf(part), isBase, merged, seen);
    const bases = listOf(part.allOf);
    for (const base of bases)
      this.#add(base, isBase || bases.length > 1 || part.properties !== undefined, merged, seen);
    const isBaseType = isBase && part.properties !== undefined;
    for (const keyword of Object.keys(part)) {
      if (keyword !== '__proto__' && !(isBaseType && NOT_INHERITED.includes(keyword)))
        merged.keywords[keyword] = part[keyword];
    }
    if (isObject(part.properties)) merged.properties.push(part.properties);
    for (const name of listOf(part.required)) merged.required.add(textOf(name));
    for (const choice of [listOf(part.oneOf), listOf(part.anyOf)]) {
      // A base type that lists its subtypes says nothing more about one of them.
      if (choice.length > 0 && !(isBase && choice.some((each) => seen.has(this.#targetOf(each)))))
        merged.choices.push(choice);
    }
  }

  #read(merged: Merged): JsonShape {
    const { keywords } = merged;
    let nullable = isTrue(keywords.nullable) || isTrue(keywords['x-nullable']);
    nullable ||= listOf(keywords.type).some((type) => type === 'null' || type === null);
    nullable ||= allowedValues(keywords).includes(null) || isOnlyNull(merged) || this.#takesAnything(merged);
    const choices = merged.choices.flatMap((choice) => {
      const read = choice.map((schema) => ({ schema, merged: this.#merge(schema) }));
      const others = read.filter((each) => !isOnlyNull(each.merged));
      nullable ||= others.length < read.length;
      // Alternatives that only say which properties are required leave the shape as it is.
      const shapesIt = others.some((each) => STRUCTURE.some((keyword) => keyword in each.merged.keywords));
      return shapesIt ? [others.map(({ schema }) => schema)] : [];
    });
    const [alternatives, more] = choices;
    const isWhole = more !== undefined || (alternatives && merged.properties.length > 0);
    const either = (alternatives ?? []).map((each) => this.#shapeOfAlternative(each, merged));
    nullable ||= typesOf(merged).length === 0 && either.some(({ facts }) => facts.nullable);
    const shape =
      isWhole || isIntOrString(keywords)
        ? undefined
        : alternatives
          ? this.#either(alternatives, either)
          : this.#plain(merged);
    const mustBeFilled = Number(keywords.minLength ?? keywords.minItems) > 0;
    const facts: Facts = {
      ...shape?.facts,
      ...wordsOf(keywords),
      ...(nullable && { nullable }),
      ...(mustBeFilled && { allowEmpty: false }),
      ...(!shape && this.#allowsString(merged, either) && { plainStrings: true }),
    };
    return shape && shape.kind !== 'value' ? { ...shape, facts } : { kind: shape?.kind ?? 'whole', facts };
  }

  #allowsString(merged: Merged, alternatives: readonly JsonShape[]): boolean {
    const types = typesOf(merged);
    if (isIntOrString(merged.keywords) || this.#takesAnything(merged)) return true;
    if (types.length > 0 && !types.includes('string')) return false;
    if (alternatives.length === 0) return types.length > 0;
    return alternatives.some(({ kind, facts }) => (kind === 'value' ? isText(facts.type) : facts.plainStrings));
  }

  /** An alternative may leave its type, or all but a rule, to the schema that lists it. */
  #shapeOfAlternative(alternative: unknown, { keywords: { type, items, format } }: Merged): JsonShape {
    return this.shapeOf(type === undefined ? alternative : { allOf: [{ type, items, format }, alternative] });
  }

  #either(alternatives: readonly unknown[], shapes: readonly JsonShape[]): JsonShape | undefined {
    const [first] = shapes;
    if (shapes.every((shape) => shape === first)) return first;
    if (shapes.every(({ kind }) => kind === 'value')) {
      const facts = eitherValue(shapes.map((shape) => shape.facts));
      return facts && { kind: 'value', facts };
    }
    const all = alternatives.map((each) => this.#merge(each));
    const keysOf = ({ properties }: Merged): string => properties.flatMap(Object.keys).sort().join('\n');
    if (!shapes.every(({ kind }) => kind === 'object') || new Set(all.map(keysOf)).size > 1) return undefined;
    const properties = Object.fromEntries(
      (all[0]?.properties.flatMap(Object.keys) ?? []).map((key) => [
        key,
        { anyOf: all.map((each) => ({ allOf: each.properties.map((part) => part[key]) })) },
      ]),
    );
    const required = [...(all[0]?.required ?? [])].filter((key) => all.every((each) => each.required.has(key)));
    const isOpen = shapes.some((shape) => shape.kind === 'object' && shape.isOpen);
    const isClosed = all.every(({ keywords }) => keywords.additionalProperties === false);
    return this.shapeOf({ properties, required, ...((isOpen || isClosed) && { additionalProperties: isOpen }) });
  }

  #plain(merged: Merged): JsonShape | undefined {
    const { keywords } = merged;
    const [type, ...others] = typesOf(merged);
    if (others.length > 0)
      return [type, ...others].sort().join() === 'integer,number'
        ? { kind: 'value', facts: { type: 'DECIMAL' } }
        : undefined;
    if (type === 'object') return this.#object(merged);
    if (type === 'array') {
      if (!isObject(keywords.items) || keywords.prefixItems !== undefined) return undefined;
      const facts = shownConstraints('LIST', { minLength: keywords.minItems, maxLength: keywords.maxItems });
      return { kind: 'list', facts, item: once(() => this.shapeOf(keywords.items)) };
    }
    const general = TYPES.get(type);
    if (!general) return undefined;
    const format = keywords.contentEncoding === 'base64' ? 'byte' : textOf(keywords.format);
    const exact = FORMATS[`${String(type)} ${format}`] ?? general;
    const mediaType = exact === 'BINARY' ? textOf(keywords.contentMediaType)?.trim() : undefined;
    const facts = {
      ...factsOfType(exact),
      ...choicesOf(keywords, exact),
      ...shownConstraints(exact, keywords),
      ...(format === 'password' && { secret: true }),
    };
    return { kind: 'value', facts: mediaType ? { ...facts, mediaType } : facts };
  }

  #object({ keywords, properties, required }: Merged): JsonShape | undefined {
    const named = properties.flatMap(Object.keys);
    // A request may need a property that the schema requires and does not describe.
    const mayAdd = this.leftOut === 'readOnly' && named.length > 0 && keywords.additionalProperties !== false;
    const keys = [...new Set([...named, ...(mayAdd ? [...required].filter((key) => typeof key === 'string') : [])])];
    const hasOddKey = !keys.every(isPlainKey);
    const isMap =
      Object.keys(objectOf(keywords.additionalProperties)).length > 0 || isObject(keywords.patternProperties);
    // With a discriminator, the value is of some subtype, whose properties would be lost.
    if (keys.length === 0 || isMap || keywords.discriminator !== undefined) return undefined;
    if (keys.some((key) => stepTo(key, hasOddKey) === undefined)) return undefined;
    const identity = properties.at(-1);
    const schemaOf = (key: string): unknown => {
      const schemas = properties.filter((part) => Object.hasOwn(part, key)).map((part) => part[key]);
      return schemas.length === 1 ? schemas[0] : { allOf: schemas };
    };
    const isLeftOut = (key: string): boolean => {
      const own = this.keywordsOf(schemaOf(key));
      // Generators mark a shared type writeOnly for its use in a request, and then its use in an answer readOnly.
      const isInAnswer = this.leftOut === 'writeOnly' && isTrue(own.readOnly);
      return schemaOf(key) === false || (isTrue(own[this.leftOut]) && !isInAnswer);
    };
    const members = (): Property[] =>
      keys.flatMap((key) => {
        if (isLeftOut(key)) return [];
        const schema = schemaOf(key);
        // One that is not described is as often a slip, so it is not forced on callers.
        const isRequired = (required.has(key) && named.includes(key)) || this.keywordsOf(schema).required === true;
        return {
          id: key,
          step: stepTo(key, hasOddKey) ?? key,
          required: isRequired,
          shape: this.shapeOf(schema),
          schema,
        };
      });
    const further = keywords.additionalProperties ?? keywords.unevaluatedProperties;
    const hidden = (): string[] => [
      ...keys.filter(isLeftOut).map((key) => stepTo(key, hasOddKey) ?? key),
      ...(further === false ? ['*'] : []),
    ];
    const isOpen = isTrue(further) || isObject(further);
    return { kind: 'object', facts: {}, identity, isOpen, members: once(members), hidden: once(hidden) };
  }
}
