import http from 'node:http';
import https from 'node:https';
import { isIP } from 'node:net';
import { unescape } from 'node:querystring';
import { checkServerIdentity, type PeerCertificate, type SecureContext } from 'node:tls';
import { MAX_HEADER_BYTES } from './failures.js';
import { parseHttpUrl } from './request-url.js';
import type { HttpSettings } from './settings.js';

/** How requests reach an origin. */
export interface Route {
  readonly agent: http.Agent;
  /** The proxy's origin, if there is one. */
  readonly proxy?: string;
  /** Starts a request for got. It takes few of got's options, since Node copies them all several times a request. */
  readonly request: (url: URL, method: string, headers: http.OutgoingHttpHeaders) => http.ClientRequest;
}

const PROXY_VARIABLE = /^(?:https?|all)_proxy$/i;

async function proxyFor(url: URL): Promise<URL | undefined> {
  const { getProxyForUrl } = await import('proxy-from-env');
  const address = getProxyForUrl(url.href);
  if (address === '') return undefined;
  const proxy = parseHttpUrl(address);
  if (proxy) return proxy;
  throw new Error(`The proxy for ${url.origin} is not an http or https address. Correct the host's proxy variables.`);
}

const moduleFor = (url: URL): typeof http | typeof https => (url.protocol === 'https:' ? https : http);

/** An IPv6 address without its brackets. */
const bareHost = ({ hostname }: URL): string => (hostname.startsWith('[') ? hostname.slice(1, -1) : hostname);

function routeWith(agent: http.Agent, proxy?: URL): Route {
  return {
    agent,
    proxy: proxy?.origin,
    // Given the URL itself, Node would make options of it that are twice as many, and slow to copy.
    request: (url, method, headers) =>
      moduleFor(url).request({
        protocol: url.protocol,
        hostname: bareHost(url),
        port: url.port === '' ? undefined : Number(url.port),
        path: url.pathname + url.search,
        agent,
        method,
        headers,
        maxHeaderSize: MAX_HEADER_BYTES,
      }),
  };
}

// Not http-proxy-agent: that takes the destination from Host, or from a path that starts with "//", and so could lead
// past the egress rules.
function forwardingRoute(proxy: URL, options: https.AgentOptions): Route {
  const agent = new (moduleFor(proxy).Agent)(options);
  const login = Buffer.from(unescape(`${proxy.username}:${proxy.password}`)).toString('base64');
  const authorization = proxy.username || proxy.password ? { 'proxy-authorization': `Basic ${login}` } : {};
  // Otherwise Node would check an https proxy's certificate against Host.
  const servername = isIP(bareHost(proxy)) ? '' : proxy.hostname;
  return {
    agent,
    proxy: proxy.origin,
    request: ({ origin, host, pathname, search }, method, headers) =>
      moduleFor(proxy).request(proxy.origin, {
        agent,
        method,
        servername,
        maxHeaderSize: MAX_HEADER_BYTES,
        path: origin + pathname + search,
        headers: { ...headers, ...authorization, host },
      }),
  };
}

async function tunnellingAgent(proxy: URL, options: https.AgentOptions, own?: SecureContext): Promise<http.Agent> {
  const agent = new (await import('https-proxy-agent')).HttpsProxyAgent(proxy, options);
  // The constructor forgets the timeout, and idle tunnels would stay open.
  agent.options.timeout = options.timeout;
  const connect = agent.connect.bind(agent);
  agent.connect = async (request, target) => {
    let status = 200;
    request.once('proxyConnect', ({ statusCode }: { statusCode: number }) => (status = statusCode));
    const socket = await connect(request, {
      ...target,
      // The constructor's options secure the connection to the proxy; the one inside the tunnel needs its own.
      secureContext: own ?? options.secureContext,
      // The agent would check the certificate of an IP address against the proxy's name.
      checkServerIdentity: (name: string, certificate: PeerCertificate) =>
        checkServerIdentity(target.host ?? name, certificate),
    } as typeof target);
    // The agent would pass the proxy's refusal off as the origin's answer.
    if (status !== 200) throw Object.assign(new Error('The proxy refused the tunnel.'), { code: `PROXY_${status}` });
    return socket;
  };
  return agent;
}

/** The pools of connections: one for each scheme, proxy and client certificate. */
export class Routes {
  readonly #routes = new Map<string, Route>();
  readonly #mayProxy = Object.keys(process.env).some((name) => PROXY_VARIABLE.test(name) && process.env[name]);

  constructor(private readonly settings: HttpSettings) {}

  /** With `fresh`, the route opens a new connection for each request. */
  to(url: URL, fresh: boolean): Route | Promise<Route> {
    return this.#mayProxy
      ? proxyFor(url).then((proxy) => this.#through(proxy, url, fresh))
      : this.#through(undefined, url, fresh);
  }

  #through(proxy: URL | undefined, url: URL, fresh: boolean): Route | Promise<Route> {
    const key = `${this.settings.identities.has(url.origin) ? url.origin : url.protocol} ${fresh} ${proxy?.href}`;
    return this.#routes.get(key) ?? this.#make(key, proxy, url, fresh);
  }

  async #make(key: string, proxy: URL | undefined, url: URL, fresh: boolean): Promise<Route> {
    const { identities, trust, idleTimeoutMs } = this.settings;
    const identity = identities.get(url.origin);
    const options = { keepAlive: !fresh, timeout: idleTimeoutMs, secureContext: trust };
    let made: Route;
    if (!proxy) made = routeWith(new (moduleFor(url).Agent)({ ...options, secureContext: identity ?? trust }));
    else if (url.protocol === 'http:') made = forwardingRoute(proxy, options);
    else made = routeWith(await tunnellingAgent(proxy, options, identity), proxy);
    // Another call may have made the route while the proxy's agent was loading.
    const route = this.#routes.get(key) ?? made;
    this.#routes.set(key, route);
    return route;
  }

  close(): void {
    for (const { agent } of this.#routes.values()) agent.destroy();
    this.#routes.clear();
  }
}
