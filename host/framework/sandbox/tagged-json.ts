// What a sandbox sends is JSON, with tags for the few other kinds of data. V8's own format is not safe to read from a
// stranger: a few bytes of it can stand for a huge array, or for an object that holds another one a billion times.
import { types } from 'node:util';

export const MOST_VALUES = 2_000_000;
export const MOST_DEPTH = 200;
const MOST_DIGITS = 1000;
/** The one key of an object that stands for something else. Its value is the kind and the content. */
const TAG = '\0';
const [QUOTE, COMMA, OPEN_ARRAY, BACKSLASH, CLOSE_ARRAY, OPEN_OBJECT, CLOSE_OBJECT] = [34, 44, 91, 92, 93, 123, 125];

const tag = (kind: string, content: unknown = null): object => ({ [TAG]: [kind, content] });

function taggedObject(value: object, inner: (each: unknown) => unknown): unknown {
  if (Array.isArray(value)) return Array.from(value, inner);
  if (Object.getPrototypeOf(value) !== Object.prototype) {
    if (types.isDate(value)) return tag('date', String(value.getTime()));
    if (types.isMap(value)) return tag('map', inner([...value]));
    if (types.isSet(value)) return tag('set', inner([...value]));
    if (types.isNativeError(value)) return tag('error', [value.name, value.message, value.stack].map(String));
    if (types.isAnyArrayBuffer(value)) return tag('bytes', Buffer.from(value).toString('base64'));
    if (types.isUint8Array(value))
      return tag('bytes', Buffer.from(value.buffer, value.byteOffset, value.length).toString('base64'));
    if (ArrayBuffer.isView(value) || types.isRegExp(value) || types.isPromise(value))
      throw new Error(`${Object.prototype.toString.call(value)} could not be cloned`);
  }
  if (Object.hasOwn(value, TAG) || Object.hasOwn(value, '__proto__'))
    return tag('object', inner(Object.entries(value)));
  const copy: Record<string, unknown> = {};
  for (const [key, each] of Object.entries(value)) if (each !== undefined) copy[key] = inner(each);
  return copy;
}

function tagged(value: unknown, depth: number): unknown {
  if (typeof value === 'string' || typeof value === 'boolean' || value === null) return value;
  if (typeof value === 'number') return Number.isFinite(value) ? value : tag('number', String(value));
  if (typeof value === 'bigint') return tag('bigint', String(value));
  if (value === undefined) return tag('undefined');
  if (typeof value !== 'object') throw new Error(`a ${typeof value} could not be cloned`);
  if (depth > MOST_DEPTH) throw new Error(`it holds itself, or is more than ${MOST_DEPTH} deep`);
  return taggedObject(value, (each) => tagged(each, depth + 1));
}

/** Throws for what is no data. A property that is undefined is left out. */
export const writeTagged = (value: unknown): string => JSON.stringify(tagged(value, 0));

/** Throws if JSON is past a limit, before any memory is spent on its values. */
export function checkExtent(bytes: Buffer): void {
  let [values, depth] = [0, 0];
  for (let at = 0; at < bytes.length; at++) {
    const code = bytes[at];
    if (code === QUOTE) {
      for (at++; at < bytes.length && bytes[at] !== QUOTE; at++) if (bytes[at] === BACKSLASH) at++;
    } else if (code === OPEN_ARRAY || code === OPEN_OBJECT) {
      values++;
      if (++depth > MOST_DEPTH) throw new Error(`it is more than ${MOST_DEPTH} deep`);
    } else if (code === CLOSE_ARRAY || code === CLOSE_OBJECT) depth--;
    else if (code === COMMA) values++;
  }
  if (values > MOST_VALUES) throw new Error(`it has more than ${MOST_VALUES} values`);
}

function fromTag(written: unknown): unknown {
  const [kind, content] = Array.isArray(written) ? (written as unknown[]) : [];
  if (kind === 'undefined') return undefined;
  if (typeof content === 'string') {
    if (kind === 'number') return Number(content);
    if (kind === 'date') return new Date(Number(content));
    if (kind === 'bytes') return Buffer.from(content, 'base64');
    if (kind === 'bigint' && content.length <= MOST_DIGITS) return BigInt(content);
  } else if (Array.isArray(content)) {
    const items = untagged(content) as [string, unknown][];
    if (kind === 'set') return new Set(items);
    if (kind === 'map') return new Map(items);
    if (kind === 'object') return Object.fromEntries(items);
    if (kind === 'error') {
      const [name, message, stack] = items.slice(0, 3).map(String);
      return Object.assign(new Error(message), { name, stack });
    }
  }
  throw new Error('it has a value of an unknown kind');
}

function untagged(value: unknown): unknown {
  if (typeof value !== 'object' || value === null) return value;
  if (Array.isArray(value)) return value.map(untagged);
  const members = value as Record<string, unknown>;
  if (Object.hasOwn(members, TAG)) return fromTag(members[TAG]);
  // Each key is the object's own already, so not even "__proto__" changes what it inherits.
  for (const key of Object.keys(members)) members[key] = untagged(members[key]);
  return members;
}

/** Throws for anything that `writeTagged` could not have written, or that is past a limit. */
export function readTagged(bytes: Buffer): unknown {
  checkExtent(bytes);
  const text = bytes.toString();
  const value: unknown = JSON.parse(text);
  return text.includes('{"\\u0000":') ? untagged(value) : value;
}
