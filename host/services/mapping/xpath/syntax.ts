// The engine finds an unknown function or a wrong argument only when it runs, and prints its complaints. So refs are
// parsed here first, which also shows which of them are plain enough to need no engine.
import { didYouMean } from '../../../reporting/suggest.js';
import { MappingError } from '../values/mapping-error.js';
import { NAME } from './names.js';

type ValueType = 'nodes' | 'string' | 'number' | 'boolean';

export interface Step {
  readonly axis: string;
  readonly prefix?: string;
  /** A name, `*`, or a node test such as `text()`. */
  readonly name: string;
  readonly predicates: readonly Expression[];
  /** Where the slash before it stands in the ref. */
  readonly slash?: number;
}

type Form =
  | { readonly kind: 'value'; readonly value: string | number }
  | { readonly kind: 'call' | 'operator'; readonly name: string; readonly operands: readonly Expression[] }
  | { readonly kind: 'path'; readonly from: 'top' | 'context' | Expression; readonly steps: readonly Step[] };

/** An XPath 1.0 expression, and where it stands in the ref. */
export type Expression = Form & { readonly type: ValueType; readonly start: number; readonly end: number };

/** Result, fewest and most arguments, and whether they must be nodes. */
const FUNCTIONS = new Map<string, readonly [ValueType, number, number, 'nodes'?]>([
  ['last', ['number', 0, 0]],
  ['position', ['number', 0, 0]],
  ['count', ['number', 1, 1, 'nodes']],
  ['id', ['nodes', 1, 1]],
  ['local-name', ['string', 0, 1, 'nodes']],
  ['namespace-uri', ['string', 0, 1, 'nodes']],
  ['name', ['string', 0, 1, 'nodes']],
  ['string', ['string', 0, 1]],
  ['concat', ['string', 2, Infinity]],
  ['starts-with', ['boolean', 2, 2]],
  ['contains', ['boolean', 2, 2]],
  ['substring-before', ['string', 2, 2]],
  ['substring-after', ['string', 2, 2]],
  ['substring', ['string', 2, 3]],
  ['string-length', ['number', 0, 1]],
  ['normalize-space', ['string', 0, 1]],
  ['translate', ['string', 3, 3]],
  ['boolean', ['boolean', 1, 1]],
  ['not', ['boolean', 1, 1]],
  ['true', ['boolean', 0, 0]],
  ['false', ['boolean', 0, 0]],
  ['lang', ['boolean', 1, 1]],
  ['number', ['number', 0, 1]],
  ['sum', ['number', 1, 1, 'nodes']],
  ['floor', ['number', 1, 1]],
  ['ceiling', ['number', 1, 1]],
  ['round', ['number', 1, 1]],
  // From XSLT and XPath 2.0.
  ['current', ['nodes', 0, 0]],
  ['upper-case', ['string', 1, 1]],
  ['lower-case', ['string', 1, 1]],
  ['ends-with', ['boolean', 2, 2]],
]);
const AXES = `ancestor ancestor-or-self attribute child descendant descendant-or-self following following-sibling
  namespace parent preceding preceding-sibling self`.split(/\s+/);
const NODE_TESTS = ['node', 'text', 'comment', 'processing-instruction'];
/** From the loosest binding to the tightest. */
const OPERATORS = [['or'], ['and'], ['=', '!='], ['<', '<=', '>', '>='], ['+', '-'], ['*', 'div', 'mod']];
const FIRST_ARITHMETIC_LEVEL = 4;
const ANY_DEPTH: Step = { axis: 'descendant-or-self', name: 'node()', predicates: [] };

const MAX_TOKENS = 2000;
const MAX_DEPTH = 32;
const TOKEN = new RegExp(
  String.raw`(\d+\.?\d*|\.\d+)|("[^"]*"|'[^']*')|(${NAME}(?::(?:${NAME}|\*))?)|\.\.|::|//|[!<>]=|[^ \t\r\n]`,
  'gu',
);

interface Token {
  readonly kind: 'number' | 'literal' | 'name' | 'sign' | 'end';
  readonly text: string;
  readonly start: number;
}

class Parser {
  private readonly tokens: Token[] = [];
  private at = 0;
  private depth = 0;

  constructor(private readonly ref: string) {
    for (const match of ref.matchAll(TOKEN)) {
      const kind = match[1] ? 'number' : match[2] ? 'literal' : match[3] ? 'name' : 'sign';
      if (this.tokens.push({ kind, text: match[0], start: match.index }) > MAX_TOKENS) {
        throw new MappingError(`it has more than ${MAX_TOKENS} parts.`, 'Split it over several mappings.');
      }
    }
  }

  whole(): Expression {
    const expression = this.expression();
    return this.peek().kind === 'end' ? expression : this.unexpected('an operator or the end');
  }

  private peek(ahead = 0): Token {
    return this.tokens[this.at + ahead] ?? { kind: 'end', text: '', start: this.ref.length };
  }

  private take(...texts: string[]): string | undefined {
    return texts.includes(this.peek().text) ? this.tokens[this.at++]?.text : undefined;
  }

  private expect(text: string): void {
    if (!this.take(text)) this.unexpected(`"${text}"`);
  }

  private unexpected(wanted: string): never {
    const { kind, text, start } = this.peek();
    if (text === '$') throw new MappingError('a ref has no variables.', 'Remove the "$".');
    if (text === '"' || text === "'") throw new MappingError(`the quote at character ${start + 1} is never closed.`);
    const found = kind === 'end' ? 'it ends' : `"${text}" stands at character ${start + 1},`;
    throw new MappingError(`${found} where ${wanted} should come.`);
  }

  private made(start: number, type: ValueType, form: Form): Expression {
    const last = this.peek(-1);
    return { ...form, type, start, end: last.start + last.text.length };
  }

  private nodes(expression: Expression, user: string): Expression {
    if (expression.type === 'nodes') return expression;
    throw new MappingError(`${user} needs a path, but is given a ${expression.type}.`);
  }

  private expression(): Expression {
    if (++this.depth > MAX_DEPTH) throw new MappingError(`it is nested more than ${MAX_DEPTH} deep.`, 'Simplify it.');
    const expression = this.binary(0);
    this.depth--;
    return expression;
  }

  private binary(level: number): Expression {
    const operators = OPERATORS[level];
    if (operators === undefined) return this.unary();
    const { start } = this.peek();
    let left = this.binary(level + 1);
    for (let name; (name = this.take(...operators));) {
      const operands = [left, this.binary(level + 1)];
      left = this.made(start, level < FIRST_ARITHMETIC_LEVEL ? 'boolean' : 'number', {
        kind: 'operator',
        name,
        operands,
      });
    }
    return left;
  }

  private unary(): Expression {
    const { start } = this.peek();
    if (this.take('-'))
      return this.made(start, 'number', { kind: 'operator', name: 'negate', operands: [this.unary()] });
    let left = this.path();
    while (this.take('|')) {
      const operands = [this.nodes(left, '"|"'), this.nodes(this.path(), '"|"')];
      left = this.made(start, 'nodes', { kind: 'operator', name: '|', operands });
    }
    return left;
  }

  private path(): Expression {
    const { start } = this.peek();
    const primary = this.primary();
    const steps: Step[] = [];
    let from: 'top' | 'context' | Expression = 'top';
    if (primary) {
      if (!['[', '/', '//'].includes(this.peek().text)) return primary;
      from = this.nodes(primary, `"${this.peek().text}"`);
      steps.push({ axis: 'self', name: 'node()', predicates: this.predicates() });
    } else if (this.peek().text === '/' && !startsStep(this.peek(1))) {
      this.at++;
      return this.made(start, 'nodes', { kind: 'path', from, steps });
    } else if (!this.peek().text.startsWith('/')) {
      from = 'context';
      steps.push(this.step());
    }
    while (['/', '//'].includes(this.peek().text)) {
      const slash = this.peek().start;
      if (this.take('/', '//') === '//') steps.push({ ...ANY_DEPTH, slash }, this.step());
      else steps.push({ ...this.step(), slash });
    }
    return this.made(start, 'nodes', { kind: 'path', from, steps });
  }

  private primary(): Expression | undefined {
    const { kind, text, start } = this.peek();
    if (kind === 'number' || kind === 'literal') {
      this.at++;
      const value = kind === 'number' ? Number(text) : text.slice(1, -1);
      return this.made(start, kind === 'number' ? 'number' : 'string', { kind: 'value', value });
    }
    if (this.take('(')) {
      const inner = this.expression();
      this.expect(')');
      return inner;
    }
    return kind === 'name' && this.peek(1).text === '(' && !NODE_TESTS.includes(text) ? this.call() : undefined;
  }

  private call(): Expression {
    const { text: name, start } = this.peek();
    const signature = FUNCTIONS.get(name);
    if (signature === undefined) {
      throw new MappingError(`XPath 1.0 has no function "${name}".`, didYouMean(name, FUNCTIONS.keys()).trim());
    }
    this.at += 2;
    const operands = this.peek().text === ')' ? [] : [this.expression()];
    while (this.take(',')) operands.push(this.expression());
    this.expect(')');
    const [type, fewest, most, wants] = signature;
    if (operands.length < fewest || operands.length > most) {
      const count = fewest === most ? fewest : `${fewest} or ${most === Infinity ? 'more' : most}`;
      throw new MappingError(
        `${name}() takes ${count} argument${most === 1 ? '' : 's'}, but is given ${operands.length}.`,
      );
    }
    if (wants) for (const operand of operands) this.nodes(operand, `${name}()`);
    return this.made(start, type, { kind: 'call', name, operands });
  }

  private step(): Step {
    const dots = this.take('.', '..');
    if (dots) return { axis: dots === '.' ? 'self' : 'parent', name: 'node()', predicates: [] };
    let axis = this.take('@') ? 'attribute' : 'child';
    if (axis === 'child' && this.peek(1).text === '::') {
      axis = this.peek().text;
      if (!AXES.includes(axis)) throw new MappingError(`XPath has no axis "${axis}".`, didYouMean(axis, AXES).trim());
      this.at += 2;
    }
    const { kind, text } = this.peek();
    if (kind !== 'name' && text !== '*') this.unexpected('a name');
    this.at++;
    if (NODE_TESTS.includes(text) && this.take('(')) {
      if (text === 'processing-instruction' && this.peek().kind === 'literal') this.at++;
      this.expect(')');
      return { axis, name: `${text}()`, predicates: this.predicates() };
    }
    const colon = text.indexOf(':');
    const prefix = colon < 0 ? undefined : text.slice(0, colon);
    return { axis, prefix, name: text.slice(colon + 1), predicates: this.predicates() };
  }

  private predicates(): Expression[] {
    const predicates: Expression[] = [];
    while (this.take('[')) {
      predicates.push(this.expression());
      this.expect(']');
    }
    return predicates;
  }
}

function startsStep({ kind, text }: Token): boolean {
  return kind === 'name' || ['*', '@', '.', '..'].includes(text);
}

/** Parses and type-checks XPath 1.0. Throws a `MappingError` that says what is wrong where. */
export function parseXPath(ref: string): Expression {
  return new Parser(ref).whole();
}

/** The operands of an expression, leaving out predicates, which have a focus of their own. */
export function partsOf(expression: Expression): readonly Expression[] {
  if (expression.kind === 'path') return typeof expression.from === 'string' ? [] : [expression.from];
  return expression.kind === 'value' ? [] : expression.operands;
}

export const predicatesOf = (expression: Expression): Expression[] =>
  expression.kind === 'path' ? expression.steps.flatMap(({ predicates }) => predicates) : [];

export function usesCurrent(expression: Expression): boolean {
  if (expression.kind === 'call' && expression.name === 'current') return true;
  return partsOf(expression).some(usesCurrent) || predicatesOf(expression).some(usesCurrent);
}

/** Whether a part of a predicate has one value for all the nodes that the predicate tests. */
export function dependsOnRowAlone(expression: Expression): boolean {
  if (expression.kind === 'value') return true;
  if (expression.kind === 'path' && typeof expression.from === 'string') return expression.from === 'top';
  if (expression.kind === 'call' && expression.name === 'lang') return false;
  if (expression.kind === 'call' && expression.operands.length === 0)
    return ['current', 'true', 'false'].includes(expression.name);
  return partsOf(expression).every(dependsOnRowAlone);
}
