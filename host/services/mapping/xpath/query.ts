import type { Result, SourceDocument } from './source-document.js';
import { compiled } from './engine.js';
import { EngineText } from './engine-text.js';
import { above, follow, textOf, type Focus, type Query, type Ref } from './focus.js';
import { leadingParents, toPlainPath } from './plain-path.js';
import { dependsOnRowAlone, parseXPath, partsOf, usesCurrent, type Expression, type Step } from './syntax.js';

const ARITHMETIC = new Map<string, (a: number, b: number) => number>([
  ['+', (a, b) => a + b],
  ['-', (a, b) => a - b],
  ['*', (a, b) => a * b],
  ['div', (a, b) => a / b],
  ['mod', (a, b) => a % b],
]);

/** XPath 2.0's functions, which the engine lacks. */
const TEXT_OPERATIONS = new Map<string, (text?: string, other?: string) => string | boolean>([
  ['upper-case', (text = '') => text.toUpperCase()],
  ['lower-case', (text = '') => text.toLowerCase()],
  ['ends-with', (text = '', end = '') => text.endsWith(end)],
]);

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

function prefixesOf(expression: Expression): string[] {
  const steps = expression.kind === 'path' ? expression.steps : [];
  return [
    ...partsOf(expression).flatMap(prefixesOf),
    ...steps.flatMap(({ prefix, predicates }) => [...(prefix ? [prefix] : []), ...predicates.flatMap(prefixesOf)]),
  ];
}

/** Hands the whole expression to the XPath engine, inside the function `wrapper` if one is given. */
export function engineQuery(expression: Expression, ref: Ref, wrapper = ''): Query {
  const prefixes = [...new Set(prefixesOf(expression))].filter((prefix) => prefix !== 'xml');
  const written = new EngineText(ref, (part) => compileQuery(part, ref)).of(expression);
  const textAt = (focus?: Focus): string => `${wrapper}(${typeof written === 'string' ? written : written(focus)})`;
  const fixed = { text: textAt(), prefixes, namespaces: ref.namespaces };
  compiled(fixed.text);
  return (focus) =>
    focus.document.evaluate(focus.node, typeof written === 'string' ? fixed : { ...fixed, text: textAt(focus) });
}

/** Each of 40,000 rows may read `../currency`. Searching its siblings each time would take quadratic time. */
function sharedByRows(query: Query, expression: Expression): Query {
  const levels = usesCurrent(expression) ? 0 : anchorOf(expression);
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

const movedTo = (node: unknown, focus: Focus): Focus => ({ ...focus, node, current: focus.current ?? focus.node });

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
    for (const node of starts) for (const each of nodes(tail, movedTo(node, focus))) found.add(each);
    return starts.length < 2 ? [...found] : focus.document.inOrder(found);
  };
}

/**
 * `//item[@id = current()/@ref]/name` would search the whole answer for each row. The candidates are the same for
 * all rows, so they are indexed once by the value that the predicate compares.
 */
function lookUpQuery(expression: Expression, ref: Ref): Query | undefined {
  if (expression.kind !== 'path' || typeof expression.from !== 'string') return undefined;
  const at = expression.steps.findIndex(({ predicates }) => predicates.some(usesCurrent));
  const [test, another] = expression.steps[at]?.predicates ?? [];
  if (test?.kind !== 'operator' || test.name !== '=' || another) return undefined;
  const wanted = test.operands.find(
    (operand) => dependsOnRowAlone(operand) && ['string', 'nodes'].includes(operand.type),
  );
  const compared = test.operands.find((operand) => operand !== wanted);
  const keyPath = compared && toPlainPath(compared, ref.namespaces);
  if (!wanted || keyPath?.up !== 0) return undefined;

  const part = (text: string): Query => compileQuery(parseXPath(text), { ...ref, text });
  const candidates = part(ref.text.slice(expression.start, ref.text.lastIndexOf('[', test.start - 1)));
  const rest = part(`.${ref.text.slice(expression.steps[at + 1]?.slash ?? expression.end, expression.end)}`);
  const keysWanted = compileQuery(wanted, ref);
  const indexes = new WeakMap<readonly unknown[], Map<string, number[]>>();
  return (focus) => {
    const { document } = focus;
    const all = candidates(focus) as readonly unknown[];
    let index = indexes.get(all);
    if (!index) {
      indexes.set(all, (index = new Map<string, number[]>()));
      for (const [place, node] of all.entries()) {
        for (const key of follow(document, node, keyPath.steps).map((end) => document.text(end))) {
          if (!index.get(key)?.push(place)) index.set(key, [place]);
        }
      }
    }
    const result = keysWanted({ ...focus, node: focus.current ?? focus.node });
    const keys = typeof result === 'object' ? result.map((node) => document.text(node)) : [String(result)];
    const places = keys.flatMap((key) => index.get(key) ?? []).sort((a, b) => a - b);
    return [...new Set(places.flatMap((place) => rest(movedTo(all[place], focus)) as readonly unknown[]))];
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

/** `current()/a/b` is a plain path too. */
function fromCurrentQuery(expression: Extract<Expression, { kind: 'path' }>, ref: Ref): Query | undefined {
  const { from } = expression;
  const startsThere = typeof from !== 'string' && from.kind === 'call' && from.name === 'current';
  const path = startsThere ? toPlainPath({ ...expression, from: 'context' }, ref.namespaces) : undefined;
  return path?.up === 0 ? ({ document, node, current = node }) => follow(document, current, path.steps) : undefined;
}

function directQuery(expression: Expression, ref: Ref): Query | undefined {
  if (expression.kind === 'value') return () => expression.value;
  if (expression.kind === 'path') {
    const path = toPlainPath(expression, ref.namespaces);
    if (path === undefined) return fromCurrentQuery(expression, ref) ?? lookUpQuery(expression, ref);
    return (focus) => {
      const start = above(focus, path.up);
      return start === undefined ? [] : follow(focus.document, start, path.steps);
    };
  }
  const { name, operands } = expression;
  const [first, second] = operands;
  if (name === 'position') return ({ position }) => position;
  if (name === 'current') return ({ node, current = node }) => [current];
  const onTexts = TEXT_OPERATIONS.get(name);
  if (onTexts) {
    const parts = operands.map((operand) => compileQuery(operand, ref));
    return (focus) => onTexts(...parts.map((part) => textOf(focus.document, part(focus))));
  }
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
