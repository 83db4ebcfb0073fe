import { InvalidInputError } from './errors.js';
import type { Row } from './values.js';

/** The text of one of a call's parameters or a row's cells, or `""` if it is absent. Throws `InvalidInputError` for a list. */
export function textInput(row: Row, name: string): string {
  const value = row[name];
  if (typeof value === 'string') return value;
  if (!Array.isArray(value)) return '';
  throw new InvalidInputError(`The input "${name}" is a list, but text is needed there. Map one value to it.`);
}
