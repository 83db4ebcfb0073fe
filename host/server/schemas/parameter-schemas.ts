import type { ParameterType } from '../../../sdk/index.js';
import type { ParameterSummary } from './service-detail.js';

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

export function inputSchema(inputs: readonly ParameterSummary[]): ObjectSchema {
  const shapeOf = ({ type, mandatory, parameters }: ParameterSummary): Schema => {
    if (type !== 'LIST' && parameters.length === 0)
      return { ...SCALARS[type], ...(mandatory && type === 'STRING' && { minLength: 1 }) };
    const items = parameters.length > 0 ? inputSchema(parameters) : ANY_ROW;
    return { type: 'array', items, ...(mandatory && { minItems: 1 }) };
  };
  const required = inputs.filter(({ mandatory }) => mandatory);
  return { ...objectOf(inputs, required, shapeOf), additionalProperties: false };
}

/** Every declared output is present, as text or a list. Outputs are not checked, so a type is only told in words. */
export function outputSchema(outputs: readonly ParameterSummary[]): ObjectSchema {
  return objectOf(outputs, outputs, ({ type, description, parameters }) => {
    if (parameters.length > 0) return { type: 'array', items: outputSchema(parameters) };
    if (type === 'LIST') return { type: 'array', items: ANY_ROW };
    if (type === 'STRING') return { type: 'string' };
    return { type: 'string', description: `${description} (${type.toLowerCase()}, as text)`.trim() };
  });
}
