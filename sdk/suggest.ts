const LONGEST_COMPARED = 100;

/** Edits between two names, where swapping neighbours counts as one. */
function distance(a: string, b: string): number {
  let older: number[] = [];
  let previous = Array.from({ length: b.length + 1 }, (_, column) => column);
  for (let row = 1; row <= a.length; row++) {
    const current = [row];
    for (let column = 1; column <= b.length; column++) {
      const swapped = a[row - 1] === b[column - 2] && a[row - 2] === b[column - 1];
      current[column] = Math.min(
        (previous[column] ?? Infinity) + 1,
        (current[column - 1] ?? Infinity) + 1,
        (previous[column - 1] ?? Infinity) + (a[row - 1] === b[column - 1] ? 0 : 1),
        swapped ? (older[column - 2] ?? Infinity) + 1 : Infinity,
      );
    }
    [older, previous] = [previous, current];
  }
  return previous[b.length] ?? 0;
}

/** The names that `wanted` is likely a slip for, nearest first. */
export function nearestNames(wanted: string, names: Iterable<string>, limit = 3, mostEdits = 4): string[] {
  if (wanted.length > LONGEST_COMPARED) return [];
  const allowed = Math.min(mostEdits, Math.max(1, Math.floor(wanted.length / 3)));
  return [...new Set(names)]
    .filter((name) => name !== wanted && Math.abs(name.length - wanted.length) <= allowed)
    .map((name) => ({ name, edits: distance(wanted.toLowerCase(), name.toLowerCase()) }))
    .filter(({ edits }) => edits <= allowed)
    .sort((a, b) => a.edits - b.edits)
    .slice(0, limit)
    .map(({ name }) => name);
}

/** ` Did you mean "x"?`, or nothing if no name is near. */
export function didYouMean(wanted: string, names: Iterable<string>): string {
  const [nearest] = nearestNames(wanted, names, 1);
  return nearest === undefined ? '' : ` Did you mean "${nearest}"?`;
}
