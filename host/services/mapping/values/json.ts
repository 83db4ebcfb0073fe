// JSON.parse rounds long numbers and drops the zero of 41.10, and on Node 20 it cannot give their source text.
import { MappingError } from './mapping-error.js';

/** The deepest nesting that an answer or a template may have. It is also libxml2's limit. */
export const MAX_DOCUMENT_DEPTH = 256;

/** A number, `true` or `false`, exactly as it is written. */
export class JsonLiteral {
  constructor(readonly text: string) {}
}

export type JsonObject = Map<string, Json>;
export type Json = string | JsonLiteral | null | Json[] | JsonObject;

const LITERAL = /-?(?:0|[1-9]\d*)(?:\.\d+)?(?:[eE][+-]?\d+)?|true|false|null/y;
/** Past this length a pattern finds the end of a string sooner than a loop does. */
const SHORT_STRING = 16;
const PLAIN_TEXT = /[ !#-[\]-\uffff]+/y;
const NEEDS_ESCAPES = /[^ !#-[\]-\ud7ff\ue000-\uffff]/;
const [QUOTE, COMMA, COLON, BACKSLASH] = [0x22, 0x2c, 0x3a, 0x5c];
const [OPEN_ARRAY, CLOSE_ARRAY, OPEN_OBJECT, CLOSE_OBJECT] = [0x5b, 0x5d, 0x7b, 0x7d];

class JsonReader {
  private at: number;

  constructor(private readonly text: string) {
    this.at = text.startsWith('\uFEFF') ? 1 : 0;
  }

  whole(): Json {
    const value = this.value(1);
    return Number.isNaN(this.peek()) ? value : this.refuse();
  }

  private refuse(): never {
    const where = this.at < this.text.length ? `character ${this.at + 1}` : 'it is cut short';
    const reason = `the text is not valid JSON (${where}).`;
    if (/^\s*</.test(this.text)) throw new MappingError(`${reason} It looks like XML or HTML.`, '', true);
    throw new MappingError(reason, 'A trace shows the text.', true);
  }

  /** Skips white space, and gives the next character's code. */
  private peek(): number {
    let code = this.text.charCodeAt(this.at);
    while (code === 0x20 || code === 0x0a || code === 0x0d || code === 0x09) code = this.text.charCodeAt(++this.at);
    return code;
  }

  private take(code: number): boolean {
    if (this.peek() !== code) return false;
    this.at++;
    return true;
  }

  private value(depth: number): Json {
    const code = this.peek();
    if (code === QUOTE) return this.string();
    if (code === OPEN_ARRAY || code === OPEN_OBJECT) {
      if (depth > MAX_DOCUMENT_DEPTH)
        throw new MappingError(`the JSON is nested more than ${MAX_DOCUMENT_DEPTH} deep.`, '', true);
      this.at++;
      return code === OPEN_ARRAY ? this.array(depth) : this.object(depth);
    }
    LITERAL.lastIndex = this.at;
    if (!LITERAL.test(this.text)) this.refuse();
    const literal = this.text.slice(this.at, LITERAL.lastIndex);
    this.at = LITERAL.lastIndex;
    return literal === 'null' ? null : new JsonLiteral(literal);
  }

  private array(depth: number): Json[] {
    const array: Json[] = [];
    if (this.take(CLOSE_ARRAY)) return array;
    do array.push(this.value(depth + 1));
    while (this.take(COMMA));
    return this.take(CLOSE_ARRAY) ? array : this.refuse();
  }

  private object(depth: number): JsonObject {
    const object: JsonObject = new Map();
    if (this.take(CLOSE_OBJECT)) return object;
    do {
      const key = this.peek() === QUOTE ? this.string() : this.refuse();
      object.set(key, this.take(COLON) ? this.value(depth + 1) : this.refuse());
    } while (this.take(COMMA));
    return this.take(CLOSE_OBJECT) ? object : this.refuse();
  }

  private string(): string {
    const { text, at: start } = this;
    let end = start + 1;
    let escaped = false;
    for (let code; (code = text.charCodeAt(end)) !== QUOTE; end++) {
      if (code === BACKSLASH) {
        escaped = true;
        end++;
      } else if (!(code >= 0x20)) {
        this.at = end;
        this.refuse();
      } else if (end - start === SHORT_STRING) {
        PLAIN_TEXT.lastIndex = end;
        PLAIN_TEXT.test(text);
        end = PLAIN_TEXT.lastIndex - 1;
      }
    }
    try {
      const value = escaped ? (JSON.parse(text.slice(start, end + 1)) as string) : text.slice(start + 1, end);
      this.at = end + 1;
      return value;
    } catch {
      return this.refuse();
    }
  }
}

/** Parses JSON, keeping the digits of numbers and the order of keys. Throws a `MappingError`. */
export function parseJson(text: string): Json {
  return new JsonReader(text).whole();
}

/** JSON text for a value from a request or from code, in which a `JsonLiteral` or a `bigint` is a number. */
export function stringify(value: unknown, depth = 1): string | undefined {
  if (value instanceof JsonLiteral) return value.text;
  if (typeof value === 'bigint') return String(value);
  if (typeof value === 'number' && !Number.isFinite(value))
    throw new MappingError('JSON has no such number.', '', true);
  if (typeof value !== 'object' || value === null || ('toJSON' in value && typeof value.toJSON === 'function'))
    return JSON.stringify(value);
  if (depth > MAX_DOCUMENT_DEPTH)
    throw new MappingError(`it is nested more than ${MAX_DOCUMENT_DEPTH} deep.`, '', true);
  if (Array.isArray(value)) return `[${Array.from(value, (entry) => stringify(entry, depth + 1) ?? 'null').join()}]`;
  const members = Object.entries(value).flatMap(([key, member]) => {
    const text = stringify(member, depth + 1);
    return text === undefined ? [] : `${JSON.stringify(key)}:${text}`;
  });
  return `{${members.join()}}`;
}

/** `JSON.stringify` takes longer to start than this test takes. */
const quoted = (text: string): string => (NEEDS_ESCAPES.test(text) ? JSON.stringify(text) : `"${text}"`);

export function writeJson(value: Json): string {
  if (typeof value === 'string') return quoted(value);
  if (value === null) return 'null';
  if (value instanceof JsonLiteral) return value.text;
  if (Array.isArray(value)) return `[${value.map(writeJson).join(',')}]`;
  const members: string[] = [];
  value.forEach((member, key) => members.push(`${quoted(key)}:${writeJson(member)}`));
  return `{${members.join(',')}}`;
}

/** Whether a double keeps the number as it is written, and cannot be taken for one that has been rounded. */
export const fitsDouble = (number: string): boolean =>
  String(Number(number)) === number && Math.abs(Number(number)) <= Number.MAX_SAFE_INTEGER;

/**
 * Plain objects and values. Among a call's inputs, a number that a double would change stays a `JsonLiteral`. They
 * stand under `inputs` in the HTTP API, and under `arguments` in MCP. Elsewhere it is text, unless it has an exponent.
 */
export function toPlain(json: Json, inInputs: boolean): unknown {
  if (typeof json === 'string' || json === null) return json;
  if (json instanceof JsonLiteral) {
    const { text } = json;
    if (text === 'true' || text === 'false') return text === 'true';
    if (fitsDouble(text)) return Number(text);
    return inInputs ? json : /e/i.test(text) ? Number(text) : text;
  }
  if (Array.isArray(json)) return json.map((entry) => toPlain(entry, inInputs));
  const object: Record<string, unknown> = {};
  for (const [key, member] of json) {
    const value = toPlain(member, inInputs || ((key === 'inputs' || key === 'arguments') && member instanceof Map));
    if (key !== '__proto__') object[key] = value;
    else Object.defineProperty(object, key, { value, enumerable: true, writable: true, configurable: true });
  }
  return object;
}
