import {
  ServiceError,
  type CredentialsRequest,
  type IServiceTransport,
  type Logger,
  type Row,
  type ServiceCall,
} from 'plugbay/sdk';

/** An OAuth 2 client, as the operator stores it under an alias. */
export interface OAuthClient {
  readonly tokenUrl: string;
  readonly clientId: string;
  readonly clientSecret: string;
  readonly scope?: string;
  readonly audience?: string;
  /** One or more URIs with spaces between (RFC 8707). */
  readonly resource?: string;
  readonly clientAuthentication?: string;
  /** Of a token that comes with no `expires_in`. */
  readonly lifetimeSeconds?: string;
}

export interface Token {
  readonly authorization: string;
  /** Both are on the clock of `performance.now()`. */
  readonly renewAt: number;
  readonly expiresAt: number;
  /** The server did not say how long it lasts. */
  readonly lifetimeIsGuessed: boolean;
}

type SecretPlace = 'header' | 'body';

/** What the token endpoint answered. */
interface Answer {
  readonly status: number;
  readonly retryAfterMs?: number;
  readonly fields: Readonly<Record<string, unknown>>;
}

const TIMEOUT_MS = 15_000;
const RENEW_EARLY_MS = 30_000;
const USUAL_LIFETIME_SECONDS = 900;
const SECRET_PLACES = new Map<string, readonly SecretPlace[]>([
  // RFC 6749 has every server take the header, but some only read the body.
  ['', ['header', 'body']],
  ...['header', 'basic', 'client_secret_basic'].map((word) => [word, ['header']] as const),
  ...['body', 'post', 'client_secret_post'].map((word) => [word, ['body']] as const),
]);
// Only these are repeated to the caller, since anything else in the answer might be a secret.
const KNOWN_ERRORS =
  /^(invalid_(request|client|grant|scope|target)|unauthorized_client|unsupported_grant_type|access_denied)$/;

const formEncode = (text: string): string => new URLSearchParams([['', text]]).toString().slice(1);

const basicPair = ({ clientId, clientSecret }: OAuthClient): string =>
  Buffer.from(`${formEncode(clientId)}:${formEncode(clientSecret)}`).toString('base64');

function requestParameters(client: OAuthClient, secretIn: SecretPlace): Row {
  const { tokenUrl, clientId, clientSecret, scope, audience, resource } = client;
  const form = new URLSearchParams({
    grant_type: 'client_credentials',
    ...(scope && { scope }),
    ...(audience && { audience }),
  });
  for (const uri of resource?.match(/\S+/g) ?? []) form.append('resource', uri);
  const parameters: Row = {
    'request-url': tokenUrl,
    'request-method': 'POST',
    'request-header-Accept': 'application/json',
    'request-header-Content-Type': 'application/x-www-form-urlencoded',
  };
  if (secretIn === 'header') {
    parameters['request-header-Authorization'] = `Basic ${basicPair(client)}`;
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
    nulls: [],
    emptyInputs: [],
    callerParameters: [],
    documentTypes: {},
    description: { ...about, name: text, description: text, inbound: binding, outbound: binding },
    user: request.user,
    locale: 'en',
    requestId: '',
    callId: '',
    signal,
    maxResponseBytes: 1 << 20,
    reserveBytes: () => Promise.resolve(),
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

function readToken({ status, fields }: Answer, askedAt: number, usualSeconds: number): Token | undefined {
  const { access_token: token, expires_in: stated } = fields;
  if (status >= 300 || typeof token !== 'string' || !/^[!-~]+$/.test(token)) return undefined;
  const lifetimeIsGuessed = stated === '' || !(Number(stated ?? NaN) >= 0);
  const lifetime = (lifetimeIsGuessed ? usualSeconds : Number(stated)) * 1000;
  const renewAt = askedAt + lifetime - Math.min(RENEW_EARLY_MS, lifetime / 10);
  return { authorization: `Bearer ${token}`, renewAt, expiresAt: askedAt + lifetime, lifetimeIsGuessed };
}

const errorIn = ({ fields: { error } }: Answer): string | undefined =>
  typeof error === 'string' && KNOWN_ERRORS.test(error) ? error : undefined;

/** The first error is the one to report: a server that takes only the header refuses the second try for another reason. */
function refusalOf(origin: string, answers: readonly [Answer, ...Answer[]]): ServiceError {
  const last = answers.at(-1) ?? answers[0];
  const reported = answers.find(({ fields }) => fields.error !== undefined) ?? last;
  const [error, later] = [errorIn(reported), errorIn(last)];
  const tellsMore = later !== undefined && later !== error && !/^invalid_(client|request)$/.test(later);
  const why = `${error ?? 'no access_token'}${tellsMore ? `, and with ${later} to the secret in the body` : ''}`;
  const isBusy = last.status === 429 || last.status >= 500;
  return new ServiceError(
    'TRANSPORT_FAILED',
    `${origin} answered ${reported.status} with ${why}. Check "tokenUrl", "clientId", "clientSecret" and "scope".`,
    isBusy ? { transportStatus: last.status, retryAfterMs: last.retryAfterMs } : {},
  );
}

/** The server's own words for the operator, without the secret if it echoes that. */
function wordsOf({ fields }: Answer, client: OAuthClient): string {
  const words = [fields.error, fields.error_description].filter((each) => typeof each === 'string').join(': ');
  const { clientSecret } = client;
  const secrets = [basicPair(client), formEncode(clientSecret), clientSecret].filter(Boolean);
  return secrets.reduce((text, secret) => text.replaceAll(secret, '****'), words).slice(0, 1000);
}

/** Gets a client-credentials token through the HTTP transport, so that its CA, certificates and proxy apply. */
export async function fetchToken(
  http: IServiceTransport,
  client: OAuthClient,
  request: CredentialsRequest,
  log?: Logger,
): Promise<Token> {
  const culprit = `The alias "${request.properties.alias}" got no token`;
  const misconfigured = (fault: string): ServiceError =>
    new ServiceError('SERVICE_UNAVAILABLE', `${culprit}: its ${fault}.`);
  if (!URL.canParse(client.tokenUrl) || !/^\s*https?:/i.test(client.tokenUrl)) {
    throw misconfigured('"tokenUrl" is not an http or https address. Correct it');
  }
  const [place, otherPlace] = SECRET_PLACES.get(client.clientAuthentication?.trim().toLowerCase() ?? '') ?? [];
  if (!place) throw misconfigured('"clientAuthentication" is unknown. Write header or body');
  const usualSeconds = Number(client.lifetimeSeconds || USUAL_LIFETIME_SECONDS);
  if (!(usualSeconds >= 0)) throw misconfigured('"lifetimeSeconds" is not a number of seconds. Write one such as 900');

  const { origin } = new URL(client.tokenUrl);
  // Not the caller's signal: other calls wait for this token too.
  const signal = AbortSignal.timeout(TIMEOUT_MS);
  const ask = async (secretIn: SecretPlace): Promise<Answer> => {
    const result = await http.run(tokenCall(request, origin, signal, requestParameters(client, secretIn)));
    const { status = 200, retryAfterMs, parameters } = result;
    return { status, retryAfterMs, fields: parseAnswer(parameters?.['response-entity']) };
  };
  try {
    const askedAt = performance.now();
    const first = await ask(place);
    const later = otherPlace && (first.status === 400 || first.status === 401) ? [await ask(otherPlace)] : [];
    const token = readToken(later[0] ?? first, askedAt, usualSeconds);
    if (token) return token;
    const said = new Set([first, ...later].map((answer) => wordsOf(answer, client)).filter(Boolean));
    if (said.size > 0) log?.warn(`${culprit}. ${origin} said: ${[...said].join(' Then, to the secret in the body: ')}`);
    throw refusalOf(origin, [first, ...later]);
  } catch (cause) {
    const known = cause instanceof ServiceError ? cause : undefined;
    if (known?.code === 'FORBIDDEN') throw known;
    const why = signal.aborted
      ? `its "tokenUrl" was silent for ${TIMEOUT_MS / 1000} s. Check that server.`
      : (cause as Error).message;
    const { transportStatus, retryAfterMs, connectionFailed } = known ?? {};
    throw new ServiceError('TRANSPORT_FAILED', `${culprit}: ${why}`, {
      cause,
      transportStatus,
      retryAfterMs,
      connectionFailed,
    });
  }
}
