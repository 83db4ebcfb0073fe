import { InvalidInputError, type Row } from 'plugbay/sdk';

/** A parameter's text, if it is there. */
export function textOf(parameters: Row, name: string): string | undefined {
  const value = parameters[name];
  if (value === undefined || typeof value === 'string') return value;
  throw new InvalidInputError(`"${name}" is a list, but the HTTP transport needs text there. Map one value to it.`);
}

/** Whether a parameter says `true`, in any letter case. */
export function isTrue(parameters: Row, name: string): boolean {
  return textOf(parameters, name)?.trim().toLowerCase() === 'true';
}

/** The parameters whose names start with `prefix`, in mapping order and without the prefix. */
export function withPrefix(parameters: Row, prefix: string): [name: string, value: string][] {
  const found: [string, string][] = [];
  for (const name in parameters) {
    if (name.startsWith(prefix)) found.push([name.slice(prefix.length), textOf(parameters, name) ?? '']);
  }
  return found;
}
