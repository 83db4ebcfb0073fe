// Finds what separates the cells of a CSV file, from its first lines.
import { TableMistake } from '../model/mistake.js';

const SEPARATORS = ['\t', ';', '|', ','];
const QUOTED_CELL = /(^|[\t;|,]) *"[^"]*(?:""[^"]*)*"/gm;

/** What a separator would make of the lines. */
interface Trial {
  readonly separator: string;
  /** The first line that has it, and how many lines from there on have it and lack it. */
  readonly start: number;
  readonly split: number;
  readonly gaps: number;
  /** The number of cells that most lines have, and how many have another. */
  readonly width: number;
  readonly uneven: number;
  /** In its first line it could be punctuation, as in "Smith, Kim" or "1,5". */
  readonly isPunctuation: boolean;
}

function trialOf(separator: string, lines: readonly string[]): Trial {
  const all = lines.map((line) => line.split(separator).length);
  const start = all.findIndex((count) => count > 1);
  const widths = all.filter((count) => count > 1);
  const counts = new Map<number, number>();
  for (const width of widths) counts.set(width, (counts.get(width) ?? 0) + 1);
  const [width = 1, even = 0] = [...counts].sort((a, b) => b[1] - a[1])[0] ?? [];
  const isPunctuation = separator !== '\t' && !lines[start]?.replace(/\d,(?=\d)|[,;|] /g, '').includes(separator);
  const split = widths.length;
  return { separator, start, split, gaps: all.length - start - split, width, uneven: split - even, isPunctuation };
}

/** Not so for one that only occurs in a few cells, or in a title. */
function isPossible({ start, split, gaps, isPunctuation }: Trial): boolean {
  if (split === 0) return false;
  if (start > 0 && isPunctuation) return gaps === 0;
  return split > gaps || (start === 0 && !isPunctuation);
}

/** The true separator is in every line from the header on, while a decimal comma is missing from the header. */
const compare = (a: Trial, b: Trial): number =>
  a.gaps - b.gaps ||
  a.start - b.start ||
  Number(b.separator === '\t') - Number(a.separator === '\t') ||
  Number(a.isPunctuation) - Number(b.isPunctuation) ||
  a.uneven - b.uneven;

/**
 * `sample` is whole lines, with `\n` between them. The separator is absent if there is only one column, and `width` is
 * the number of cells that most lines have.
 */
export function findSeparator(sample: string, declared?: string): { separator?: string; width: number } {
  // A quoted cell's line breaks are moved out of the way, as \r, so that lines can still be counted.
  const all = sample
    .replace(QUOTED_CELL, (cell, before: string) => `${before}x${'\r'.repeat(cell.split('\n').length - 1)}`)
    .split('\n');
  const numbers = all.flatMap((line, at) => (line.trim() === '' ? [] : at));
  const lines = numbers.map((at) => all[at] ?? '');
  if (declared !== undefined) return trialOf(declared, lines);
  const possible = SEPARATORS.map((separator) => trialOf(separator, lines)).filter(isPossible);
  const mostSplit = Math.max(...possible.map(({ split }) => split));
  const [best, second] = possible.filter(({ split }) => 2 * split >= mostSplit).sort(compare);
  if (!best) return { width: 1 };

  const at = numbers[best.start] ?? 0;
  const line = [...all.slice(0, at), ''].join('\n').split(/[\r\n]/).length;
  const { separator } = best;
  if (second && compare(best, second) === 0)
    throw new TableMistake(
      `its cells could be separated by "${separator}" or by "${second.separator}". ` +
        `Put sep=${separator} or sep=${second.separator} in a line of its own at the top.`,
      line,
    );
  if (best.start > 0 && best.isPunctuation && all[at - 1]?.trim() !== '')
    throw new TableMistake(
      `this could be a header under a title, or a value with "${separator}" in a list of one column. ` +
        `At the top, put the line sep=${separator} for the first, or sep=${separator === ';' ? ',' : ';'} for the second.`,
      line,
    );
  return best;
}

/** The separator that would make a whole row of one cell, as when rows were pasted in from another file. */
export function separatorWithin(cell: string, width: number): string | undefined {
  return SEPARATORS.find((separator) => cell.split(separator).length === width && !cell.includes(`${separator} `));
}
