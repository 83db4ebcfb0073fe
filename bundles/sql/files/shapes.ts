// A file's services carry what the database said of their statements, so that a call can tell when it says otherwise.
import type { IServiceDescription, ParameterType } from 'plugbay/sdk';
import type { Shape, ValueType } from '../databases/session.js';
import type { Statement } from '../syntax/statements.js';

/** The constant that holds them, as JSON. */
export const SHAPES = 'sql.shapes';
const NUMBERS: readonly ParameterType[] = ['INTEGER', 'DECIMAL', 'FLOAT', 'DOUBLE'];

export const shapesIn = ({ inbound }: IServiceDescription): Shape[] =>
  JSON.parse(inbound.constants?.[SHAPES] ?? '[]') as Shape[];

const isBinary = (value?: ValueType | null): boolean => value?.type === 'BINARY';

/** Whether an output's text still means what its declared type says, also to a typed call. */
function readsAlike(was: ValueType, is: ValueType): boolean {
  if (isBinary(was) || isBinary(is)) return was.type === is.type;
  if (NUMBERS.includes(was.type)) return NUMBERS.includes(is.type);
  return was.type === is.type || !['BOOLEAN', 'JSON'].includes(was.type);
}

/** The input or output that would get a wrong value, if a service that was made from `was` ran now. */
export function misreadBy({ inputs }: Statement, was: Shape, is: Shape): string | undefined {
  const input = inputs.find((_, at) => {
    const [before, now] = [was.inputs[at], is.inputs[at]];
    return isBinary(before) !== isBinary(now) || before?.isList !== now?.isList;
  });
  if (input !== undefined) return `the input "${input}"`;
  const columns = new Map(is.columns.map((column) => [column.name, column]));
  const output = was.columns.find((before) => {
    const now = columns.get(before.name);
    return !now || !readsAlike(before, now);
  });
  return output && `the output "${output.name}"`;
}
