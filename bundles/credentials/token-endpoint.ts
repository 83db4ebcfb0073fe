import { ServiceError, type CredentialsRequest, type IServiceTransport, type Row, type ServiceCall } from 'plugbay/sdk';

/** An OAuth 2 client, as the operator stores it under an alias. */
export interface OAuthClient {
  readonly tokenUrl: string;
  readonly clientId: string;
  readonly clientSecret: string;
  readonly scope?: string;
  readonly audience?: string;
}

export interface Token {
  readonly authorization: string;
  /** On the clock of `performance.now()`. */
  readonly renewAt: number;
}

const TIMEOUT_MS = 15_000;
const RENEW_EARLY_MS = 30_000;
// Only these are repeated to the caller, since anything else in the answer might be a secret.
const KNOWN_ERRORS =
  /^(invalid_(request|client|grant|scope|target)|unauthorized_client|unsupported_grant_type|access_denied)$/;

const formEncode = (text: string): string => new URLSearchParams([['', text]]).toString().slice(1);

function requestParameters(client: OAuthClient, secretIn: 'header' | 'body'): Row {
  const { tokenUrl, clientId, clientSecret, scope, audience } = client;
  const form = new URLSearchParams({
    grant_type: 'client_credentials',
    ...(scope && { scope }),
    ...(audience && { audience }),
  });
  const parameters: Row = {
    'request-url': tokenUrl,
    'request-method': 'POST',
    'request-header-Accept': 'application/json',
    'request-header-Content-Type': 'application/x-www-form-urlencoded',
  };
  if (secretIn === 'header') {
    const pair = `${formEncode(clientId)}:${formEncode(clientSecret)}`;
    parameters['request-header-Authorization'] = `Basic ${Buffer.from(pair).toString('base64')}`;
  } else {
    form.set('client_id', clientId);
    form.set('client_secret', clientSecret);
  }
  return { ...parameters, 'request-entity': form.toString() };
}

function tokenCall(request: CredentialsRequest, origin: string, signal: AbortSignal, parameters: Row): ServiceCall {
  const [text, binding] = [{}, { parameters: [] }];
  const about = { id: request.serviceId, transportId: 'HTTPServiceTransport', defaultLocale: 'en' };
  return {
    parameters,
    documentTypes: {},
    description: { ...about, name: text, description: text, inbound: binding, outbound: binding },
    user: request.user,
    locale: 'en',
    requestId: '',
    signal,
    maxResponseBytes: 1 << 20,
    async checkAddress(url, method) {
      // A redirect would take the body, and the secret in it, along.
      if (new URL(url).origin !== origin)
        throw new Error(`${origin} redirected to another origin. Correct "tokenUrl".`);
      await request.checkAddress(url, method);
    },
    trace() {},
  };
}

function parseAnswer(entity: unknown): Record<string, unknown> {
  try {
    return { ...(JSON.parse(String(entity)) as object) };
  } catch {
    return {};
  }
}

async function askForToken(
  http: IServiceTransport,
  client: OAuthClient,
  request: CredentialsRequest,
  signal: AbortSignal,
): Promise<Token> {
  const { origin } = new URL(client.tokenUrl);
  const askedAt = performance.now();
  let result = await http.run(tokenCall(request, origin, signal, requestParameters(client, 'header')));
  // RFC 6749 has every server take the header, but some only read the body.
  if (result.status === 400 || result.status === 401) {
    result = await http.run(tokenCall(request, origin, signal, requestParameters(client, 'body')));
  }
  const { status = 200, parameters } = result;
  const { access_token: token, expires_in: seconds, error } = parseAnswer(parameters?.['response-entity']);
  if (status >= 300 || typeof token !== 'string' || !/^[!-~]+$/.test(token)) {
    const why = typeof error === 'string' && KNOWN_ERRORS.test(error) ? error : 'no access_token';
    throw new Error(
      `${origin} answered ${status} with ${why}. Check "tokenUrl", "clientId", "clientSecret" and "scope".`,
    );
  }
  // With no lifetime, a token serves until it is refused.
  const lifetime = Number(seconds ?? NaN) >= 0 ? Number(seconds) * 1000 : Infinity;
  return { authorization: `Bearer ${token}`, renewAt: askedAt + lifetime - Math.min(RENEW_EARLY_MS, lifetime / 10) };
}

/** Gets a client-credentials token through the HTTP transport, so that its CA, certificates and proxy apply. */
export async function fetchToken(
  http: IServiceTransport,
  client: OAuthClient,
  request: CredentialsRequest,
): Promise<Token> {
  const culprit = `The alias "${request.properties.alias}" got no token`;
  if (!URL.canParse(client.tokenUrl) || !/^\s*https?:/i.test(client.tokenUrl)) {
    throw new ServiceError(
      'SERVICE_UNAVAILABLE',
      `${culprit}: its "tokenUrl" is not an http or https address. Correct it.`,
    );
  }
  // Not the caller's signal: other calls wait for this token too.
  const signal = AbortSignal.timeout(TIMEOUT_MS);
  try {
    return await askForToken(http, client, request, signal);
  } catch (cause) {
    if (cause instanceof ServiceError && cause.code === 'FORBIDDEN') throw cause;
    const why = signal.aborted
      ? `its "tokenUrl" was silent for ${TIMEOUT_MS / 1000} s. Check that server.`
      : (cause as Error).message;
    throw new ServiceError('TRANSPORT_FAILED', `${culprit}: ${why}`, { cause });
  }
}
