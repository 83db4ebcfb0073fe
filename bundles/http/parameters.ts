import { InvalidInputError, textInput, type Row } from 'plugbay/sdk';

/** Whether a parameter says `true`, in any letter case. */
export function isTrue(parameters: Row, name: string): boolean {
  return textInput(parameters, name).trim().toLowerCase() === 'true';
}

/** The parameters whose names start with `prefix`, in mapping order and without the prefix. */
export function withPrefix(parameters: Row, prefix: string): [name: string, value: string][] {
  const found: [string, string][] = [];
  for (const name in parameters) {
    if (name.startsWith(prefix)) found.push([name.slice(prefix.length), textInput(parameters, name)]);
  }
  return found;
}

/** The columns that any row of a list has. */
export const columnsOf = (rows: readonly Row[]): string[] => [...new Set(rows.flatMap((row) => Object.keys(row)))];

/** A parameter's text, or each value of its list of one column. */
export function valuesOf(parameters: Row, name: string): string[] {
  const rows = parameters[name];
  if (!Array.isArray(rows)) return [textInput(parameters, name)];
  const [column = '', ...others] = columnsOf(rows);
  if (others.length === 0) return rows.filter((row) => column in row).map((row) => textInput(row, column));
  throw new InvalidInputError(
    `"${name}" is a list with the columns ${[column, ...others].join(', ')}. Map just one column to it.`,
  );
}

/** As `withPrefix`, but a list of one column gives its name once for each value. */
export function repeatedWithPrefix(parameters: Row, prefix: string): [name: string, value: string][] {
  const found: [string, string][] = [];
  for (const name in parameters) {
    if (!name.startsWith(prefix)) continue;
    for (const value of valuesOf(parameters, name)) found.push([name.slice(prefix.length), value]);
  }
  return found;
}

/** Half a surrogate pair has no form in UTF-8, so Node would send U+FFFD in its place. */
export function wellFormed(text: string): string {
  if (!/\p{Surrogate}/u.test(text)) return text;
  throw new InvalidInputError('A text holds half a character, as when it is cut inside an emoji. Remove that half.');
}

/** The bytes of the parameter `name`. Node's decoder alone would skip whatever is not base64. */
export function decodeBase64(text: string, name: string): Buffer {
  const digits = text.replace(/[ \t\r\n]+/g, '').replace(/==?$/, '');
  if (digits.length % 4 !== 1 && !/[^\w+/-]/.test(digits)) return Buffer.from(digits, 'base64');
  throw new InvalidInputError(`"${name}" is not base64. Encode the bytes, with nothing before or after them.`);
}
