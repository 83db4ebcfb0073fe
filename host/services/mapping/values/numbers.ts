/** A number's shortest digits, without an exponent, so that 1e21 is still a valid INTEGER. */
export function plainDecimal(number: number): string {
  const text = String(number);
  const match = /^(-?)(\d)\.?(\d*)e([+-]\d+)$/.exec(text);
  if (!match) return text;
  const [, sign = '', first = '', rest = ''] = match;
  const exponent = Number(match[4]);
  if (exponent > 0) return sign + first + rest.padEnd(exponent, '0');
  return `${sign}0.${'0'.repeat(-exponent - 1)}${first}${rest}`;
}

/** A checked numeric input, such as `+007.`, as JSON spells it. No digit of its value is lost. */
export function jsonNumber(text: string): string {
  const [, sign, whole, fraction, exponent = ''] = /^(?:\+|(-))?0*(\d*)(?:\.(\d*))?(e.*)?$/i.exec(text) ?? [];
  return `${sign ?? ''}${whole || '0'}${fraction ? `.${fraction}` : ''}${exponent}`;
}
