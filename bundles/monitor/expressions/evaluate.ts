import { calculate, compare, toNumeric } from './operators.js';
import type { Expression, PathStep } from './syntax.js';
import { atomOf, boolean, isNumeric, isTrue, leaf, single, type Atom, type Field, type Item } from './values.js';

/** What an expression can see. */
export interface Scope<R> {
  /** Milliseconds since 1970. */
  readonly now: number;
  readonly event?: Field;
  readonly focus?: Field;
  read(reference: R): Atom | undefined;
}

const sequence = (item: Item | undefined): Item[] => (item ? [item] : []);

function childrenOf(field: Field, name: string): readonly Field[] {
  if (name === 'text()') return field.ownTexts().flatMap((text) => (text === '' ? [] : leaf(name, text)));
  if (!name.endsWith('*')) return field.children.filter((child) => child.name === name);
  return field.children.filter((child) => child.name.startsWith('@') === (name === '@*'));
}

function follow<R>(field: Field, { name, predicates }: PathStep<R>, scope: Scope<R>): readonly Field[] {
  return predicates.reduce(
    (fields, predicate) =>
      fields.filter((focus, index) => {
        const result = evaluate(predicate, { ...scope, focus });
        const [first] = result;
        return first && first.type !== 'field' && isNumeric(first) ? first.number.eq(index + 1) : isTrue(result);
      }),
    childrenOf(field, name),
  );
}

export function evaluate<R>(expression: Expression<R>, scope: Scope<R>): readonly Item[] {
  const of = (part: Expression<R>): readonly Item[] => evaluate(part, scope);
  switch (expression.kind) {
    case 'literal':
      return expression.items;
    case 'reference':
      return sequence(scope.read(expression.to));
    case 'path': {
      const start = scope[expression.from];
      return expression.steps.reduce(
        (fields, step) => fields.flatMap((field) => follow(field, step, scope)),
        start ? [start] : [],
      );
    }
    case 'call':
      return sequence(expression.builtIn.run(expression.args.map(of), scope.now));
    case 'sign': {
      const operand = single(of(expression.operand));
      if (!operand) return [];
      const { type, number } = toNumeric(operand);
      return [{ type, number: expression.negative ? number.negated() : number }];
    }
    case 'if':
      return of(isTrue(of(expression.test)) ? expression.left : expression.right);
    case 'and':
      return [boolean(isTrue(of(expression.left)) && isTrue(of(expression.right)))];
    case 'or':
      return [boolean(isTrue(of(expression.left)) || isTrue(of(expression.right)))];
    case 'arithmetic': {
      const [left, right] = [single(of(expression.left)), single(of(expression.right))];
      return left && right ? [calculate(expression.operator, left, right)] : [];
    }
    case 'comparison': {
      const { operator } = expression;
      const [lefts, rights] = [of(expression.left), of(expression.right)];
      if (expression.general)
        return [boolean(lefts.some((left) => rights.some((right) => compare(operator, atomOf(left), atomOf(right)))))];
      const [left, right] = [single(lefts), single(rights)];
      return left && right ? [boolean(compare(operator, left, right))] : [];
    }
  }
}
