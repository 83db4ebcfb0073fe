// What can be told of an expression without running it, so that one which is bound to pass its limit never goes live.
import type { ASTNode } from '@marcbachmann/cel-js';
import { CHARACTERS_PER_UNIT, LOOPS, MOST_WORK } from './meter.js';

/** A value: the work of touching all that it holds, and for a list, its length and the smallest of its entries. */
interface Size {
  readonly weight: number;
  readonly length: number;
  readonly entry?: Size;
}

/** What only a call can tell is taken to be small, and a list to have one row. */
const UNKNOWN: Size = { weight: 0, length: 1 };

const isNode = (value: unknown): value is ASTNode => typeof value === 'object' && value !== null && 'op' in value;
const partsOf = ({ args }: ASTNode): ASTNode[] => ([args] as unknown[]).flat(2).filter(isNode);
const smallest = (sizes: readonly Size[]): Size | undefined => sizes.toSorted((a, b) => a.weight - b.weight)[0];
const total = (sizes: readonly Size[], key: 'weight' | 'length'): number =>
  sizes.reduce((sum, each) => sum + each[key], 0);

/** The names of fields that an expression reads, and its texts, which may be such names too. */
export function namesIn(node: ASTNode): string[] {
  const own = node.op === '.' || node.op === '.?' ? node.args[1] : node.op === 'value' && node.args;
  return [...(typeof own === 'string' ? [own] : []), ...partsOf(node).flatMap(namesIn)];
}

/** Whether what is written out in an expression is more work than it may do, if each of its loops runs to the end. */
export function isTooMuchWork(top: ASTNode): boolean {
  let work = 0;

  function sizeOf(node: ASTNode, variables: ReadonlyMap<string, Size>, times: number): Size {
    if (node.op === 'id') return variables.get(node.args) ?? UNKNOWN;
    if (node.op === 'value')
      return { weight: typeof node.args === 'string' ? node.args.length / CHARACTERS_PER_UNIT : 0, length: 0 };
    if (node.op === 'rcall') {
      const [name, receiver, [variable, first, second]] = node.args;
      const knowing = (size = UNKNOWN): Map<string, Size> =>
        new Map(variables).set(variable?.op === 'id' ? variable.args : '', size);
      if (name === 'bind' && first && second) return sizeOf(second, knowing(sizeOf(first, variables, times)), times);
      if (LOOPS.has(name) && first) {
        const { length, entry } = sizeOf(receiver, variables, times);
        work += times * length;
        const made = sizeOf(first, knowing(entry), times * length);
        if (second) sizeOf(second, knowing(entry), times * length);
        return name === 'map' && !second ? { weight: length * (1 + made.weight), length, entry: made } : UNKNOWN;
      }
    }
    const parts = partsOf(node).map((each) => sizeOf(each, variables, times));
    const weight = total(parts, 'weight');
    if (node.op === 'list') return { weight: weight + parts.length, length: parts.length, entry: smallest(parts) };
    if (node.op === 'map') return { weight: weight + parts.length / 2, length: parts.length / 2 };
    if (node.op === '?:') return smallest(parts.slice(1)) ?? UNKNOWN;
    const called = node.op === 'call' || node.op === 'rcall' ? node.args[0] : undefined;
    // These look at one part of a value, and all others at the whole.
    if (called === 'size' || called === 'has' || /^[.[]/.test(node.op)) return UNKNOWN;
    work += times * (weight + parts.length);
    if (called === 'dyn') return parts[0] ?? UNKNOWN;
    return node.op === '+' ? { weight, length: total(parts, 'length') } : UNKNOWN;
  }

  const { weight } = sizeOf(top, new Map(), 1);
  return !(work + weight <= MOST_WORK);
}
