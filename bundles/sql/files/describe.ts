// Makes a query an ordinary description.
import { createHash } from 'node:crypto';
import type { IServiceDescription, IServiceMapping, IServiceParameter, ParameterType } from 'plugbay/sdk';
import { whyClash, type Shape, type ValueType } from '../databases/session.js';
import { parameterFor } from '../syntax/parameters.js';
import { USER_INPUTS } from '../syntax/statements.js';
import { SqlMistake } from '../syntax/tokens.js';
import { inputsOf, type Query } from './queries.js';
import { SHAPES } from './shapes.js';

const LONGEST_ID = 64;

/** The file that a query is in. Its name, up to the first dot, is that of its group and its usual connection. */
export interface Place {
  readonly name: string;
  readonly location: string;
}

function idOf({ name }: Place, query: Query): string {
  const words = name
    .normalize('NFKD')
    .replace(/\p{M}/gu, '')
    .match(/[\w-]+/g);
  const id = `${words?.join('_') ?? createHash('sha256').update(name).digest('hex').slice(0, 6)}_${query.name}`;
  if (id.length <= LONGEST_ID) return id;
  throw new SqlMistake(query.line, `the id "${id}" has more than ${LONGEST_ID} characters. Shorten the name.`);
}

function parameter(id: string, type: ParameterType, more?: Partial<IServiceParameter>): IServiceParameter {
  return { id, type, name: { en: id }, description: {}, mandatory: false, advanced: false, parameters: [], ...more };
}

function inputOf(input: string, { statements, optional }: Query, shapes: readonly Shape[]): IServiceParameter {
  const known = statements.flatMap(({ inputs, inList }, at) =>
    inputs.flatMap((name, place): ValueType[] => {
      const wanted = shapes[at]?.inputs[place] ?? (inList[place] ? { type: 'STRING', isList: true } : undefined);
      return name === input && wanted ? [wanted] : [];
    }),
  );
  const types = new Set(known.map(({ type }) => type));
  if (types.size > 1 && types.has('BINARY'))
    throw new SqlMistake(
      statements[0]?.line ?? 1,
      `:${input} stands for bytes and for something else. Use two inputs.`,
    );
  const type = types.size === 1 ? (known[0]?.type ?? 'STRING') : 'STRING';
  const isList = known.some((each) => each.isList);
  const isMandatory = !optional.includes(input);
  const presence = {
    mandatory: isMandatory,
    ...(isMandatory && (isList || type === 'STRING') && { allowEmpty: true }),
  };
  return isList
    ? parameter(input, 'LIST', { ...presence, parameters: [parameter('value', type)] })
    : parameter(input, type, presence);
}

function outputsOf(query: Query, shapes: readonly Shape[]): IServiceParameter[] {
  const columns = shapes.findLast((shape) => shape.columns.length > 0)?.columns ?? [];
  const names = columns.map(({ name }) => name);
  const clash = whyClash(names, query.returnsOne ? ['found'] : []);
  if (clash) throw new SqlMistake(query.line, `"${query.name}" cannot be a service, since ${clash}`);
  if (names.some((name) => name.trim() === ''))
    throw new SqlMistake(query.line, `"${query.name}" has a column with no name. Name it with AS.`);
  const parameters = columns.map(({ name, type }) => parameter(name, type));
  if (!query.returnsOne) {
    return [
      parameter('rows', 'LIST', { parameters }),
      parameter('count', 'INTEGER'),
      parameter('truncated', 'BOOLEAN'),
    ];
  }
  if (shapes.length > 0 && columns.length === 0) {
    const remedy = 'Add RETURNING, or remove "-- returns: one".';
    throw new SqlMistake(query.line, `"${query.name}" is to return one row, but has no columns. ${remedy}`);
  }
  return [...parameters, parameter('found', 'BOOLEAN')];
}

/** `shapes` has one for each statement, or none while the database has not been asked. Throws `SqlMistake`. */
export function describeQuery(place: Place, query: Query, shapes: readonly Shape[] = []): IServiceDescription {
  const inputs = inputsOf(query.statements);
  const constants = {
    connection: query.connection,
    statement: query.source,
    returns: query.returnsOne ? 'one' : 'many',
  };
  const map = (source: string, target: string): IServiceMapping => ({
    source,
    target: `transport:${target}`,
    mappings: [],
  });
  const mappings = [
    ...Object.keys(constants).map((name) => map(`constant:${name}`, name)),
    ...inputs.map((input) => map(`parameter:${input}`, parameterFor(input))),
    // The transport asks the call itself who the user is. These show the host that the answer depends on it.
    ...USER_INPUTS.filter((name) => query.statements.some((statement) => statement.inputs.includes(name))).map((name) =>
      map(name.replace('.', ':'), name),
    ),
  ];
  return {
    id: idOf(place, query),
    transportId: 'SQLServiceTransport',
    defaultLocale: 'en',
    name: { en: query.name },
    description: query.description === '' ? {} : { en: query.description },
    effect: query.effect,
    location: place.location,
    inbound: {
      parameters: inputs.map((input) => inputOf(input, query, shapes)),
      constants: { ...constants, [SHAPES]: JSON.stringify(shapes) },
      mapping: { ifAbsent: 'omit', mappings },
    },
    outbound: { parameters: outputsOf(query, shapes) },
  };
}
