// OpenAPI's ways of writing an array or an object as a query parameter, a header, a cookie, a field or a piece of a path.
import { deriveCall, InvalidInputError, textInput, type Row, type ServiceCall } from 'plugbay/sdk';
import { valuesOf, wellFormed } from './parameters.js';

/** JSON with its numbers and booleans as text. */
type Value = string | null | Value[] | { [key: string]: Value };
type Pair = [name: string, value: string];
type Encode = (text: string) => string;

/** What stands between the items of a value that is not exploded. */
const SEPARATORS = new Map([
  ['simple', ','],
  ['label', ','],
  ['matrix', ','],
  ['form', ','],
  ['spaceDelimited', ' '],
  ['pipeDelimited', '|'],
  ['tabDelimited', '\t'],
  ['deepObject', ','],
]);
const STRING_OR_LITERAL = /"[^"\\]*(?:\\.[^"\\]*)*"|(-?\d[\d.eE+-]*|true|false)/g;
/** No text that can be sent starts with half a character. */
const NUMBER_MARK = '\uDC00';

interface Styled {
  readonly parameter: string;
  readonly style: string;
  readonly explode: boolean;
  readonly value: Value;
}

const asItIs: Encode = (text) => text;

function textOf(value: Value): string {
  if (typeof value === 'string') return value.startsWith(NUMBER_MARK) ? value.slice(1) : value;
  // No style says how to write what lies deeper, so it stays JSON.
  return value === null ? '' : JSON.stringify(value).replace(/(?<!\\)"\\udc00([\w.+-]+)"/g, '$1');
}

/** A parameter's value and style, if `request-style-…` gives it one. */
function styledIn(parameters: Row, parameter: string): Styled | undefined {
  const setting = `request-style-${parameter.slice('request-'.length)}`;
  if (parameters[setting] === undefined) return undefined;
  const [style = '', ...flags] = textInput(parameters, setting).trim().split(/\s+/);
  if (!SEPARATORS.has(style) || flags.some((flag) => flag !== 'explode')) {
    const styles = [...SEPARATORS.keys()].join(', ');
    throw new InvalidInputError(`"${setting}" is no style. Write one of ${styles}, with "explode" after it or not.`);
  }
  const explode = flags.length > 0;
  const given = parameters[parameter];
  if (typeof given !== 'string') return { parameter, style, explode, value: valuesOf(parameters, parameter) };
  try {
    // The pattern is quick only for valid JSON.
    JSON.parse(given);
    const quoted = given.replace(STRING_OR_LITERAL, (text, literal?: string) =>
      literal ? `"${NUMBER_MARK}${text}"` : text,
    );
    return { parameter, style, explode, value: JSON.parse(quoted) as Value };
  } catch {
    throw new InvalidInputError(
      `"${parameter}" has a style, so it takes JSON or a list. Map it with targetType="json".`,
    );
  }
}

/** Joins texts, unless the far side could not take them apart again. */
function joined({ parameter }: Styled, texts: readonly string[], separator: string, encode: Encode): string {
  const written = separator === ',' ? separator : encode(separator);
  const items = texts.map(encode);
  if (!items.some((item) => item.includes(written))) return items.join(written);
  const name = parameter.replace(/^request-(?:entity-formData|[a-z]+)-/, '');
  throw new InvalidInputError(
    `An item of "${name}" holds ${JSON.stringify(separator)}, which separates its items. Remove it.`,
  );
}

function deepPairs(name: string, value: Value, encode: Encode): Pair[] {
  if (typeof value === 'string' || value === null) return [[encode(name), encode(textOf(value))]];
  // Without its name, the far side would take an empty list for one that was left out.
  if (Array.isArray(value) && value.length === 0) return [[encode(name), '']];
  return Object.entries(value).flatMap(([key, inner]) => deepPairs(`${name}[${key}]`, inner, encode));
}

function pairsOf(styled: Styled, name: string, encode: Encode): Pair[] {
  const { style, explode, value } = styled;
  if (style === 'deepObject' || typeof value === 'string' || value === null) return deepPairs(name, value, encode);
  const entries = Array.isArray(value) ? value.map((item) => [name, item] as const) : Object.entries(value);
  if (explode) {
    const repeated = entries.flatMap(([key, inner]) =>
      (Array.isArray(value) ? [inner] : [inner].flat()).map((item) => [key, item] as const),
    );
    return repeated.map(([key, item]) => [encode(key), encode(textOf(item))]);
  }
  const texts = Array.isArray(value) ? value.map(textOf) : entries.flatMap(([key, item]) => [key, textOf(item)]);
  return [[encode(name), joined(styled, texts, SEPARATORS.get(style) ?? ',', encode)]];
}

/** The names and values, both encoded, that the parameter `prefix` + `name` stands for. */
export function namedValues(parameters: Row, prefix: string, name: string, encode: Encode): Pair[] {
  const styled = styledIn(parameters, prefix + name);
  if (styled) return pairsOf(styled, name, encode);
  return valuesOf(parameters, prefix + name).map((value) => [encode(name), encode(value)]);
}

/** The one encoded text that the parameter `prefix` + `name` stands for, as in a path or a header. */
export function singleValue(parameters: Row, prefix: string, name: string, encode: Encode): string {
  const styled = parameters[prefix + name] === undefined ? undefined : styledIn(parameters, prefix + name);
  if (!styled) return encode(textInput(parameters, prefix + name));
  const { style, explode, value } = styled;
  if (style === 'matrix')
    return pairsOf(styled, name, encode)
      .map(([key, text]) => `;${key}${text && '='}${text}`)
      .join('');
  const start = style === 'label' ? '.' : '';
  if (typeof value === 'string' || value === null) return start + encode(textOf(value));
  if (!explode)
    return (
      start + (pairsOf({ ...styled, style: style === 'deepObject' ? 'simple' : style }, name, encode)[0]?.[1] ?? '')
    );
  const items = pairsOf(styled, name, encode).map(([key, text]) => (Array.isArray(value) ? text : `${key}=${text}`));
  return start + joined(styled, items, start || ',', asItIs);
}

const encodeCookie: Encode = (text) =>
  text.replace(/[^!#$&-+\--:<-[\]-~]+/g, (run) => encodeURIComponent(wellFormed(run)));

/** The same call, with its cookies in their header and its styled headers and parts as plain ones. */
export function withPlainHeadersAndParts<Call extends ServiceCall>(call: Call): Call {
  const given = call.parameters;
  if (!Object.keys(given).some((name) => /^request-(?:cookie|style-(?:header|part))-/.test(name))) return call;
  const parameters: Row = {};
  const documentTypes = { ...call.documentTypes };
  const cookies: string[] = [];
  for (const [parameter, value] of Object.entries(given)) {
    const [, prefix = '', place, name = ''] = /^(request-(cookie|header|part)-)(.+)$/s.exec(parameter) ?? [];
    if (place === 'cookie') {
      cookies.push(...namedValues(given, prefix, name, encodeCookie).map((pair) => pair.join('=')));
    } else if (place === 'header' && name.toLowerCase() === 'cookie') {
      cookies.push(textInput(given, parameter));
    } else if (place === undefined || given[`request-style-${place}-${name}`] === undefined) {
      parameters[parameter] = value;
    } else if (place === 'header') {
      parameters[parameter] = singleValue(given, prefix, name, asItIs);
    } else {
      delete documentTypes[parameter];
      for (const [key, content] of namedValues(given, prefix, name, asItIs)) {
        const part = prefix + key.replace(/-(?=(?:type|filename|base64)$)/, '%2D');
        const rows = parameters[part];
        if (Array.isArray(rows)) rows.push({ content });
        else parameters[part] = [{ content }];
      }
    }
  }
  if (cookies.some(Boolean)) parameters['request-header-Cookie'] = cookies.filter(Boolean).join('; ');
  return deriveCall(call, { parameters, documentTypes }) as Call;
}
