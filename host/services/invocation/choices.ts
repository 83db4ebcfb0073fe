// The choices of an input that has `choicesFrom`, for a form to offer and for a call to be checked against.
import { ServiceError, TimeSlice, type ChoicesFrom, type Row } from '../../../sdk/index.js';
import { didYouMean } from '../../reporting/suggest.js';
import { InputFaults, InputsRefused, type Position } from '../mapping/input-faults.js';
import { checkInputs, sameChoice } from '../mapping/inputs.js';
import { cell, setCell, type Column, type Columns, type InputRow } from '../mapping/rows.js';
import type { Call, CallRoute } from './call.js';

/** Calls the service that gives choices, as a part of `call`. */
export type LookUp = (call: Call, serviceId: string, inputs: InputRow) => Promise<Row>;

/** Each row of a list may follow other values, and so need a call of its own. */
const MOST_LOOK_UPS = 200;

/** The value of an input, as one in some row sees it. */
type Scope = (id: string) => InputRow[string] | undefined;

/** A value that must be among its column's choices. */
interface Chosen {
  readonly column: Column;
  readonly from: ChoicesFrom;
  readonly row: InputRow;
  readonly scope: Scope;
  readonly position?: Position;
}

interface Choices {
  readonly choices: { value: string; label: string }[];
  readonly truncated: boolean;
}

async function choicesOf(call: Call, id: string, from: ChoicesFrom, scope: Scope, lookUp: LookUp): Promise<Choices> {
  const pairs = Object.entries(from.with ?? {}).map(([theirs, ours]) => [theirs, scope(ours) ?? ''] as const);
  const given = pairs.filter(([, value]) => value !== '');
  let outputs: Row;
  try {
    outputs = await lookUp(call, from.service, { ...from.fixed, ...Object.fromEntries(given) });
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

function* chosenIn(columns: Columns, row: InputRow, outer?: Scope, position?: Position): Generator<Chosen> {
  const scope: Scope = (id) => (columns.has(id) ? cell(row, id) : outer?.(id));
  for (const column of columns.values()) {
    const [value, from] = [cell(row, column.id), column.choicesFrom];
    if (from && !column.advisory && typeof value === 'string' && value !== '')
      yield { column, from, row, scope, position };
    if (!column.columns || !Array.isArray(value)) continue;
    for (const [index, each] of value.entries())
      yield* chosenIn(column.columns, each, scope, { outer: position, list: column.id, index });
  }
}

/** Notes in `faults` each value that is none of its choices, and spells the others as their choices are spelt. */
async function checkChoices(call: Call, all: Iterable<Chosen>, faults: InputFaults, lookUp: LookUp): Promise<void> {
  const isRefused = faults.count > 0;
  const slice = new TimeSlice();
  const known = new Map<string, Choices | undefined>();
  for (const { column, from, row, scope, position } of all) {
    if (slice.isOver) await slice.pause();
    const { id } = column;
    const followed = Object.values(from.with ?? {});
    if (followed.some((other) => scope(other) === undefined && faults.concerns(other))) continue;
    const key = JSON.stringify([from, followed.map(scope)]);
    if (!known.has(key) && known.size >= MOST_LOOK_UPS)
      return faults.add(
        id,
        position,
        () => `would need a look-up of choices past the ${MOST_LOOK_UPS}th. Send fewer rows at once.`,
      );
    // Inputs that are wrong anyway are told as that, also if the service of the choices fails.
    const ignore = (error: unknown): undefined => {
      if (!isRefused) throw error;
    };
    if (!known.has(key)) known.set(key, await choicesOf(call, id, from, scope, lookUp).catch(ignore));
    const found = known.get(key);
    const chosen = found && sameChoice(column, found.choices, cell(row, id) as string);
    if (chosen !== undefined) setCell(row, id, chosen);
    else if (found)
      faults.add(id, position, () =>
        found.truncated
          ? `is not among the first ${found.choices.length} of its choices, and their service gives no more. Pick one of those, or have it give all.`
          : 'is not one of its choices. Pick one of those that are offered.',
      );
  }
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
    if (!(error instanceof InputsRefused) || !mapping.checksChoices) throw error;
    ({ accepted: inputs, faults } = error);
  }
  call.inputs = inputs;
  // Before the choices are looked up, since the call that a repeat repeats may have taken the last one.
  if (call.keeper && faults.count === 0) await call.keeper.admit(call);
  if (mapping.checksChoices) await checkChoices(call, chosenIn(mapping.inputs, inputs), faults, lookUp);
  faults.throwIfAny();
  return inputs;
}

/** The ids in the path of an input, such as `lines[].sku`. A row's number may stand in the brackets. */
export const idsIn = (path: string): string[] => path.split(/\[\d*\]\./);

/** What a request for the choices of the input at `path` gives, in place of the service's outputs. */
export async function listChoices(call: Call, inputs: Columns, path: string, lookUp: LookUp): Promise<InputRow> {
  const lists = idsIn(path);
  const id = lists.pop() ?? '';
  const columns = new Map(inputs);
  let row: Columns | undefined = inputs;
  for (const list of lists)
    for (const [name, column] of (row = row?.get(list)?.columns) ?? []) columns.set(name, column);
  const from = row?.get(id)?.choicesFrom;
  if (!from) {
    const having = [...(row?.values() ?? [])].filter((each) => each.choices ?? each.choicesFrom).map((each) => each.id);
    throw new ServiceError(
      'NOT_FOUND',
      `"${call.request.serviceId}" has no input "${path.slice(0, 100)}" with choices.${didYouMean(id, having)}`,
    );
  }
  call.enter('inputs');
  const followed = Object.values(from.with ?? {});
  const optional = new Map(followed.map((each) => [each, { ...(columns.get(each) as Column), mandatory: false }]));
  const given = Object.entries(call.request.inputs as object).filter(
    ([each, text]) => optional.has(each) && text !== '',
  );
  const checked = (call.inputs = checkInputs(optional, Object.fromEntries(given)));
  // A form asks as soon as it is shown, and the service would only refuse.
  const isAwaited = (each: string): boolean => columns.get(each)?.mandatory === true && !cell(checked, each);
  if (followed.some(isAwaited)) return { choices: [], truncated: 'false' };
  const { choices, truncated } = await choicesOf(call, id, from, (each) => cell(checked, each), lookUp);
  return { choices, truncated: String(truncated) };
}
