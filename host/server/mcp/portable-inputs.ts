// Several assistants refuse a whole list of tools for one key with a dot or a space in it.
import { memo } from '../../async/memo.js';
import { portableName } from '../schemas/names.js';
import type { ParameterSummary } from '../schemas/service-detail.js';

interface Declared {
  readonly id: string;
  readonly parameters: readonly Declared[];
}

export const withPortableIds = (inputs: readonly ParameterSummary[]): ParameterSummary[] =>
  inputs.map((input) => ({ ...input, id: portableName(input.id), parameters: withPortableIds(input.parameters) }));

/** By its key in a tool, each input that has another id, or a column that has. */
type Renamed = ReadonlyMap<string, { readonly id: string; readonly columns: Renamed }>;

function renamedIn(declared: readonly Declared[]): Renamed {
  const all = declared.map(({ id, parameters }) => [portableName(id), { id, columns: renamedIn(parameters) }] as const);
  return new Map(all.filter(([key, { id, columns }]) => key !== id || columns.size > 0));
}

function rename(given: unknown, renamed: Renamed | undefined): unknown {
  if (!renamed?.size || typeof given !== 'object' || given === null) return given;
  if (Array.isArray(given)) return given.map((row) => rename(row, renamed));
  if (Object.getPrototypeOf(given) !== Object.prototype) return given;
  return Object.fromEntries(
    Object.entries(given).map(([key, value]) => [
      renamed.get(key)?.id ?? key,
      rename(value, renamed.get(key)?.columns),
    ]),
  );
}

const renamings = new WeakMap<readonly Declared[], Renamed>();

/** A tool's arguments under the ids that the service declares. What fits nothing is left for the input check to name. */
export const withDeclaredIds = (given: unknown, declared: readonly Declared[]): unknown =>
  rename(
    given,
    memo(renamings, declared, () => renamedIn(declared)),
  );
