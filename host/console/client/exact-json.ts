/** Parses JSON with each number as the text that was written, so that a long id keeps its digits. */
export function parseExactly(text: string): unknown {
  return JSON.parse(text, (_, value: unknown, context?: { source?: string }) =>
    typeof value === 'number' ? (context?.source ?? value) : value,
  );
}

/** Parses JSON that is to be sent again with its numbers as numbers. It throws for one that this browser would round. */
export function parseToSend(text: string): unknown {
  const { rawJSON } = JSON as { rawJSON?: (source: string) => unknown };
  return JSON.parse(text, (_, value: unknown, context?: { source?: string }) => {
    if (typeof value !== 'number') return value;
    if (rawJSON && context?.source) return rawJSON(context.source);
    if (Math.abs(value) > Number.MAX_SAFE_INTEGER) throw new RangeError('The number is too long.');
    return value;
  });
}

/** JSON with a line for each value, none of which is rewritten. Any other text is left as it is. */
export function indented(text: string): string {
  try {
    JSON.parse(text);
  } catch {
    return text;
  }
  let depth = 0;
  const newLine = (): string => `\n${'  '.repeat(Math.min(depth, 32))}`;
  return text.replace(/"[^"\\]*(?:\\.[^"\\]*)*"|\[\s*\]|\{\s*\}|[[\]{},:]|\s+/g, (token) => {
    if (token === '[' || token === '{') depth++;
    if (token === ']' || token === '}') depth--;
    if (['[', '{', ','].includes(token)) return token + newLine();
    if (token === ']' || token === '}') return newLine() + token;
    return token === ':' ? ': ' : token.trim();
  });
}
