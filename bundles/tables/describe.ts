// Makes each table an ordinary description.
import {
  SourceError,
  type Artifact,
  type IServiceDescription,
  type IServiceMapping,
  type IServiceParameter,
  type ParameterType,
  type ReadResult,
} from 'plugbay/sdk';
import { TableMistake } from './model/mistake.js';
import type { Content, Table } from './model/table.js';

export const TRANSPORT_ID = 'TableServiceTransport';
export const USUAL_LIMIT = 10_000;
const GREATEST_LIMIT = 100_000;

/** The id of an input that is no column. A column keeps its name, so this one gives way, as `_limit`. */
function controlId(table: Table, id: string): string {
  return table.columns.some(({ name }) => name === id) ? controlId(table, `_${id}`) : id;
}

const idPartOf = (name: string): string =>
  name
    .normalize('NFC')
    .match(/[\p{L}\p{M}\p{N}_-]+/gu)
    ?.join('_') ?? 'table';

function parameter(id: string, type: ParameterType, more?: Partial<IServiceParameter>): IServiceParameter {
  return { id, type, name: { en: id }, description: {}, mandatory: false, advanced: false, parameters: [], ...more };
}

function sidesOf(table: Table, key: string): Pick<IServiceDescription, 'inbound' | 'outbound'> {
  const columns = table.columns.map(({ name }) => parameter(name, 'STRING'));
  const control = (id: string, type: ParameterType, en: string, more?: Partial<IServiceParameter>): IServiceParameter =>
    parameter(controlId(table, id), type, { description: { en }, ...more });
  const controls = [
    control('q', 'STRING', 'Words that must all occur in a row.'),
    control('limit', 'INTEGER', `The most rows to give; ${USUAL_LIMIT} unless given.`, {
      advanced: true,
      minimum: 1,
      maximum: GREATEST_LIMIT,
    }),
    control('offset', 'INTEGER', 'How many matching rows to skip.', { advanced: true, minimum: 0 }),
  ];
  const outputs = [
    parameter('rows', 'LIST', { parameters: columns }),
    parameter('count', 'INTEGER', { description: { en: 'The number of rows in this answer.' } }),
    parameter('truncated', 'BOOLEAN', { description: { en: 'Whether more rows match.' } }),
  ];
  const map = (source: string, target: string): IServiceMapping => ({
    source,
    target: `transport:${target}`,
    mappings: [],
  });
  const mappings = [
    map('constant:table', 'table'),
    ...columns.map(({ id }, at) => map(`parameter:${id}`, `column-${at}`)),
    ...['q', 'limit', 'offset'].map((id) => map(`parameter:${controlId(table, id)}`, id)),
  ];
  return {
    inbound: {
      parameters: [...columns, ...controls],
      constants: { table: key },
      mapping: { ifAbsent: 'omit', mappings },
    },
    outbound: { parameters: outputs },
  };
}

/** `keys` are those of the tables. The file's name, up to its first dot, is that of the group. */
export function describeTables(
  { name, location }: Artifact,
  { tables, leftOut }: Content,
  keys: readonly string[],
): ReadResult {
  const [groupName = ''] = name.split('.');
  const group = { id: idPartOf(groupName), name: groupName };
  // Neither adding a sheet of notes nor mending a table's header should change the id of the table beside it.
  const hasSeveral = tables.length > 1 || leftOut.some(({ mayBeNotes }) => !mayBeNotes);
  const sheets = new Map<string, string>();
  const descriptions = tables.map((table, at): IServiceDescription => {
    const sheet = hasSeveral ? table.sheet : undefined;
    const id = `${group.id}_${idPartOf(sheet ?? 'find')}`;
    if (sheets.has(id))
      throw new TableMistake(`the sheets "${sheets.get(id)}" and "${sheet}" would both be "${id}". Rename one.`);
    sheets.set(id, sheet ?? '');
    const header = table.hasTitle ? ` Its header is row ${table.headerLine}.` : '';
    return {
      id,
      transportId: TRANSPORT_ID,
      defaultLocale: 'en',
      name: { en: `Find in ${sheet ?? groupName}` },
      description: { en: `The rows of ${name} that match every given input, ignoring case.${header}` },
      effect: 'read',
      location,
      ...sidesOf(table, keys[at] ?? ''),
    };
  });
  const problems = leftOut.map(({ mistake }) => new SourceError(location, mistake.line, mistake.message));
  return { group, descriptions, problems };
}
