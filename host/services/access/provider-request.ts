import { checkServerIdentity } from 'node:tls';
import { got, type OptionsOfTextResponseBody, type Response } from 'got';
import { HttpsProxyAgent } from 'https-proxy-agent';
import { getProxyForUrl } from 'proxy-from-env';
import { trustedAuthorities } from '../../../sdk/index.js';

/** One request to an identity provider, through the proxy of the environment. `authorities` are private ones, as PEM. */
export async function askProvider(
  address: string,
  authorities: readonly string[],
  options: OptionsOfTextResponseBody,
): Promise<Response<string>> {
  const [proxy, ca] = [getProxyForUrl(address), trustedAuthorities(authorities)];
  const host = new URL(address).hostname.replace(/^\[|\]$/g, '');
  const agent = proxy ? new HttpsProxyAgent(proxy, { ca }) : undefined;
  try {
    return await got(address, {
      ...options,
      agent: { http: agent, https: agent },
      // Through a tunnel, Node would check an IP address's certificate against "localhost".
      https: {
        certificateAuthority: ca,
        ...(agent && { checkServerIdentity: (_, peer) => checkServerIdentity(host, peer) }),
      },
      headers: { accept: 'application/json', ...options.headers, 'user-agent': 'Plugbay' },
      retry: { limit: 0 },
    });
  } finally {
    agent?.destroy();
  }
}
