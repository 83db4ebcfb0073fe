import fontoxpath from 'fontoxpath';
import { Document, type Element } from 'slimdom';
import { Fault, quote } from '../faults/fault.js';
import { CONSTRUCTORS, FUNCTIONS, type BuiltIn } from './functions.js';
import type { Arithmetic, Comparison } from './operators.js';
import { fromText, string, type Item } from './values.js';

/** One step of a path: a name, `@name`, `*` or `..`. */
export interface PathStep<R> {
  readonly name: string;
  readonly predicates: readonly Expression<R>[];
}

type Pair<R> = { readonly left: Expression<R>; readonly right: Expression<R> };

/** `R` is whatever a model's names stand for. */
export type Expression<R> =
  | { readonly kind: 'literal'; readonly items: readonly Item[] }
  | { readonly kind: 'reference'; readonly to: R }
  | { readonly kind: 'path'; readonly from: 'event' | 'focus'; readonly steps: readonly PathStep<R>[] }
  | { readonly kind: 'call'; readonly builtIn: BuiltIn; readonly args: readonly Expression<R>[] }
  | { readonly kind: 'sign'; readonly negative: boolean; readonly operand: Expression<R> }
  | ({ readonly kind: 'if'; readonly test: Expression<R> } & Pair<R>)
  | ({ readonly kind: 'and' | 'or' } & Pair<R>)
  | ({ readonly kind: 'arithmetic'; readonly operator: Arithmetic } & Pair<R>)
  | ({ readonly kind: 'comparison'; readonly operator: Comparison; readonly general: boolean } & Pair<R>);

/** Says what a path that starts in the model stands for. */
export type Resolve<R> = (steps: readonly PathStep<R>[]) => Expression<R>;

const LONGEST = 10_000;
const table = <T>(entries: Record<string, T>): ReadonlyMap<string, T> => new Map(Object.entries(entries));

// The keys are the element names of XQueryX, in which fontoxpath gives its tree.
const ARITHMETIC = table<Arithmetic>({
  addOp: '+',
  subtractOp: '-',
  multiplyOp: '*',
  divOp: 'div',
  idivOp: 'idiv',
  modOp: 'mod',
});
const VALUE_COMPARISONS = table<Comparison>({ eqOp: 'eq', neOp: 'ne', ltOp: 'lt', leOp: 'le', gtOp: 'gt', geOp: 'ge' });
const GENERAL_COMPARISONS = table<Comparison>({
  equalOp: 'eq',
  notEqualOp: 'ne',
  lessThanOp: 'lt',
  lessThanOrEqualOp: 'le',
  greaterThanOp: 'gt',
  greaterThanOrEqualOp: 'ge',
});
const EXCLUDED = table({
  flworExpr: '"for" or "let"',
  quantifiedExpr: '"some" or "every"',
  rangeSequenceExpr: '"to"',
  unionOp: 'a union',
  intersectOp: '"intersect"',
  exceptOp: '"except"',
  sequenceExpr: 'a comma sequence',
  castExpr: '"cast as" (use a constructor, such as xs:decimal())',
  castableExpr: '"castable as"',
  instanceOfExpr: '"instance of"',
  treatExpr: '"treat as"',
  stringConcatenateOp: '"||" (use concat())',
  varRef: 'a variable',
  rootExpr: 'a path that starts with "/"',
  contextItemExpr: '"." outside a predicate',
  'descendant-or-self': '"//"',
});

function exclude(name: string): never {
  throw new Fault(`${EXCLUDED.get(name) ?? `"${name}"`} is not in the XPath subset that models use.`);
}

const childOf = (node: Element, name: string): Element | undefined =>
  node.children.find((each) => each.localName === name);
const prefixOf = (node: Element): string => node.attributes.find((each) => each.localName === 'prefix')?.value ?? '';

function builtInOf(name: Element, count: number): BuiltIn {
  const [prefix, local] = [prefixOf(name), name.textContent ?? ''];
  const written = `${prefix && `${prefix}:`}${local}()`;
  if (prefix === 'wbm') throw new Fault(`${written} is one of IBM's wbm: extensions, which are not supported.`);
  if (!['', 'fn', 'xs'].includes(prefix))
    throw new Fault(`${written} is a user-defined function. Those are not supported.`);
  const found = (prefix !== 'fn' && CONSTRUCTORS.get(local)) || (prefix !== 'xs' && FUNCTIONS.get(local));
  if (!found) {
    const remedy =
      CONSTRUCTORS.has(local) || FUNCTIONS.has(local) ? `Write ${local}().` : 'docs/reference/monitor.md lists them.';
    throw new Fault(`${written} is not one of the functions that models have. ${remedy}`);
  }
  if (count < found.fewest || count > found.most) {
    const range = found.most === found.fewest ? '' : ` or ${found.most === Infinity ? 'more' : found.most}`;
    throw new Fault(`${written} takes ${found.fewest}${range} arguments, and is given ${count}.`);
  }
  return found;
}

/** With no `resolve`, the path stands in a predicate and starts at the field that is being tested. */
function pathOf<R>(node: Element, resolve?: Resolve<R>): Expression<R> {
  const steps = node.children.flatMap((step): PathStep<R>[] => {
    const [axis, test] = step.children;
    if (step.localName !== 'stepExpr' || !axis) return exclude(step.localName);
    if (axis.localName !== 'xpathAxis') {
      const inner = axis.firstElementChild?.localName ?? '';
      if (inner !== 'contextItemExpr') throw new Fault('a path may hold only names, "@", "*", ".." and predicates.');
      if (!childOf(step, 'predicates')) return [];
      return exclude(inner);
    }
    const predicates = (childOf(step, 'predicates')?.children ?? []).map((each) => translate<R>(each));
    const direction = axis.textContent ?? '';
    if (direction === 'parent' && test?.localName === 'anyKindTest' && resolve) return [{ name: '..', predicates }];
    if (direction !== 'child' && direction !== 'attribute') return exclude(direction);
    if (test?.localName === 'textTest') return [{ name: 'text()', predicates }];
    if (test?.localName !== 'nameTest' && test?.localName !== 'Wildcard') return exclude(test?.localName ?? '');
    // Namespaces are ignored, so `*:id` is `id`, and `ns:*` is `*`.
    const local = test.localName === 'Wildcard' ? test.lastElementChild : test;
    const name = local?.textContent || '*';
    return [{ name: direction === 'attribute' ? `@${name}` : name, predicates }];
  });
  return resolve ? resolve(steps) : { kind: 'path', from: 'focus', steps };
}

function translate<R>(node: Element, resolve?: Resolve<R>): Expression<R> {
  const name = node.localName;
  const operand = (index: number): Expression<R> =>
    translate(node.children[index]?.firstElementChild ?? exclude(name), resolve);
  const pair = (first = 0): Pair<R> => ({ left: operand(first), right: operand(first + 1) });
  const [arithmetic, general] = [ARITHMETIC.get(name), GENERAL_COMPARISONS.get(name)];
  const comparison = general ?? VALUE_COMPARISONS.get(name);
  if (arithmetic) return { kind: 'arithmetic', operator: arithmetic, ...pair() };
  if (comparison) return { kind: 'comparison', operator: comparison, general: general !== undefined, ...pair() };
  switch (name) {
    case 'stringConstantExpr':
      return { kind: 'literal', items: [string(node.textContent ?? '')] };
    case 'integerConstantExpr':
      return { kind: 'literal', items: [fromText(node.textContent ?? '', 'integer')] };
    case 'decimalConstantExpr':
    case 'doubleConstantExpr':
      return { kind: 'literal', items: [fromText(node.textContent ?? '', 'decimal')] };
    case 'sequenceExpr':
      if (node.children.length > 1) return exclude(name);
      return node.firstElementChild ? translate(node.firstElementChild, resolve) : { kind: 'literal', items: [] };
    case 'andOp':
    case 'orOp':
      return { kind: name === 'andOp' ? 'and' : 'or', ...pair() };
    case 'ifThenElseExpr':
      return { kind: 'if', test: operand(0), ...pair(1) };
    case 'unaryMinusOp':
    case 'unaryPlusOp':
      return { kind: 'sign', negative: name === 'unaryMinusOp', operand: operand(0) };
    case 'functionCallExpr': {
      const args = childOf(node, 'arguments')?.children ?? [];
      const builtIn = builtInOf(node.firstElementChild ?? exclude(name), args.length);
      return { kind: 'call', builtIn, args: args.map((each) => translate(each, resolve)) };
    }
    case 'contextItemExpr':
      return resolve ? exclude(name) : { kind: 'path', from: 'focus', steps: [] };
    case 'pathExpr':
      return pathOf(node, resolve);
    default:
      return exclude(name);
  }
}

function treeOf(text: string): Element {
  try {
    const options = { language: fontoxpath.evaluateXPath.XPATH_3_1_LANGUAGE, annotateAst: false };
    return fontoxpath.parseScript<Element>(text, options, new Document());
  } catch (error) {
    if (error instanceof RangeError)
      throw new Fault('the expression is nested too deeply. Split it over several metrics.');
    const offset = (error as { position?: { start?: { offset?: number } } }).position?.start?.offset ?? 0;
    const where = offset < text.length ? `at ${quote(text.slice(offset))}` : 'at its end';
    throw new Fault(`${quote(text)} is not valid XPath ${where}.`);
  }
}

/** Throws a `Fault` for anything outside the subset. */
export function parseExpression<R>(text: string, resolve: Resolve<R>): Expression<R> {
  if (text.length > LONGEST) throw new Fault(`the expression is longer than ${LONGEST} characters. Split it.`);
  const main = childOf(treeOf(text), 'mainModule');
  const body = main?.children.length === 1 ? childOf(main, 'queryBody')?.firstElementChild : undefined;
  return translate(body ?? exclude('declare'), resolve);
}

/** All that an expression names in the model. */
export function referencesOf<R>(expression: Expression<R>): R[] {
  if (expression.kind === 'reference') return [expression.to];
  if (expression.kind === 'call') return expression.args.flatMap(referencesOf);
  if (expression.kind === 'sign') return referencesOf(expression.operand);
  if (!('left' in expression)) return [];
  const { left, right } = expression;
  return [...(expression.kind === 'if' ? [expression.test] : []), left, right].flatMap(referencesOf);
}
