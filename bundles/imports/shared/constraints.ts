import type { Facts } from './flatten.js';

type Written = Partial<Record<'pattern' | 'minimum' | 'maximum' | 'minLength' | 'maxLength', unknown>>;

const isCount = (value: unknown): value is number => Number.isSafeInteger(value) && Number(value) >= 0;
/** A parser may have rounded any other number. */
const isBound = (value: unknown): value is number =>
  typeof value === 'number' && Math.abs(value) <= Number.MAX_SAFE_INTEGER;

/** A document's constraints on a value of this type. They are only shown, since documents are often stricter than servers. */
export function shownConstraints(
  type: Facts['type'],
  { pattern, minimum, maximum, minLength, maxLength }: Written,
): Facts {
  const isNumber = /^(?:INTEGER|DECIMAL|FLOAT|DOUBLE)$/.test(type ?? '');
  const hasLength = type === 'STRING' || type === 'LIST';
  const facts = {
    ...(type === 'STRING' && typeof pattern === 'string' && /^\P{C}+$/u.test(pattern) && { pattern }),
    ...(isNumber && isBound(minimum) && { minimum }),
    ...(isNumber && isBound(maximum) && { maximum }),
    ...(hasLength && isCount(minLength) && minLength > 0 && { minLength }),
    ...(hasLength && isCount(maxLength) && { maxLength }),
  };
  return Object.keys(facts).length > 0 ? { ...facts, advisory: true } : {};
}
