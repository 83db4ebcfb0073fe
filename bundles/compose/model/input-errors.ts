import { InvalidInputError, ServiceError } from 'plugbay/sdk';

/**
 * A nested call's error as that of the service which made it. `ours` gives the path of our input for one of theirs.
 * Theirs mean nothing to our caller, so `errors` keeps only those that have one.
 */
export function inOurNames(error: unknown, ours: (path: string) => string | undefined): unknown {
  if (!(error instanceof ServiceError) || !error.errors) return error;
  const errors = error.errors.flatMap(({ input: theirs, message, row }) => {
    const input = ours(theirs);
    if (input === undefined) return [];
    return row === undefined
      ? { input, message }
      : { input, message, row, column: input.slice(input.lastIndexOf('].') + 2) };
  });
  const isWhole = errors.length === error.errors.length;
  const sentences = errors.slice(0, 5).map(({ input, message }) => `The input "${input}" is refused. ${message}`);
  return new InvalidInputError(isWhole ? sentences.join(' ') : error.message, {
    mayHaveChanged: error.mayHaveChanged,
    ...(errors.length > 0 && { errors, errorCount: isWhole ? error.errorCount : undefined }),
  });
}
