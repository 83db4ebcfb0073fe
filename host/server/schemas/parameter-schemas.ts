import type { ParameterType } from '../../../sdk/index.js';
import type { ParameterSummary } from './service-detail.js';
import { literalOf, VALUE_TYPES } from '../../services/mapping/values/value-types.js';

/** Uses only the keywords that OpenAPI 3.0 and JSON Schema 2020-12 share, so that it serves OpenAPI and MCP alike. */
export type Schema = Record<string, unknown>;

export interface ObjectSchema extends Schema {
  type: 'object';
  properties: Record<string, Schema>;
  required?: string[];
}

const SCALARS: Readonly<Record<Exclude<ParameterType, 'LIST'>, Schema>> = {
  STRING: { type: 'string' },
  BOOLEAN: { type: 'boolean' },
  INTEGER: { type: 'integer' },
  DECIMAL: { type: 'number' },
  FLOAT: { type: 'number', format: 'double' },
  DOUBLE: { type: 'number', format: 'double' },
  DATE: { type: 'string', format: 'date' },
  TIME: { type: 'string', format: 'time' },
  DATETIME: { type: 'string', format: 'date-time' },
  DURATION: { type: 'string', format: 'duration' },
  BINARY: { type: 'string', format: 'byte' },
  JSON: {},
};
const ANY_ROW: Schema = { type: 'object', additionalProperties: true };

function objectOf(
  parameters: readonly ParameterSummary[],
  required: readonly ParameterSummary[],
  shapeOf: (parameter: ParameterSummary) => Schema,
): ObjectSchema {
  const property = (parameter: ParameterSummary): [string, Schema] => {
    const { id, name, description } = parameter;
    return [id, { ...(name !== id && { title: name }), ...(description && { description }), ...shapeOf(parameter) }];
  };
  return {
    type: 'object',
    properties: Object.fromEntries(parameters.map(property)),
    ...(required.length > 0 && { required: required.map(({ id }) => id) }),
  };
}

/** The two kinds of schema differ in how they say null, bytes and examples. */
export interface SchemaStyle {
  readonly dialect: 'openapi' | 'json-schema';
  /** For calls with `typed=true`. */
  readonly typed: boolean;
}

const hasLiteral = (type: ParameterType): boolean => literalOf(type, '0') !== undefined;

/** A choice, default or example as a caller would give it. */
function shown({ type }: ParameterSummary, text: string): unknown {
  try {
    if (type === 'JSON' || type === 'LIST') return JSON.parse(text);
    const literal = VALUE_TYPES[type]?.accepts(text) ? literalOf(type, text) : undefined;
    return literal === undefined ? text : JSON.parse(literal);
  } catch {
    return text;
  }
}

function orNull(schema: Schema, { dialect }: SchemaStyle): Schema {
  if (schema.type === undefined) return schema;
  const choices = Array.isArray(schema.enum) && { enum: [...(schema.enum as unknown[]), null] };
  return {
    ...schema,
    ...choices,
    ...(dialect === 'openapi' ? { nullable: true } : { type: [schema.type, 'null'].flat() }),
  };
}

function scalarSchema({ type, mediaType, description }: ParameterSummary, { dialect }: SchemaStyle): Schema {
  if (type === 'LIST') return {};
  if (type !== 'BINARY') return SCALARS[type];
  if (dialect === 'json-schema') return { type: 'string', contentEncoding: 'base64', contentMediaType: mediaType };
  return { ...SCALARS[type], description: `${description} (${mediaType ?? 'bytes'}, in base64)`.trim() };
}

/** Clients refuse a whole document for one pattern that JavaScript cannot compile. */
function isPortable(pattern: string): boolean {
  try {
    return Boolean(new RegExp(pattern, 'u'));
  } catch {
    return false;
  }
}

function inputShape(input: ParameterSummary, style: SchemaStyle): Schema {
  const { type, parameters, description, choices, choicesFrom, example, secret, pattern, minimum, maximum, maxLength } =
    input;
  const mustBeFilled = input.mandatory && !input.allowEmpty;
  const minLength = Math.max(input.minLength ?? 0, Number(mustBeFilled));
  if (type === 'LIST' || parameters.length > 0) {
    const items = parameters.length > 0 ? inputSchema(parameters, style) : ANY_ROW;
    return {
      type: 'array',
      items,
      ...(minLength > 0 && { minItems: minLength }),
      ...(maxLength !== undefined && { maxItems: maxLength }),
    };
  }
  const named = (choices ?? [])
    .filter(({ value, name }) => name !== value)
    .map(({ value, name }) => `${value}: ${name}`);
  const notes = [
    ...named,
    ...(choicesFrom ? [`a "${choicesFrom.value}" of the "${choicesFrom.list}" that ${choicesFrom.service} gives`] : []),
    ...(type === 'JSON'
      ? [`any JSON value${style.typed || input.plainStrings ? '' : '; a string is read as JSON text'}`]
      : []),
  ];
  return {
    ...scalarSchema(input, style),
    ...(notes.length > 0 && { description: `${description} (${notes.join('; ')})`.trim() }),
    ...(minLength > 0 && type === 'STRING' && { minLength }),
    ...(maxLength !== undefined && { maxLength }),
    ...(pattern !== undefined && isPortable(pattern) && { pattern }),
    ...(minimum !== undefined && { minimum: Number(minimum) }),
    ...(maximum !== undefined && { maximum: Number(maximum) }),
    ...(choices && { enum: choices.map(({ value }) => shown(input, value)) }),
    ...(example !== undefined &&
      (style.dialect === 'openapi' ? { example: shown(input, example) } : { examples: [shown(input, example)] })),
    ...(secret && { writeOnly: true, ...(type === 'STRING' && style.dialect === 'openapi' && { format: 'password' }) }),
  };
}

export const isRequired = ({ mandatory, default: fallback }: ParameterSummary): boolean =>
  mandatory && fallback === undefined;

export function inputSchema(inputs: readonly ParameterSummary[], style: SchemaStyle): ObjectSchema {
  const shapeOf = (input: ParameterSummary): Schema => {
    const shape = {
      ...inputShape(input, style),
      ...(input.default !== undefined && { default: shown(input, input.default) }),
    };
    return input.nullable ? orNull(shape, style) : shape;
  };
  return { ...objectOf(inputs, inputs.filter(isRequired), shapeOf), additionalProperties: false };
}

/** Outputs are not checked, so unless they are typed, a type is only told in words. */
export function outputSchema(outputs: readonly ParameterSummary[], style: SchemaStyle): ObjectSchema {
  const present = outputs.filter(({ omitEmpty }) => !omitEmpty);
  return objectOf(outputs, present, (output) => {
    const { type, description, parameters } = output;
    if (parameters.length > 0) return { type: 'array', items: outputSchema(parameters, style) };
    if (type === 'LIST') return { type: 'array', items: ANY_ROW };
    const mayBeNull = (schema: Schema): Schema => (style.typed ? orNull(schema, style) : schema);
    if (type === 'STRING' || type === 'BINARY' || (style.typed && type === 'JSON'))
      return mayBeNull(scalarSchema(output, style));
    if (output.plainStrings)
      return { type: 'string', description: `${description} (a string, or else JSON text)`.trim() };
    if (!style.typed || !hasLiteral(type))
      return mayBeNull({ type: 'string', description: `${description} (${type.toLowerCase()}, as text)`.trim() });
    // MCP clients refuse a whole answer that breaks its schema, and a value that does not fit its type stays text.
    return orNull(style.dialect === 'openapi' ? SCALARS[type] : { type: [SCALARS[type].type, 'string'] }, style);
  });
}
