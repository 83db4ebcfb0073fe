import { XML_NAMESPACE } from './names.js';
import type { Expression, Step } from './syntax.js';

export type Namespaces = Readonly<Record<string, string>>;

/** `[path='value']`. */
export interface Condition {
  readonly steps: readonly PlainStep[];
  readonly value: string;
}

/** A step to children or to an attribute. */
export interface PlainStep {
  readonly attribute: boolean;
  readonly prefix?: string;
  /** What the description binds the prefix to, if it does. */
  readonly namespace?: string;
  /** A name, or `*`. */
  readonly name: string;
  /** Each is a position, or conditions joined by `and`. */
  readonly filters: readonly (number | readonly Condition[])[];
}

const XSI = 'http://www.w3.org/2001/XMLSchema-instance';
export const XSI_NIL: PlainStep = { attribute: true, prefix: 'xsi', namespace: XSI, name: 'nil', filters: [] };

/** A path simple enough to follow without the XPath engine, and to create in a target. */
export interface PlainPath {
  /** The number of leading `..` steps; `Infinity` for a path from the top. */
  readonly up: number;
  readonly steps: readonly PlainStep[];
}

export function namespaceOf(prefix: string, namespaces: Namespaces): string | undefined {
  if (prefix === 'xml') return XML_NAMESPACE;
  return Object.hasOwn(namespaces, prefix) ? namespaces[prefix] : undefined;
}

const isBare = (step: Step | undefined, axis: string): boolean =>
  step?.axis === axis && step.name === 'node()' && step.predicates.length === 0;

/** The number of `..` steps that a path starts with. */
export function leadingParents(steps: readonly Step[]): number {
  let count = 0;
  while (isBare(steps[count], 'parent')) count++;
  return count;
}

function toConditions(expression: Expression, namespaces: Namespaces): Condition[] | undefined {
  if (expression.kind !== 'operator') return undefined;
  const [left, right] = expression.operands as [Expression, Expression];
  if (expression.name === 'and') {
    const [first, second] = [toConditions(left, namespaces), toConditions(right, namespaces)];
    return first && second && [...first, ...second];
  }
  if (expression.name !== '=') return undefined;
  const [subject, literal] = left.kind === 'value' ? [right, left] : [left, right];
  const path = toPlainPath(subject, namespaces);
  if (path?.up !== 0 || literal.kind !== 'value' || typeof literal.value !== 'string') return undefined;
  return [{ steps: path.steps, value: literal.value }];
}

/** The longest run of plain steps at the start of `steps`. */
export function leadingPlainSteps(steps: readonly Step[], namespaces: Namespaces): PlainStep[] {
  const plain: PlainStep[] = [];
  for (const { axis, prefix, name, predicates } of steps) {
    if ((axis !== 'child' && axis !== 'attribute') || name.endsWith(')')) break;
    const filters = predicates.map((predicate) =>
      predicate.kind === 'value' && typeof predicate.value === 'number'
        ? predicate.value
        : toConditions(predicate, namespaces),
    );
    if (!filters.every((filter) => filter !== undefined)) break;
    const namespace = prefix === undefined ? undefined : namespaceOf(prefix, namespaces);
    plain.push({ attribute: axis === 'attribute', prefix, namespace, name, filters });
  }
  return plain;
}

/** The expression as a plain path, if it is one. */
export function toPlainPath(expression: Expression, namespaces: Namespaces): PlainPath | undefined {
  if (expression.kind !== 'path' || typeof expression.from !== 'string') return undefined;
  const moves = expression.steps.filter((step) => !isBare(step, 'self'));
  const up = expression.from === 'top' ? 0 : leadingParents(moves);
  const steps = leadingPlainSteps(moves.slice(up), namespaces);
  return up + steps.length === moves.length ? { up: expression.from === 'top' ? Infinity : up, steps } : undefined;
}
