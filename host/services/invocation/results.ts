import { isDeepStrictEqual, types } from 'node:util';
import { jsonText } from '../../../sdk/fields.js';
import type { IServiceParameter, Row } from '../../../sdk/index.js';
import { setCell, type InputRow, type InputValue } from '../mapping/rows.js';
import { plainDecimal } from '../mapping/values/numbers.js';

const MAX_DEPTH = 64;
const RESULT_KEYS = [
  'status',
  'farStatus',
  'retryAfterMs',
  'mayHaveChanged',
  'readsUser',
  'noStore',
  'logDetail',
  'message',
  'parameters',
];

/** A transport's answer, with every value as text, a list or null. */
export interface Returned {
  readonly status: number;
  readonly farStatus?: number;
  readonly retryAfterMs?: number;
  readonly mayHaveChanged?: boolean;
  readonly readsUser?: boolean;
  readonly noStore?: boolean;
  readonly logDetail?: string;
  readonly message?: string;
  readonly parameters: InputRow;
}

function isRecord(value: unknown): value is Record<string, unknown> {
  if (typeof value !== 'object' || value === null || Array.isArray(value)) return false;
  // Node's checks of types are slow, and nearly every row is a plain object.
  return Object.getPrototypeOf(value) === Object.prototype || (!types.isDate(value) && !isBytes(value));
}

const isBytes = (value: unknown): value is ArrayBufferView | ArrayBufferLike =>
  ArrayBuffer.isView(value) || types.isAnyArrayBuffer(value);

function toValue(value: unknown, name: string, depth: number, outputs?: readonly IServiceParameter[]): InputValue {
  if (typeof value === 'string' || value === null) return value;
  const output = typeof value === 'object' ? outputs?.find(({ id }) => id === name) : undefined;
  if (value === undefined) return '';
  if (typeof value === 'number') return plainDecimal(value);
  if (typeof value === 'boolean' || typeof value === 'bigint') return String(value);
  if (typeof value !== 'object') throw new Error(`its result "${name}" is a ${typeof value}. Return data only.`);
  if (types.isDate(value)) return Number.isNaN(value.getTime()) ? '' : value.toISOString();
  if (ArrayBuffer.isView(value))
    return Buffer.from(value.buffer, value.byteOffset, value.byteLength).toString('base64');
  if (types.isAnyArrayBuffer(value)) return Buffer.from(value).toString('base64');
  if (depth > MAX_DEPTH) throw new Error(`its result "${name}" holds itself, or is more than ${MAX_DEPTH} lists deep.`);
  if (Array.isArray(value) && value.every(isRecord) && output?.type !== 'JSON') {
    return Array.from(value, (row) => toRow(row ?? {}, depth + 1, output?.parameters));
  }
  try {
    if (output?.type === 'JSON') return jsonText(value);
    return JSON.stringify(value, (_, each: unknown) => (typeof each === 'bigint' ? String(each) : each)) ?? '';
  } catch (error) {
    throw new Error(`its result "${name}" cannot be written as JSON. Return plain data that does not hold itself.`, {
      cause: error,
    });
  }
}

function toRow(record: Record<string, unknown>, depth: number, outputs?: readonly IServiceParameter[]): InputRow {
  const row: InputRow = {};
  for (const name of Object.keys(record)) setCell(row, name, toValue(record[name], name, depth, outputs));
  return row;
}

/** Converts what `run` gave, and throws if it is not a result. Data under the name of a `JSON` output stays JSON. */
export function readResult(result: unknown, outputs?: readonly IServiceParameter[]): Returned {
  const shape = 'Return { parameters: { name: value } }.';
  if (result === undefined || result === null) return { status: 200, parameters: {} };
  if (!isRecord(result)) throw new Error(`run() did not return an object. ${shape}`);
  const { message, logDetail, parameters, farStatus, retryAfterMs, mayHaveChanged } = result;
  const status = result.status ?? 200;
  const [stray] =
    parameters === undefined && result.status === undefined
      ? Object.keys(result).filter((key) => !RESULT_KEYS.includes(key))
      : [];
  if (stray !== undefined) throw new Error(`run() returned "${stray}" outside "parameters". ${shape}`);
  if (!Number.isInteger(Number(status)))
    throw new Error('run() returned a status that is not a whole number, such as 200.');
  if (parameters != null && !isRecord(parameters))
    throw new Error(`run() returned parameters that are not an object. ${shape}`);
  return {
    status: Number(status),
    farStatus: typeof farStatus === 'number' ? farStatus : undefined,
    retryAfterMs: typeof retryAfterMs === 'number' && retryAfterMs >= 0 ? retryAfterMs : undefined,
    mayHaveChanged: typeof mayHaveChanged === 'boolean' ? mayHaveChanged : undefined,
    readsUser: result.readsUser === true || undefined,
    noStore: result.noStore === true || undefined,
    logDetail: typeof logDetail === 'string' && logDetail !== '' ? logDetail : undefined,
    message: typeof message === 'string' && message !== '' ? message : undefined,
    parameters: toRow(parameters ?? {}, 0, outputs),
  };
}

/** A transport gets its own copy of the parameters, since the outbound side reads what was sent. */
export function copyOf(row: Row): Row {
  const copy = { ...row };
  for (const name in copy) {
    const value = copy[name];
    if (Array.isArray(value)) copy[name] = value.map(copyOf);
  }
  return copy;
}

/** What a transport has answered, by its `result` or in the `copy` that it was given of what was `sent`. */
export function returnedBy(result: unknown, sent: Row, copy: Row, outputs?: readonly IServiceParameter[]): Returned {
  const returned = readResult(result, outputs);
  if ((result as { parameters?: unknown } | undefined)?.parameters != null) return returned;
  // Leap's transports write their outputs into the parameters that they are given.
  const written = Object.entries(copy).filter(([name, value]) => !isDeepStrictEqual(value, sent[name]));
  return { ...returned, parameters: toRow(Object.fromEntries(written), 0, outputs) };
}
