const NUMBER = String.raw`(\d+(?:\.\d+)?)`;
const parts = (letters: string): string => [...letters].map((letter) => `(?:${NUMBER}${letter})?`).join('');
const DURATION = new RegExp(`^(-?)P(?=.*\\d)${parts('YMD')}(?:T${parts('HMS')})?$`);
/** A year and a month have no fixed length. Their averages serve only for sorting. */
const UNITS = [
  ['year', 31_556_952],
  ['month', 2_629_746],
  ['day', 86_400],
  ['hour', 3600],
  ['minute', 60],
  ['second', 1],
] as const;

/** `P1DT2H` as "1 day 2 hours". Any other text is left as it is. */
export function durationInWords(text: string): string {
  const [, sign, ...amounts] = DURATION.exec(text) ?? [];
  if (sign === undefined) return text;
  const words = UNITS.flatMap(([unit], index) => {
    const amount = amounts[index];
    return Number(amount) > 0 ? `${amount} ${unit}${amount === '1' ? '' : 's'}` : [];
  });
  return words.length === 0 ? '0 seconds' : `${sign && 'minus '}${words.join(' ')}`;
}

/** NaN for text that is no duration. */
export function secondsIn(text: string): number {
  const [, sign, ...amounts] = DURATION.exec(text) ?? [];
  if (sign === undefined) return NaN;
  return (sign ? -1 : 1) * UNITS.reduce((sum, [, seconds], index) => sum + seconds * Number(amounts[index] ?? 0), 0);
}
