import type { IServiceDescription, IServiceParameter, ParameterType, ServiceEffect, Sources } from 'plugbay/sdk';
import type { Shape } from '../expressions/values.js';
import { assertGiven, declared, parameterIn, plainParameter, sourceAt, typeNamed, wordsOf } from '../file/fields.js';
import type { Chain } from '../file/schema.js';
import type { Place } from '../file/yaml.js';
import { inboundWith } from '../model/plan.js';
import {
  assertFits,
  compileProgram,
  type Compiled,
  type Invocation,
  type Step,
  type StepsPlan,
  type Written,
} from './program.js';

const MOST_STEPS = 50;
const MAX_ROWS = 100;
/** Weakest first. An unknown effect may be anything, so only a sure write is stronger. */
const EFFECTS: readonly (ServiceEffect | undefined)[] = ['read', 'idempotent', undefined, 'write'];
const TYPES: Readonly<Record<string, ParameterType>> = {
  string: 'STRING',
  int: 'INTEGER',
  decimal: 'DECIMAL',
  double: 'DOUBLE',
  bool: 'BOOLEAN',
  bytes: 'BINARY',
  'google.protobuf.Timestamp': 'DATETIME',
};

const writtenAt = (at: Place): Written => ({ text: String(at.plain), line: at.line });

function invocationAt(at: Place, sources: Sources): Invocation<Written> & { source: IServiceDescription } {
  const source = sourceAt(at.child('call'), sources);
  const { id: service, inbound } = source;
  const given = at.child('with');
  const inputs = given.keys.map((id) => ({
    target: parameterIn(inbound.parameters, id, `"${service}" has no input`, given.child(id)),
    expression: writtenAt(given.child(id)),
  }));
  assertGiven(`"${service}"`, inbound.parameters, given.keys, given);
  return { service, inputs, source };
}

/** What a parameter says that holds for an output too. A step's list or record is no parameter, and has only its shape. */
function asOutput(shape: Shape): IServiceParameter {
  const {
    id,
    name = {},
    description = {},
    mediaType,
    plainStrings,
    omitEmpty,
    choices,
    decimals,
    unit,
  } = shape as Partial<IServiceParameter> & Shape;
  if (shape.type === 'RECORD') return plainParameter(id, 'JSON');
  return {
    ...plainParameter(id, shape.type, shape.parameters.map(asOutput)),
    name,
    description,
    mediaType,
    plainStrings,
    omitEmpty,
    choices,
    decimals,
    unit,
  };
}

function inferred(id: string, { shape, columns, type }: Compiled): IServiceParameter {
  if (shape) return { ...asOutput(shape), id };
  return columns ? plainParameter(id, 'LIST', columns.map(asOutput)) : plainParameter(id, TYPES[type] ?? 'JSON');
}

/** Only shapes are needed to run a plan, and whole parameters would make it many times larger. */
const slim = ({ id, type, parameters }: Shape): Shape => ({ id, type, parameters: parameters.map(slim) });
const slimCall = ({ service, inputs }: Invocation<Written>): Invocation<Written> => ({
  service,
  inputs: inputs.map(({ target, expression }) => ({ target: slim(target), expression })),
});

/** A service of steps as the services that it calls make it. Throws a `SourceError` if it does not fit them. */
export function deriveSteps(
  outline: IServiceDescription,
  chain: Chain,
  at: Place,
  sources: Sources,
): IServiceDescription {
  const inputs = declared(chain.inputs ?? {}, at.child('inputs'), sources);
  const ids = at.child('steps').keys;
  if (ids.length > MOST_STEPS)
    at.child('steps').fail(`there are more than ${MOST_STEPS}. Move some to a service of their own.`);
  let strongest = 0;
  const steps = ids.map((id): Step<Written> => {
    const here = at.child('steps').child(id);
    const { source, ...call } = invocationAt(here, sources);
    const [condition, forEach] = [here.child('if'), here.child('forEach')].map((each) =>
      each.exists ? writtenAt(each) : undefined,
    );
    const { maxRows } = chain.steps?.[id] ?? {};
    if (maxRows !== undefined && !forEach) here.child('maxRows').fail('there is no "forEach" to limit. Remove it.');
    const undo = here.child('undo').exists ? invocationAt(here.child('undo'), sources) : undefined;
    const onlyReads = source.effect === 'read';
    strongest = Math.max(strongest, EFFECTS.indexOf((onlyReads && undo ? undo.source : source).effect));
    return {
      ...slimCall(call),
      id,
      outputs: source.outbound.parameters,
      onlyReads,
      condition,
      forEach,
      maxRows: maxRows ?? MAX_ROWS,
      undo: undo && slimCall(undo),
    };
  });
  const placeOf = (id: string): Place => at.child('outputs').child(id);
  const written = at.child('outputs').keys.map((id) => ({
    id,
    expression: writtenAt(placeOf(id).child('value').exists ? placeOf(id).child('value') : placeOf(id)),
  }));
  const plan: StepsPlan = { file: at.file, inputs, steps, outputs: written };

  const outputs = compileProgram(plan).outputs.map(({ id, expression }): IServiceParameter => {
    const given = chain.outputs?.[id];
    if (typeof given !== 'object') return inferred(id, expression);
    const { type, columns } = given;
    if (type !== undefined && columns) placeOf(id).fail('a list has "columns" and no "type". Keep one.');
    const list =
      columns && plainParameter(id, 'LIST', declared(columns, placeOf(id).child('columns'), sources).map(asOutput));
    const output = list ?? (type === undefined ? inferred(id, expression) : plainParameter(id, typeNamed(type)));
    assertFits(at.file, expression, output);
    return { ...output, ...wordsOf(given) };
  });
  const slimSteps = steps.map((step) => ({ ...step, outputs: step.outputs.map(slim) }));
  return {
    ...outline,
    effect: EFFECTS[strongest],
    deprecated: chain.deprecated,
    inbound: inboundWith({ ...plan, inputs: inputs.map(slim), steps: slimSteps }, inputs),
    outbound: { parameters: outputs },
    steps: steps.map(({ id, service, undo, condition, forEach }) => ({
      id,
      service,
      undo: undo?.service,
      condition: condition?.text,
      forEach: forEach?.text,
    })),
    location: `${at.file}:${at.child('inputs').line}`,
  };
}
