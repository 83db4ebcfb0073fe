import { InvalidInputError } from 'plugbay/sdk';

export function refuse(message: string): never {
  throw new InvalidInputError(message);
}

/** A caller's text, short enough for a message. */
export const quoted = (text: string): string => `"${text.length > 80 ? `${text.slice(0, 80)}…` : text}"`;

/** What `read` gives, or else its refusal. Any other error is a fault, and passes. */
export function orRefusal<Result>(read: () => Result): Result | InvalidInputError {
  try {
    return read();
  } catch (error) {
    if (error instanceof InvalidInputError) return error;
    throw error;
  }
}
