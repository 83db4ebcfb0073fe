import {
  InvalidInputError,
  type IServiceBinding,
  type IServiceMapping,
  type IServiceParameter,
  type ParameterType,
  type ServiceEffect,
} from '../../../sdk/index.js';
import { plainParameter } from '../../services/descriptions/model.js';
import { NOT_XML_CHARACTER } from '../../xml/check-markup.js';
import { parseJson } from '../../services/mapping/values/json.js';
import type { OpenConnection } from '../saving/connections.js';
import { writeDescription } from '../write-description.js';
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

const EFFECT_BY_METHOD = new Map<string, ServiceEffect>([
  ['GET', 'read'],
  ['POST', 'write'],
  ['PUT', 'idempotent'],
  ['PATCH', 'write'],
  ['DELETE', 'idempotent'],
]);

const INPUT_TYPES = ['STRING', 'INTEGER', 'DECIMAL', 'BOOLEAN', 'DATE', 'TIME', 'DATETIME', 'JSON'];

function readMapping({ id, ref, columns }: Field): IServiceMapping {
  return { sourceRef: ref, target: `parameter:${id}`, mappings: columns.map(readMapping) };
}

function writeMapping({ id, ref, columns, keyless }: Field): IServiceMapping {
  return { source: `parameter:${id}`, targetRef: keyless ? '.' : ref, mappings: columns.map(writeMapping) };
}

/** Every key is optional, and takes `null` where the sample shows that the far side does. */
function bodyInput({ id, type, hasNull, plainStrings, columns }: Field): IServiceParameter {
  return { ...plainParameter(id, type, columns.map(bodyInput)), nullable: hasNull, plainStrings };
}

function output({ id, type, plainStrings, columns }: Field): IServiceParameter {
  return { ...plainParameter(id, type, columns.map(output)), plainStrings: plainStrings && type === 'JSON' };
}

/** The types of the inputs that are no lists, under the names that a sketch gives them. */
export function inputTypesOf(all: readonly IServiceParameter[], prefix = ''): [string, string][] {
  return all.flatMap(({ id, type, parameters: columns }): [string, string][] =>
    type === 'LIST' ? inputTypesOf(columns, `${prefix}${id}/`) : [[prefix + id, type]],
  );
}

/** Takes each type that it applies out of `types`. */
function retyped(all: readonly IServiceParameter[], types: Map<string, string>, prefix = ''): IServiceParameter[] {
  return all.map((input) => {
    const name = prefix + input.id;
    if (input.type === 'LIST')
      return { ...input, plainStrings: false, parameters: retyped(input.parameters, types, `${name}/`) };
    const type = types.get(name) ?? input.type;
    types.delete(name);
    const plainStrings = input.plainStrings && type === 'JSON';
    if (INPUT_TYPES.includes(type)) return { ...input, type: type as ParameterType, plainStrings };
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

function inbound(settings: readonly Setting[], body: readonly Field[], types: Map<string, string>): IServiceBinding {
  const inputs = new Map<string, IServiceParameter>();
  const constants: Record<string, string> = {};
  const mappings = settings.map((setting): IServiceMapping => {
    const target = `transport:${setting.target}`;
    if ('connection' in setting) return { source: `connection:${setting.connection}`, target, mappings: [] };
    if ('text' in setting) {
      constants[setting.target] = setting.text;
      return { source: `constant:${setting.target}`, target, mappings: [] };
    }
    const mandatory = setting.mandatory || (inputs.get(setting.input)?.mandatory ?? false);
    inputs.set(setting.input, { ...plainParameter(setting.input, 'STRING'), mandatory });
    return { source: `parameter:${setting.input}`, target, mappings: [] };
  });
  for (const input of body.map(bodyInput)) {
    const inUrl = inputs.get(input.id);
    inputs.set(input.id, inUrl ? { ...input, mandatory: inUrl.mandatory, nullable: false } : input);
  }
  if (body.length > 0)
    mappings.push({ target: 'transport:request-entity', targetType: 'json', mappings: body.map(writeMapping) });
  return { parameters: retyped([...inputs.values()], types), constants, mapping: { ifAbsent: 'omit', mappings } };
}

function outbound(fields: readonly Field[]): IServiceBinding {
  const source = { source: 'transport:response-entity', sourceType: 'json', expect: 'keys' };
  const mappings: IServiceMapping[] = [{ source: 'transport:response-fault', target: 'error:message', mappings: [] }];
  if (fields.length > 0) mappings.push({ ...source, mappings: fields.map(readMapping) });
  return { parameters: fields.map(output), mapping: { mappings } };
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
  sampleTypes?: Record<string, string>;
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
  const xml = writeDescription({
    id,
    transportId: 'HTTPServiceTransport',
    defaultLocale: 'en',
    name: { en: word(sketch.name || id, 'name') },
    description: {},
    effect,
    credentials: sketch.connection && { providerId: 'connection', properties: { alias: sketch.connection.name } },
    inbound: inbound(settings, fields, types),
    outbound: outbound(answer),
  });
  for (const name of types.keys()) notes.push(`There is no input "${name.slice(0, 100)}", so its type is not used.`);
  const sampleInputs = sketch.requestSample ? inputsOf(fields, parseJson(sketch.requestSample)) : undefined;
  // Read as an answer, a sample tells whole numbers from others.
  const shown = body && bodyFields(sampleFields(sketch.requestSample, 'sample answer', []), settings).map(output);
  return { sampleInputs, sampleTypes: shown && Object.fromEntries(inputTypesOf(shown)), xml, notes };
}
