import { InvalidInputError, textInput, type ServiceCall } from 'plugbay/sdk';

/** XFDL's limit for a string, which also bounds the work on any other value. */
export const MAX_VALUE_LENGTH = 32_768;
export const MAX_PATTERN_LENGTH = 1000;

/** A caller's text, short enough for a message. */
export const quoted = (text: string): string => `"${text.length > 60 ? `${text.slice(0, 60)}…` : text}"`;

export function checkLength(what: string, text: string, limit: number): string {
  if (text.length <= limit) return text;
  throw new InvalidInputError(`${what} has ${text.length} characters. Shorten it to ${limit} at most.`);
}

export function limitedInput({ parameters }: ServiceCall, name: string, limit = MAX_VALUE_LENGTH): string {
  return checkLength(`The input "${name}"`, textInput(parameters, name), limit);
}
