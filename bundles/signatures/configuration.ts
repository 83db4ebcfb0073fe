import type { ComponentContext } from 'plugbay/sdk';

export type KeyEntry = Readonly<Record<string, unknown>>;

export function misconfigured(where: string, problem: string): never {
  throw new Error(`In the configuration, ${where} under "plugbay.signatures" ${problem}.`);
}

/** Reads the property `.NAME`. Without the dot it would be published to every bundle. */
export function privateProperty({ properties }: ComponentContext, name: string): unknown {
  if (name in properties) misconfigured(`"${name}"`, `would be shown to other bundles. Name it ".${name}"`);
  return properties[`.${name}`] ?? undefined;
}

/** One value may stand for a list of one. */
export const asList = (value: unknown): unknown[] => [value ?? []].flat();

export function asText(where: string, value: unknown): string {
  if (typeof value === 'string' && value !== '') return value;
  return misconfigured(where, 'is missing or is not text. Give it, in quotes if it looks like a number');
}

export function asEntry(where: string, value: unknown, keys: readonly string[]): KeyEntry {
  const isObject = typeof value === 'object' && value !== null && !Array.isArray(value);
  const unknown = isObject ? Object.keys(value).find((key) => !keys.includes(key)) : undefined;
  if (isObject && unknown === undefined) return value as KeyEntry;
  return misconfigured(
    where,
    `${unknown ? `has the unknown key "${unknown}"` : 'is not a map'}. Use ${keys.join(', ')}`,
  );
}
