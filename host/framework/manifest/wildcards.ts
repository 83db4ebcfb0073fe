/** Whether `text` fits a pattern in which `*` stands for any text. `parts` is that pattern, cut at each `*`. */
export function matchesWildcards(parts: readonly string[], text: string): boolean {
  const first = parts[0] ?? '';
  if (parts.length <= 1) return text === first;
  const last = parts.at(-1) ?? '';
  if (!text.startsWith(first) || !text.endsWith(last)) return false;
  let position = first.length;
  for (const part of parts.slice(1, -1)) {
    const found = text.indexOf(part, position);
    if (found < 0) return false;
    position = found + part.length;
  }
  return position <= text.length - last.length;
}
