const STYLES = { bold: 1, dim: 2, red: 31, green: 32, yellow: 33 } as const;
const STATE_STYLES: Readonly<Record<string, keyof typeof STYLES>> = {
  active: 'green',
  available: 'green',
  satisfied: 'green',
  waiting: 'yellow',
  disabled: 'dim',
};

export function paint(style: keyof typeof STYLES, text: string): string {
  const coloured = process.stdout.isTTY && !process.env.NO_COLOR && process.env.TERM !== 'dumb';
  return coloured ? `\x1b[${STYLES[style]}m${text}\x1b[0m` : text;
}

export const paintState = (state: string): string => paint(STATE_STYLES[state.trim()] ?? 'red', state);

/** Text from bundles and services, with nothing left in it that could steer a terminal. */
export const printable = (text: string): string => text.replace(/[^\P{Cc}\n\t]/gu, '');

const WIDE =
  /[\p{Script=Han}\p{Script=Hiragana}\p{Script=Katakana}\p{Script=Hangul}\p{Emoji_Presentation}\u3000-\u303f\u30fc\uff01-\uff60]/u;

/** The columns that a text takes in a terminal. */
function widthOf(text: string): number {
  if (/^[ -~]*$/.test(text)) return text.length;
  return [...new Intl.Segmenter().segment(text)].reduce(
    (width, { segment }) => width + (WIDE.test(segment) ? 2 : 1),
    0,
  );
}

/** Aligned lines. The column headed STATE or STATUS is coloured. */
export function table(headings: readonly string[], rows: readonly (readonly string[])[]): string {
  const lines = [headings, ...rows].map((row) => row.map((cell) => printable(cell).replace(/\s+/g, ' ')));
  const widths = headings.map((_, column) =>
    lines.reduce((width, row) => Math.max(width, widthOf(row[column] ?? '')), 0),
  );
  const layOut = (row: readonly string[], index: number): string => {
    const cells = row.map((cell, column) => {
      const painted = index > 0 && /^STAT(E|US)$/.test(headings[column] ?? '') ? paintState(cell) : cell;
      return painted + ' '.repeat((widths[column] ?? 0) - widthOf(cell));
    });
    const line = cells.join('  ').trimEnd();
    return index === 0 ? paint('bold', line) : line;
  };
  return lines.map(layOut).join('\n');
}

export const indent = (text: string, prefix = '  '): string => text.replace(/^/gm, prefix);

export function printJson(value: unknown): void {
  // JSON.stringify leaves these control characters as they are, and some terminals obey them.
  const escape = (character: string): string => `\\u00${character.charCodeAt(0).toString(16)}`;
  console.log(JSON.stringify(value, null, 2)?.replace(/[\x7f-\x9f]/g, escape));
}
