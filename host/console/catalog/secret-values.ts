import { isSecretInput, replaceSecrets } from '../../reporting/secret-names.js';
import type { ParameterSummary } from '../client/model.js';
import { fileIn, jsonIn, withReplaced, type FormRow, type FormValue } from './form-values.js';

/** Names a secret or a file in place of holding it. */
function hidden(parameter: ParameterSummary, value: FormValue): FormValue | undefined {
  const [file, json] = [fileIn(value), jsonIn(value)];
  if (file) return { standIn: `<${file.fileName} in base64>` };
  if (isSecretInput(parameter)) return { standIn: `<${parameter.id}>` };
  const without = (text: string): string => replaceSecrets(text, (name) => (/^\s*</.test(text) ? '****' : `<${name}>`));
  return json === undefined ? (typeof value === 'string' ? without(value) : undefined) : { json: without(json) };
}

export const withStandIns = (parameters: readonly ParameterSummary[], row: FormRow): FormRow =>
  withReplaced(parameters, row, hidden);

/** A row in which each field that holds a secret or a file is blank. */
export const withoutSecrets = (parameters: readonly ParameterSummary[], row: FormRow): FormRow =>
  withReplaced(parameters, row, (parameter, value) =>
    JSON.stringify(hidden(parameter, value) ?? value) === JSON.stringify(value) ? undefined : '',
  );
