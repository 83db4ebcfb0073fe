import { LRUCache } from 'lru-cache';
import {
  ServiceError,
  type ComponentContext,
  type IServiceTransport,
  type ServiceCall,
  type ServiceResult,
  type TransportMetadata,
} from 'plugbay/sdk';
import { basicAuthorization, chooseChallenge, digestAuthorization } from './challenge.js';
import { HttpClient, type HttpResponse } from './client.js';
import { redirectOf, type HttpCall } from './redirect.js';
import { requestOf, type HttpRequest, type Login } from './request.js';
import { resultOf } from './result.js';
import { readSettings } from './settings.js';
import { withPlainHeadersAndParts } from './styles.js';

const PARAMETERS = [
  'request-url',
  'request-url-postfix',
  'request-url-postfix-*',
  'request-path',
  'request-path-*',
  'request-cookie-*',
  'request-style-*',
  'response-fault-codes',
  'request-method',
  'request-query-*',
  'request-ignore-empty-query',
  'request-header-*',
  'request-entity',
  'request-entity-base64',
  'request-part-*',
  'request-http-auth-username',
  'request-http-auth-password',
  'request-http-auth-preemptive',
];

/** Leap's `HTTPServiceTransport`: one request, with the redirects and challenges that it meets. */
export class HttpTransport implements IServiceTransport {
  #client!: HttpClient;
  #maxRedirects = 0;
  /** The services and origins that asked for Basic, and so are sent it without asking again. */
  readonly #wantBasic = new LRUCache<string, true>({ max: 1000 });

  activate({ properties }: ComponentContext): void {
    const settings = readSettings(properties);
    this.#client = new HttpClient(settings);
    this.#maxRedirects = settings.maxRedirects;
  }

  deactivate(): void {
    this.#client.close();
  }

  getId(): string {
    return 'HTTPServiceTransport';
  }

  getMetadata(): TransportMetadata {
    return { allowableCredentialsProviderIds: ['*'], addressParameters: ['request-url'], parameters: PARAMETERS };
  }

  async run(call: HttpCall): Promise<ServiceResult> {
    let request = requestOf(withPlainHeadersAndParts(call));
    for (let redirects = 0; ; redirects++) {
      await call.checkAddress(request.url.href, request.method);
      const response = await (request.login
        ? this.#logIn(request, request.login, call)
        : this.#client.send(request, call));
      const next = this.#maxRedirects > 0 ? redirectOf(request, response, call) : undefined;
      if (!next) return await resultOf(response, call);
      if (redirects === this.#maxRedirects) {
        throw new ServiceError(
          'TRANSPORT_FAILED',
          `${response.origin} still redirects after ${redirects} redirects. Give the final address as "request-url".`,
        );
      }
      request = next;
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
