import http from 'node:http';
import https from 'node:https';
import { checkServerIdentity, type PeerCertificate, type SecureContext } from 'node:tls';
import { parseHttpUrl } from './request-url.js';
import type { HttpSettings } from './settings.js';

/** How requests reach an origin. */
export interface Route {
  /** In the form that got takes. */
  readonly agent: { readonly http?: http.Agent; readonly https?: https.Agent };
  /** The proxy's origin, if there is one. */
  readonly proxy?: string;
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

async function proxyAgent(url: URL, proxy: URL, options: https.AgentOptions, own?: SecureContext): Promise<http.Agent> {
  if (url.protocol === 'http:') return new (await import('http-proxy-agent')).HttpProxyAgent(proxy, options);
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
  async to(url: URL, fresh: boolean): Promise<Route> {
    const { identities, trust, maxSockets, idleTimeoutMs } = this.settings;
    const proxy = this.#mayProxy ? await proxyFor(url) : undefined;
    const identity = identities.get(url.origin);
    const key = `${identity ? url.origin : url.protocol} ${fresh} ${proxy?.href}`;
    const known = this.#routes.get(key);
    if (known) return known;

    const options = { keepAlive: !fresh, maxSockets, timeout: idleTimeoutMs, secureContext: trust };
    const secure = url.protocol === 'https:';
    const agent = proxy
      ? await proxyAgent(url, proxy, options, identity)
      : new (secure ? https : http).Agent({ ...options, secureContext: identity ?? trust });
    // Another call may have made the route while the proxy's agent was loading.
    const route = this.#routes.get(key) ?? { agent: { [secure ? 'https' : 'http']: agent }, proxy: proxy?.origin };
    this.#routes.set(key, route);
    return route;
  }

  close(): void {
    for (const { agent } of this.#routes.values()) (agent.http ?? agent.https)?.destroy();
    this.#routes.clear();
  }
}
