// A form's values as one JSON text, and back.
import { isSecretInput } from '../../reporting/secret-names.js';
import { parseToSend } from '../client/exact-json.js';
import type { ParameterSummary } from '../client/model.js';
import { fileIn, hasColumns, MEANT, toInputs, withReplaced, type FormRow, type FormValue } from './form-values.js';

/** By the words that stand in the text: the secret or the file that is meant. */
export type Hidden = ReadonlyMap<string, FormValue>;

/** An exact number is an object with no prototype. */
const isObject = (value: unknown): value is Record<string, unknown> =>
  typeof value === 'object' && value !== null && Object.getPrototypeOf(value) === Object.prototype;

/** The text of a `JSON` input is easier to edit as the object or array that it spells. */
function unfolded({ type, plainStrings }: ParameterSummary, value: FormValue): FormValue | undefined {
  if (type !== 'JSON' || plainStrings || typeof value !== 'string' || !/^\s*[[{]/.test(value)) return undefined;
  try {
    parseToSend(value);
    return { json: value };
  } catch {
    return undefined;
  }
}

export function textOfRow(parameters: readonly ParameterSummary[], row: FormRow): { text: string; hidden: Hidden } {
  const hidden = new Map<string, FormValue>();
  const shown = withReplaced(parameters, row, (parameter, value, path) => {
    if (!fileIn(value) && !isSecretInput(parameter)) return unfolded(parameter, value);
    const standIn = `<${path}, as in the form>`;
    hidden.set(standIn, value);
    return { standIn };
  });
  return { text: JSON.stringify(toInputs(parameters, shown), undefined, 2), hidden };
}

function valueOf(parameter: ParameterSummary, given: unknown, hidden: Hidden, path: string): FormValue {
  const { type, parameters: columns, plainStrings } = parameter;
  const meant = typeof given === 'string' ? hidden.get(given) : undefined;
  if (meant) return meant;
  if (given === null && !parameter.nullable)
    throw new Error(`“${path}” cannot be null, so it would count as left out. Remove it.`);
  if (given === null) return { sends: 'null' };
  if (type === 'LIST') {
    if (!Array.isArray(given)) throw new Error(`“${path}” is a list. Give an array.`);
    if (given.length === 0) return { sends: 'empty' };
    if (!hasColumns(parameter)) return JSON.stringify(given, undefined, 2);
    return given.map((each: unknown, at) => {
      const row = columns.length === 1 && !isObject(each) ? { [columns[0]?.id ?? '']: each } : each;
      if (!isObject(row)) throw new Error(`“${path}[${at}]” is a row. Give an object.`);
      const values = rowOf(columns, row, hidden, `${path}[${at}].`);
      return Object.keys(values).length > 0 ? values : { [MEANT]: true };
    });
  }
  if (given === '') return { sends: 'empty' };
  if (typeof given === 'string') return type === 'BINARY' ? { fileName: 'From the JSON', base64: given } : given;
  const text = JSON.stringify(given, undefined, 2);
  if (type === 'JSON') return plainStrings ? { json: text } : text;
  if (isObject(given) || Array.isArray(given) || type === 'BINARY')
    throw new Error(`“${path}” takes one value. Give it in quotes.`);
  return text;
}

/** `{"to": {"city": …}}` stands for `to.city`, so that an example from an API's own documents can be pasted. */
function rowOf(parameters: readonly ParameterSummary[], given: object, hidden: Hidden, within: string): FormRow {
  const inputWith = (id: string): ParameterSummary | undefined => parameters.find((each) => each.id === id);
  const flattened = (id: string, value: unknown): [string, unknown][] => {
    const hasFields = isObject(value) && parameters.some((each) => each.id.startsWith(`${id}.`));
    const fields = hasFields ? Object.entries(value).flatMap(([key, inner]) => flattened(`${id}.${key}`, inner)) : [];
    // An object that is also an input as a whole is sent so, if its fields cannot say all of it.
    const isWhole = inputWith(id) && fields.some(([each, inner]) => !inputWith(each) || inner === null);
    return fields.length === 0 || isWhole ? [[id, value]] : fields;
  };
  const row = new Map<string, FormValue>();
  for (const [id, value] of Object.entries(given).flatMap(([key, each]) => flattened(key, each))) {
    const parameter = inputWith(id);
    if (!parameter)
      throw new Error(`“${within}${id}” is not an input of this service. Correct its name, or remove it.`);
    if (row.has(id)) throw new Error(`“${within}${id}” is given twice. Keep one.`);
    row.set(id, valueOf(parameter, value, hidden, within + id));
  }
  return Object.fromEntries(row);
}

/** It throws for a text that the form could not send as it is written. */
export function rowOfText(parameters: readonly ParameterSummary[], text: string, hidden: Hidden): FormRow {
  let given: unknown;
  try {
    given = text.trim() === '' ? {} : parseToSend(text);
  } catch (cause) {
    throw new Error(`This is not JSON. ${(cause as Error).message}`, { cause });
  }
  if (!isObject(given)) throw new Error('Give an object of values by name, such as {"city": "Oslo"}.');
  return rowOf(parameters, given, hidden, '');
}
