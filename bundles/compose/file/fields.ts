// Turns what a file says of inputs and outputs into parameters, and checks the names that it uses of other services.
import {
  didYouMean,
  type IServiceDescription,
  type IServiceParameter,
  type LocalizedText,
  type ParameterType,
  type Sources,
} from 'plugbay/sdk';
import type { Facts, Fields } from './schema.js';
import type { Place } from './yaml.js';

const MOST_NAMES_SHOWN = 20;
const BOUNDS = ['pattern', 'minimum', 'maximum', 'minLength', 'maxLength'] as const;
export const CONSTRAINTS = [...BOUNDS, 'choicesFrom'] as const;

type Words = string | LocalizedText;
const localized = (words: Words): LocalizedText => (typeof words === 'string' ? { en: words } : words);

export const wordsOf = ({
  name,
  description,
}: {
  name?: Words;
  description?: Words;
}): { name?: LocalizedText; description?: LocalizedText } => ({
  ...(name !== undefined && { name: localized(name) }),
  ...(description !== undefined && { description: localized(description) }),
});

export function typeNamed(name: string): ParameterType {
  const word = name.replace('?', '');
  return word === 'number' ? 'DOUBLE' : word === 'bytes' ? 'BINARY' : (word.toUpperCase() as ParameterType);
}

export const plainParameter = (
  id: string,
  type: ParameterType,
  parameters: readonly IServiceParameter[] = [],
): IServiceParameter => ({
  id,
  type,
  parameters,
  name: {},
  description: {},
  mandatory: false,
  advanced: false,
});

export const isRequired = ({ mandatory, default: fallback }: IServiceParameter): boolean =>
  mandatory && fallback === undefined;

/** The parameter `id`. `lack` starts the message if there is none, as in `"crm_list" has no input`. */
export function parameterIn(
  parameters: readonly IServiceParameter[],
  id: string,
  lack: string,
  at: Place,
): IServiceParameter {
  const found = parameters.find((each) => each.id === id);
  if (found) return found;
  const ids = parameters.map((each) => each.id);
  const all = `${ids.slice(0, MOST_NAMES_SHOWN).join(', ')}${ids.length > MOST_NAMES_SHOWN ? ', …' : '.'}`;
  return at.fail(`${lack} "${id}".${didYouMean(id, ids) || (ids.length > 0 ? ` It has: ${all}` : ' It has none.')}`);
}

export const sourceAt = (at: Place, sources: Sources): IServiceDescription =>
  at.attempt(() => sources.get(String(at.plain)));

/** Fails unless `given` has every input that must be. */
export function assertGiven(
  owner: string,
  parameters: readonly IServiceParameter[],
  given: readonly string[],
  at: Place,
): void {
  const missing = parameters.find((each) => isRequired(each) && !given.includes(each.id));
  if (missing) at.fail(`${owner} needs "${missing.id}", which nothing gives it. Add that.`);
}

function checkChoicesFrom({ choicesFrom }: Facts, at: Place, sources: Sources): void {
  if (!choicesFrom) return;
  const { id, effect = 'read', inbound, outbound } = sourceAt(at.child('service'), sources);
  if (effect !== 'read')
    at.child('service').fail(`"${id}" writes, so it cannot give choices. Name one that only reads.`);
  const given = ['with', 'fixed'].flatMap((key) =>
    at
      .child(key)
      .keys.map(
        (input) => parameterIn(inbound.parameters, input, `"${id}" has no input`, at.child(key).child(input)).id,
      ),
  );
  assertGiven(`"${id}"`, inbound.parameters, given, at.child('with'));
  const list = parameterIn(
    outbound.parameters.filter(({ type }) => type === 'LIST'),
    choicesFrom.list,
    `"${id}" has no list`,
    at.child('list'),
  );
  for (const key of list.parameters.length > 0 ? (['value', 'label'] as const) : [])
    parameterIn(list.parameters, choicesFrom[key] ?? choicesFrom.value, `"${list.id}" has no column`, at.child(key));
}

/** `base`, with what the file says of it. */
export function withFacts(base: IServiceParameter, facts: Facts, at: Place, sources: Sources): IServiceParameter {
  checkChoicesFrom(facts, at.child('choicesFrom'), sources);
  const { choices, mandatory = base.mandatory, advanced = base.advanced } = facts;
  const own = [...CONSTRAINTS, 'secret', 'example', 'mediaType'].filter((key) => key in facts) as (keyof Facts)[];
  // What the source leaves to its far side is not to be enforced here along with what the file asks.
  const dropped = base.advisory && CONSTRAINTS.some((key) => key in facts) ? [...BOUNDS, 'advisory'] : [];
  const fallback = at.child('default');
  const isStructured = base.type === 'JSON' || base.type === 'LIST';
  if (fallback.exists && !isStructured && typeof facts.default !== 'string') fallback.fail('one value is needed.');
  const values = Array.isArray(choices) ? choices : at.child('choices').keys;
  const nameOf = (value: string): LocalizedText => (Array.isArray(choices) ? {} : localized(choices?.[value] ?? {}));
  return {
    ...base,
    ...Object.fromEntries(dropped.map((key) => [key, undefined])),
    ...(facts.choicesFrom && { choices: undefined }),
    ...(choices && { choices: values.map((value) => ({ value, name: nameOf(value) })), choicesFrom: undefined }),
    ...Object.fromEntries(own.map((key) => [key, facts[key]])),
    ...wordsOf(facts),
    ...(fallback.exists && { default: isStructured ? fallback.json : String(facts.default) }),
    mandatory,
    advanced,
  };
}

/** Parameters that the file declares. Each is mandatory unless its type ends in `?`, or it is a list. */
export function declared(fields: Fields, at: Place, sources: Sources): IServiceParameter[] {
  return at.keys.map((id) => {
    const written = fields[id] ?? {};
    const { type, columns, nullable, ...facts } = typeof written === 'string' ? { type: written } : written;
    const here = at.child(id);
    if (type !== undefined && columns) here.fail('a list has "columns" and no "type". Keep one.');
    const base = columns
      ? plainParameter(id, 'LIST', declared(columns, here.child('columns'), sources))
      : { ...plainParameter(id, typeNamed(type ?? 'string')), mandatory: !type?.endsWith('?') };
    return withFacts({ ...base, nullable }, facts, here, sources);
  });
}
