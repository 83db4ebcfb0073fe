import { GraphQLError } from 'graphql';
import { SourceError } from 'plugbay/sdk';

const MOST_TOLD = 20;

export const mistakeIn = (location: string, error: Error): SourceError =>
  new SourceError(location, error instanceof GraphQLError ? error.locations?.[0]?.line : undefined, error.message);

/** Refuses the file if there are any. One in a fragment is told once, however many operations use that. */
export function assertNoMistakes(location: string, errors: readonly GraphQLError[]): void {
  const byText = new Map(errors.map((error) => mistakeIn(location, error)).map((each) => [each.message, each]));
  const mistakes = [...byText.values()].sort((a, b) => (a.line ?? 0) - (b.line ?? 0));
  if (mistakes.length > 0) throw new AggregateError(mistakes.slice(0, MOST_TOLD), `${location} has mistakes.`);
}
