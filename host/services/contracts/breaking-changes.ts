import { isDeepStrictEqual } from 'node:util';
import type { Constraints, IServiceDescription, IServiceParameter, ParameterType } from '../../../sdk/index.js';
import { PLAIN_CONSTRAINTS } from '../descriptions/model.js';
import { VALUE_TYPES } from '../mapping/values/value-types.js';

/** One difference that a service's callers can see. */
export interface ContractChange {
  readonly serviceId: string;
  /** A call that worked may now be refused, or get less than it did. */
  readonly breaking: boolean;
  /** A clause, such as `the input "id" of "lookup" is gone`. */
  readonly text: string;
}

type Note = (breaking: boolean, what: string) => void;
type Compare = (before: IServiceParameter, after: IServiceParameter, note: Note) => void;

/** Besides `STRING`: the types that take all that a type takes. */
const WIDER: Partial<Record<ParameterType, readonly ParameterType[]>> = {
  INTEGER: ['DECIMAL', 'FLOAT', 'DOUBLE'],
  DECIMAL: ['FLOAT', 'DOUBLE'],
  FLOAT: ['DOUBLE'],
  DOUBLE: ['FLOAT'],
  LIST: ['JSON'],
};

const isRequired = ({ mandatory, default: fallback }: IServiceParameter): boolean =>
  mandatory && fallback === undefined;
const quoted = (values: readonly string[]): string => values.map((value) => JSON.stringify(value)).join(', ');

function takesAllOf(before: IServiceParameter, { type }: IServiceParameter): boolean {
  if (WIDER[before.type]?.includes(type)) return true;
  if (before.type === 'LIST' || before.type === 'JSON') return false;
  return type === 'STRING' || before.choices?.every(({ value }) => VALUE_TYPES[type]?.accepts(value)) === true;
}

function compareChoices(
  { choices: before }: IServiceParameter,
  { choices: after }: IServiceParameter,
  note: Note,
): void {
  const [was = [], is = []] = [before, after].map((choices) => choices?.map(({ value }) => value));
  if (!before || !after) {
    if (before ?? after) note(!before, before ? 'is no longer limited to choices' : `now takes only ${quoted(is)}`);
    return;
  }
  const [lost, gained] = [was.filter((value) => !is.includes(value)), is.filter((value) => !was.includes(value))];
  if (lost.length > 0) note(true, `no longer takes ${quoted(lost)}`);
  if (gained.length > 0) note(false, `now also takes ${quoted(gained)}`);
}

/** Only what the host enforces can make it refuse a call that worked. */
const compareConstraints: Compare = (before, after, note) => {
  const [was, is]: Constraints[] = [before, after].map((each) => (each.advisory ? {} : each));
  for (const key of [...PLAIN_CONSTRAINTS, 'choicesFrom'] as const) {
    const [old, now] = [was?.[key], is?.[key]];
    if (isDeepStrictEqual(old, now)) continue;
    const isWider = key.startsWith('min')
      ? Number(now) < Number(old)
      : key.startsWith('max') && Number(now) > Number(old);
    note(now !== undefined && !isWider, now === undefined ? `has lost its ${key}` : `has a new ${key}`);
  }
};

const compareInput: Compare = (before, after, note) => {
  if (before.type !== after.type) note(!takesAllOf(before, after), `has changed from ${before.type} to ${after.type}`);
  if (isRequired(before) !== isRequired(after))
    note(isRequired(after), `is now ${isRequired(after) ? 'mandatory' : 'optional'}`);
  if (before.mandatory && after.mandatory && !before.allowEmpty !== !after.allowEmpty)
    note(!after.allowEmpty, after.allowEmpty ? 'may now be empty' : 'may no longer be empty');
  if (before.type === after.type && !before.plainStrings !== !after.plainStrings)
    note(true, after.plainStrings ? 'now takes a string as it is' : 'now reads a string as JSON text');
  if (!before.rfc3339 && after.rfc3339) note(true, 'now takes only what RFC 3339 allows');
  if (!before.nullable !== !after.nullable)
    note(!after.nullable, after.nullable ? 'now takes null' : 'no longer takes null');
  if (before.default !== after.default)
    note(false, after.default === undefined ? 'has lost its default' : 'has a new default');
  compareChoices(before, after, note);
  compareConstraints(before, after, note);
  if (before.parameters.length === 1 && after.parameters.length > 1)
    note(true, 'has more columns, so it no longer takes plain values');
};

const compareOutput: Compare = (before, after, note) => {
  if (before.type !== after.type) note(true, `has changed from ${before.type} to ${after.type}`);
  if (!before.omitEmpty && after.omitEmpty) note(true, 'may now be left out');
};

function compareParameters(
  side: 'input' | 'output',
  [before, after]: [readonly IServiceParameter[], readonly IServiceParameter[]],
  noteFor: (subject: string) => Note,
  prefix = '',
): void {
  const earlier = new Map(before.map((parameter) => [parameter.id, parameter]));
  const later = new Map(after.map((parameter) => [parameter.id, parameter]));
  for (const id of new Set([...earlier.keys(), ...later.keys()])) {
    const [was, is, note] = [earlier.get(id), later.get(id), noteFor(`the ${side} "${prefix}${id}"`)];
    if (!was || !is) {
      const mustBeGiven = is !== undefined && side === 'input' && isRequired(is);
      note(!is || mustBeGiven, !is ? 'is gone' : mustBeGiven ? 'is new and mandatory' : 'is new');
      continue;
    }
    (side === 'input' ? compareInput : compareOutput)(was, is, note);
    if (was.type !== 'LIST' || is.type !== 'LIST') continue;
    // A list that declares no columns takes and gives any.
    const [hadColumns, hasColumns] = [was.parameters.length > 0, is.parameters.length > 0];
    if (hadColumns !== hasColumns)
      note(hasColumns, hasColumns ? 'is now limited to its declared columns' : 'now has any columns');
    else compareParameters(side, [was.parameters, is.parameters], noteFor, `${prefix}${id}[].`);
  }
}

/** What differs for callers between two versions of a set of services. */
export function changesBetween(
  before: Iterable<IServiceDescription>,
  after: Iterable<IServiceDescription>,
): ContractChange[] {
  const [earlier, later] = [before, after].map((all) => new Map(Array.from(all, (each) => [each.id, each])));
  const changes: ContractChange[] = [];
  for (const serviceId of new Set([...(earlier?.keys() ?? []), ...(later?.keys() ?? [])])) {
    const [was, is] = [earlier?.get(serviceId), later?.get(serviceId)];
    const note: Note = (breaking, what) =>
      changes.push({ serviceId, breaking, text: `the service "${serviceId}" ${what}` });
    if (!was || !is) note(!is, is ? 'is new' : 'is gone');
    if (!was || !is || was === is) continue;
    const noteFor =
      (subject: string): Note =>
      (breaking, what) =>
        changes.push({ serviceId, breaking, text: `${subject} of "${serviceId}" ${what}` });
    if (was.effect !== is.effect) note(false, `now has the effect "${is.effect ?? 'unknown'}"`);
    if (was.deprecated === undefined && is.deprecated !== undefined) note(false, 'is now deprecated');
    compareParameters('input', [was.inbound.parameters, is.inbound.parameters], noteFor);
    compareParameters('output', [was.outbound.parameters, is.outbound.parameters], noteFor);
  }
  return changes;
}
