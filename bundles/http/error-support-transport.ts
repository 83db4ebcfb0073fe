import {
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
import { isTrue, withPrefix } from './parameters.js';

const ENCODED = '-encoded';

function allowedCodes(parameters: Row): string[] {
  const codes = textInput(parameters, 'response-allowed-error-codes').match(/[^\s,]+/g) ?? [];
  if (codes.every((code) => /^(\*|\d{3})$/.test(code))) return codes;
  throw new InvalidInputError(
    '"response-allowed-error-codes" holds something that is not a status. Write codes such as "404 409", or "*".',
  );
}

const formEncode = (text: string): string => new URLSearchParams([['', text]]).toString().slice(1);

function formBody(parameters: Row, omitEmpty: boolean): string | undefined {
  const given = new Map(withPrefix(parameters, 'request-entity-formData-'));
  if (given.size === 0) return undefined;
  const isFlag = (name: string, value: string): boolean =>
    name.endsWith(ENCODED) && (given.has(name.slice(0, -ENCODED.length)) || /^\s*(true|false)\s*$/i.test(value));
  const asIs = (name: string): boolean =>
    given
      .get(name + ENCODED)
      ?.trim()
      .toLowerCase() === 'false';
  return [...given]
    .filter(([name, value]) => !isFlag(name, value) && (value !== '' || !omitEmpty))
    .map(([name, value]) => `${formEncode(name)}=${asIs(name) ? value : formEncode(value)}`)
    .join('&');
}

/** The same request in the plain transport's terms. */
function plainParameters(parameters: Row): Row {
  const omitEmpty = isTrue(parameters, 'omit-empty-params-from-request');
  const form = formBody(parameters, omitEmpty);
  if (form !== undefined) {
    const typed = withPrefix(parameters, 'request-header-').find(([name]) => name.toLowerCase() === 'content-type');
    const type = typed?.[1] || 'application/x-www-form-urlencoded';
    return { ...parameters, 'request-entity': form, [`request-header-${typed?.[0] ?? 'Content-Type'}`]: type };
  }
  const entity = textInput(parameters, 'request-entity');
  if (!omitEmpty || !entity.trimStart().startsWith('<')) return parameters;
  return { ...parameters, 'request-entity': withoutEmptyElements(entity) };
}

// Field by field, since a call's members need not be its own properties.
function withParameters(call: ServiceCall, parameters: Row): ServiceCall {
  const { documentTypes, description, credentials, user, locale, requestId, traceparent, signal } = call;
  return {
    ...{ parameters, documentTypes, description, credentials, user, locale, requestId, traceparent, signal },
    maxResponseBytes: call.maxResponseBytes,
    checkAddress: (url, method) => call.checkAddress(url, method),
    trace: (label, text) => call.trace(label, text),
  };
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
    return this.http.getMetadata?.() ?? {};
  }

  async run(call: ServiceCall): Promise<ServiceResult> {
    const { parameters } = call;
    const allowed = allowedCodes(parameters);
    const plain = plainParameters(parameters);
    const result = await this.http.run(plain === parameters ? call : withParameters(call, plain));

    const code = String(result.status ?? 200);
    if (code === '200' || !(allowed.includes(code) || allowed.includes('*'))) return result;
    const name = [code, '*']
      .map((each) => `response-on-error-body${each}`)
      .find((each) => parameters[each] !== undefined);
    if (name === undefined) return { parameters: result.parameters };
    return { parameters: { ...result.parameters, 'response-entity': entityDocument(textInput(parameters, name)) } };
  }
}
