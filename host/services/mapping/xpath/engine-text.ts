// The engine's bindings can neither add a function nor set the context's position and size. What needs those is
// rewritten in XPath 1.0, or worked out here and written into the expression as a literal.
import { memo } from '../../../async/memo.js';
import { MappingError } from '../values/mapping-error.js';
import { plainDecimal } from '../values/numbers.js';
import { textOf, type Focus, type Query, type Ref } from './focus.js';
import type { Result, SourceDocument } from './source-document.js';
import { dependsOnRowAlone, partsOf, predicatesOf, usesCurrent, type Expression } from './syntax.js';

/** Text for the engine, which may depend on the row. With no focus, it gives a sample that compiles the same way. */
type Written = string | ((focus?: Focus) => string);

const COMPARISONS = ['=', '!=', '<', '<=', '>', '>='];
const TAKE_BOOLEANS = ['and', 'or', 'not', 'boolean'];
const ADDED_FUNCTIONS = ['upper-case', 'lower-case', 'ends-with'];
const LONGEST_REWRITTEN = 100_000;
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

const quoted = (text: string): string =>
  text.includes("'") ? `concat('${text.replaceAll("'", `',"'",'`)}')` : `'${text}'`;

function literal(document: SourceDocument, result: Result<unknown>): string {
  if (typeof result === 'boolean') return `${result}()`;
  if (typeof result !== 'number') return quoted(textOf(document, result));
  return Number.isFinite(result) ? `(${plainDecimal(result)})` : `(${Math.sign(result) || 0} div 0)`;
}

function combined(parts: readonly Written[], join: (texts: string[], focus?: Focus) => string): Written {
  if (parts.every((part) => typeof part === 'string')) return join([...parts]);
  return (focus) =>
    join(
      parts.map((part) => (typeof part === 'string' ? part : part(focus))),
      focus,
    );
}

const lettersByDocument = new WeakMap<SourceDocument, string[]>();

/** The letters that a document has, since `translate` takes time for each letter that it is given. */
function lettersIn(document: SourceDocument): string[] {
  return memo(lettersByDocument, document, () => {
    const attributes = document.evaluate(document.top, { text: '//@*', prefixes: [], namespaces: {} }) as unknown[];
    const text = [document.top, ...attributes].map((node) => document.text(node)).join('');
    return [...new Set(text.replace(/\p{ASCII}+/gu, ''))];
  });
}

/** Writes a ref's expressions as the engine can take them. */
export class EngineText {
  constructor(
    private readonly ref: Ref,
    private readonly compile: (part: Expression) => Query,
  ) {}

  of(expression: Expression, inPredicate = false): Written {
    const name = expression.kind === 'call' || expression.kind === 'operator' ? expression.name : '';
    if (inPredicate) return this.inPredicate(expression, name);
    if (name === 'position') return (focus) => `(${focus?.position ?? 1})`;
    if (name === 'last') return (focus) => `(${focus?.size ?? 1})`;
    if (name === 'current') return '(.)';
    if (ADDED_FUNCTIONS.includes(name)) return this.workedOut(expression, literal);
    return this.withParts(expression, (part, index) =>
      // The engine would write 1700000000.5 with an exponent.
      part.type === 'number' && readsText(name, index)
        ? this.workedOut(part, (document, result) => quoted(textOf(document, result)))
        : this.of(part),
    );
  }

  private inPredicate(expression: Expression, name: string): Written {
    if (isRowValue(expression)) return this.workedOut(expression, literal, true);
    const parts = partsOf(expression);
    const rowNodes = parts.find((part) => isRowValue(part) && part.type === 'nodes');
    if (rowNodes && name === '|') {
      throw new MappingError('inside a predicate, current() cannot be joined with "|".', 'Use "or".');
    }
    const asBoolean = TAKE_BOOLEANS.includes(name) || parts.some(({ type }) => type === 'boolean');
    if (rowNodes && COMPARISONS.includes(name) && !asBoolean) return this.comparison(name, parts, rowNodes);
    if (ADDED_FUNCTIONS.includes(name)) return this.addedFunction(name, parts);
    return this.withParts(expression, (part) => (asBoolean ? this.test(part) : this.of(part, true)));
  }

  /** A part of a predicate for which nodes count as true if there are any. */
  private test(expression: Expression): Written {
    if (!isRowValue(expression) || expression.type !== 'nodes') return this.of(expression, true);
    return this.workedOut(expression, (_, nodes) => `${(nodes as unknown[]).length > 0}()`, true);
  }

  /** A comparison with nodes holds if it holds for any one of them. */
  private comparison(sign: string, parts: readonly Expression[], rowNodes: Expression): Written {
    const query = this.compile(rowNodes);
    const other = this.of(parts.find((part) => part !== rowNodes) as Expression, true);
    return (focus) => {
      const text = `(${typeof other === 'string' ? other : other(focus)})`;
      const values = focus
        ? (query(atRow(focus)) as unknown[]).map((node) => quoted(focus.document.text(node)))
        : ["''"];
      const tests = values.map((value) =>
        parts[0] === rowNodes ? `${value}${sign}${text}` : `${text}${sign}${value}`,
      );
      return `(${tests.join(' or ') || 'false()'})`;
    };
  }

  private addedFunction(name: string, operands: readonly Expression[]): Written {
    const parts = operands.map((operand) => this.of(operand, true));
    if (name === 'ends-with') {
      return combined(parts, ([text = '', end = '']) => {
        if (text.length + end.length > LONGEST_REWRITTEN) throw new MappingError('it is too long.', 'Simplify it.');
        return `(substring(${text},string-length(${text})-string-length(${end})+1)=string(${end}))`;
      });
    }
    const convert = (letter: string): string => (name === 'upper-case' ? letter.toUpperCase() : letter.toLowerCase());
    const ascii = 'abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ';
    return combined([...parts, () => ''], ([text = ''], focus) => {
      const letters = [...new Set([...ascii, ...text, ...(focus ? lettersIn(focus.document) : [])])].filter(
        (letter) => convert(letter) !== letter && convert(letter).length === letter.length,
      );
      return `translate(${text},'${letters.join('')}','${letters.map(convert).join('')}')`;
    });
  }

  private workedOut(part: Expression, write: typeof literal, fromRow = false): Written {
    const query = this.compile(part);
    return (focus) => (focus ? write(focus.document, query(fromRow ? atRow(focus) : focus)) : '(1)');
  }

  /** The expression as it was written, around its rewritten operands and predicates. */
  private withParts(expression: Expression, write: (part: Expression, index: number) => Written): Written {
    const [operands, predicates] = [partsOf(expression), predicatesOf(expression)];
    const parts = [...operands, ...predicates];
    return combined([...operands.map(write), ...predicates.map((predicate) => this.test(predicate))], (texts) => {
      let [text, at] = ['', expression.start];
      for (const [index, { start, end }] of parts.entries()) {
        text += this.ref.text.slice(at, start) + (texts[index] ?? '');
        at = end;
      }
      return text + this.ref.text.slice(at, expression.end);
    });
  }
}

const isRowValue = (expression: Expression): boolean => usesCurrent(expression) && dependsOnRowAlone(expression);
const atRow = (focus: Focus): Focus => ({ ...focus, node: focus.current ?? focus.node });
