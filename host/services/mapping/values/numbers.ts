/** Past this, no program's numbers reach. */
const LARGEST_EXPONENT = 400;

/** A JSON number's digits without its exponent, unless that is too large to write out. */
export function withoutExponent(text: string): string {
  const match = /^(-?)(\d+)(?:\.(\d+))?e([+-]?\d+)$/i.exec(text);
  if (!match || Math.abs(Number(match[4])) > LARGEST_EXPONENT) return text;
  const [, sign = '', whole = '', fraction = ''] = match;
  const [digits, point] = [whole + fraction, whole.length + Number(match[4])];
  if (point <= 0) return `${sign}0.${'0'.repeat(-point)}${digits}`;
  const start = digits
    .slice(0, point)
    .padEnd(point, '0')
    .replace(/^0+(?=\d)/, '');
  return sign + start + (point < digits.length ? `.${digits.slice(point)}` : '');
}

/** A number's shortest digits, without an exponent, so that 1e21 is still a valid INTEGER. */
export const plainDecimal = (number: number): string => withoutExponent(String(number));

/** A checked numeric input, such as `+007.`, as JSON spells it. No digit of its value is lost. */
export function jsonNumber(text: string): string {
  const [, sign, whole, fraction, exponent = ''] = /^(?:\+|(-))?0*([1-9]\d*)?(?:\.(\d*))?(e.*)?$/i.exec(text) ?? [];
  return `${sign ?? ''}${whole || '0'}${fraction ? `.${fraction}` : ''}${exponent}`;
}
