import { parseExactly, parseToSend } from '../client/exact-json.js';
import type { ParameterSummary } from '../client/model.js';

/** A field that is blank is not sent, unless the user asks for one of these in its place. */
export interface Explicit {
  readonly sends: 'null' | 'empty';
}
export interface PickedFile {
  readonly fileName: string;
  readonly base64: string;
}
/** What is typed for an input that takes a string as it is, if the user means it as JSON. */
export interface JsonText {
  readonly json: string;
}
export type FormValue = string | FormRow[] | Explicit | PickedFile | JsonText;
export interface FormRow {
  readonly [id: string]: FormValue | undefined;
}

/** For descriptions that mark nothing as secret. It is tried on the words of an id, in lower case. */
const SECRET_NAME =
  /passw(or)?d|passphrase|secret(?!ar)|(?<!(page|next|continuation|sync) ?)token|api ?key|authorization|(^| )(pwd|pin)$/;
const DOCUMENT_NAME = /xml|json|entity|body|document|payload|content$|pem$|certificate|^data$|^event$/i;

export const isSecret = ({ id, type, secret }: ParameterSummary): boolean =>
  secret ?? (type === 'STRING' && SECRET_NAME.test(id.toLowerCase().replace(/[-_.]/g, ' ')));
export const isDocument = ({ id, type, plainStrings }: ParameterSummary): boolean =>
  (type === 'JSON' && !plainStrings) || type === 'LIST' || (type === 'STRING' && DOCUMENT_NAME.test(id));
export const hasColumns = ({ parameters }: ParameterSummary): boolean => parameters.length > 0;
export const explicitIn = (value: FormValue | undefined): Explicit['sends'] | undefined =>
  typeof value === 'object' && 'sends' in value ? value.sends : undefined;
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

function parsed({ name, type }: ParameterSummary, text: string): unknown {
  try {
    return type === 'LIST' ? parseExactly(text) : parseToSend(text);
  } catch {
    const wanted =
      type === 'LIST' ? 'an array of objects, such as [{"name": "value"}]' : 'a value such as 42 or {"name": "value"}';
    throw new Error(`“${name}” is not JSON. Give ${wanted}.`);
  }
}

function inputOf(parameter: ParameterSummary, value: FormValue | undefined, forSnippet: boolean): unknown {
  const { id, type } = parameter;
  const [explicit, file] = [explicitIn(value), fileIn(value)];
  if (explicit) return explicit === 'null' ? null : type === 'LIST' ? [] : '';
  if (file) return forSnippet ? `<${file.fileName} in base64>` : file.base64;
  const isHidden = forSnippet && isSecret(parameter);
  if (hasColumns(parameter)) {
    const rows = rowsOf(value, parameter).map((each) => toInputs(parameter.parameters, each, forSnippet));
    return rows.length === 0 ? undefined : isHidden ? `<${id}>` : rows;
  }
  const json = jsonIn(value);
  if (json) return isHidden ? `<${id}>` : parsed(parameter, json);
  if (typeof value !== 'string' || value === '') return undefined;
  if (isHidden) return `<${id}>`;
  if (type === 'LIST') return parsed(parameter, value);
  // The field has no zone, so it means the user's own.
  if (type === 'DATETIME' && parameter.rfc3339) return new Date(value).toISOString().replace('.000Z', 'Z');
  // JSON goes as its text, which keeps every digit. Browsers leave out seconds that are zero, and most servers want them.
  return type === 'STRING' || type === 'JSON' ? value : value.trim().replace(/(^|T)(\d\d:\d\d)$/, '$1$2:00');
}

/** The `inputs` of a call: what was filled in, of what the service declares now. A snippet names secrets and files in place of holding them. */
export function toInputs(parameters: readonly ParameterSummary[], row: FormRow, forSnippet = false): object {
  const pairs = parameters.map((parameter) => [parameter.id, inputOf(parameter, cell(row, parameter.id), forSnippet)]);
  return Object.fromEntries(pairs.filter(([, input]) => input !== undefined)) as object;
}
