import type { Json, JsonObject } from '../values/json.js';
import { MappingError } from '../values/mapping-error.js';
import { toPlainPath, type Condition, type Namespaces, type PlainPath, type PlainStep } from '../xpath/plain-path.js';
import { parseXPath, type Expression } from '../xpath/syntax.js';

/** A spot in a document that is being written. */
export interface TargetNode {
  /** The node that `path` leads to. What is missing on the way is created. */
  at(path: PlainPath): TargetNode;
  /** `literal` is the same value as a JSON number or boolean, for an input that is declared as one. */
  write(text: string, literal?: string): void;
  /** Puts a whole JSON value, or `null`, at `path`. XML takes `null` as `xsi:nil`, and any other value as its text. */
  put(path: PlainPath, value: Json): void;
  /** Puts XML text at `path`: either the element that the path names, any number of times, or that element's content. */
  putMarkup?(path: PlainPath, text: string, onlyElements: boolean): void;
  /** In XML: writes what is not there yet, and counts only if its parent is written by other means. */
  fill?(path: PlainPath, text: string): void;
  /** In JSON: adds members to the object at `path`. */
  merge?(path: PlainPath, members: JsonObject): void;
  /** Makes this node an empty object, if JSON has nothing there yet. */
  openRow?(): void;
  /** Whether the template has a row at `path` that no list has replaced. It creates nothing. */
  holdsPattern(path: PlainPath): boolean;
  /** Makes the last step of `path` stand `count` times. */
  repeat(path: PlainPath, count: number): TargetNode[];
}

/** A document that mappings write into. */
export interface TargetDocument {
  readonly top: TargetNode;
  toString(): string;
}

/** The path `.`. */
export const HERE: PlainPath = { up: 0, steps: [] };

/** The path that leads through `outer` and then `inner`. */
export function joinPaths(outer: PlainPath | undefined, inner: PlainPath = HERE): PlainPath {
  return !outer || inner.up > 0 ? inner : { up: outer.up, steps: [...outer.steps, ...inner.steps] };
}

const MAX_POSITION = 1000;
const MAX_STEPS = 64;
const NOT_SIMPLE =
  "a target takes only child steps, a last @attribute, positions, and predicates such as [@a='x' and b='y'].";

/** The key that `*[@key='post code']` names in a JSON target. */
export function keyOf({ name, filters: [first] }: PlainStep): string | undefined {
  const [condition, another] = typeof first === 'object' ? first : [];
  const [step] = condition?.steps ?? [];
  return name === '*' && !another && step?.attribute && step.name === 'key' ? condition?.value : undefined;
}

function checkSteps(steps: readonly PlainStep[], type: 'xml' | 'json'): void {
  if (steps.length > MAX_STEPS) throw new MappingError(`it has more than ${MAX_STEPS} steps.`);
  for (const [index, step] of steps.entries()) {
    const { attribute, prefix, name, filters } = step;
    if (name === '*' && (type === 'xml' || keyOf(step) === undefined))
      throw new MappingError('"*" names nothing to create.');
    if (attribute && (index < steps.length - 1 || filters.length > 0)) throw new MappingError(NOT_SIMPLE);
    if (attribute && type === 'xml' && (prefix ?? name) === 'xmlns') {
      throw new MappingError('a namespace is not a value.', 'Declare it on the mapping, or in the template.');
    }
    for (const [filterIndex, filter] of filters.entries()) {
      if (typeof filter !== 'number') for (const condition of filter) checkSteps(condition.steps, type);
      else if (filterIndex < filters.length - 1)
        throw new MappingError("a position must be its step's last predicate.");
      else if (!Number.isInteger(filter) || filter < 1 || filter > MAX_POSITION) {
        throw new MappingError(`a position must be a whole number from 1 to ${MAX_POSITION}.`);
      }
    }
  }
}

/** In a target, `[@n=1]` can only mean the text "1". */
function withQuotedNumbers(expression: Expression, ref: string): Expression {
  if (expression.kind === 'path') {
    const steps = expression.steps.map((step) => ({
      ...step,
      predicates: step.predicates.map((predicate) => withQuotedNumbers(predicate, ref)),
    }));
    return { ...expression, steps };
  }
  if (expression.kind !== 'operator') return expression;
  const operands = expression.operands.map((operand) =>
    operand.kind === 'value' && operand.type === 'number'
      ? { ...operand, value: ref.slice(operand.start, operand.end) }
      : withQuotedNumbers(operand, ref),
  );
  return { ...expression, operands };
}

/** Compiles a `targetRef`. Throws a `MappingError` if it does not say what to create. */
export function parseTargetPath(ref: string, namespaces: Namespaces, type: 'xml' | 'json'): PlainPath {
  // An element's text() is where a value goes anyway.
  const text = ref.replace(/(^|\/)text\(\)$/, '$1.');
  const path = toPlainPath(withQuotedNumbers(parseXPath(text), text), namespaces);
  if (path === undefined || (path.up > 0 && path.up < Infinity)) throw new MappingError(NOT_SIMPLE);
  checkSteps(path.steps, type);
  return path;
}

/** A step's conditions, and its position if it has one. */
export function filtersOf({ filters }: PlainStep): { conditions: Condition[]; position?: number } {
  return {
    conditions: filters.flatMap((filter) => (typeof filter === 'number' ? [] : filter)),
    position: filters.find((filter) => typeof filter === 'number'),
  };
}
