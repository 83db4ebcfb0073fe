import type { Result, SourceDocument } from './source-document.js';
import { plainDecimal } from '../values/numbers.js';
import { compiled } from './engine.js';
import { leadingParents, toPlainPath, type Namespaces, type PlainStep } from './plain-path.js';
import { parseXPath, type Expression, type Step } from './syntax.js';

/** Where a ref starts: a node, and its place among the rows of its list. */
export interface Focus {
  readonly document: SourceDocument;
  readonly node: unknown;
  readonly position: number;
  readonly size: number;
}

/** A compiled `sourceRef`. */
export type Query = (focus: Focus) => Result<unknown>;

/** A ref as it was written. */
export interface Ref {
  readonly text: string;
  readonly namespaces: Namespaces;
}

const ARITHMETIC = new Map<string, (a: number, b: number) => number>([
  ['+', (a, b) => a + b],
  ['-', (a, b) => a - b],
  ['*', (a, b) => a * b],
  ['div', (a, b) => a / b],
  ['mod', (a, b) => a % b],
]);

/** XPath's `string()`, with numbers in plain decimal. */
export function textOf(document: SourceDocument, result: Result<unknown>): string {
  if (typeof result === 'object') return result.length === 0 ? '' : document.text(result[0]);
  if (typeof result !== 'number') return String(result);
  // Fifteen digits hide the noise of binary fractions, so that 0.1 + 0.2 is 0.3.
  return plainDecimal(Number.isInteger(result) ? result : Number(result.toPrecision(15)));
}

function stepFrom(document: SourceDocument, node: unknown, step: PlainStep): readonly unknown[] {
  let found = document.named(node, step);
  for (const filter of step.filters) {
    if (typeof filter === 'number') {
      found = found[filter - 1] === undefined ? [] : [found[filter - 1]];
    } else {
      found = found.filter((each) =>
        filter.every(({ steps, value }) => follow(document, each, steps).some((end) => document.text(end) === value)),
      );
    }
  }
  return found;
}

/** The nodes that plain steps lead to. */
export function follow(document: SourceDocument, start: unknown, steps: readonly PlainStep[]): readonly unknown[] {
  let nodes: readonly unknown[] = [start];
  for (const step of steps) {
    nodes =
      nodes.length === 1 ? stepFrom(document, nodes[0], step) : nodes.flatMap((node) => stepFrom(document, node, step));
  }
  return nodes;
}

/** The node `levels` above the focus; the top for `Infinity`. */
export function above({ document, node }: Focus, levels: number): unknown {
  if (levels === Infinity) return document.top;
  for (let level = 0; level < levels && node !== undefined; level++) node = document.parent(node);
  return node;
}

/** How far above the focus is the nearest node that decides the result; `Infinity` if only the document does. */
function anchorOf(expression: Expression): number {
  if (expression.kind === 'value') return Infinity;
  if (expression.kind === 'path') {
    const { from, steps } = expression;
    return from === 'top' ? Infinity : from === 'context' ? leadingParents(steps) : anchorOf(from);
  }
  const { name, operands } = expression;
  return operands.length === 0 || name === 'lang' ? 0 : Math.min(...operands.map(anchorOf));
}

/** The operands of an expression, leaving out predicates, which have a focus of their own. */
function partsOf(expression: Expression): readonly Expression[] {
  if (expression.kind === 'path') return typeof expression.from === 'string' ? [] : [expression.from];
  return expression.kind === 'value' ? [] : expression.operands;
}

function prefixesOf(expression: Expression): string[] {
  const steps = expression.kind === 'path' ? expression.steps : [];
  return [
    ...partsOf(expression).flatMap(prefixesOf),
    ...steps.flatMap(({ prefix, predicates }) => [...(prefix ? [prefix] : []), ...predicates.flatMap(prefixesOf)]),
  ];
}

const TEXT_FUNCTIONS = new Set([
  'string',
  'concat',
  'starts-with',
  'contains',
  'substring-before',
  'substring-after',
  'string-length',
  'normalize-space',
  'translate',
]);

/** Whether a function reads its operand at `index` as text. */
const readsText = (name: string, index: number): boolean =>
  name === 'substring' ? index === 0 : TEXT_FUNCTIONS.has(name);

/** A part of an expression that is worked out here, and written into the text that the engine gets. */
interface Insert {
  readonly at: Expression;
  readonly text: (focus: Focus) => string;
}

// The bindings cannot set the context's position and size, and the engine writes 1700000000.5 with an exponent.
function insertsIn(expression: Expression, ref: Ref): Insert[] {
  const name = expression.kind === 'call' ? expression.name : '';
  if (name === 'position') return [{ at: expression, text: ({ position }) => `(${position})` }];
  if (name === 'last') return [{ at: expression, text: ({ size }) => `(${size})` }];
  return partsOf(expression).flatMap((part, index) => {
    if (part.type !== 'number' || !readsText(name, index)) return insertsIn(part, ref);
    const query = compileQuery(part, ref);
    return [{ at: part, text: (focus: Focus) => `'${textOf(focus.document, query(focus))}'` }];
  });
}

/** Hands the whole expression to the XPath engine, inside the function `wrapper` if one is given. */
export function engineQuery(expression: Expression, ref: Ref, wrapper = ''): Query {
  const prefixes = [...new Set(prefixesOf(expression))].filter((prefix) => prefix !== 'xml');
  const inserts = insertsIn(expression, ref);
  const textAt = (focus?: Focus): string => {
    let [text, at] = ['', expression.start];
    for (const insert of inserts) {
      text += ref.text.slice(at, insert.at.start) + (focus ? insert.text(focus) : '(1)');
      at = insert.at.end;
    }
    return `${wrapper}(${text}${ref.text.slice(at, expression.end)})`;
  };
  const fixed = { text: textAt(), prefixes, namespaces: ref.namespaces };
  compiled(fixed.text);
  return (focus) =>
    focus.document.evaluate(focus.node, inserts.length === 0 ? fixed : { ...fixed, text: textAt(focus) });
}

/** Each of 40,000 rows may read `../currency`. Searching its siblings each time would take quadratic time. */
function sharedByRows(query: Query, expression: Expression): Query {
  const levels = anchorOf(expression);
  if (levels === 0 || expression.kind === 'value') return query;
  const latest = new WeakMap<SourceDocument, { anchor: unknown; result: Result<unknown> }>();
  return (focus) => {
    if (focus.node === focus.document.top) return query(focus);
    const anchor = above(focus, levels);
    let known = latest.get(focus.document);
    if (known === undefined || known.anchor !== anchor)
      latest.set(focus.document, (known = { anchor, result: query(focus) }));
    return known.result;
  };
}

/** The slash before the first step that may reach one node from several, as the second `//` of `//a//b` may. */
function mergingSlash(expression: Expression): number | undefined {
  const steps = expression.kind === 'path' ? expression.steps : [];
  const several = steps.findIndex(({ axis }) => axis !== 'self' && axis !== 'parent');
  const merges = ({ axis, slash }: Step): boolean =>
    slash !== undefined && !['child', 'attribute', 'self'].includes(axis);
  return several < 0 ? undefined : steps.slice(several + 1).find(merges)?.slash;
}

/** The engine merges node sets in quadratic time. So it is given the parts, and their results are merged here. */
function mergingQuery(expression: Expression, ref: Ref): Query {
  const nodes = (query: Query, focus: Focus): readonly unknown[] => query(focus) as readonly unknown[];
  const part = (text: string): Query => mergingQuery(parseXPath(text), { ...ref, text });
  const slash = mergingSlash(expression);
  // Namespace nodes are kept as text, and so have no place in the order.
  if (/namespace\s*::/.test(ref.text)) return engineQuery(expression, ref);
  if (expression.kind === 'operator' && expression.name === '|') {
    const operands = expression.operands.map((operand) => mergingQuery(operand, ref));
    return (focus) => {
      const sets = operands.map((operand) => nodes(operand, focus)).filter((set) => set.length > 0);
      return sets.length < 2 ? (sets[0] ?? []) : focus.document.inOrder(sets.flat());
    };
  }
  if (slash === undefined) return engineQuery(expression, ref);
  const [head, tail] = [
    part(ref.text.slice(expression.start, slash)),
    part(`.${ref.text.slice(slash, expression.end)}`),
  ];
  return (focus) => {
    const starts = nodes(head, focus);
    const found = new Set<unknown>();
    for (const node of starts) for (const each of nodes(tail, { ...focus, node })) found.add(each);
    return starts.length < 2 ? [...found] : focus.document.inOrder(found);
  };
}

function numberQuery(expression: Expression, ref: Ref): (focus: Focus) => number {
  const query =
    expression.type === 'number'
      ? compileQuery(expression, ref)
      : sharedByRows(engineQuery(expression, ref, 'number'), expression);
  return query as (focus: Focus) => number;
}

/** Whether a part of the expression is the same for many rows. */
function looksOutward(expression: Expression): boolean {
  return expression.kind === 'path' ? anchorOf(expression) > 0 : partsOf(expression).some(looksOutward);
}

function directQuery(expression: Expression, ref: Ref): Query | undefined {
  if (expression.kind === 'value') return () => expression.value;
  if (expression.kind === 'path') {
    const path = toPlainPath(expression, ref.namespaces);
    if (path === undefined) return undefined;
    return (focus) => {
      const start = above(focus, path.up);
      return start === undefined ? [] : follow(focus.document, start, path.steps);
    };
  }
  const { name, operands } = expression;
  const [first, second] = operands;
  if (name === 'position') return ({ position }) => position;
  if (name === 'concat' || (name === 'string' && first)) {
    const parts = operands.map((operand) => compileQuery(operand, ref));
    return (focus) => parts.reduce((text, part) => text + textOf(focus.document, part(focus)), '');
  }
  if (name === 'count' && first) {
    const counted = compileQuery(first, ref);
    return (focus) => (counted(focus) as readonly unknown[]).length;
  }
  const calculate = ARITHMETIC.get(name);
  if (calculate && first && second && looksOutward(expression)) {
    const [left, right] = [numberQuery(first, ref), numberQuery(second, ref)];
    return (focus) => calculate(left(focus), right(focus));
  }
  return undefined;
}

/** Plain paths are followed directly, which is several times faster. All else goes to the XPath engine. */
export function compileQuery(expression: Expression, ref: Ref): Query {
  return sharedByRows(directQuery(expression, ref) ?? mergingQuery(expression, ref), expression);
}
