import {
  escapeXmlAttribute,
  escapeXmlText,
  InvalidInputError,
  type IServiceParameter,
  type ParameterType,
  type ServiceEffect,
} from '../../../sdk/index.js';
import { NOT_XML_CHARACTER } from '../../xml/check-markup.js';
import { parseJson } from '../../services/mapping/values/json.js';
import type { OpenConnection } from '../saving/connections.js';
import { endpointSettings, headerSettings, type Setting } from './endpoint.js';
import { claimId, inputsOf, sampleFields, type Field, type SampleInputs } from './sample-fields.js';

/** What is known of a JSON service. */
export interface ServiceSketch {
  readonly id: string;
  readonly name?: string;
  /** A URL in which each `{name}` is an input. */
  readonly endpoint: string;
  /** GET, or POST if there is a sample request. */
  readonly method?: string;
  /** The JSON text of a request's body, and of an answer. */
  readonly requestSample?: string;
  readonly sample: string;
  /** By name. A value that is just `{name}` is an input. */
  readonly headers?: Readonly<Record<string, string>>;
  /** It gives the login, and the start of the endpoint. */
  readonly connection?: OpenConnection;
  /** The types of inputs, in place of those that the samples suggest. A list's column is named `LIST/COLUMN`. */
  readonly types?: Readonly<Record<string, string>>;
}

interface Parameter extends Pick<Field, 'id' | 'type'> {
  readonly mandatory?: boolean;
  readonly nullable?: boolean;
  readonly plainStrings?: boolean;
  readonly columns: readonly Parameter[];
}

const EFFECT_BY_METHOD = new Map<string, ServiceEffect>([
  ['GET', 'read'],
  ['POST', 'write'],
  ['PUT', 'idempotent'],
  ['PATCH', 'write'],
  ['DELETE', 'idempotent'],
]);

const INPUT_TYPES = ['STRING', 'INTEGER', 'DECIMAL', 'BOOLEAN', 'DATE', 'TIME', 'DATETIME', 'JSON'];

const leaf = (name: string, text: string): string => `<${name}>${escapeXmlText(text)}</${name}>`;

function block(name: string, lines: string[], attributes: Record<string, string> = {}): string[] {
  const written = Object.entries(attributes).map(([key, value]) => ` ${key}="${escapeXmlAttribute(value)}"`);
  const start = `<${name}${written.join('')}`;
  return lines.length === 0 ? [`${start}/>`] : [`${start}>`, ...lines.map((line) => `  ${line}`), `</${name}>`];
}

function parameters(all: readonly Parameter[]): string[] {
  const one = ({ id, type, mandatory, nullable, plainStrings, columns }: Parameter): string[] =>
    block('parameter', [
      leaf('id', id),
      leaf('type', type),
      ...(mandatory ? [leaf('mandatory', 'true')] : []),
      ...(nullable ? [leaf('nullable', 'true')] : []),
      ...(plainStrings && type === 'JSON' ? [leaf('plainStrings', 'true')] : []),
      ...parameters(columns),
    ]);
  return all.length === 0 ? [] : block('parameters', all.flatMap(one));
}

function readMapping({ id, ref, columns }: Field): string[] {
  return block('mapping', columns.flatMap(readMapping), { sourceRef: ref, target: `parameter:${id}` });
}

function writeMapping({ id, ref, columns, keyless }: Field): string[] {
  return block('mapping', columns.flatMap(writeMapping), { source: `parameter:${id}`, targetRef: keyless ? '.' : ref });
}

/** Every key is optional, and takes `null` where the sample shows that the far side does. */
function bodyInput({ id, type, hasNull, plainStrings, columns }: Field): Parameter {
  return { id, type, nullable: hasNull, plainStrings, columns: columns.map(bodyInput) };
}

/** The types of the inputs that are no lists, under the names that a sketch gives them. */
export function inputTypesOf(all: readonly IServiceParameter[], prefix = ''): [string, string][] {
  return all.flatMap(({ id, type, parameters: columns }): [string, string][] =>
    type === 'LIST' ? inputTypesOf(columns, `${prefix}${id}/`) : [[prefix + id, type]],
  );
}

/** Takes each type that it applies out of `types`. */
function retyped(all: readonly Parameter[], types: Map<string, string>, prefix = ''): Parameter[] {
  return all.map((input) => {
    const name = prefix + input.id;
    if (input.type === 'LIST') return { ...input, columns: retyped(input.columns, types, `${name}/`) };
    const type = types.get(name) ?? input.type;
    types.delete(name);
    if (INPUT_TYPES.includes(type)) return { ...input, type: type as ParameterType };
    throw new InvalidInputError(`The input "${name}" has an unknown type. Use one of: ${INPUT_TYPES.join(', ')}.`);
  });
}

/** A name in both the URL and the body is one input, unless the body has more than a plain value under it. */
function bodyFields(sampled: readonly Field[], settings: readonly Setting[]): Field[] {
  const inUrl = settings.flatMap((setting) => ('input' in setting ? setting.input : []));
  const taken = new Set([...inUrl, ...sampled.map(({ id }) => id)]);
  return sampled.map((field) =>
    (field.type === 'LIST' || field.type === 'JSON') && inUrl.includes(field.id)
      ? { ...field, id: claimId(field.id, taken) }
      : field,
  );
}

function inbound(settings: readonly Setting[], body: readonly Field[], types: Map<string, string>): string[] {
  const inputs = new Map<string, Parameter>();
  const constants: string[] = [];
  const mappings = settings.flatMap((setting) => {
    const target = `transport:${setting.target}`;
    if ('connection' in setting) return block('mapping', [], { source: `connection:${setting.connection}`, target });
    if ('text' in setting) {
      constants.push(...block('constant', [leaf('id', setting.target), leaf('value', setting.text)]));
      return block('mapping', [], { source: `constant:${setting.target}`, target });
    }
    const mandatory = setting.mandatory || inputs.get(setting.input)?.mandatory;
    inputs.set(setting.input, { id: setting.input, type: 'STRING', mandatory, columns: [] });
    return block('mapping', [], { source: `parameter:${setting.input}`, target });
  });
  if (body.length > 0) {
    for (const input of body.map(bodyInput)) {
      const inUrl = inputs.get(input.id);
      inputs.set(input.id, { ...input, mandatory: inUrl?.mandatory, nullable: input.nullable && !inUrl });
    }
    mappings.push(
      ...block('mapping', body.flatMap(writeMapping), { target: 'transport:request-entity', targetType: 'json' }),
    );
  }
  const serviceMapping = block('serviceMapping', [
    ...block('constants', constants),
    ...block('mapping', mappings, { ifAbsent: 'omit' }),
  ]);
  return block('inbound', [...parameters(retyped([...inputs.values()], types)), ...serviceMapping]);
}

function outbound(fields: readonly Field[]): string[] {
  const source = { source: 'transport:response-entity', sourceType: 'json', expect: 'keys' };
  const mappings = [
    ...block('mapping', [], { source: 'transport:response-fault', target: 'error:message' }),
    ...(fields.length > 0 ? block('mapping', fields.flatMap(readMapping), source) : []),
  ];
  return block('outbound', [...parameters(fields), ...block('serviceMapping', block('mapping', mappings))]);
}

function word(value: unknown, what: string): string {
  if (typeof value !== 'string' || value.trim() === '')
    throw new InvalidInputError(`The ${what} is missing. Give it as text.`);
  if (NOT_XML_CHARACTER.test(value) || /[\t\r\n]/.test(value.trim())) {
    throw new InvalidInputError(`The ${what} holds a line break or a control character. Remove it.`);
  }
  return value.trim();
}

/** Writes a description of a JSON service. `notes` name what it cannot express. Throws `InvalidInputError`. */
export function generateDescription(sketch: ServiceSketch): {
  xml: string;
  notes: string[];
  sampleInputs?: SampleInputs;
} {
  const notes: string[] = [];
  const id = word(sketch.id, 'id');
  if (!/^[\p{L}\p{N}_][\p{L}\p{N}_.-]{0,127}$/u.test(id)) {
    throw new InvalidInputError('The id must be up to 128 letters, digits, "_", "." and "-", such as "town-lookup".');
  }
  const body = sketch.requestSample ? sampleFields(sketch.requestSample, 'sample request', notes) : undefined;
  const method = word(sketch.method || (body ? 'POST' : 'GET'), 'method').toUpperCase();
  const effect = EFFECT_BY_METHOD.get(method);
  if (!effect) {
    throw new InvalidInputError(`The method "${method}" is unknown. Use ${[...EFFECT_BY_METHOD.keys()].join(', ')}.`);
  }
  if (body && method === 'GET') {
    throw new InvalidInputError(`A ${method} request has no body. Use POST, PUT or PATCH, or drop the sample request.`);
  }
  const answer = sampleFields(sketch.sample, 'sample answer', notes);
  const settings = [
    ...endpointSettings(word(sketch.endpoint, 'endpoint'), notes, sketch.connection),
    { target: 'request-method', text: method },
    { target: 'response-fault-codes', text: '400 404 409 410 412 422' },
    ...(answer.length > 0 ? [{ target: 'response-body-codes', text: '200' }] : []),
    // An object is sent even if the caller gives none of its keys.
    ...(/^\s*\{/.test(sketch.requestSample ?? '') ? [{ target: 'request-entity', text: '{}' }] : []),
    ...headerSettings(sketch.headers ?? {}),
  ];
  const fields = bodyFields(body ?? [], settings);
  const types = new Map(Object.entries(sketch.types ?? {}));
  const alias = sketch.connection && block('property', [], { name: 'alias', value: sketch.connection.name });
  const lines = block('serviceDescription', [
    leaf('id', id),
    leaf('defaultLocale', 'en'),
    leaf('transportId', 'HTTPServiceTransport'),
    leaf('name', word(sketch.name || id, 'name')),
    leaf('effect', effect),
    ...(alias ? block('credentials', alias, { providerId: 'connection' }) : []),
    ...inbound(settings, fields, types),
    ...outbound(answer),
  ]);
  for (const name of types.keys()) notes.push(`There is no input "${name.slice(0, 100)}", so its type is not used.`);
  const sampleInputs = sketch.requestSample ? inputsOf(fields, parseJson(sketch.requestSample)) : undefined;
  return { sampleInputs, xml: ['<?xml version="1.0" encoding="UTF-8"?>', ...lines, ''].join('\n'), notes };
}
