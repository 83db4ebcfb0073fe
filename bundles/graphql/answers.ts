// What a GraphQL server answers, to a call or to an introspection.
const MOST_ERRORS_TOLD = 10;

/** With the newer type, a server tells a refused request by its status. */
export const ACCEPT = 'application/graphql-response+json, application/json;q=0.9';
export const NO_ANSWER =
  'The answer is not that of a GraphQL server. Check that the url is that of the endpoint, which often ends in /graphql, and not of a login page.';

export interface Answer {
  /** Absent if the server has not begun to run the operation, or does not say. */
  readonly data?: unknown;
  /** The words of its errors, if it has any. */
  readonly fault?: string;
  /** It has data, or an error of a field. */
  readonly hasRun: boolean;
  /** Every error points into the request, and none at a field that ran. */
  readonly blamesRequest: boolean;
}

export const isObject = (value: unknown): value is Record<string, unknown> =>
  typeof value === 'object' && value !== null && !Array.isArray(value);

function wordsOf(error: unknown): string {
  const { message, path, extensions } = isObject(error) ? error : { message: error };
  const words = typeof message === 'string' && message.trim() !== '' ? message.trim() : 'An error with no message';
  const code = isObject(extensions) && typeof extensions.code === 'string' ? ` (${extensions.code})` : '';
  return `${Array.isArray(path) && path.length > 0 ? `${path.join('.')}: ` : ''}${words}${code}`;
}

/** Undefined if the text is no JSON object. Its numbers may be rounded, so outputs are not taken from this. */
export function readAnswer(text: string): Answer | undefined {
  let body: unknown;
  try {
    body = JSON.parse(text);
  } catch {
    return undefined;
  }
  if (!isObject(body)) return undefined;
  const errors: unknown[] = [body.errors ?? []].flat();
  const told = [...new Set(errors.slice(0, MOST_ERRORS_TOLD).map(wordsOf))];
  if (errors.length > MOST_ERRORS_TOLD) told.push(`and ${errors.length - MOST_ERRORS_TOLD} more`);
  return {
    data: body.data,
    fault: errors.length > 0 ? told.join('; ') : undefined,
    hasRun: isObject(body.data) || errors.some((error) => isObject(error) && Array.isArray(error.path)),
    blamesRequest: errors.every((error) => isObject(error) && error.locations != null && error.path == null),
  };
}
