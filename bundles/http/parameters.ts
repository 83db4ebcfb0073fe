import { textInput, type Row } from 'plugbay/sdk';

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
