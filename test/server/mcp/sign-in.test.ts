import { Client, StreamableHTTPClientTransport, UnauthorizedError } from '@modelcontextprotocol/client';
import { serviceBundle } from '../../support/bundles.js';
import { afterTest } from '../../support/cleanup.js';
import { inFolder } from '../../support/folders.js';
import { send, startHost } from '../../support/host.js';
import { startIssuer } from '../../support/oidc.js';

/** Never asked for: the way ends where the provider sends the browser here. */
const CALLBACK = 'http://127.0.0.1/callback';

/** Does what a user's browser does, and gives the query with which it is sent back. */
async function signInAs(name, start) {
  const cookies = new Map();
  let url = new URL(start);
  while (!url.href.startsWith(CALLBACK)) {
    if (url.pathname.startsWith('/interaction/')) url.searchParams.set('name', name);
    const { headers, text } = await send(url, { headers: { cookie: [...cookies.values()].join('; ') } });
    for (const cookie of headers['set-cookie'] ?? []) cookies.set(cookie.split('=')[0], cookie.split(';')[0]);
    if (!headers.location) throw new Error(`The provider stopped at ${url.pathname}: ${text}`);
    url = new URL(headers.location, url);
  }
  return url.searchParams;
}

test('the official client, given only the address, finds the provider, signs its user in, calls and renews', async () => {
  const issuer = await startIssuer();
  const host = await startHost({
    files: inFolder('whoami', serviceBundle('whoami', 'return call.user.id;')),
    config: { auth: { oidc: { ...issuer.settings, scope: 'openid call' } } },
  });
  const kept = {};
  const authProvider = {
    redirectUrl: CALLBACK,
    clientMetadata: {
      redirect_uris: [CALLBACK],
      token_endpoint_auth_method: 'none',
      grant_types: ['authorization_code', 'refresh_token'],
    },
    redirectToAuthorization: (url) => void (kept.url = url),
  };
  for (const name of ['clientInformation', 'tokens', 'codeVerifier', 'discoveryState']) {
    authProvider[name] = () => kept[name];
    authProvider[`save${name[0].toUpperCase()}${name.slice(1)}`] = (value) => void (kept[name] = value);
  }
  const client = new Client({ name: 'test', version: '1' });
  afterTest(() => client.close());
  const newTransport = () =>
    new StreamableHTTPClientTransport(new URL(`${host.url}/mcp?names=portable`), { authProvider });

  const first = newTransport();
  await expect(client.connect(first)).rejects.toThrow(UnauthorizedError);
  expect(Object.fromEntries(kept.url.searchParams)).toMatchObject({
    resource: `${host.url}/mcp`,
    code_challenge_method: 'S256',
  });
  await first.finishAuth(await signInAs('ada', kept.url));
  await client.connect(newTransport());
  const whoami = async () => (await client.callTool({ name: 'whoami', arguments: {} })).structuredContent.answer;
  expect(await whoami()).toBe('ada');

  kept.tokens = { ...kept.tokens, access_token: await issuer.token('expired') };
  expect(await whoami()).toBe('ada');
});
