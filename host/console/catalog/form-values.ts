import { parseExactly, parseToSend } from '../client/exact-json.js';
import type { ParameterSummary } from '../client/model.js';
import { momentToSend } from './moments.js';

/** A field that is blank is not sent, unless the user asks for one of these in its place. */
export interface Explicit {
  readonly sends: 'null' | 'empty';
  /** What the field held, and holds again if the user thinks better of it. */
  readonly kept?: FormValue;
}
export interface PickedFile {
  readonly fileName: string;
  readonly base64: string;
}
/** What is typed for an input that takes a string as it is, if the user means it as JSON. */
export interface JsonText {
  readonly json: string;
}
/** Words that are shown in place of a secret or a file. */
export interface StandIn {
  readonly standIn: string;
}
export type FormValue = string | FormRow[] | Explicit | PickedFile | JsonText | StandIn;

/** Marks a row that was written as `{}`, and so is sent though it is blank. */
export const MEANT = Symbol();
export interface FormRow {
  readonly [id: string]: FormValue | undefined;
  readonly [MEANT]?: true;
}

/** A value that cannot be sent. `input` is its path, as the host's errors give it. */
export class InputFault extends Error {
  constructor(
    readonly input: string,
    message: string,
  ) {
    super(message);
  }
}

const DOCUMENT_NAME = /xml|json|entity|body|document|payload|content$|pem$|certificate|^data$|^event$|^form$/i;

export const isDocument = ({ id, type, plainStrings }: ParameterSummary): boolean =>
  (type === 'JSON' && !plainStrings) || type === 'LIST' || (type === 'STRING' && DOCUMENT_NAME.test(id));
export const hasColumns = ({ parameters }: ParameterSummary): boolean => parameters.length > 0;
export const explicitIn = (value: FormValue | undefined): Explicit['sends'] | undefined =>
  typeof value === 'object' && 'sends' in value ? value.sends : undefined;
/** What a field shows, whether or not something else is sent in its place. */
export const heldIn = (value: FormValue | undefined): FormValue | undefined =>
  typeof value === 'object' && 'sends' in value ? value.kept : value;
export const fileIn = (value: FormValue | undefined): PickedFile | undefined =>
  typeof value === 'object' && 'base64' in value ? value : undefined;
export const jsonIn = (value: FormValue | undefined): string | undefined =>
  typeof value === 'object' && 'json' in value ? value.json : undefined;

/** Reads only own properties, since a parameter may be called `constructor`. */
export const cell = <T>(row: Readonly<Record<string, T>>, id: string): T | undefined =>
  Object.hasOwn(row, id) ? row[id] : undefined;

/** A mandatory list starts with a row to fill in. */
export function rowsOf(value: FormValue | undefined, { mandatory }: ParameterSummary): FormRow[] {
  return Array.isArray(value) ? value : mandatory && value === undefined ? [{}] : [];
}

/** Whether anything is sent for a field. */
export function isFilled(value: FormValue | undefined, { parameters }: ParameterSummary): boolean {
  return Array.isArray(value) ? value.some((row) => isSent(row, parameters)) : Boolean(jsonIn(value) ?? value);
}

/** A row that is left blank is not sent. */
export const isSent = (row: FormRow, columns: readonly ParameterSummary[]): boolean =>
  row[MEANT] ?? columns.some((column) => isFilled(cell(row, column.id), column));

function parsed({ name, type }: ParameterSummary, text: string, path: string): unknown {
  try {
    return type === 'LIST' ? parseExactly(text) : parseToSend(text);
  } catch {
    const wanted =
      type === 'LIST' ? 'an array of objects, such as [{"name": "value"}]' : 'a value such as 42 or {"name": "value"}';
    throw new InputFault(path, `“${name}” is not JSON. Give ${wanted}.`);
  }
}

function inputOf(parameter: ParameterSummary, value: FormValue, path: string): unknown {
  const { name, type, parameters: columns, allowEmpty, rfc3339 } = parameter;
  if (Array.isArray(value))
    return value.filter((row) => isSent(row, columns)).map((row, at) => toInputs(columns, row, `${path}[${at}].`));
  if (typeof value === 'object') {
    if ('sends' in value) return value.sends === 'null' ? null : type === 'LIST' ? [] : '';
    if ('standIn' in value) return value.standIn;
    if ('json' in value) return parsed(parameter, value.json, path);
    if (value.base64 !== '' || allowEmpty) return value.base64;
    throw new InputFault(path, `${value.fileName} is empty, and “${name}” takes no empty file. Pick another.`);
  }
  if (type === 'LIST') return parsed(parameter, value, path);
  if (type === 'DATETIME') return momentToSend(value.trim(), rfc3339);
  // JSON goes as its text, which keeps every digit. Browsers leave out seconds that are zero, and most servers want them.
  return type === 'STRING' || type === 'JSON' ? value : value.trim().replace(/^\d\d:\d\d$/, '$&:00');
}

/** The `inputs` of a call: what was filled in, of what the service declares now. It throws an `InputFault`. */
export function toInputs(parameters: readonly ParameterSummary[], row: FormRow, within = ''): Record<string, unknown> {
  const pairs = parameters.flatMap((parameter): [string, unknown][] => {
    const value = cell(row, parameter.id);
    return value && isFilled(value, parameter)
      ? [[parameter.id, inputOf(parameter, value, within + parameter.id)]]
      : [];
  });
  return Object.fromEntries(pairs);
}

type Replace = (parameter: ParameterSummary, value: FormValue, path: string) => FormValue | undefined;

/** What is sent of a row, with the other values that `replace` gives for some of those, at any depth. */
export function withReplaced(
  parameters: readonly ParameterSummary[],
  row: FormRow,
  replace: Replace,
  within = '',
): FormRow {
  const pairs = parameters.map((parameter): [string, FormValue | undefined] => {
    const [value, path] = [cell(row, parameter.id), within + parameter.id];
    const sends = explicitIn(value);
    if (sends || !value || !isFilled(value, parameter)) return [parameter.id, sends && { sends }];
    const replaced = replace(parameter, value, path) ?? value;
    if (!Array.isArray(replaced)) return [parameter.id, replaced];
    return [
      parameter.id,
      replaced.map((each, at) => withReplaced(parameter.parameters, each, replace, `${path}[${at}].`)),
    ];
  });
  return { [MEANT]: row[MEANT], ...Object.fromEntries(pairs) };
}
