import { structuredPatch } from 'diff';

const MOST_LINES = 400;
const LONGEST_LINE = 300;
/** The search for the fewest changes gives up at so many changed lines, or after so many milliseconds. */
const OPTIONS = { context: 2, maxEditLength: 2000, timeout: 1000 };

/** All from the first line that differs to the last, for texts that differ too much to be aligned. */
function wholeStretch(before: readonly string[], after: readonly string[]): string[] {
  const shortest = Math.min(before.length, after.length);
  let [head, tail] = [0, 0];
  while (head < shortest && before[head] === after[head]) head++;
  while (head + tail < shortest && before.at(-1 - tail) === after.at(-1 - tail)) tail++;
  const marked = (mark: string, lines: readonly string[]): string[] =>
    lines.slice(head, lines.length - tail).map((line) => mark + line);
  return [...marked('-', before), ...marked('+', after)];
}

/**
 * The lines that go (`-`) and come (`+`), with a few around them (a space). A line that starts with `…` stands for
 * those left out. It is empty if the texts differ at most in their line ends.
 */
export function differenceOf(oldText: string, newText: string, mask: (line: string) => string): string[] {
  const [before, after] = [oldText.split(/\r\n?|\n/), newText.split(/\r\n?|\n/)];
  const patch = structuredPatch('', '', `${before.join('\n')}\n`, `${after.join('\n')}\n`, '', '', OPTIONS);
  const all =
    patch?.hunks.flatMap(({ lines }, at) => (at > 0 ? ['…', ...lines] : lines)) ?? wholeStretch(before, after);
  const shown = all.slice(0, MOST_LINES).map((line) => {
    const text = mask(line.slice(1));
    return line.charAt(0) + (text.length > LONGEST_LINE ? `${text.slice(0, LONGEST_LINE)}…` : text);
  });
  return all.length > MOST_LINES ? [...shown, '… The rest of the difference is not shown.'] : shown;
}
