import type { IServiceDescription, ParameterType, ServiceEffect } from '../../../sdk/index.js';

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

export const EFFECTS: readonly ServiceEffect[] = ['read', 'idempotent', 'write'];

export const MAPPING_ATTRIBUTES = [
  'source',
  'sourceType',
  'sourceRef',
  'target',
  'targetType',
  'targetRef',
  'ifAbsent',
] as const;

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

function freeze(value: unknown): void {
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

export function isSealed(value: unknown): value is IServiceDescription {
  return sealed.has(value as object);
}
