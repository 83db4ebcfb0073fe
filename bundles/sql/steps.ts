// Gives a statement the values of a call, as the database wants them at that moment.
import { InvalidInputError, ServiceError, textInput, type IServiceDescription, type ServiceCall } from 'plugbay/sdk';
import { Decimal, type Bound, type Shape, type Step, type ValueType } from './databases/session.js';
import { bind } from './databases/values.js';
import { originsOf, parameterFor } from './syntax/parameters.js';
import { withPlaceholders, type Statement } from './syntax/statements.js';
import type { Dialect } from './syntax/tokens.js';

const MOST_LIST_VALUES = 10_000;

export const faulty = ({ id }: IServiceDescription, reason: string): ServiceError =>
  new ServiceError('TRANSPORT_FAILED', `The service "${id}" cannot run: ${reason}`, { mayHaveChanged: false });

/** The database's type counts, but only the description can say that text is base64, or to MySQL a boolean. */
function bindText(
  name: string,
  text: string,
  declared: ValueType['type'] | undefined,
  wanted: ValueType | undefined,
  dialect: Dialect,
): Bound {
  if (text === '' && declared !== undefined && declared !== 'STRING') return null;
  const isOwn = declared === 'BINARY' || declared === 'BOOLEAN' || !wanted || wanted.type === 'BINARY';
  return bind(name, text, isOwn ? declared && { type: declared } : wanted, dialect);
}

function listOf(input: string, call: ServiceCall, wanted: ValueType | undefined, dialect: Dialect): Bound[] {
  const name = parameterFor(input);
  const rows = call.parameters[name];
  if (!Array.isArray(rows)) return [];
  if (rows.length > MOST_LIST_VALUES)
    throw new InvalidInputError(`The input "${input}" has more than ${MOST_LIST_VALUES} values. Give fewer.`);
  const source = originsOf(call.description).get(name)?.input;
  const declared = call.description.inbound.parameters.find(({ id }) => id === source)?.parameters[0]?.type;
  return rows.map((row) => {
    const [column, other] = Object.keys(row);
    if (other !== undefined) throw faulty(call.description, `the list for :${input} has several columns. Map one.`);
    return column === undefined ? null : bindText(input, textInput(row, column), declared, wanted, dialect);
  });
}

function valueOf(input: string, call: ServiceCall, wanted: ValueType | undefined, dialect: Dialect): Bound {
  if (input === 'user.id') return call.user.id;
  if (input === 'user.email') return call.user.email || null;
  const name = parameterFor(input);
  const origin = originsOf(call.description).get(name);
  if (!Object.hasOwn(call.parameters, name)) {
    if (origin || call.nulls.includes(name)) return null;
    throw faulty(call.description, `its statement reads :${input}, which nothing sets. Map a value to "${name}".`);
  }
  if (wanted?.isList && Array.isArray(call.parameters[name])) return listOf(input, call, wanted, dialect);
  const text = textInput(call.parameters, name);
  return text === '' && origin?.emptyIfAbsent ? null : bindText(input, text, origin?.type, wanted, dialect);
}

export function stepOf(statement: Statement, shape: Shape, call: ServiceCall, dialect: Dialect): Step {
  const { text, verb, commits, inputs, inList } = statement;
  // In MySQL an input that stands twice may have a known type in one place only.
  const known = new Map(inputs.flatMap((input, at) => (shape.inputs[at] ? [[input, shape.inputs[at]] as const] : [])));
  const values = inputs.map((input, at) => {
    const value = valueOf(input, call, shape.inputs[at] ?? known.get(input), dialect);
    return inList[at] && value !== null && !Array.isArray(value) ? [value] : value;
  });
  if (dialect === 'postgres') return { text, verb, commits, inputs, values };
  // Outside its IN, as in ":ids is null", a list stands for the number of its values.
  const groups = values.map((value, at): Bound[] => {
    if (!Array.isArray(value)) return [value];
    return inList[at] ? (value as Bound[]) : [BigInt(value.length)];
  });
  const placeholders = groups.map((group, at) =>
    group.map((value) => (shape.inputs[at]?.isCalculated && value instanceof Decimal ? value.cast : '?')),
  );
  return {
    text: withPlaceholders(statement.pieces, placeholders),
    columns: shape.columns,
    verb,
    commits,
    inputs: groups.flatMap((group, at) => group.map(() => inputs[at] as string)),
    values: groups.flat(),
  };
}
