import { LRUCache } from 'lru-cache';
import {
  ForbiddenError,
  ServiceError,
  textInput,
  type ComponentContext,
  type ICredentialStore,
  type IServiceTransport,
  type ServiceCall,
  type ServiceResult,
  type TransportMetadata,
} from 'plugbay/sdk';
import { basicAuthorization, chooseChallenge, digestAuthorization } from './challenge.js';
import { HttpClient, type HttpResponse } from './client.js';
import { withIdempotencyKey } from './idempotency.js';
import { isListed, redirectOf, saysDone, type HttpCall } from './redirect.js';
import { isSafe, mayWrite, requestOf, type HttpRequest, type Login } from './request.js';
import { resultOf } from './result.js';
import { readSettings } from './settings.js';
import { wholeAnswerOf } from './whole-answer.js';
import { wiringOf } from './wiring.js';
import { withPlainHeadersAndParts } from './styles.js';

const PARAMETERS = [
  'request-url',
  'request-url-postfix',
  'request-url-postfix-*',
  'request-path',
  'request-path-*',
  'request-cookie-*',
  'request-style-*',
  'request-rebase',
  'request-302-as-303',
  'response-fault-codes',
  'response-body-codes',
  'response-charset',
  'response-kinds',
  'request-method',
  'request-query-*',
  'request-ignore-empty-query',
  'request-header-*',
  'request-entity',
  'request-entity-base64',
  'request-entity-patch',
  'request-entity-types',
  'request-part-*',
  'request-http-auth-username',
  'request-http-auth-password',
  'request-http-auth-preemptive',
];

/** Leap's `HTTPServiceTransport`: one request, with the redirects and challenges that it meets. */
export class HttpTransport implements IServiceTransport {
  /** Set by the host. */
  store!: ICredentialStore;
  #client!: HttpClient;
  #maxRedirects = 0;
  #certified = new Set<string>();
  /** The services and origins that asked for Basic, and so are sent it without asking again. */
  readonly #wantBasic = new LRUCache<string, true>({ max: 1000 });

  activate({ properties }: ComponentContext): void {
    const settings = readSettings(properties);
    this.#client = new HttpClient(settings);
    this.#maxRedirects = settings.maxRedirects;
    this.#certified = new Set(settings.identities.keys());
  }

  deactivate(): void {
    this.#client.close();
  }

  getId(): string {
    return 'HTTPServiceTransport';
  }

  getMetadata(): TransportMetadata {
    return {
      allowableCredentialsProviderIds: ['*'],
      addressParameters: ['request-url'],
      connectionParameters: {},
      parameters: PARAMETERS,
    };
  }

  /** A client certificate is a login, and the grant of an origin gives none. */
  #assertMayCertify(origin: string, { loginOrigins }: HttpCall): void {
    if (!loginOrigins || !this.#certified.has(origin) || loginOrigins.includes(origin)) return;
    throw new ForbiddenError(
      `The host has a client certificate for ${origin}, so what is confined needs the grant of a connection with that address.`,
    );
  }

  async run(call: HttpCall): Promise<ServiceResult> {
    const first = requestOf(withIdempotencyKey(withPlainHeadersAndParts(call), this.store));
    if (call.forBundle) return wholeAnswerOf(await this.#send(first, call), call, first.method === 'HEAD');
    const charset = this.#charsetOf(call);
    const writes = mayWrite(first, call);
    /** The origin that has carried out a write, and sent the call elsewhere for its answer. */
    let doneAt: string | undefined;
    try {
      for (let [request, redirects] = [first, 0]; ; redirects++) {
        const response = await this.#send(request, call);
        const next = this.#maxRedirects > 0 ? redirectOf(request, response, call) : undefined;
        if (!next) {
          const result = await resultOf(response, call, { charset, writes });
          if (doneAt === undefined) return result;
          // The host would take a refusal for that of the write, and might send the write again.
          if (response.status >= 300 && !isListed(response.status, call))
            throw new Error(`${response.origin} answered ${response.status}.`);
          return { ...result, farStatus: 303, retryAfterMs: undefined, mayHaveChanged: true };
        }
        if (writes && (saysDone(response, call) || isSafe(request.method))) doneAt ??= response.origin;
        if (redirects === this.#maxRedirects) {
          throw new ServiceError(
            'TRANSPORT_FAILED',
            `${response.origin} still redirects after ${redirects} redirects. Give the final address as "request-url".`,
          );
        }
        request = next;
      }
    } catch (error) {
      if (doneAt === undefined || call.signal.aborted) throw error;
      const lost = `${doneAt} has taken the ${first.method} and redirected it, but its answer could not be fetched.`;
      throw new ServiceError('INCOMPLETE', `${lost} ${(error as Error).message}`, { mayHaveChanged: true });
    }
  }

  async #send(request: HttpRequest, call: HttpCall): Promise<HttpResponse> {
    this.#assertMayCertify(request.url.origin, call);
    await call.checkAddress(request.url.href, request.method);
    return await (request.login ? this.#logIn(request, request.login, call) : this.#client.send(request, call));
  }

  /** It is checked before anything is sent, so that a slip loses no answer. */
  #charsetOf({ parameters, description }: ServiceCall): string | undefined {
    const { connection } = wiringOf(description);
    const own = textInput(parameters, 'response-charset').trim();
    const charset = own || (connection && this.store.getConnection(connection)?.charset?.trim());
    try {
      return charset ? new TextDecoder(charset).encoding : undefined;
    } catch {
      const culprit = own ? '"response-charset"' : `"charset" of the connection "${connection}"`;
      const code = own ? 'INVALID_INPUT' : 'SERVICE_UNAVAILABLE';
      throw new ServiceError(code, `The ${culprit} is unknown. Name an encoding such as utf-8 or windows-1252.`);
    }
  }

  /** Waits to be challenged, since Basic sent unasked would show the password to a server that wants Digest. */
  async #logIn(request: HttpRequest, login: Login, call: ServiceCall): Promise<HttpResponse> {
    const sendWith = (authorization: string): Promise<HttpResponse> =>
      this.#client.send({ ...request, headers: { ...request.headers, authorization } }, call);
    const challengeIn = ({ status, headers }: HttpResponse): ReturnType<typeof chooseChallenge> =>
      status === 401 ? chooseChallenge(headers['www-authenticate']) : undefined;
    const key = `${request.url.origin} ${call.description.id}`;
    const sentBasic = login.preemptive || this.#wantBasic.get(key);

    const first = await (sentBasic ? sendWith(basicAuthorization(login)) : this.#client.send(request, call));
    const challenge = challengeIn(first);
    if (!challenge) return first;
    if (challenge.scheme === 'basic') {
      if (sentBasic) return first;
      this.#wantBasic.set(key, true);
      return sendWith(basicAuthorization(login));
    }

    this.#wantBasic.delete(key);
    const second = await sendWith(digestAuthorization(challenge, login, request));
    const renewed = challengeIn(second);
    const wasStale = renewed?.scheme === 'digest' && renewed.parameters.get('stale')?.toLowerCase() === 'true';
    return wasStale ? sendWith(digestAuthorization(renewed, login, request)) : second;
  }
}
