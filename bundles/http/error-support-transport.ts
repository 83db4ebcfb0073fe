import {
  deriveCall,
  escapeXmlText,
  InvalidInputError,
  textInput,
  type IServiceTransport,
  type Row,
  type ServiceCall,
  type ServiceResult,
  type TransportMetadata,
} from 'plugbay/sdk';
import { withoutEmptyElements } from './empty-elements.js';
import { isTrue, repeatedWithPrefix, wellFormed, withPrefix } from './parameters.js';
import type { HttpCall } from './redirect.js';
import { PART } from './request-body.js';
import { namedValues } from './styles.js';

const FIELD = 'request-entity-formData-';
const ENCODED = '-encoded';
const PARAMETERS = [
  'response-allowed-error-codes',
  'response-on-error-body*',
  `${FIELD}*`,
  'omit-empty-params-from-request',
];

function allowedCodes(parameters: Row): string[] {
  const codes = textInput(parameters, 'response-allowed-error-codes').match(/[^\s,]+/g) ?? [];
  if (codes.every((code) => /^(\*|\d{3})$/.test(code))) return codes;
  throw new InvalidInputError(
    '"response-allowed-error-codes" holds something that is not a status. Write codes such as "404 409", or "*".',
  );
}

const formEncode = (text: string): string => new URLSearchParams([['', wellFormed(text)]]).toString().slice(1);
const formDecode = (text: string): string => decodeURIComponent(text.replaceAll('+', ' '));

function formBody(parameters: Row, omitEmpty: boolean): string | undefined {
  const names = Object.keys(parameters).flatMap((name) => (name.startsWith(FIELD) ? name.slice(FIELD.length) : []));
  const fields = names.flatMap((name) =>
    namedValues(parameters, FIELD, name, formEncode).map((pair) => ({ name, pair })),
  );
  if (fields.length === 0) return undefined;
  const given = new Map(repeatedWithPrefix(parameters, FIELD));
  const isFlag = (name: string): boolean =>
    name.endsWith(ENCODED) &&
    (given.has(name.slice(0, -ENCODED.length)) || /^\s*(true|false)\s*$/i.test(given.get(name) ?? ''));
  const asIs = (name: string): boolean =>
    given
      .get(name + ENCODED)
      ?.trim()
      .toLowerCase() === 'false';
  return fields
    .filter(({ name, pair: [, value] }) => !isFlag(name) && (value !== '' || !omitEmpty))
    .map(({ name, pair: [key, value] }) => `${key}=${asIs(name) ? formDecode(value) : value}`)
    .join('&');
}

/** The same request in the plain transport's terms. */
function plainParameters(parameters: Row): Row {
  const omitEmpty = isTrue(parameters, 'omit-empty-params-from-request');
  const form = formBody(parameters, omitEmpty);
  if (form !== undefined) {
    const part = Object.keys(parameters).find((name) => name.startsWith(PART));
    if (part !== undefined) {
      throw new InvalidInputError(`"${part}" cannot go with "${FIELD}NAME". Map each field to "${PART}NAME" instead.`);
    }
    const typed = withPrefix(parameters, 'request-header-').find(([name]) => name.toLowerCase() === 'content-type');
    const type = typed?.[1] || 'application/x-www-form-urlencoded';
    return { ...parameters, 'request-entity': form, [`request-header-${typed?.[0] ?? 'Content-Type'}`]: type };
  }
  const entity = textInput(parameters, 'request-entity');
  if (!omitEmpty || !entity.trimStart().startsWith('<')) return parameters;
  return { ...parameters, 'request-entity': withoutEmptyElements(entity) };
}

function entityDocument(text: string): string {
  const allowed = text.replace(/[^\t\n\r -\uD7FF\uE000-\uFFFD\u{10000}-\u{10FFFF}]/gu, '\uFFFD');
  return `<response-entity>${escapeXmlText(allowed)}</response-entity>`;
}

/** `HTTPServiceTransport.WithErrorSupport`: allowed error codes and form bodies, on top of the plain transport. */
export class ErrorSupportTransport implements IServiceTransport {
  /** Set by the host. Going through it gives both transports one set of connections and settings. */
  http!: IServiceTransport;

  getId(): string {
    return 'HTTPServiceTransport.WithErrorSupport';
  }

  getMetadata(): TransportMetadata {
    const plain = this.http.getMetadata?.() ?? {};
    return { ...plain, parameters: plain.parameters && [...plain.parameters, ...PARAMETERS] };
  }

  async run(call: ServiceCall): Promise<ServiceResult> {
    const { parameters } = call;
    const allowed = allowedCodes(parameters);
    const plain = plainParameters(parameters);
    const handedOn: HttpCall = { ...deriveCall(call, { parameters: plain }), listedStatuses: allowed };
    const result = await this.http.run(handedOn);

    const code = String(result.status ?? 200);
    if (code === '200' || !(allowed.includes(code) || allowed.includes('*'))) return result;
    const name = [code, '*']
      .map((each) => `response-on-error-body${each}`)
      .find((each) => parameters[each] !== undefined);
    const answer = { ...result, status: undefined, message: undefined, farStatus: result.farStatus ?? result.status };
    if (name === undefined) return answer;
    const entity = entityDocument(textInput(parameters, name));
    return { ...answer, parameters: { ...result.parameters, 'response-entity': entity } };
  }
}
