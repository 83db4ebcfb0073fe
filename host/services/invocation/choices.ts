// The choices of an input that has `choicesFrom`, for a form to offer and for a call to be checked against.
import { ServiceError, type ChoicesFrom, type Row } from '../../../sdk/index.js';
import { didYouMean } from '../../reporting/suggest.js';
import { InputFaults, InputsRefused } from '../mapping/input-faults.js';
import { checkInputs, sameChoice } from '../mapping/inputs.js';
import { cell, type Column, type Columns, type InputRow } from '../mapping/rows.js';
import type { Call, CallRoute } from './call.js';

/** Calls the service that gives choices, as a part of `call`. */
export type LookUp = (call: Call, serviceId: string, inputs: InputRow) => Promise<Row>;

interface Choices {
  readonly choices: { value: string; label: string }[];
  readonly truncated: boolean;
}

async function choicesOf(
  call: Call,
  id: string,
  from: ChoicesFrom,
  inputs: InputRow,
  lookUp: LookUp,
): Promise<Choices> {
  const pairs = Object.entries(from.with ?? {}).map(([theirs, ours]) => [theirs, cell(inputs, ours) ?? ''] as const);
  const given = pairs.filter(([, value]) => value !== '');
  let outputs: Row;
  try {
    outputs = await lookUp(call, from.service, Object.fromEntries(given));
  } catch (error) {
    // Nothing can be chosen until the inputs that the choices follow have values which their service takes.
    const blamed = error instanceof ServiceError ? error.errors : undefined;
    if (blamed?.every(({ input }) => pairs.some(([theirs]) => theirs === input)))
      return { choices: [], truncated: false };
    throw error;
  }
  const lacks = (what: string, name: string, row: Row): never => {
    const remedy = didYouMean(name, Object.keys(row)) || ' Correct its choicesFrom.';
    throw new ServiceError(
      'MAPPING_FAILED',
      `The choices of "${id}" cannot be read: their service gives no ${what} "${name}".${remedy}`,
    );
  };
  const textIn = (row: Row, column: string): string => {
    const text = cell(row, column);
    return typeof text === 'string' ? text : lacks('column', column, row);
  };
  const rows = cell(outputs, from.list);
  const labels = new Map<string, string>();
  for (const row of Array.isArray(rows) ? rows : lacks('list', from.list, outputs)) {
    const value = textIn(row, from.value);
    if (value !== '' && !labels.has(value)) labels.set(value, textIn(row, from.label ?? from.value) || value);
  }
  return {
    choices: Array.from(labels, ([value, label]) => ({ value, label })),
    truncated: outputs.truncated === 'true',
  };
}

/** The call's inputs, checked also against the choices that other services give. Throws `InvalidInputError`. */
export async function checkedInputs(call: Call, { mapping }: CallRoute, lookUp: LookUp): Promise<InputRow> {
  let inputs: InputRow;
  let faults = new InputFaults();
  try {
    inputs = await mapping.checkInputsInSlices(
      call.request.inputs,
      call.request.jsonAsText ? 'text' : call.request.typed,
    );
  } catch (error) {
    if (!(error instanceof InputsRefused) || mapping.chosen.length === 0) throw error;
    ({ accepted: inputs, faults } = error);
  }
  call.inputs = inputs;
  // Before the choices are looked up, since the call that a repeat repeats may have taken the last one.
  if (call.keeper && faults.count === 0) await call.keeper.admit(call);
  if (mapping.chosen.length === 0) return inputs;
  const isRefused = faults.count > 0;
  const wasGiven = (id: string): boolean => cell(call.request.inputs as InputRow, id) != null;
  const check = async ({ id, choicesFrom, ...column }: Column): Promise<string | undefined> => {
    const text = cell(inputs, id);
    if (!choicesFrom || typeof text !== 'string' || text === '') return undefined;
    if (Object.values(choicesFrom.with ?? {}).some((other) => wasGiven(other) && !Object.hasOwn(inputs, other))) return;
    const found = await choicesOf(call, id, choicesFrom, inputs, lookUp).catch((error: unknown) => {
      if (!isRefused) throw error;
    });
    const chosen = found && sameChoice(column, found.choices, text);
    if (chosen !== undefined) inputs[id] = chosen;
    return found && chosen === undefined ? id : undefined;
  };
  for (const id of await Promise.all(mapping.chosen.map(check)))
    if (id !== undefined)
      faults.add(id, undefined, () => 'is not one of its choices. Pick one of those that are offered.');
  faults.throwIfAny();
  return inputs;
}

/** What a request for the choices of the input `id` gives, in place of the service's outputs. */
export async function listChoices(call: Call, columns: Columns, id: string, lookUp: LookUp): Promise<InputRow> {
  const from = columns.get(id)?.choicesFrom;
  if (!from) {
    const having = [...columns.values()].filter((each) => each.choices ?? each.choicesFrom).map((each) => each.id);
    throw new ServiceError(
      'NOT_FOUND',
      `"${call.request.serviceId}" has no input "${id.slice(0, 100)}" with choices.${didYouMean(id, having)}`,
    );
  }
  call.enter('inputs');
  const followed = Object.values(from.with ?? {});
  const optional = new Map(followed.map((each) => [each, { ...(columns.get(each) as Column), mandatory: false }]));
  const given = Object.entries(call.request.inputs as object).filter(
    ([each, text]) => optional.has(each) && text !== '',
  );
  call.inputs = checkInputs(optional, Object.fromEntries(given));
  // A form asks as soon as it is shown, and the service would only refuse.
  const isAwaited = (each: string): boolean => columns.get(each)?.mandatory === true && !cell(call.inputs ?? {}, each);
  if (followed.some(isAwaited)) return { choices: [], truncated: 'false' };
  const { choices, truncated } = await choicesOf(call, id, from, call.inputs, lookUp);
  return { choices, truncated: String(truncated) };
}
