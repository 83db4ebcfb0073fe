import { Decimal } from 'decimal.js';

/** Decimals that round only when asked to. It is a clone, since other bundles share the library's settings. */
export const Exact = Decimal.clone({ defaults: true, precision: 1e9 });

export const timesPowerOfTen = (value: Decimal, power: number): Decimal => value.times(`1e${power}`);
