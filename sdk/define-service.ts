import type { IServiceDescription, IServiceParameter, LocalizedText, ParameterType } from './description.js';
import { InvalidInputError } from './errors.js';
import type { IServiceTransport, ServiceCall, ServiceResult } from './transport.js';
import type { Awaitable, Row } from './values.js';

/** The types of a one-file service's values, and what `run` sees for each. Dates are ISO 8601 text. */
export interface FieldTypes {
  string: string;
  number: number;
  integer: number;
  boolean: boolean;
  date: string;
  time: string;
  datetime: string;
}

/** A type (`'number'`), an optional one (`'number?'`), or a list with its columns (`[{ name: 'string' }]`). */
export type FieldShape = keyof FieldTypes | `${keyof FieldTypes}?` | readonly [Fields];

/** A shape, or a shape with words for the people who fill it in. */
export type Field =
  | FieldShape
  | {
      readonly type: FieldShape;
      readonly name?: string | LocalizedText;
      readonly description?: string | LocalizedText;
      readonly advanced?: boolean;
    };

/** Inputs, outputs or columns, by id. */
export interface Fields {
  readonly [id: string]: Field;
}

/** The TypeScript type of a field's value. */
export type FieldValue<F> = F extends { readonly type: infer Shape }
  ? FieldValue<Shape>
  : F extends readonly [infer Columns]
    ? FieldValues<Columns>[]
    : F extends `${infer Name extends keyof FieldTypes}?`
      ? FieldTypes[Name] | undefined
      : FieldTypes[F & keyof FieldTypes];

/** The TypeScript type of a set of fields. */
export type FieldValues<F> = {
  -readonly [Id in keyof F as undefined extends FieldValue<F[Id]> ? never : Id]: FieldValue<F[Id]>;
} & { -readonly [Id in keyof F as undefined extends FieldValue<F[Id]> ? Id : never]?: FieldValue<F[Id]> };

/** A service in one object. */
export interface ServiceDefinition<Inputs extends Fields, Outputs extends Fields> {
  readonly id: string;
  readonly name?: string | LocalizedText;
  readonly description?: string | LocalizedText;
  /** Each is mandatory unless its type ends in `?`. A list that the caller leaves out is empty. */
  readonly inputs?: Inputs;
  readonly outputs?: Outputs;
  run(inputs: FieldValues<Inputs>, call: ServiceCall): Awaitable<NoInfer<FieldValues<Outputs>>>;
}

const TYPES = new Map<string, ParameterType>([
  ['string', 'STRING'],
  ['number', 'DOUBLE'],
  ['integer', 'INTEGER'],
  ['boolean', 'BOOLEAN'],
  ['date', 'DATE'],
  ['time', 'TIME'],
  ['datetime', 'DATETIME'],
]);

const localized = (text: string | LocalizedText): LocalizedText => (typeof text === 'string' ? { en: text } : text);

function toParameters(fields: Fields, areInputs: boolean): IServiceParameter[] {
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
    return {
      id,
      name: localized(spec.name ?? id),
      description: localized(spec.description ?? ''),
      type,
      mandatory: areInputs && typeof shape === 'string' && !shape.endsWith('?'),
      advanced: spec.advanced ?? false,
      parameters: columns ? toParameters(columns, areInputs) : [],
    };
  });
}

function toNumber({ id, type }: IServiceParameter, text: string): number {
  const number = Number(text);
  if (type === 'INTEGER' ? Number.isSafeInteger(number) : Number.isFinite(number)) return number;
  throw new InvalidInputError(
    `The input "${id}" is beyond what this service can hold as a number. Give a smaller one.`,
  );
}

function toValues(parameters: readonly IServiceParameter[], row: Row): Record<string, unknown> {
  const convert = (parameter: IServiceParameter): unknown => {
    const value = Object.hasOwn(row, parameter.id) ? row[parameter.id] : undefined;
    if (Array.isArray(value)) return value.map((each) => toValues(parameter.parameters, each));
    if (parameter.type === 'LIST') return [];
    if (parameter.type === 'STRING') return value;
    if (value === undefined || value === '') return undefined;
    if (parameter.type === 'BOOLEAN') return /^(true|1)$/i.test(value.trim());
    return parameter.type === 'INTEGER' || parameter.type === 'DOUBLE' ? toNumber(parameter, value) : value;
  };
  return Object.fromEntries(parameters.map((parameter) => [parameter.id, convert(parameter)]));
}

/**
 * Makes a service from one object. Export it by default from `NAME.service.ts` in a watched folder, or from a
 * component's module that provides `IServiceTransport`. It is listed under the group `general`.
 */
export function defineService<
  const Inputs extends Fields = Record<never, never>,
  const Outputs extends Fields = Record<never, never>,
>(definition: ServiceDefinition<Inputs, Outputs>): new () => IServiceTransport {
  const { id } = definition;
  if (typeof id !== 'string' || id.trim() === '' || typeof definition.run !== 'function') {
    throw new TypeError('defineService needs an "id", such as \'add\', and a "run" function.');
  }
  const description: IServiceDescription = {
    id,
    transportId: `service:${id}`,
    defaultLocale: 'en',
    name: localized(definition.name ?? id),
    description: localized(definition.description ?? ''),
    inbound: { parameters: toParameters(definition.inputs ?? {}, true) },
    outbound: { parameters: toParameters(definition.outputs ?? {}, false) },
  };
  return class DefinedService implements IServiceTransport {
    getId(): string {
      return description.transportId;
    }

    getSampleServiceDescriptions(): IServiceDescription[] {
      return [description];
    }

    async run(call: ServiceCall): Promise<ServiceResult> {
      const inputs = toValues(description.inbound.parameters, call.parameters) as FieldValues<Inputs>;
      return { parameters: await definition.run(inputs, call) };
    }
  };
}
