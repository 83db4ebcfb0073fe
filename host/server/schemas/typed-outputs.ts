import type { IServiceParameter } from '../../../sdk/index.js';
import type { InputRow, InputValue } from '../../services/mapping/rows.js';
import { parseJson } from '../../services/mapping/values/json.js';
import { literalOf, VALUE_TYPES } from '../../services/mapping/values/value-types.js';

/** The JSON for a text of a type that JSON has. A value that does not fit its type gives nothing. */
export function typedText({ type }: IServiceParameter, value: string): string | undefined {
  const text = value.trim();
  if (type === 'JSON') {
    try {
      if (text !== '') parseJson(text);
      return text || 'null';
    } catch {
      return undefined;
    }
  }
  if (literalOf(type, '0') === undefined) return undefined;
  if (text === '') return 'null';
  // Servers write whole numbers and decimals with an exponent or a point, too.
  return VALUE_TYPES[type === 'BOOLEAN' ? type : 'DOUBLE']?.accepts(text) && fitsInteger(type, text)
    ? literalOf(type, text)
    : undefined;
}

const fitsInteger = (type: string, text: string): boolean =>
  type !== 'INTEGER' || Number.isInteger(Number(text)) || /^[+-]?\d+$/.test(text);

function typedValue(output: IServiceParameter | undefined, value: InputValue): string {
  if (value === null) return 'null';
  if (typeof value !== 'string') return `[${value.map((row) => typedJson(output?.parameters ?? [], row)).join()}]`;
  return (output && typedText(output, value)) ?? JSON.stringify(value);
}

/** Outputs as JSON text, with numbers, booleans and `JSON` values as themselves, and every digit kept. */
export function typedJson(outputs: readonly IServiceParameter[], row: InputRow): string {
  const members = Object.entries(row).map(([name, value], index) => {
    // A row has its outputs in their declared order, unless a name is a whole number.
    const output = outputs[index]?.id === name ? outputs[index] : outputs.find(({ id }) => id === name);
    return `${JSON.stringify(name)}:${typedValue(output, value)}`;
  });
  return `{${members.join()}}`;
}
