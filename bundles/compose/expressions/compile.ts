import { Environment, type ASTNode, type ParseResult } from '@marcbachmann/cel-js';
import { didYouMean, type ExactRow, type ExactValue } from 'plugbay/sdk';
import { cell } from '../model/plan.js';
import { isTooMuchWork, namesIn } from './foresee.js';
import { addMeter, metered, print } from './meter.js';
import { addDecimals } from './numbers.js';
import { addTexts } from './texts.js';
import { exactOf, Types, type Given, type Shape } from './values.js';

const LONGEST_EXPRESSION = 10_000;
const MOST_NAMES_SHOWN = 20;

const base = new Environment({
  homogeneousAggregateLiterals: false,
  enableOptionalTypes: true,
  limits: { maxDepth: 500 },
});
addDecimals(base);
addMeter(base);
addTexts(base);

/** The values of an expression's variables. `computed` are those that another expression has given, as CEL has them. */
export interface Scope {
  readonly given: Readonly<Record<string, Given | Readonly<Record<string, Given>>>>;
  readonly computed?: Readonly<Record<string, unknown>>;
}

/** A variable is declared by its shape, or if it is computed, by the name of its type in CEL. */
export type Variables = Readonly<Record<string, Shape | string>>;

export interface Expression {
  /** Its type in CEL. */
  readonly type: string;
  /** If it only names a value, as `steps.row.id` does: those names, and what they lead to. */
  readonly path?: readonly string[];
  readonly shape?: Shape;
  /** The columns of its rows, if it gives a list of declared ones. */
  readonly columns?: readonly Shape[];
  readonly readsUser: boolean;
  /** The names of the fields that it may read. */
  readonly names: ReadonlySet<string>;
  /** Its value in CEL. Only a path gives `undefined`, for what is absent. */
  value(scope: Scope): unknown;
  /** Its value for a parameter. A path hands on what it names as it is, with its spelling and its nulls. */
  exact(scope: Scope, target: Shape): ExactValue | undefined;
}

/** The library's errors have their words without the source text in `summary`. */
export const causeOf = (error: unknown): string =>
  String((error as { summary?: string }).summary ?? (error as Error).message)
    .replace(/\._(?=\w+\()/g, '.')
    .replace(/\.$/, '');

function pathOf(node: ASTNode): string[] | undefined {
  if (node.op === 'id') return [node.args];
  if (node.op !== '.' && node.op !== '[]') return undefined;
  const [outer, key] = node.args;
  const name = typeof key === 'string' ? key : key.op === 'value' && key.args;
  const path = pathOf(outer);
  return path && typeof name === 'string' ? [...path, name] : undefined;
}

/** Follows a path as far as it leads through records. */
function shapeAt([name = '', ...rest]: readonly string[], variables: Variables): Shape | undefined {
  const top = cell(variables, name);
  const inside = (outer: Shape | undefined, id: string): Shape | undefined =>
    outer?.type === 'RECORD' ? outer.parameters.find((each) => each.id === id) : undefined;
  return rest.reduce(inside, typeof top === 'object' ? top : undefined);
}

/** Whether a value of one shape is spelt as the other takes it. */
function isSpeltAlike(from: Shape, to: Shape): boolean {
  const isStructured = ({ type }: Shape): boolean => type === 'JSON' || type === 'LIST' || type === 'RECORD';
  if (from.type !== 'LIST' || to.type !== 'LIST')
    return from.type === to.type || !(isStructured(from) || isStructured(to));
  const fits = (column: Shape): boolean =>
    to.parameters.some((each) => each.id === column.id && isSpeltAlike(column, each));
  return from.parameters.every(fits);
}

/** Compiles the expressions of one service. */
export class Compiler {
  private readonly environment = base.clone();
  private readonly types = new Types(this.environment);
  private readonly environments = new Map<Variables, Environment>();

  /** `shapes` are all that its variables may have, since no type can be added once an expression has been compiled. */
  constructor(shapes: readonly Shape[]) {
    for (const shape of shapes) this.types.nameOf(shape);
  }

  /** Throws an `Error` that says what is wrong with it. */
  compile(text: string, variables: Variables): Expression {
    if (text.length > LONGEST_EXPRESSION)
      throw new Error(`the expression has more than ${LONGEST_EXPRESSION} characters. Split it.`);
    const environment = this.environmentFor(variables);
    let run: ParseResult;
    let ast: ASTNode;
    let printed: string;
    try {
      ({ ast } = environment.parse(text));
      printed = print(ast);
      run = environment.parse(printed);
    } catch (cause) {
      throw new Error(
        `the expression cannot be read: ${causeOf(cause)}. Text needs plain quotes of its own, as in "'Hello'".`,
        { cause },
      );
    }
    const { type = 'dyn', error } = run.check();
    if (error) throw new Error(this.explain(error, variables));
    if (/^(?:optional|type|google)/.test(type) && type !== 'google.protobuf.Timestamp')
      throw new Error(`the expression gives ${type}, which no service takes. Make it text, or end it with orValue().`);

    if (isTooMuchWork(ast))
      throw new Error(
        'the expression takes too much work. Give it fewer loops or shorter lists, or move the work to a service.',
      );

    const path = pathOf(ast);
    const shape = path && shapeAt(path, variables);
    const used = Object.entries(variables).filter(([name]) => new RegExp(`\\b${name}\\b`).test(printed));
    const named = ({ given }: Scope): Given | undefined =>
      path?.reduce<Given | undefined>(
        (outer, id) => (outer ? cell(outer as ExactRow, id) : undefined),
        given as ExactRow,
      );
    const value = (scope: Scope): unknown => {
      if (shape) return this.types.valueOf(named(scope), shape);
      const context = used.map(([name, each]) => [
        name,
        typeof each === 'string' ? scope.computed?.[name] : this.types.valueOf(scope.given[name] as Given, each),
      ]);
      return metered(() => run(Object.fromEntries(context) as Record<string, unknown>) as unknown);
    };
    const exact = (scope: Scope, target: Shape): ExactValue | undefined => {
      if (shape && (isSpeltAlike(shape, target) || named(scope) === null))
        return named(scope) as ExactValue | undefined;
      const result = value(scope);
      return result === undefined ? undefined : exactOf(result, target);
    };
    const columns = this.types.columns.get(/^list<(.*)>$/.exec(type)?.[1] ?? '');
    return {
      type,
      path: shape && path,
      shape,
      columns,
      readsUser: used.some(([name]) => name === 'user'),
      names: new Set(namesIn(ast)),
      value,
      exact,
    };
  }

  private environmentFor(variables: Variables): Environment {
    let environment = this.environments.get(variables);
    if (environment) return environment;
    this.environments.set(variables, (environment = this.environment.clone()));
    for (const [name, each] of Object.entries(variables))
      environment.registerVariable(name, typeof each === 'string' ? each : this.types.nameOf(each));
    return environment;
  }

  private explain(error: { code: string; node?: unknown }, variables: Variables): string {
    const node = error.node as ASTNode | undefined;
    const path = node && pathOf(node);
    const name = path?.at(-1) ?? (node?.op === '.' ? node.args[1] : '');
    if (error.code === 'unknown_variable')
      return `"${name}" is unknown.${didYouMean(name, Object.keys(variables)) || ` Start with ${Object.keys(variables).join(' or ')}, or for text write "'${name}'".`}`;
    if (error.code !== 'no_such_key' || name === '') return `the expression is wrong: ${causeOf(error)}.`;
    const outer = path && shapeAt(path.slice(0, -1), variables);
    const names = (outer?.parameters ?? [...this.types.columns.values()].flat()).map(({ id }) => id);
    const dotted = names.find((each) => each.startsWith(`${name}.`) || each.startsWith(`${name}-`));
    const listed = outer ? ` It has: ${names.slice(0, MOST_NAMES_SHOWN).join(', ') || 'nothing yet'}.` : '';
    const remedy = dotted ? ` Write such a name as ['${dotted}'].` : didYouMean(name, names) || listed;
    return `${outer ? path.slice(0, -1).join('.') : 'the row'} has no "${name}".${remedy}`;
  }
}
