import type { ParameterSummary } from '../client/model.js';
import { durationInWords } from './durations.js';

/** An output, or a column of a list. One that is not declared has only its name. */
export type Column = Pick<ParameterSummary, 'id' | 'name' | 'parameters'> & Partial<ParameterSummary>;

const MOST_DECIMALS = 20;

export const choiceOf = (value: unknown, { choices }: Column): NonNullable<Column['choices']>[number] | undefined =>
  choices?.find((choice) => choice.value === value);

/** A value as people read it. A number gains zeros and its unit, and is never rounded. */
export function wordsOf(text: string, column: Column): string {
  const { type, decimals = 0, unit } = column;
  const choice = choiceOf(text, column);
  if (choice) return choice.name;
  if (type === 'DURATION') return durationInWords(text);
  const [, whole, fraction = ''] = (decimals > 0 || unit ? /^(-?\d+)(?:\.(\d+))?$/.exec(text) : null) ?? [];
  if (whole === undefined) return text;
  const digits = fraction.padEnd(Math.min(decimals, MOST_DECIMALS), '0');
  return `${whole}${digits && `.${digits}`}${unit ? ` ${unit}` : ''}`;
}
