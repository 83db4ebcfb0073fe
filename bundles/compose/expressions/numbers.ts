// CEL's own fractions are binary, and would make 0.1 + 0.2 inexact. Here every fraction is of the type `decimal`.
import type { Environment } from '@marcbachmann/cel-js';
import { Decimal } from 'decimal.js';

const LONGEST_NUMBER = 100;
const QUOTIENT_DIGITS = 34;
const NUMBER = /^[+-]?(?:\d+(?:\.\d*)?|\.\d+)(?:[eE][+-]?\d{1,3})?$/;
const Digits = Decimal.clone({ precision: 1000, minE: -2000, maxE: 2000 });

/** A class of its own, by which CEL knows the type. */
export class Exact {
  constructor(readonly value: Decimal) {
    if (!value.isFinite()) throw new RangeError('a number is divided by zero, or is too large');
  }

  /** Nothing if the text is no number, or is too long to be worked with. */
  static parse(text: string): Exact | undefined {
    return text.length <= LONGEST_NUMBER && NUMBER.test(text) ? new Exact(new Digits(text)) : undefined;
  }

  toString(): string {
    return this.value.toFixed();
  }
}

type Operand = Exact | bigint | number;
const digitsOf = (each: Operand): Decimal => (each instanceof Exact ? each.value : new Digits(String(each)));

const ARITHMETIC: Readonly<Record<string, (a: Decimal, b: Decimal) => Decimal>> = {
  '+': (a, b) => a.plus(b),
  '-': (a, b) => a.minus(b),
  '*': (a, b) => a.times(b),
  '/': (a, b) => a.dividedBy(b).toSignificantDigits(QUOTIENT_DIGITS),
};
const COMPARISONS: Readonly<Record<string, (order: number) => boolean>> = {
  '<': (order) => order < 0,
  '<=': (order) => order <= 0,
  '>': (order) => order > 0,
  '>=': (order) => order >= 0,
};

function fromText(text: string): Exact {
  const exact = Exact.parse(text.trim());
  if (!exact) throw new RangeError('decimal() is given a text that is no number');
  return exact;
}

export function addDecimals(environment: Environment): void {
  environment.registerType('decimal', { ctor: Exact, fields: {} });
  for (const [left, right] of [
    ['decimal', 'decimal'],
    ['decimal', 'int'],
    ['int', 'decimal'],
  ]) {
    for (const [sign, work] of Object.entries(ARITHMETIC))
      environment.registerOperator(
        `${left} ${sign} ${right}: decimal`,
        (a: Operand, b: Operand) => new Exact(work(digitsOf(a), digitsOf(b))),
      );
    for (const [sign, test] of Object.entries(COMPARISONS))
      environment.registerOperator(`${left} ${sign} ${right}`, (a: Operand, b: Operand) =>
        test(digitsOf(a).comparedTo(digitsOf(b))),
      );
    // The library adds the other order by itself.
    if (left === 'decimal')
      environment.registerOperator(`${left} == ${right}`, (a: Operand, b: Operand) => digitsOf(a).equals(digitsOf(b)));
  }
  environment
    .registerOperator('-decimal', ({ value }: Exact) => new Exact(value.negated()))
    .registerFunction('decimal(string): decimal', fromText)
    .registerFunction('string(decimal): string', (exact: Exact) => exact.toString())
    .registerFunction('int(decimal): int', ({ value }: Exact) => BigInt(value.truncated().toFixed()))
    .registerFunction(
      'decimal.round(int): decimal',
      ({ value }: Exact, places: bigint) => new Exact(value.toDecimalPlaces(Number(places))),
    )
    .registerFunction(
      'list.sum(): decimal',
      (all: Operand[]) => new Exact(all.reduce((sum, each) => sum.plus(digitsOf(each)), new Digits(0))),
    );
  for (const type of ['int', 'double', 'decimal'])
    environment.registerFunction(`decimal(${type}): decimal`, (each: Operand) => new Exact(digitsOf(each)));
}
