// Values to and from JSON, with no digit lost.

/** What the catalog says of an output. */
export interface Declared {
  readonly id: string;
  readonly type: string;
  readonly parameters: readonly Declared[];
}

const STRING_OR_NUMBER = /"[^"\\]*(?:\\.[^"\\]*)*"|-?\d[\d.eE+-]*/g;
const BYTES_AT_ONCE = 8192;

const digitsOf = (text: string): string => text.replace(/e.*|\D/gi, '').replace(/^0+|(?<!0)0+$/g, '');

/** A whole number that a `number` cannot hold becomes a `bigint`, and any other such number stays text. */
export function parseExactly(text: string): unknown {
  const mark = `big ${Math.random()} `;
  const marked = text.replace(STRING_OR_NUMBER, (token) => {
    if (token.startsWith('"')) return token;
    if (/^-?\d+$/.test(token)) return Number.isSafeInteger(Number(token)) ? token : `"${mark}${token}"`;
    return digitsOf(token) === digitsOf(String(Number(token))) ? token : `"${token}"`;
  });
  if (marked === text) return JSON.parse(text);
  return JSON.parse(marked, (_, value: unknown) =>
    typeof value === 'string' && value.startsWith(mark) ? BigInt(value.slice(mark.length)) : value,
  );
}

function base64Of(bytes: Uint8Array): string {
  let text = '';
  for (let at = 0; at < bytes.length; at += BYTES_AT_ONCE)
    text += String.fromCharCode(...bytes.subarray(at, at + BYTES_AT_ONCE));
  return btoa(text);
}

/** JSON text, with a `bigint` as a number and a file as base64. It throws for what JSON would turn into something else. */
export async function toJson(value: unknown): Promise<string> {
  if (typeof value === 'bigint') return String(value);
  if (value instanceof Blob) return toJson(await value.arrayBuffer());
  if (value instanceof ArrayBuffer) return toJson(new Uint8Array(value));
  if (ArrayBuffer.isView(value))
    return `"${base64Of(new Uint8Array(value.buffer, value.byteOffset, value.byteLength))}"`;
  if (value instanceof Date) return `"${value.toISOString()}"`;
  if (value == null || typeof value === 'string' || typeof value === 'boolean' || Number.isFinite(value))
    return JSON.stringify(value ?? null);
  const parts: string[] = [];
  if (Array.isArray(value)) {
    for (const each of value) parts.push(await toJson(each));
    return `[${parts.join()}]`;
  }
  const kind = Object.prototype.toString.call(value).slice('[object '.length, -1);
  if (kind !== 'Object')
    throw new TypeError(`An input is ${kind === 'Number' ? 'not a finite number' : `a ${kind}`}. Give plain data.`);
  const { toJSON } = value as { toJSON?: () => unknown };
  if (typeof toJSON === 'function') return toJson(toJSON.call(value));
  for (const [key, each] of Object.entries(value))
    if (each !== undefined) parts.push(`${JSON.stringify(key)}:${await toJson(each)}`);
  return `{${parts.join()}}`;
}

/** A row of outputs with its files as bytes. */
export function withTypes(row: object, declared: readonly Declared[]): object {
  const types = new Map(declared.map((each) => [each.id, each]));
  const typed = (value: unknown, { type, parameters = [] }: Partial<Declared> = {}): unknown => {
    if (type === 'LIST' && Array.isArray(value)) return value.map((each: object) => withTypes(each, parameters));
    if (typeof value === 'bigint' && type !== 'INTEGER' && type !== 'JSON') return String(value);
    if (type !== 'BINARY' || typeof value !== 'string') return value;
    try {
      return Uint8Array.from(atob(value), (each) => each.charCodeAt(0));
    } catch {
      // Outputs are not checked, and the call has been made.
      return value;
    }
  };
  return Object.fromEntries(Object.entries(row).map(([id, value]) => [id, typed(value, types.get(id))]));
}
