import type {
  IServiceBinding,
  IServiceDescription,
  IServiceParameter,
  ParameterType,
  ServiceEffect,
} from '../../../sdk/index.js';

/** The group of the services that name none. */
export const GENERAL = 'general';

export const PARAMETER_TYPES: readonly ParameterType[] = [
  'STRING',
  'BOOLEAN',
  'INTEGER',
  'DECIMAL',
  'FLOAT',
  'DOUBLE',
  'DATE',
  'TIME',
  'DATETIME',
  'DURATION',
  'BINARY',
  'JSON',
  'LIST',
];

export const TONES = ['bad', 'warn'] as const;
export const EFFECTS: readonly ServiceEffect[] = ['read', 'idempotent', 'write'];

export const MAPPING_ATTRIBUTES = [
  'source',
  'sourceType',
  'sourceRef',
  'target',
  'targetType',
  'targetRef',
  'ifAbsent',
  'expect',
  'when',
] as const;

/** What a parameter is only if it says so. */
export const PARAMETER_FLAGS = [
  'allowEmpty',
  'secret',
  'nullable',
  'plainStrings',
  'rfc3339',
  'omitEmpty',
  'advisory',
] as const;

/** The constraints that are one value each. */
export const PLAIN_CONSTRAINTS = ['pattern', 'minimum', 'maximum', 'minLength', 'maxLength'] as const;

/** A minimum or a maximum: a number, or its text if a number would not keep its digits. */
export const boundOf = (text: string): number | string =>
  Number.isFinite(Number(text)) && String(Number(text)) === text ? Number(text) : text;

/** An optional parameter with no words for people. */
export function plainParameter(
  id: string,
  type: ParameterType,
  parameters: IServiceParameter[] = [],
): IServiceParameter {
  return { id, type, name: {}, description: {}, mandatory: false, advanced: false, parameters };
}

/** The type that a keyword in any letter case names. */
export function parameterType(keyword: string): ParameterType | undefined {
  const wanted = keyword.trim().toUpperCase();
  return PARAMETER_TYPES.find((type) => type === wanted);
}

/** What `deprecated` says. People also write it as a flag, or leave it empty. */
export function deprecation(written: string): string | undefined {
  if (/^false$/i.test(written)) return undefined;
  return /^(true)?$/i.test(written) ? 'No replacement is named.' : written;
}

const sealed = new WeakSet<object>();

export function freeze(value: unknown): void {
  if (typeof value !== 'object' || value === null || Object.isFrozen(value)) return;
  for (const part of Object.values(Object.freeze(value))) freeze(part);
}

/** Freezes a description that the host made itself, and remembers that it needs no further check. */
export function sealInPlace(description: IServiceDescription): IServiceDescription {
  freeze(description);
  sealed.add(description);
  return description;
}

/** The same for a copy, which is much smaller: the parser's texts are chains of pieces, and its objects have room to grow. */
export const seal = (description: IServiceDescription): IServiceDescription =>
  sealInPlace(JSON.parse(JSON.stringify(description)) as IServiceDescription);

type Bindings = Pick<IServiceDescription, 'inbound' | 'outbound'>;
/** All that a listing needs of a description. */
export type DescriptionHead = Omit<IServiceDescription, keyof Bindings>;

type BindingSource = (side: keyof Bindings) => IServiceBinding;

const bindings = new WeakMap<object, Buffer | BindingSource>();

function bindingOf(description: object, side: keyof Bindings): IServiceBinding {
  const source = bindings.get(description) as Buffer | BindingSource;
  if (!Buffer.isBuffer(source)) return source(side);
  const both = JSON.parse(source.toString()) as Bindings;
  freeze(both);
  bindings.set(description, (each) => both[each]);
  return both[side];
}

const onNeed = (side: keyof Bindings): PropertyDescriptor => ({
  enumerable: true,
  get(this: object) {
    return bindingOf(this, side);
  },
});
const BINDINGS_ON_NEED = { inbound: onNeed('inbound'), outbound: onNeed('outbound') };

/**
 * Seals a description whose parameters and mappings are not made until they are asked for, as most never are. `source`
 * is their JSON, or gives the same frozen binding each time.
 */
export function sealWithBindingsOnNeed(head: DescriptionHead, source: Buffer | BindingSource): IServiceDescription {
  for (const part of Object.values(head)) freeze(part);
  const description = Object.freeze(Object.defineProperties(head, BINDINGS_ON_NEED)) as IServiceDescription;
  bindings.set(description, source);
  sealed.add(description);
  return description;
}

export function isSealed(value: unknown): value is IServiceDescription {
  return sealed.has(value as object);
}
