import { createHash, randomBytes, randomUUID } from 'node:crypto';
import {
  deriveCall,
  escapeXmlAttribute,
  escapeXmlText,
  InvalidInputError,
  ServiceError,
  textInput,
  type Credentials,
  type ICredentialStore,
  type IServiceTransport,
  type ServiceCall,
  type ServiceResult,
  type TransportMetadata,
} from 'plugbay/sdk';
import { faultIn } from './fault.js';
import { OLDER_ADDRESSING, SOAP } from './namespaces.js';

export const SOAP_TRANSPORT_ID = 'SOAPServiceTransport';

const WSS = 'http://docs.oasis-open.org/wss/2004/01/oasis-200401-wss';
const TOKEN_LIFETIME_MS = 300_000;
/** The start tag of the envelope, and of its header if it has one. */
const START =
  /^(\s*(?:<\?xml\s[^>]*>\s*)?<((?:[\w.-]+:)?)Envelope\b[^>]*>\s*)(?:<((?:[\w.-]+:)?Header)\b([^>]*?)(\/?)>)?/;

function withHeaders(envelope: string, headers: string): string {
  return envelope.replace(START, (_, start: string, prefix: string, name?: string, attributes = '', closing = '/') => {
    const header = name ?? `${prefix}Header`;
    return `${start}<${header}${attributes as string}>${headers}${closing ? `</${header}>` : ''}`;
  });
}

/** `understood` is the attribute that obliges the server to act on a header. */
function addressingHeaders(namespace: string, action: string, url: string, understood: string): string {
  const to = URL.parse(url);
  if (to) to.username = to.password = '';
  const anonymous = `${namespace}${namespace === OLDER_ADDRESSING ? '/role' : ''}/anonymous`;
  const header = (name: string, content: string, attribute = ''): string =>
    `<wsa:${name} xmlns:wsa="${escapeXmlAttribute(namespace)}"${attribute}>${content}</wsa:${name}>`;
  return [
    header('Action', escapeXmlText(action), understood),
    header('MessageID', `urn:uuid:${randomUUID()}`),
    header('ReplyTo', `<wsa:Address>${escapeXmlText(anonymous)}</wsa:Address>`),
    header('To', escapeXmlText(to?.href ?? url), understood),
  ].join('');
}

/** A UsernameToken, as in version 1.0 of OASIS's profile. */
function securityHeader({ username = '', password = '' }: Credentials, asDigest: boolean, understood: string): string {
  const [now, nonce] = [Date.now(), randomBytes(16)];
  const [created = '', expires] = [now, now + TOKEN_LIFETIME_MS].map((time) => new Date(time).toISOString());
  const proof = asDigest
    ? createHash('sha1')
        .update(nonce)
        .update(created + password)
        .digest('base64')
    : escapeXmlText(password);
  return (
    `<wsse:Security xmlns:wsse="${WSS}-wssecurity-secext-1.0.xsd" xmlns:wsu="${WSS}-wssecurity-utility-1.0.xsd"${understood}>` +
    `<wsu:Timestamp><wsu:Created>${created}</wsu:Created><wsu:Expires>${expires}</wsu:Expires></wsu:Timestamp>` +
    `<wsse:UsernameToken><wsse:Username>${escapeXmlText(username)}</wsse:Username>` +
    `<wsse:Password Type="${WSS}-username-token-profile-1.0#Password${asDigest ? 'Digest' : 'Text'}">${proof}</wsse:Password>` +
    `<wsse:Nonce EncodingType="${WSS}-soap-message-security-1.0#Base64Binary">${nonce.toString('base64')}</wsse:Nonce>` +
    `<wsu:Created>${created}</wsu:Created></wsse:UsernameToken></wsse:Security>`
  );
}

/** A login page, or the WSDL itself, often comes with the status 200. An empty answer is that of a one-way operation. */
function checked(result: ServiceResult, mayBeEmpty: boolean): ServiceResult {
  const { status = 200, parameters } = result;
  const answer = parameters?.['response-entity'];
  if (
    status >= 300 ||
    typeof answer !== 'string' ||
    (mayBeEmpty && !/\S/.test(answer)) ||
    /<(?:[\w.-]+:)?Envelope[\s>/]/.test(answer)
  )
    return result;
  const remedy = 'Check that the url is that of the service, and not of its WSDL or a login page.';
  return { ...result, status: 502, farStatus: status, message: `The answer is not a SOAP envelope. ${remedy}` };
}

/** Adds the output `soap-fault`. SOAP 1.1 sends even a refusal with the status 500, so only its code tells. */
async function withFault(result: ServiceResult): Promise<ServiceResult> {
  const answer = result.parameters?.['response-entity'];
  const fault = typeof answer === 'string' ? await faultIn(answer) : undefined;
  if (!fault) return result;
  return {
    ...result,
    parameters: { ...result.parameters, 'soap-fault': fault.words },
    logDetail: fault.words,
    mayHaveChanged: result.mayHaveChanged ?? (fault.isRefusal ? false : undefined),
  };
}

/** `SOAPServiceTransport`: adds what SOAP needs around an envelope, and hands the request to the HTTP transport. */
export class SoapTransport implements IServiceTransport {
  /** These two are set by the host. */
  http!: IServiceTransport;
  store!: ICredentialStore;

  getId(): string {
    return SOAP_TRANSPORT_ID;
  }

  getMetadata(): TransportMetadata {
    const plain = this.http.getMetadata?.() ?? {};
    return {
      ...plain,
      parameters: plain.parameters && [...plain.parameters, 'soap-action', 'soap-addressing', 'soap-answer'],
    };
  }

  async run(call: ServiceCall): Promise<ServiceResult> {
    const text = (name: string): string => textInput(call.parameters, name);
    const [envelope, action, addressing] = [text('request-entity'), text('soap-action'), text('soap-addressing')];
    const start = START.exec(envelope)?.[1];
    if (start === undefined) throw new InvalidInputError('"request-entity" is not a SOAP envelope. Map one to it.');
    const isNewer = start.includes(`"${SOAP['1.2'].envelope}"`) || start.includes(`'${SOAP['1.2'].envelope}'`);
    const understood = ` xmlns:env="${SOAP[isNewer ? '1.2' : '1.1'].envelope}" env:mustUnderstand="1"`;

    const alias = call.description.credentials?.properties.alias ?? '';
    const { wsSecurity = 'false', preemptive = 'true' } = this.store.get(alias) ?? {};
    let { credentials } = call;
    let added = addressing ? addressingHeaders(addressing, action, text('request-url'), understood) : '';
    if (wsSecurity !== 'false') {
      // A slip here must not send the password in another way than was meant.
      if (!/^(true|digest)$/.test(wsSecurity) || !credentials?.username) {
        const remedy = 'Give it a "username" and a "password", and wsSecurity: true or digest.';
        throw new ServiceError(
          'SERVICE_UNAVAILABLE',
          `The connection "${alias}" cannot make a UsernameToken. ${remedy}`,
        );
      }
      added += securityHeader(credentials, wsSecurity === 'digest', understood);
      credentials = { ...credentials, username: undefined, password: undefined };
    }

    const quoted = `"${action.replace(/["\\]/g, '\\$&')}"`;
    const headers: Record<string, string> = isNewer
      ? { 'request-header-Content-Type': `application/soap+xml; charset=utf-8${action ? `; action=${quoted}` : ''}` }
      : { 'request-header-Content-Type': 'text/xml; charset=utf-8', 'request-header-SOAPAction': quoted };
    const parameters = {
      'request-method': 'POST',
      'request-http-auth-preemptive': preemptive,
      ...headers,
      ...call.parameters,
      'request-entity': added === '' ? envelope : withHeaders(envelope, added),
    };
    const result = await this.http.run(deriveCall(call, { parameters, credentials }));
    return withFault(checked(result, text('soap-answer') !== 'required'));
  }
}
