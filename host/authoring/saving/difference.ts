const CONTEXT_LINES = 2;
const MOST_LINES = 400;
const LONGEST_LINE = 300;
/** Past this many pairs of lines, the stretch that differs is shown whole. */
const MOST_PAIRS = 4_000_000;

const marked = (mark: string, lines: readonly string[]): string[] => lines.map((line) => mark + line);

/** Marks as few lines as it can, by their longest common subsequence. */
function aligned(before: readonly string[], after: readonly string[]): string[] {
  if (before.length * after.length > MOST_PAIRS) return [...marked('-', before), ...marked('+', after)];
  const width = after.length + 1;
  const table = new Uint16Array((before.length + 1) * width);
  const common = (old: number, fresh: number): number => table[old * width + fresh] ?? 0;
  for (let old = before.length - 1; old >= 0; old--) {
    for (let fresh = after.length - 1; fresh >= 0; fresh--) {
      table[old * width + fresh] =
        before[old] === after[fresh]
          ? common(old + 1, fresh + 1) + 1
          : Math.max(common(old + 1, fresh), common(old, fresh + 1));
    }
  }
  const lines: string[] = [];
  let [old, fresh] = [0, 0];
  while (old < before.length && fresh < after.length) {
    if (before[old] === after[fresh]) {
      lines.push(` ${before[old++]}`);
      fresh++;
    } else if (common(old + 1, fresh) >= common(old, fresh + 1)) lines.push(`-${before[old++]}`);
    else lines.push(`+${after[fresh++]}`);
  }
  return [...lines, ...marked('-', before.slice(old)), ...marked('+', after.slice(fresh))];
}

/**
 * The lines that go (`-`) and come (`+`), with a few around them (a space). A line that starts with `…` stands for
 * those left out. It is empty if the texts differ at most in their line ends.
 */
export function differenceOf(oldText: string, newText: string, mask: (line: string) => string): string[] {
  const [before, after] = [oldText.split(/\r\n?|\n/), newText.split(/\r\n?|\n/)];
  const shortest = Math.min(before.length, after.length);
  let [head, tail] = [0, 0];
  while (head < shortest && before[head] === after[head]) head++;
  while (head + tail < shortest && before.at(-1 - tail) === after.at(-1 - tail)) tail++;
  const all = [
    ...marked(' ', before.slice(0, head)),
    ...aligned(before.slice(head, before.length - tail), after.slice(head, after.length - tail)),
    ...marked(' ', before.slice(before.length - tail)),
  ];
  const isNearChange = (at: number): boolean =>
    all.slice(Math.max(at - CONTEXT_LINES, 0), at + CONTEXT_LINES + 1).some((line) => line[0] !== ' ');
  const shown: string[] = [];
  let last = -1;
  for (const [at, line] of all.entries()) {
    if (!isNearChange(at)) continue;
    if (shown.length >= MOST_LINES) return [...shown, '… The rest of the difference is not shown.'];
    if (last >= 0 && last < at - 1) shown.push('…');
    const text = mask(line.slice(1));
    shown.push(line.charAt(0) + (text.length > LONGEST_LINE ? `${text.slice(0, LONGEST_LINE)}…` : text));
    last = at;
  }
  return shown;
}
