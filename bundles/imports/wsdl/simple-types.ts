import type { ParameterType } from 'plugbay/sdk';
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

/** A base type's facts, narrowed by a restriction's enumerations. */
export function restricted(base: Facts, restriction: Tag): Facts {
  const byValue = new Map(
    restriction.all('enumeration').map((each) => [each.exact('value') ?? '', english(each.documentation)]),
  );
  return byValue.size === 0 ? base : { ...base, choices: Array.from(byValue, ([value, name]) => ({ value, name })) };
}

/** A list type is one text, with spaces between its values. */
export function spaced({ choices }: Facts): Facts {
  const among = choices ? `, from: ${choices.map(({ value }) => value).join(' ')}` : '';
  return { type: 'STRING', description: english(`Values with spaces between${among}.`) };
}
