// Several assistants refuse a whole list of tools for one key with a dot or a space in it.
import { portableName } from '../schemas/names.js';
import type { ParameterSummary } from '../schemas/service-detail.js';

interface Declared {
  readonly id: string;
  readonly parameters: readonly Declared[];
}

export const withPortableIds = (inputs: readonly ParameterSummary[]): ParameterSummary[] =>
  inputs.map((input) => ({ ...input, id: portableName(input.id), parameters: withPortableIds(input.parameters) }));

/** A tool's arguments under the ids that the service declares. What fits nothing is left for the input check to name. */
export function withDeclaredIds(given: unknown, declared: readonly Declared[]): unknown {
  if (declared.length === 0 || typeof given !== 'object' || given === null) return given;
  if (Array.isArray(given)) return given.map((row) => withDeclaredIds(row, declared));
  if (Object.getPrototypeOf(given) !== Object.prototype) return given;
  const byKey = new Map(declared.map((each) => [portableName(each.id), each]));
  return Object.fromEntries(
    Object.entries(given).map(([key, value]) => {
      const { id = key, parameters = [] } = byKey.get(key) ?? {};
      return [id, withDeclaredIds(value, parameters)];
    }),
  );
}
