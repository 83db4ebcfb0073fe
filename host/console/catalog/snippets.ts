import type { Login, ParameterSummary, ServiceDetail } from '../client/model.js';
import { hasColumns, toInputs, withReplaced, type FormRow } from './form-values.js';
import { withoutSecrets, withStandIns } from './secret-values.js';

/** A call as the user's own program would make it. */
export interface Request {
  /** The host's address, with a slash at its end. */
  base: string;
  service: ServiceDetail;
  values: FormRow;
  locale: string;
  credentials?: Login;
  withToken: boolean;
}

const JSON_STRING_OR_NUMBER = /"[^"\\]*(?:\\.[^"\\]*)*"|-?\d[\d.eE+-]*/g;
const PLAIN_NUMBER = /^-?(?:0|[1-9]\d*)(?:\.\d+)?$/;

const inputsOf = ({ service: { inputs }, values }: Request): Record<string, unknown> =>
  toInputs(inputs, withStandIns(inputs, values));
const bodyOf = (request: Request): object => ({ inputs: inputsOf(request), credentials: request.credentials });
const urlOf = ({ base, service, locale }: Request): string =>
  `${base}api/services/${encodeURIComponent(service.id)}/invoke?locale=${encodeURIComponent(locale)}`;
const quoted = (text: string): string => `'${text.replaceAll("'", String.raw`'\''`)}'`;
const tokenLine = ({ withToken }: Request): string[] => (withToken ? ["const token = '<your token>';"] : []);

function asCurl(request: Request): string {
  return [
    `curl ${quoted(urlOf(request))}`,
    ...(request.withToken ? ['-H "Authorization: Bearer $PLUGBAY_TOKEN"'] : []),
    `-H 'Content-Type: application/json'`,
    `--data-raw ${quoted(JSON.stringify(bodyOf(request)))}`,
  ].join(' \\\n  ');
}

function asFetch(request: Request): string {
  const token = request.withToken ? ', Authorization: `Bearer ${token}`' : '';
  return [
    ...tokenLine(request),
    `const response = await fetch(${JSON.stringify(urlOf(request))}, {`,
    '  method: "POST",',
    `  headers: { "Content-Type": "application/json"${token} },`,
    `  body: JSON.stringify(${JSON.stringify(bodyOf(request), undefined, 2).replaceAll('\n', '\n  ')}),`,
    '});',
    'const { outputs, detail } = await response.json();',
    'if (!response.ok) throw new Error(detail);',
  ].join('\n');
}

/** A whole number that JavaScript would round is written as a `bigint`. */
const exactNumber = (text: string): string =>
  /^-?\d+$/.test(text) && !Number.isSafeInteger(Number(text)) ? `${text}n` : text;

function isJson(text: string): boolean {
  try {
    JSON.parse(text);
    return true;
  } catch {
    return false;
  }
}

/** An input as code, in the type that the client takes. */
function literalOf(parameter: ParameterSummary, input: unknown, indent: string): string {
  const { type, plainStrings, parameters: columns } = parameter;
  const inner = `${indent}  `;
  if (Array.isArray(input) && input.length > 0 && hasColumns(parameter))
    return `[\n${input.map((row: object) => `${inner}${objectOf(columns, row, inner)},\n`).join('')}${indent}]`;
  const text = typeof input === 'string' ? input : undefined;
  if (type === 'BINARY' && text !== undefined)
    return `new Blob([${text && JSON.stringify('<the bytes of the file>')}])`;
  if (type === 'BOOLEAN' && (text === 'true' || text === 'false')) return text;
  if (['INTEGER', 'DECIMAL', 'FLOAT', 'DOUBLE'].includes(type) && text && PLAIN_NUMBER.test(text))
    return String(Number(text)) === text || !text.includes('.') ? exactNumber(text) : JSON.stringify(text);
  const json = type === 'JSON' && !plainStrings && text && isJson(text) ? text.trim() : JSON.stringify(input);
  return json.replace(JSON_STRING_OR_NUMBER, exactNumber).replaceAll('\n', `\n${indent}`);
}

function objectOf(parameters: readonly ParameterSummary[], inputs: object, indent: string): string {
  const lines = Object.entries(inputs).map(([id, input]) => {
    const parameter = parameters.find((each) => each.id === id) as ParameterSummary;
    const key = /^[A-Za-z]\w*$/.test(id) ? id : JSON.stringify(id);
    return `${indent}  ${key}: ${literalOf(parameter, input, `${indent}  `)},\n`;
  });
  return lines.length === 0 ? '{}' : `{\n${lines.join('')}${indent}}`;
}

function asClient(request: Request): string {
  const { base, service, locale, withToken, credentials } = request;
  const options = { long: service.mayTakeLong, credentials };
  const rest = (options.long ?? credentials) ? `, ${JSON.stringify(options)}` : '';
  return [
    "import { createClient } from 'plugbay/client';",
    '',
    ...tokenLine(request),
    `const plugbay = createClient({ url: ${JSON.stringify(base)}, locale: ${JSON.stringify(locale)}${withToken ? ', token' : ''} });`,
    `const outputs = await plugbay.call(${JSON.stringify(service.id)}, ${objectOf(service.inputs, inputsOf(request), '')}${rest});`,
  ].join('\n');
}

const attribute = (name: string, text: string, quote = '"'): string =>
  ` ${name}=${quote}${text.replaceAll('&', '&amp;').replaceAll(quote, `&#${quote.charCodeAt(0)};`)}${quote}`;

/** The form starts with what is filled in here, less all that holds a secret or a file. */
function asForm({ base, service: { id, inputs }, values, withToken }: Request): string {
  const shown = withReplaced(inputs, withoutSecrets(inputs, values), (parameter, value) => {
    // The element takes a `JSON` input's value, and not its text.
    const isText = parameter.type === 'JSON' && !parameter.plainStrings && typeof value === 'string';
    return isText ? { json: value } : undefined;
  });
  const start = JSON.stringify(toInputs(inputs, shown));
  return [
    `<script type="module"${attribute('src', `${base}embed.js`)}></script>`,
    `<plugbay-form${attribute('service', id)}${start === '{}' ? '' : attribute('values', start, "'")}></plugbay-form>`,
    ...(withToken
      ? ["<script>document.querySelector('plugbay-form').token = '<the token of your user>';</script>"]
      : []),
  ].join('\n');
}

/** Each throws an `InputFault` for values that could not be sent. */
export const SNIPPETS = { curl: asCurl, fetch: asFetch, client: asClient, form: asForm };
