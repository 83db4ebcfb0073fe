// The library counts places in UTF-16's units, where CEL counts characters, and its `json()` rounds numbers.
import type { Environment } from '@marcbachmann/cel-js';
import { CHARACTERS_PER_UNIT, spend } from './meter.js';
import { fromJson } from './values.js';

function charactersOf(text: string): string[] {
  spend(text.length / 4);
  return Array.from(text);
}

function substring(text: string, start: bigint, given?: bigint): string {
  const characters = charactersOf(text);
  const end = given ?? characters.length;
  if (start < 0 || start > end || end > characters.length)
    throw new RangeError(`substring() is given ${start} and ${end}, and the text has ${characters.length} characters`);
  return characters.slice(Number(start), Number(end)).join('');
}

const finder =
  (method: 'indexOf' | 'lastIndexOf') =>
  (text: string, wanted: string, from?: bigint): bigint => {
    spend((text.length * wanted.length) / CHARACTERS_PER_UNIT ** 2);
    const found = text[method](wanted, from === undefined ? undefined : substring(text, 0n, from).length);
    return BigInt(found < 0 ? found : charactersOf(text.slice(0, found)).length);
  };

function split(text: string, separator: string, most = -1n): string[] {
  const parts = separator === '' ? charactersOf(text) : text.split(separator);
  if (most < 0 || parts.length <= most) return parts;
  return most === 0n ? [] : [...parts.slice(0, Number(most) - 1), parts.slice(Number(most) - 1).join(separator)];
}

export function addTexts(environment: Environment): void {
  for (const more of ['', ', int'])
    environment
      .registerFunction(`string._substring(int${more}): string`, substring)
      .registerFunction(`string._indexOf(string${more}): int`, finder('indexOf'))
      .registerFunction(`string._lastIndexOf(string${more}): int`, finder('lastIndexOf'))
      .registerFunction(`string._split(string${more}): list<string>`, split);
  environment
    .registerFunction('bytes._json(): dyn', (bytes: Uint8Array) => fromJson(new TextDecoder().decode(bytes)))
    .registerFunction('string(google.protobuf.Timestamp): string', (moment: Date) => moment.toISOString());
}
