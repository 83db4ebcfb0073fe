import { parseExactly } from '../client/exact-json.js';
import type { ParameterSummary, Row, Value } from '../client/model.js';

const SECRET_NAME = /passw(or)?d|passphrase|secret|token|api[-_ ]?key|authorization|(^|[-_. ])(pwd|pin)$/i;
const DOCUMENT_NAME = /xml|json|entity|body|document|payload|content$|pem$|certificate|^data$/i;

export const isSecret = ({ id, type }: ParameterSummary): boolean => type === 'STRING' && SECRET_NAME.test(id);
export const isDocument = ({ id, type }: ParameterSummary): boolean => type === 'STRING' && DOCUMENT_NAME.test(id);
export const hasColumns = ({ parameters }: ParameterSummary): boolean => parameters.length > 0;

/** Reads only own properties, since a parameter may be called `constructor`. */
export const cell = (row: Row, id: string): Value | undefined => (Object.hasOwn(row, id) ? row[id] : undefined);

/** A mandatory list starts with a row to fill in. */
export function rowsOf(row: Row, { id, mandatory }: ParameterSummary): Row[] {
  const value = cell(row, id);
  return Array.isArray(value) ? value : mandatory ? [{}] : [];
}

function freeList({ name }: ParameterSummary, text: string): unknown {
  try {
    return parseExactly(text);
  } catch {
    throw new Error(`“${name}” is not JSON. Give an array of objects, such as [{"name": "value"}].`);
  }
}

/** The `inputs` of a call: what was filled in, of what the service declares now. */
export function toInputs(
  parameters: readonly ParameterSummary[],
  row: Row,
  secretsAs?: (id: string) => string,
): object {
  const pairs = parameters.flatMap((parameter): [string, unknown][] => {
    const { id, type } = parameter;
    if (hasColumns(parameter)) {
      const rows = rowsOf(row, parameter).map((each) => toInputs(parameter.parameters, each, secretsAs));
      return rows.length > 0 ? [[id, rows]] : [];
    }
    const text = cell(row, id);
    if (typeof text !== 'string' || text === '') return [];
    if (type === 'LIST') return [[id, freeList(parameter, text)]];
    if (secretsAs && isSecret(parameter)) return [[id, secretsAs(id)]];
    // Browsers leave out seconds that are zero, and most servers want them.
    return [[id, type === 'STRING' ? text : text.trim().replace(/(^|T)(\d\d:\d\d)$/, '$1$2:00')]];
  });
  return Object.fromEntries(pairs);
}
