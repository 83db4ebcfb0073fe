// A plan of steps, with its expressions compiled. That is done when the file is checked, and again by the transport.
import { SourceError } from 'plugbay/sdk';
import { Compiler, type Expression, type Variables } from '../expressions/compile.js';
import type { Shape } from '../expressions/values.js';

/** An expression as it stands in the file. */
export interface Written {
  readonly text: string;
  readonly line: number;
}

/** `E` is an expression: as it is written, or compiled. */
export interface Invocation<E> {
  readonly service: string;
  readonly inputs: readonly { readonly target: Shape; readonly expression: E }[];
}

export interface Step<E> extends Invocation<E> {
  readonly id: string;
  readonly outputs: readonly Shape[];
  /** It leaves nothing to undo. */
  readonly onlyReads: boolean;
  readonly condition?: E;
  readonly forEach?: E;
  readonly maxRows: number;
  readonly undo?: Invocation<E>;
}

export interface StepsPlan {
  readonly file: string;
  readonly inputs: readonly Shape[];
  readonly steps: readonly Step<Written>[];
  readonly outputs: readonly { readonly id: string; readonly expression: Written }[];
}

export type Compiled = Expression & { readonly line: number };

export interface Program {
  readonly file: string;
  readonly steps: readonly Step<Compiled>[];
  readonly outputs: readonly { readonly id: string; readonly expression: Compiled }[];
  readonly readsUser: boolean;
  /** By step: the line of an expression that would take a list for whole which the step's service has cut. */
  readonly trusting: ReadonlyMap<string, number | undefined>;
}

const record = (id: string, parameters: readonly Shape[]): Shape => ({ id, type: 'RECORD', parameters });
const USER = record('user', [
  ...['id', 'email', 'org'].map((id): Shape => ({ id, type: 'STRING', parameters: [] })),
  { id: 'groups', type: 'JSON', parameters: [] },
]);

/** Why an expression can never give what a parameter takes. */
function mismatch({ type, columns }: Expression, target: Shape): string | undefined {
  if (type === 'dyn' || type === 'null' || target.type === 'JSON') return undefined;
  const isNumber = /^(?:INTEGER|DECIMAL|FLOAT|DOUBLE)$/.test(target.type);
  const fits =
    target.type === 'LIST'
      ? type.startsWith('list')
      : !/^(?:list|map|Row)/.test(type) && !(isNumber && type === 'bool');
  if (!fits)
    return `"${target.id}" is ${target.type}, but the expression gives ${type.startsWith('Row') ? 'a row' : type.replace(/<.*/, '')}.`;
  const stray =
    target.parameters.length > 0 && columns?.find(({ id }) => !target.parameters.some((each) => each.id === id));
  return stray
    ? `"${target.id}" has no column "${stray.id}". Pick the columns, as in rows.map(r, {'id': r.id}).`
    : undefined;
}

export function assertFits(file: string, expression: Compiled, target: Shape): void {
  const why = mismatch(expression, target);
  if (why !== undefined) throw new SourceError(file, expression.line, why);
}

function trustingLine({ id, outputs }: Step<Written>, expressions: readonly Compiled[]): number | undefined {
  const readers = expressions.filter(({ names }) => names.has(id));
  if (readers.some(({ names }) => names.has('truncated'))) return undefined;
  return readers.find(({ names }) => outputs.some((each) => each.type === 'LIST' && names.has(each.id)))?.line;
}

/** Throws a `SourceError` with the line of an expression that is wrong. */
export function compileProgram({ file, inputs, steps, outputs }: StepsPlan): Program {
  const results = steps.map(({ id, outputs: own, forEach }): Shape => ({
    id,
    type: forEach ? 'LIST' : 'RECORD',
    parameters: own,
  }));
  // A step sees those before it, and its undo also the outputs of the one call that it undoes.
  const before = [...results.keys(), results.length].map((count) => record('steps', results.slice(0, count)));
  const undoing = steps.map(({ id, outputs: own }, index) =>
    record('steps', [...results.slice(0, index), record(id, own)]),
  );
  const given = record('inputs', inputs);
  const compiler = new Compiler([given, USER, ...before, ...undoing]);
  const expressions: Compiled[] = [];
  const compile = ({ text, line }: Written, variables: Variables, wanted?: [type: RegExp, words: string]): Compiled => {
    try {
      const expression = compiler.compile(text, variables);
      if (wanted && expression.type !== 'dyn' && !wanted[0].test(expression.type))
        throw new Error(`the expression must give ${wanted[1]}.`);
      const made = { ...expression, line };
      expressions.push(made);
      return made;
    } catch (error) {
      throw new SourceError(file, line, (error as Error).message);
    }
  };
  const invocation = ({ service, inputs: all }: Invocation<Written>, variables: Variables): Invocation<Compiled> => ({
    service,
    inputs: all.map(({ target, expression: written }) => {
      const expression = compile(written, variables);
      assertFits(file, expression, target);
      return { target, expression };
    }),
  });

  const compiled = steps.map((step, index): Step<Compiled> => {
    const outer = { inputs: given, user: USER, steps: before[index] as Shape };
    const forEach = step.forEach && compile(step.forEach, outer, [/^list/, 'a list']);
    const isNamed = forEach?.shape && forEach.columns;
    const row = isNamed ? record('row', isNamed) : (/^list<(.*)>$/.exec(forEach?.type ?? '')?.[1] ?? 'dyn');
    const variables = forEach ? { ...outer, row } : outer;
    return {
      ...step,
      ...invocation(step, variables),
      forEach,
      condition: step.condition && compile(step.condition, variables, [/^bool$/, 'true or false']),
      undo: step.undo && invocation(step.undo, { ...variables, steps: undoing[index] as Shape }),
    };
  });
  const atEnd = { inputs: given, user: USER, steps: before.at(-1) as Shape };
  const made = outputs.map(({ id, expression }) => ({ id, expression: compile(expression, atEnd) }));
  return {
    file: file.replace(/^.*[/\\]/, ''),
    steps: compiled,
    outputs: made,
    readsUser: expressions.some(({ readsUser }) => readsUser),
    trusting: new Map(steps.map((step) => [step.id, trustingLine(step, expressions)])),
  };
}
