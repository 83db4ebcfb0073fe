import { randomBytes } from 'node:crypto';
import { InvalidInputError, textInput, type Row, type ServiceCall } from 'plugbay/sdk';
import { columnsOf, decodeBase64, valuesOf, wellFormed } from './parameters.js';
import { mediaTypeOf } from './media-types.js';
import { wiringOf } from './wiring.js';

export interface Body {
  readonly bytes: Buffer;
  readonly type: string;
}

interface Part {
  readonly name: string;
  readonly bytes: Buffer;
  readonly filename: string;
  readonly type: string;
}

export const PART = 'request-part-';
const BASE64 = '-base64';
const FILE_COLUMNS = ['content', 'filename', 'type'];
const DOCUMENT_TYPES = { xml: 'application/xml; charset=utf-8', json: 'application/json' };
const JSON_PATCH = 'application/json-patch+json';
const TEXT_TYPE = 'text/plain; charset=utf-8';

function documentType({ documentTypes }: ServiceCall, parameter: string): string | undefined {
  const kind = documentTypes[parameter];
  return kind && DOCUMENT_TYPES[kind];
}

const bytesType = ({ description }: ServiceCall, parameter: string): string =>
  wiringOf(description).written.get(parameter) || 'application/octet-stream';

const twoBodies = (first: string, second: string): InvalidInputError =>
  new InvalidInputError(`Both "${first}" and "${second}" are given, but only one can be sent. Leave one out.`);

/** Whether the parameter gives the filename or type of another part, even of one that this call leaves out. */
function describesPart({ parameters, description }: ServiceCall, parameter: string): boolean {
  const part = /^(.+)-(?:filename|type)$/s.exec(parameter)?.[1];
  if (part === undefined) return false;
  return [part, part + BASE64].some((name) => name in parameters || wiringOf(description).written.has(name));
}

/** A parameter's value as rows with the columns of a list of files. */
function filesIn(parameters: Row, parameter: string): Row[] {
  const rows = parameters[parameter];
  const columns = Array.isArray(rows) ? columnsOf(rows) : [];
  // Rows that have only a name or a type are empty files.
  const lacksContent = parameter.endsWith(BASE64) && (columns[0] === 'filename' || columns[0] === 'type');
  if (!Array.isArray(rows) || (columns.length < 2 && !lacksContent)) {
    return valuesOf(parameters, parameter).map((content) => ({ content }));
  }
  const stray = columns.find((column) => !FILE_COLUMNS.includes(column));
  if (stray === undefined) return rows.filter((row) => Object.keys(row).length > 0);
  throw new InvalidInputError(
    `"${parameter}" is a list with the column "${stray}". Give it one column, or the columns content, filename and type.`,
  );
}

function partsFrom(call: ServiceCall, parameter: string): Part[] {
  const { parameters } = call;
  const isBytes = parameter.endsWith(BASE64) && parameter !== `${PART}base64`;
  const stem = isBytes ? parameter.slice(0, -BASE64.length) : parameter;
  const twin = isBytes ? stem : stem + BASE64;
  if (twin in parameters) {
    if (parameters[twin]?.length && parameters[parameter]?.length) throw twoBodies(stem, stem + BASE64);
    if (parameters[twin]?.length || (isBytes && !parameters[parameter]?.length)) return [];
  }
  // The escape lets a name end in "-type" or the like.
  const name = stem.slice(PART.length).replace(/%2D/gi, '-');
  return filesIn(parameters, parameter).map((file) => {
    const given = (column: string): string => textInput(file, column) || textInput(parameters, `${stem}-${column}`);
    const content = textInput(file, 'content');
    // Servers read a part with no filename as text.
    const filename = given('filename') || (isBytes ? name : '');
    const usualType = isBytes ? bytesType(call, parameter) : (documentType(call, parameter) ?? (filename && TEXT_TYPE));
    const type = given('type').trim() || usualType;
    if (/[^\t -~]/.test(type)) {
      throw new InvalidInputError(`The type of the part "${name}" is not a media type. Write one such as image/png.`);
    }
    return {
      name,
      filename,
      type,
      bytes: isBytes ? decodeBase64(content, parameter) : Buffer.from(wellFormed(content)),
    };
  });
}

// As browsers write it, but for a backslash before the closing quote, which many servers would read as an escape.
const quoted = (text: string): string => `"${text.replace(/[^ !#-~\x80-\uffff]|\\$/g, encodeURIComponent)}"`;

function multipart(parts: readonly Part[], wantedType = ''): Body {
  const boundary = `plugbay-${randomBytes(16).toString('hex')}`;
  const pieces = parts.flatMap(({ name, filename, type, bytes }) => {
    const disposition = `form-data; name=${quoted(name)}${filename && `; filename=${quoted(filename)}`}`;
    const head = `--${boundary}\r\nContent-Disposition: ${disposition}\r\n${type && `Content-Type: ${type}\r\n`}\r\n`;
    return [Buffer.from(head), bytes, Buffer.from('\r\n')];
  });
  const type = /^\s*multipart\//i.test(wantedType)
    ? wantedType.replace(/;\s*boundary\s*=\s*(?:"[^"]*"|[^;]*)/gi, '')
    : 'multipart/form-data';
  return {
    bytes: Buffer.concat([...pieces, Buffer.from(`--${boundary}--\r\n`)]),
    type: `${type}; boundary=${boundary}`,
  };
}

/** The first of `request-entity-types` that fits a JSON body: only a JSON Patch is an array. */
function fittingType({ parameters }: ServiceCall, text: string): string | undefined {
  const types = textInput(parameters, 'request-entity-types').match(/[^\s,][^,]*/g) ?? [];
  return types.find((type) => type.startsWith(JSON_PATCH) === text.trimStart().startsWith('[')) ?? types[0];
}

/** Text in the charset that its type names, since the far side will read it as that. */
function encoded(text: string, type = ''): Buffer {
  const charset = /charset/i.test(type) ? mediaTypeOf(type)?.params.get('charset') : undefined;
  if (!charset || /^utf-?8$/i.test(charset)) return Buffer.from(wellFormed(text));
  const isLatin = /^(?:iso[-_]?8859-1|latin1|windows-1252|cp1252)$/i.test(charset);
  if (!(isLatin ? /[^\0-\x7f\xa0-\xff]/ : /[^\0-\x7f]/).test(text)) return Buffer.from(text, 'latin1');
  throw new InvalidInputError(
    `The body has a character that cannot be sent as ${charset.slice(0, 40)}. Remove it, or name utf-8 in the Content-Type.`,
  );
}

/** The body that a call's entity or parts spell, and its type, given the `Content-Type` that the description sets. */
export function bodyOf(call: ServiceCall, wantedType: string | undefined): Body {
  const { parameters } = call;
  const [entity, patch] = [textInput(parameters, 'request-entity'), textInput(parameters, 'request-entity-patch')];
  if (entity && patch)
    throw new InvalidInputError('Both a JSON Patch and fields are given, but only one can be sent. Leave one out.');
  const text = entity || patch;
  const base64 = textInput(parameters, 'request-entity-base64');
  if (text && base64) throw twoBodies('request-entity', 'request-entity-base64');

  let parts: Part[] = [];
  for (const parameter in parameters) {
    if (parameter.startsWith(PART) && !describesPart(call, parameter)) parts = parts.concat(partsFrom(call, parameter));
  }
  if (parts.length > 0) {
    if (text || base64) throw twoBodies(text ? 'request-entity' : 'request-entity-base64', PART + parts[0]?.name);
    return multipart(parts, wantedType);
  }
  if (base64) {
    const bytes = decodeBase64(base64, 'request-entity-base64');
    return { bytes, type: wantedType || bytesType(call, 'request-entity-base64') };
  }
  // A form whose parts were all left out is still a form.
  if (!text && /^\s*multipart\//i.test(wantedType ?? '') && !/boundary/i.test(wantedType ?? '')) {
    return multipart([], wantedType);
  }
  const type = wantedType || (patch ? JSON_PATCH : fittingType(call, text));
  return { bytes: encoded(text, type), type: type ?? documentType(call, 'request-entity') ?? TEXT_TYPE };
}

/** A parameter that holds bytes or a part, and that a request with no body would lose. */
export function uploadIn(call: ServiceCall): string | undefined {
  for (const name in call.parameters) {
    const isUpload = name === 'request-entity-base64' || (name.startsWith(PART) && !describesPart(call, name));
    if (isUpload && call.parameters[name]?.length) return name;
  }
  return undefined;
}
