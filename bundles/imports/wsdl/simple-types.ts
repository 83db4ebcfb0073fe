import type { ParameterType } from 'plugbay/sdk';
import { shownConstraints } from '../shared/constraints.js';
import { english, type Facts } from '../shared/flatten.js';
import type { Tag } from './tree.js';

const INTEGERS = /^(?:int|long|short|byte|unsigned\w+|\w*[iI]nteger)$/;
const TYPES = new Map<string, ParameterType>([
  ['boolean', 'BOOLEAN'],
  ['decimal', 'DECIMAL'],
  ['float', 'FLOAT'],
  ['double', 'DOUBLE'],
  ['date', 'DATE'],
  ['time', 'TIME'],
  ['dateTime', 'DATETIME'],
  ['duration', 'DURATION'],
  ['base64Binary', 'BINARY'],
]);

/** What one of XML Schema's own types says of a value. */
export const builtInFacts = (name: string): Facts => ({
  type: TYPES.get(name) ?? (INTEGERS.test(name) ? 'INTEGER' : 'STRING'),
  ...(name === 'base64Binary' && { allowEmpty: true }),
});

/** What means another thing in XML Schema's patterns than in those of JSON Schema, or nothing there. */
const OWN_SYNTAX = /\\[cCiIwW]|\\[pP]\{Is|-\[|\$|(?<!\[)\^/;

/** A value must fit one of a restriction's patterns, as a whole. */
function patternOf(restriction: Tag): string | undefined {
  const all = restriction.all('pattern').map((each) => each.exact('value') ?? '');
  return all.length === 0 || all.some((each) => OWN_SYNTAX.test(each)) ? undefined : `^(?:${all.join('|')})$`;
}

/** A base type's facts, narrowed by a restriction. */
export function restricted(base: Facts, restriction: Tag): Facts {
  const byValue = new Map(
    restriction.all('enumeration').map((each) => [each.exact('value') ?? '', english(each.documentation)]),
  );
  const facet = (name: string): number => Number(restriction.first(name)?.get('value') ?? NaN);
  const [minLength, maxLength] = ['minLength', 'maxLength'].map((name) =>
    facet(restriction.first('length') ? 'length' : name),
  );
  const bounds = { minimum: facet('minInclusive'), maximum: facet('maxInclusive'), minLength, maxLength };
  const facts = { ...base, ...shownConstraints(base.type, { ...bounds, pattern: patternOf(restriction) }) };
  return byValue.size === 0 ? facts : { ...facts, choices: Array.from(byValue, ([value, name]) => ({ value, name })) };
}

/** A list type is one text, with spaces between its values. */
export function spaced({ choices }: Facts): Facts {
  const among = choices ? `, from: ${choices.map(({ value }) => value).join(' ')}` : '';
  return { type: 'STRING', description: english(`Values with spaces between${among}.`) };
}
